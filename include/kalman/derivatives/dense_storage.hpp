// How a dual number keeps its value and its derivatives: all of them, in SIMD vectors.
//
// Most entries of a large state pass through a model untouched, and writing their derivatives would
// cost more than the model does. So a wide dual that is still a plain variable holds only its
// direction, and reads its derivatives from a shared row of zeros with a one in the middle.
#pragma once

#include <kalman/kernels/block.hpp>
#include <kalman/kernels/index_set.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// The most directions in one call of a model, which bounds the stack.
inline constexpr int directions_per_pass = 32;

// In place of a direction: of a constant, of the result of a sum, and beyond all others.
inline constexpr int nowhere = -(1 << 14);
inline constexpr int computed = -(1 << 15);
inline constexpr int no_direction = 1 << 14;

// The derivatives of a number, times a factor.
template <class T, class Storage>
struct TermOf {
  T factor;
  const Storage& of;
};

// A number's marks pass on to all that is made of it. A `kink` says that its derivatives are
// bounded but unknown, as a norm's are at zero; a factor whose square is zero makes them known
// again.
template <class T, class... Storages>
KALMAN_INLINE unsigned marks_of_sum(TermOf<T, Storages>... terms) {
  constexpr unsigned kink = (Storages::kink | ...);
  const unsigned marks = (terms.of.marks() | ...);
  if (!KALMAN_RARELY(marks & kink)) return marks;
  const bool stays = ((terms.of.kinked() && magnitude(terms.factor) > root_smallest<T>) || ...);
  return stays ? marks : marks & ~kink;
}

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
class DenseStorage {
 public:
  static constexpr int width = width_for<T>(Size, widest<T>);
  static constexpr int packs = (Size + width - 1) / width;
  using Vec = Pack<T, width>;
  using Term = TermOf<T, DenseStorage>;

  // Mark p says that it depends on a direction p passes ahead, and `varying` on one of this pass.
  static constexpr unsigned varying = 1U << 14U;
  static constexpr unsigned kink = 1U << 15U;

  DenseStorage() = default;
  ~DenseStorage() = default;

  // Vector by vector. The compiler's own copy moves bytes, which keeps duals in memory.
  KALMAN_INLINE DenseStorage(const DenseStorage& other) { *this = other; }
  // NOLINTNEXTLINE(bugprone-unhandled-self-assignment)
  KALMAN_INLINE DenseStorage& operator=(const DenseStorage& other) {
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

  KALMAN_INLINE void set_constant(T number) { set_variable(number, nowhere); }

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

  // Makes this a number whose derivatives are the sum of these terms.
  template <class... Terms>
  KALMAN_INLINE void set_sum(T number, Terms... terms) {
    if constexpr (in_registers) {
      sum(number, terms...);
    } else {
      sum_out_of_line(number, terms...);
    }
  }

  KALMAN_INLINE void add(const DenseStorage& other) {
    set_sum(value_ + other.value_, Term{1, *this}, Term{1, other});
  }

  KALMAN_INLINE T derivative(int direction) const { return numbers()[direction]; }

  // The lowest direction on which this depends, but whose derivative it has no room for.
  KALMAN_INLINE int first_missing() const {
    const unsigned ahead = marks() & (varying - 1);
    return ahead != 0 ? Size * lowest_bit(ahead) : no_direction;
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
  KALMAN_INLINE bool varies() const { return (marks() & varying) != 0; }
  KALMAN_INLINE bool kinked() const { return (marks() & kink) != 0; }
  KALMAN_INLINE void mark(unsigned more) { marks_ = static_cast<Small>(marks() | more); }

 private:
  using Small = std::uint16_t;
  using Signed = std::int16_t;
  static constexpr bool lazy = Size >= 10;
  static constexpr int padded = packs * width;

  // Wider duals would only be spilled, and inlining their arithmetic makes a model's code too long
  // to run or to compile quickly.
  static constexpr bool in_registers = packs <= 4 || (!lazy && !for_size);

  template <class... Terms>
  KALMAN_INLINE void sum(T number, Terms... terms) {
    const unsigned marks = marks_of_sum(terms...);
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

  KALMAN_INLINE void copy_numbers(const DenseStorage& other) {
    fill([&](int i) KALMAN_LAMBDA { return pack(other.numbers_, i); });
  }
  KALMAN_NOINLINE void copy_numbers_out_of_line(const DenseStorage& other) { copy_numbers(other); }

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
