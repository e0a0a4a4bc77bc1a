// The functions of <cmath> for dual numbers, each as its value and its derivative.
//
// Where a derivative is infinite or undefined, as for sqrt and atan2 at 0, it comes out as NaN or
// infinity and the step answers `not_finite`. So it does for a length at 0, unless that is then
// multiplied by 0, as in the drag |v| v. For abs, fmin and floor, one side's derivative is used.
// None of this concerns a constant, which is also what floor gives, and fmax where it picks one.
#pragma once

#include <kalman/derivatives/dual.hpp>

#include <kalman/core/hide_macros.hpp>

/// @cond INTERNAL
namespace KALMAN_NAMESPACE {

// `a` is the argument's value and `y` the result. The brackets keep a macro `abs` from expanding.
#define KALMAN_DUAL_FUNCTION(name, partial)                   \
  template <class T, int Size>                                \
  KALMAN_INLINE Dual<T, Size>(name)(const Dual<T, Size>& x) { \
    const T a = x.value();                                    \
    const T y = (std::name)(a);                               \
    return x.chain(y, partial);                               \
  }

// clang-format off
KALMAN_DUAL_FUNCTION(abs,   a < 0 ? T(-1) : T(1))
KALMAN_DUAL_FUNCTION(fabs,  a < 0 ? T(-1) : T(1))
KALMAN_DUAL_FUNCTION(cbrt,  1 / (3 * y * y))
KALMAN_DUAL_FUNCTION(exp,   y)
KALMAN_DUAL_FUNCTION(exp2,  y * std::log(T(2)))
KALMAN_DUAL_FUNCTION(expm1, std::exp(a))
KALMAN_DUAL_FUNCTION(log,   1 / a)
KALMAN_DUAL_FUNCTION(log2,  1 / (a * std::log(T(2))))
KALMAN_DUAL_FUNCTION(log10, 1 / (a * std::log(T(10))))
KALMAN_DUAL_FUNCTION(log1p, 1 / (1 + a))
KALMAN_DUAL_FUNCTION(sin,   std::cos(a))
KALMAN_DUAL_FUNCTION(cos,   -std::sin(a))
KALMAN_DUAL_FUNCTION(tan,   1 + y * y)
KALMAN_DUAL_FUNCTION(asin,  1 / std::sqrt((1 - a) * (1 + a)))
KALMAN_DUAL_FUNCTION(acos,  -1 / std::sqrt((1 - a) * (1 + a)))
KALMAN_DUAL_FUNCTION(atan,  1 / (1 + a * a))
KALMAN_DUAL_FUNCTION(sinh,  std::cosh(a))
KALMAN_DUAL_FUNCTION(cosh,  std::sinh(a))
KALMAN_DUAL_FUNCTION(tanh,  1 / (std::cosh(a) * std::cosh(a)))
KALMAN_DUAL_FUNCTION(asinh, 1 / std::hypot(a, T(1)))
KALMAN_DUAL_FUNCTION(acosh, 1 / (std::sqrt(a - 1) * std::sqrt(a + 1)))
KALMAN_DUAL_FUNCTION(atanh, 1 / ((1 - a) * (1 + a)))
KALMAN_DUAL_FUNCTION(erf,   2 / std::sqrt(detail::pi<T>) * std::exp(-a * a))
KALMAN_DUAL_FUNCTION(erfc,  -2 / std::sqrt(detail::pi<T>) * std::exp(-a * a))
// clang-format on
#undef KALMAN_DUAL_FUNCTION

// These are constant between their jumps.
#define KALMAN_DUAL_FUNCTION(name)                            \
  template <class T, int Size>                                \
  KALMAN_INLINE Dual<T, Size>(name)(const Dual<T, Size>& x) { \
    return (std::name)(x.value());                            \
  }

KALMAN_DUAL_FUNCTION(floor)
KALMAN_DUAL_FUNCTION(ceil)
KALMAN_DUAL_FUNCTION(trunc)
KALMAN_DUAL_FUNCTION(round)
#undef KALMAN_DUAL_FUNCTION

namespace detail {

// The result of a function of numbers of which at least one is a dual.
template <class... Numbers>
using DualOf = std::enable_if_t<(is_number<Numbers> && ...) && (is_dual<Numbers> || ...),
                                std::common_type<Numbers...>>;

// The chain rule for two arguments. The derivative in a plain one is not used, and may be NaN.
template <class A, class B, class T>
KALMAN_INLINE auto chain(T value, const A& a, T by_a, const B& b, T by_b) {
  if constexpr (!is_dual<A>) {
    return b.chain(value, by_b);
  } else if constexpr (!is_dual<B>) {
    return a.chain(value, by_a);
  } else {
    return a.chain(value, by_a, b, by_b);
  }
}

// c / (a^2 + b^2), also where the squares alone would underflow or overflow.
template <class T>
KALMAN_INLINE T over_squares(T c, T a, T b) {
  const T squares = a * a + b * b;
  if (KALMAN_RARELY(squares < smallest<T> || squares > 1 / smallest<T>)) {
    const T length = std::hypot(a, b);
    return c / length / length;
  }
  return c / squares;
}

// The derivative of y = a^b in b. A negative base has none, which is no matter if b is a constant.
template <class T, class Number>
T derivative_in_exponent(T, T, const Number&) {
  return 0;
}
template <class T, int Size>
T derivative_in_exponent(T y, T a, const Dual<T, Size>& b) {
  return y == 0 || (storage_of(b).is_flat() && !storage_of(b).kinked()) ? T(0) : y * std::log(a);
}

// Whether x depends on no direction, of this pass or of a later one.
template <class Number>
KALMAN_INLINE bool is_constant([[maybe_unused]] const Number& x) {
  if constexpr (is_dual<Number>) {
    return !storage_of(x).varies() && storage_of(x).marks() == 0;
  } else {
    return true;
  }
}

// Whether x is a zero with no derivative, as a sum of squares is, or with as little as squares have
// that underflowed. Its square root is then a length.
template <class Number>
KALMAN_INLINE bool is_squared_zero(const Number& x) {
  if constexpr (is_dual<Number>) {
    return KALMAN_RARELY(x.value() == 0) &&
           storage_of(x).is_flat(64 * root_smallest<PlainOf<Number>>) && !storage_of(x).kinked();
  } else {
    return false;
  }
}

// A length has no derivative at zero, but a bounded one on every side.
template <class D>
KALMAN_INLINE D kinked_if(bool at_zero, D length) {
  storage_of(length).mark(at_zero && storage_of(length).varies() ? storage_of(length).kink : 0);
  return length;
}

}  // namespace detail

// `a` and `b` are the arguments' values and `y` the result.
#define KALMAN_DUAL_FUNCTION(name, by_a, by_b)                                 \
  template <class A, class B, class Out = typename detail::DualOf<A, B>::type> \
  KALMAN_INLINE Out name(const A& first, const B& second) {                    \
    using T = detail::PlainOf<Out>;                                            \
    const auto a = static_cast<T>(value_of(first));                            \
    const auto b = static_cast<T>(value_of(second));                           \
    const T y = std::name(a, b);                                               \
    return detail::chain(y, first, by_a, second, by_b);                        \
  }

// clang-format off
KALMAN_DUAL_FUNCTION(atan2,     detail::over_squares(b, a, b),          detail::over_squares(-a, a, b))
KALMAN_DUAL_FUNCTION(fmod,      T(1),                                   -std::round((a - y) / b))
KALMAN_DUAL_FUNCTION(remainder, T(1),                                   -std::round((a - y) / b))
// clang-format on
#undef KALMAN_DUAL_FUNCTION

// These pick one argument, and nothing of the other is left in the result.
template <class A, class B, class Out = typename detail::DualOf<A, B>::type>
KALMAN_INLINE Out fmin(const A& first, const B& second) {
  const Out a = first, b = second;
  return std::fmin(a.value(), b.value()) == a.value() ? a : b;
}
template <class A, class B, class Out = typename detail::DualOf<A, B>::type>
KALMAN_INLINE Out fmax(const A& first, const B& second) {
  const Out a = first, b = second;
  return std::fmax(a.value(), b.value()) == a.value() ? a : b;
}
template <class A, class B, class Out = typename detail::DualOf<A, B>::type>
KALMAN_INLINE Out copysign(const A& size, const B& sign) {
  using T = detail::PlainOf<Out>;
  const Out a = size;
  const T y = std::copysign(a.value(), static_cast<T>(value_of(sign)));
  return a.chain(y, y == a.value() ? T(1) : T(-1));
}

template <class T, int Size>
KALMAN_INLINE Dual<T, Size> sqrt(const Dual<T, Size>& x) {
  const T y = std::sqrt(x.value());
  const bool at_zero = detail::is_squared_zero(x);
  return detail::kinked_if(at_zero, x.chain(y, at_zero ? T(0) : T(0.5) / y));
}

template <class A, class B, class Out = typename detail::DualOf<A, B>::type>
KALMAN_INLINE Out pow(const A& base, const B& exponent) {
  using T = detail::PlainOf<Out>;
  const auto a = static_cast<T>(value_of(base));
  const auto b = static_cast<T>(value_of(exponent));
  const T y = std::pow(a, b);
  // x^0 and 0^x are constants.
  if (KALMAN_RARELY((b == 0 && detail::is_constant(exponent)) ||
                    (a == 0 && b > 0 && detail::is_constant(base))))
    return y;
  const bool at_zero = b == T(0.5) && detail::is_squared_zero(base);
  const bool level = b == 0 || (b >= T(0.5) && detail::is_squared_zero(base));
  return detail::kinked_if(at_zero,
                           detail::chain(y, base, level ? T(0) : b * std::pow(a, b - 1), exponent,
                                         detail::derivative_in_exponent(y, a, exponent)));
}

template <class A, class B, class Out = typename detail::DualOf<A, B>::type>
KALMAN_INLINE Out hypot(const A& first, const B& second) {
  using T = detail::PlainOf<Out>;
  const auto a = static_cast<T>(value_of(first));
  const auto b = static_cast<T>(value_of(second));
  const T length = std::hypot(a, b);
  const T divisor = length == 0 ? T(1) : length;
  return detail::kinked_if(length == 0,
                           detail::chain(length, first, a / divisor, second, b / divisor));
}

template <class A, class B, class C, class Out = typename detail::DualOf<A, B, C>::type>
KALMAN_INLINE Out hypot(const A& a, const B& b, const C& c) {
  const Out x = a, y = b, z = c;
  const auto length = std::hypot(x.value(), y.value(), z.value());
  const auto divisor = length == 0 ? 1 : length;
  Out out;
  detail::combine(out, length, x.value() / divisor, x, y.value() / divisor, y, z.value() / divisor,
                  z);
  return detail::kinked_if(length == 0, out);
}

template <class A, class B, class C, class Out = typename detail::DualOf<A, B, C>::type>
KALMAN_INLINE Out fma(const A& a, const B& b, const C& c) {
  return Out(a) * Out(b) + Out(c);
}

// std::min, std::max and std::clamp want one type, so they do not take a dual and a constant.
template <class A, class B, class Out = typename detail::DualOf<A, B>::type,
          std::enable_if_t<!std::is_same_v<A, B>, int> = 0>
KALMAN_INLINE Out(min)(const A& a, const B& b) {
  return fmin(a, b);
}
template <class A, class B, class Out = typename detail::DualOf<A, B>::type,
          std::enable_if_t<!std::is_same_v<A, B>, int> = 0>
KALMAN_INLINE Out(max)(const A& a, const B& b) {
  return fmax(a, b);
}

template <class A, class B, class C, class Out = typename detail::DualOf<A, B, C>::type,
          std::enable_if_t<!std::is_same_v<A, B> || !std::is_same_v<A, C>, int> = 0>
KALMAN_INLINE Out clamp(const A& x, const B& lower, const C& upper) {
  const Out a = x, low = lower, high = upper;
  return a.value() < low.value() ? low : high.value() < a.value() ? high : a;
}

template <class T, int Size>
bool(isfinite)(const Dual<T, Size>& x) {
  return detail::is_finite(x.value());
}
template <class T, int Size>
bool(isnan)(const Dual<T, Size>& x) {
  return detail::is_nan(x.value());
}
template <class T, int Size>
bool(isinf)(const Dual<T, Size>& x) {
  return !(isfinite)(x) && !(isnan)(x);
}

}  // namespace KALMAN_NAMESPACE
/// @endcond

#include <kalman/core/restore_macros.hpp>
