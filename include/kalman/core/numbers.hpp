// Constants, and tests for NaN and infinity that survive -ffast-math.
#pragma once

#include <kalman/core/types.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

template <class T>
inline constexpr T pi = static_cast<T>(3.14159265358979323846264338327950288L);
template <class T>
inline constexpr T epsilon = std::numeric_limits<T>::epsilon();
template <class T>
inline constexpr T root_epsilon = static_cast<T>(sizeof(T) == 4 ? 0x1.6p-12 : 0x1p-26);
// Under -ffast-math, Clang 18 and later warn of the mere name. The checks then look at bits.
#if defined(__clang__)
#pragma clang diagnostic push
#pragma clang diagnostic ignored "-Wunknown-warning-option"
#pragma clang diagnostic ignored "-Wnan-infinity-disabled"
#endif
template <class T>
inline constexpr T infinity = std::numeric_limits<T>::infinity();
#if defined(__clang__)
#pragma clang diagnostic pop
#endif
template <class T>
inline constexpr T not_a_number = std::numeric_limits<T>::quiet_NaN();
// The least number whose reciprocal does not overflow. It marks underflow and is no tolerance.
template <class T>
inline constexpr T smallest = (std::numeric_limits<T>::min)();

template <class T>
inline constexpr T root_smallest = static_cast<T>(sizeof(T) == 4 ? 0x1p-63 : 0x1p-511);
template <class T>
inline constexpr T largest = (std::numeric_limits<T>::max)();

// These stand in for std::min, std::max and std::abs, whose names some platforms take for macros.
template <class T>
constexpr T lesser(T a, T b) {
  return b < a ? b : a;
}
template <class T>
constexpr T greater(T a, T b) {
  return a < b ? b : a;
}
template <class T>
KALMAN_INLINE T magnitude(T a) {
  return std::fabs(a);
}

template <class T>
using Bits = std::conditional_t<sizeof(T) == 4, std::uint32_t, std::uint64_t>;
template <class T>
inline constexpr Bits<T> exponent_bits = static_cast<Bits<T>>(sizeof(T) == 4 ? 0x7f800000U
                                                                             : 0x7ff0000000000000U);

// Whether the compiler lets NaN spread through arithmetic. Under -ffast-math it need not.
inline constexpr bool nan_spreads = KALMAN_NAN_SPREADS;

// Hides a value's origin from an optimiser that was told to assume there is no NaN.
template <class T>
KALMAN_INLINE T opaque(T value) {
#if !KALMAN_NAN_SPREADS && defined(__GNUC__)
  if constexpr (std::is_integral_v<T> && sizeof(T) <= sizeof(void*)) {
    asm("" : "+r"(value));
  } else {
    asm("" : "+m"(value));
  }
#elif !KALMAN_NAN_SPREADS
  if constexpr (std::is_arithmetic_v<T>) value = static_cast<volatile T&>(value);
#endif
  return value;
}

template <class T>
KALMAN_INLINE Bits<T> bits_of(const T& value) {
  static_assert(sizeof(T) == sizeof(Bits<T>), "kalman: the scalar type must be float or double");
  Bits<T> bits;
  std::memcpy(&bits, &value, sizeof bits);
  return opaque(bits);
}

template <class T>
KALMAN_INLINE bool is_finite(const T& value) {
  return (bits_of(value) & exponent_bits<T>) != exponent_bits<T>;
}

template <class T>
KALMAN_INLINE bool is_nan(const T& value) {
  return (bits_of(value) << 1U) > (exponent_bits<T> << 1U);
}

// A plain loop where Eigen's own call would instantiate many templates for each size.
template <class T, int Rows, int Cols>
KALMAN_INLINE void fill(Matrix<T, Rows, Cols>& matrix, int value) {
  for (int i = 0; i < Rows * Cols; ++i) matrix.data()[i] = static_cast<T>(value);
}

template <class T, int Rows, int Cols>
KALMAN_INLINE bool all_finite(const Matrix<T, Rows, Cols>& matrix) {
  bool finite = true;
  for (int i = 0; i < Rows * Cols; ++i) finite &= is_finite(matrix.data()[i]);
  return finite;
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
