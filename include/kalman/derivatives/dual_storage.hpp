// How a dual number keeps its value and its derivatives.
//
// Most entries of a large state pass through a model untouched, and writing their derivatives would
// cost more than the model does. So a wide dual that is still a plain variable holds only its
// direction, and reads its derivatives from a shared row of zeros with a one in the middle.
#pragma once

#include <kalman/kernels/lanes.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// The most directions in one call of a model, which bounds the stack.
inline constexpr int directions_per_pass = 32;

// What Eigen guarantees for its matrices, on the stack and on the heap. 0 if nothing.
inline constexpr std::size_t eigen_alignment =
    lesser(EIGEN_MAX_STATIC_ALIGN_BYTES, EIGEN_MAX_ALIGN_BYTES);

template <class T, int Size>
struct UnitRow {
  T numbers[std::size_t{2 * Size}] = {};
  constexpr UnitRow() { numbers[Size] = 1; }
};

template <class T, int Size>
inline constexpr UnitRow<T, Size> unit_row{};

template <class T, int Size>
class DualStorage {
 public:
  static constexpr int width = width_for<T>(Size, widest<T>);
  static constexpr int packs = (Size + width - 1) / width;
  static constexpr int nowhere = -(1 << 14);  // the direction of a constant
  using Vec = Pack<T, width>;

  // A number's marks pass on to all that is made of it. Bit p says that it depends on a direction
  // p passes ahead, and `varying` on one of this pass. `kink` says that its derivatives are bounded
  // but unknown, as a norm's are at zero; a factor whose square is zero makes them known again.
  static constexpr unsigned varying = 1U << 14U;
  static constexpr unsigned kink = 1U << 15U;

  DualStorage() = default;
  ~DualStorage() = default;

  // Vector by vector. The compiler's own copy moves bytes, which keeps duals in memory.
  KALMAN_INLINE DualStorage(const DualStorage& other) { *this = other; }
  // NOLINTNEXTLINE(bugprone-unhandled-self-assignment)
  KALMAN_INLINE DualStorage& operator=(const DualStorage& other) {
    value_ = other.value_;
    marks_ = other.marks_;
    if constexpr (lazy) direction_ = other.direction_;
    if (!other.stored()) return *this;
    if constexpr (in_registers) {
      copy_numbers(other);
    } else {
      copy_numbers_out_of_line(other);
    }
    return *this;
  }

  KALMAN_INLINE void set_variable(T number, int direction) {
    value_ = number;
    const bool ahead = Size == directions_per_pass && direction >= Size;
    marks_ = static_cast<Small>(ahead ? 1U << lesser(direction / Size, 13) : 0);
    mark(direction >= 0 && direction < Size ? varying : 0);
    if constexpr (lazy) {
      direction_ = static_cast<Signed>(direction);
    } else {
      fill([&](int i) KALMAN_LAMBDA {
        return make_lanes<Vec>([&](int l) KALMAN_LAMBDA { return T(i + l == direction); });
      });
    }
  }

  struct Term {
    T factor;
    const DualStorage& of;
  };

  // Makes this a number whose derivatives are the sum of these terms, which may name it too.
  template <class... Terms>
  KALMAN_INLINE void set_sum(T number, Terms... terms) {
    if constexpr (in_registers) {
      sum(number, terms...);
    } else {
      sum_out_of_line(number, terms...);
    }
  }

  KALMAN_INLINE const T* numbers() const {
    if (stored()) return numbers_;
    const bool inside = static_cast<unsigned>(direction_) < unsigned{Size};
    return unit_row<T, padded>.numbers + (inside ? padded - direction_ : 0);
  }

  KALMAN_INLINE static Vec pack(const T* numbers, int i) { return load_pack<width>(numbers + i); }

  // Whether this is known to be the variable of this direction, plus a constant.
  KALMAN_INLINE bool is_variable(int direction) const { return lazy && direction_ == direction; }

  // Whether no derivative exceeds `limit`.
  KALMAN_INLINE bool is_flat(T limit = 0) const {
    const T* const own = numbers();
    unsigned flat = all_lanes<Vec>;
    repeat<packs, in_registers>([&](int p) KALMAN_LAMBDA {
      const Vec partials = pack(own, p * width);
      flat &=
          lanes_where<Relation::at_most>(partials < 0 ? -partials : partials, spread<Vec>(limit));
    });
    return flat == all_lanes<Vec>;
  }

  KALMAN_INLINE T value() const { return value_; }
  KALMAN_INLINE void shift(T constant) { value_ += constant; }

  KALMAN_INLINE unsigned marks() const { return marks_; }
  KALMAN_INLINE unsigned marks_times(T partial) const {
    return marks() & (magnitude(partial) > root_smallest<T> ? ~0U : ~kink);
  }
  KALMAN_INLINE bool varies() const { return (marks() & varying) != 0; }
  KALMAN_INLINE bool kinked() const { return (marks() & kink) != 0; }
  KALMAN_INLINE void mark(unsigned more) { marks_ = static_cast<Small>(marks() | more); }

 private:
  using Small = std::uint16_t;
  using Signed = std::int16_t;
  static constexpr bool lazy = Size >= 10;
  static constexpr int padded = packs * width;
  static constexpr Signed computed = nowhere - 1;

  // Wider duals would only be spilled, and inlining their arithmetic makes a model's code too long
  // to run or to compile quickly.
  static constexpr bool in_registers = !lazy || packs <= 4;

  template <class... Terms>
  KALMAN_INLINE void sum(T number, Terms... terms) {
    unsigned marks = (terms.of.marks() | ...);
    if (KALMAN_RARELY(marks & kink)) marks = (terms.of.marks_times(terms.factor) | ...);
    const auto fill_from = [&](auto... numbers) KALMAN_LAMBDA {
      fill([&](int i) KALMAN_LAMBDA { return (... + (terms.factor * pack(numbers, i))); });
    };
    fill_from(terms.of.numbers()...);
    value_ = number;
    marks_ = static_cast<Small>(marks);
    if constexpr (lazy) direction_ = computed;
  }
  template <class... Terms>
  KALMAN_NOINLINE void sum_out_of_line(T number, Terms... terms) {
    sum(number, terms...);
  }

  KALMAN_INLINE void copy_numbers(const DualStorage& other) {
    fill([&](int i) KALMAN_LAMBDA { return pack(other.numbers_, i); });
  }
  KALMAN_NOINLINE void copy_numbers_out_of_line(const DualStorage& other) { copy_numbers(other); }

  KALMAN_INLINE bool stored() const { return !lazy || direction_ == computed; }

  template <class Packs>
  KALMAN_INLINE void fill(const Packs& packs_at) {
    repeat<packs>(
        [&](int p) KALMAN_LAMBDA { put_pack<width>(numbers_ + p * width, packs_at(p * width)); });
  }

  alignas(greater(lesser(sizeof(Vec), eigen_alignment),
                  alignof(T))) T numbers_[std::size_t{padded}];
  T value_;
  Signed direction_;
  Small marks_;
};

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
