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
class Slopes {
 public:
  static constexpr int width = width_for<T>(Size, widest<T>);
  static constexpr int packs = (Size + width - 1) / width;
  static constexpr int nowhere = -(1 << 14);  // the direction of a constant
  using Vec = Pack<T, width>;

  // A number's marks pass on to all that is made of it. Bit p says that it depends on a direction
  // p passes ahead. `kink` says that its derivatives are bounded but unknown, as a norm's are at
  // zero; a factor of exactly zero makes them known again.
  static constexpr unsigned kink = 1U << 15U;

  Slopes() = default;
  ~Slopes() = default;

  // Vector by vector. The compiler's own copy moves bytes, which keeps duals in memory.
  KALMAN_INLINE Slopes(const Slopes& other) { *this = other; }
  KALMAN_INLINE Slopes& operator=(
      const Slopes& other) {  // NOLINT(bugprone-unhandled-self-assignment)
    value = other.value;
    marks_ = other.marks_;
    if constexpr (lazy) direction_ = other.direction_;
    if (other.stored()) fill([&](int i) KALMAN_LAMBDA { return pack(other.numbers_, i); });
    return *this;
  }

  KALMAN_INLINE void set_variable(T number, int direction) {
    value = number;
    marks_ = static_cast<Small>(
        Size == directions_per_pass && direction >= Size ? 1 << lesser(direction / Size, 14) : 0);
    if constexpr (lazy) {
      direction_ = static_cast<Signed>(direction);
    } else {
      fill([&](int i) KALMAN_LAMBDA {
        return make_lanes<Vec>([&](int l) KALMAN_LAMBDA { return T(i + l == direction); });
      });
    }
  }

  // `packs_at(i)` gives the derivatives from direction i on.
  template <class Packs>
  KALMAN_INLINE void set(T number, unsigned marks, const Packs& packs_at) {
    value = number;
    marks_ = static_cast<Small>(marks);
    if constexpr (lazy) direction_ = computed;
    fill(packs_at);
  }

  KALMAN_INLINE const T* numbers() const {
    if (stored()) return numbers_;
    const bool inside = static_cast<unsigned>(direction_) < unsigned{Size};
    return unit_row<T, padded>.numbers + (inside ? padded - direction_ : 0);
  }

  KALMAN_INLINE static Vec pack(const T* numbers, int i) { return load_pack<width>(numbers + i); }

  // Whether this is known to be the variable of this direction, plus a constant.
  KALMAN_INLINE bool is_variable(int direction) const { return lazy && direction_ == direction; }

  KALMAN_INLINE bool is_flat() const {
    const T* const own = numbers();
    unsigned any = 0;
    repeat<packs>([&](int p) KALMAN_LAMBDA { any |= nonzero_lanes(pack(own, p * width)); });
    return any == 0;
  }

  KALMAN_INLINE unsigned marks() const { return marks_; }
  KALMAN_INLINE unsigned marks_times(T slope) const { return marks() & (slope != 0 ? ~0U : ~kink); }
  KALMAN_INLINE bool kinked() const { return (marks() & kink) != 0; }
  KALMAN_INLINE void mark_kink_if(bool condition) {
    marks_ = static_cast<Small>(marks() | (condition ? kink : 0));
  }

 private:
  using Small = std::uint16_t;
  using Signed = std::int16_t;
  static constexpr bool lazy = Size >= 10;
  static constexpr int padded = packs * width;
  static constexpr Signed computed = nowhere - 1;

  KALMAN_INLINE bool stored() const { return !lazy || direction_ == computed; }

  template <class Packs>
  KALMAN_INLINE void fill(const Packs& packs_at) {
    repeat<packs>(
        [&](int p) KALMAN_LAMBDA { put_pack<width>(numbers_ + p * width, packs_at(p * width)); });
  }

  alignas(greater(lesser(sizeof(Vec), eigen_alignment),
                  alignof(T))) T numbers_[std::size_t{padded}];

 public:
  T value;

 private:
  Signed direction_;
  Small marks_;
};

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
