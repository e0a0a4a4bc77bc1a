// The formulas of a turn by a rotation vector w, of length theta, in plain numbers or duals.
#pragma once

#include <kalman/spaces/angle.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// first + x (second + x (third + ...))
template <class T, class Number, class... Rest>
KALMAN_INLINE Number polynomial([[maybe_unused]] const Number& x, double first, Rest... rest) {
  if constexpr (sizeof...(rest) == 0) {
    return Number(static_cast<T>(first));
  } else {
    return static_cast<T>(first) + x * polynomial<T>(x, rest...);
  }
}

// The sine of an angle in [-pi, pi], to within a float's rounding of 1. The C library's, which is
// exact for any angle, would cost a chip 4 kB of flash.
KALMAN_NOINLINE inline float sine_by_series(float angle) {
  const float x =
      magnitude(angle) <= pi<float> / 2 ? angle : (angle < 0 ? -pi<float> : pi<float>)-angle;
  return x * polynomial<float>(x * x, 1, -1. / 6, 1. / 120, -1. / 5040, 1. / 362880, -1. / 39916800,
                               1. / 6227020800);
}

// Functions of theta^2. Near zero their series are exact to rounding, quicker than a sine and,
// unlike the square root, have a derivative.
template <class Number>
struct Turning {
  Number cos_half;  // cos(theta / 2)
  Number sin_half;  // sin(theta / 2) / theta
  Number lag;       // (theta - sin theta) / theta^3

  explicit Turning(const Number& square) {
    using std::cos, std::sin, std::sqrt;
    using T = PlainOf<Number>;
    if (square < T(1.0 / 128)) {
      cos_half = polynomial<T>(square, 1, -1. / 8, 1. / 384, -1. / 46080, 1. / 10321920);
      sin_half = polynomial<T>(square, 0.5, -1. / 48, 1. / 3840, -1. / 645120, 1. / 185794560);
      lag = polynomial<T>(square, 1. / 6, -1. / 120, 1. / 5040, -1. / 362880, 1. / 39916800);
    } else {
      const Number theta = sqrt(square);
      if constexpr (std::is_same_v<Number, float> && !has_vectors) {
        const float half = wrap_angle(theta / 2);
        cos_half = sine_by_series(pi<T> / 2 - magnitude(half));
        sin_half = sine_by_series(half) / theta;
      } else {
        cos_half = cos(theta / 2);
        sin_half = sin(theta / 2) / theta;
      }
      lag = (1 - 2 * sin_half * cos_half) / square;
    }
  }

  // (1 - cos theta) / theta^2
  Number bend() const { return 2 * sin_half * sin_half; }
};

// (1 - (theta / 2) cot(theta / 2)) / theta^2, for theta <= pi
template <class Number>
Number unbend(const Number& square) {
  using T = PlainOf<Number>;
  if (square < T(1.0 / 128))
    return polynomial<T>(square, 1. / 12, 1. / 720, 1. / 30240, 1. / 1209600, 1. / 47900160);
  const Turning<Number> turn(square);
  return (1 - turn.cos_half / (2 * turn.sin_half)) / square;
}

// Any Eigen expression of N entries, as a vector of U.
template <class U, int N, class Derived>
Vector<U, N> as_vector(const Eigen::MatrixBase<Derived>& given) {
  if constexpr (std::is_same_v<typename Derived::Scalar, U>) {
    return given.derived();
  } else {
    const Vector<typename Derived::Scalar, N> v = given.derived();
    Vector<U, N> out;
    repeat<N>([&](int i) { out.data()[i] = static_cast<U>(v.data()[i]); });
    return out;
  }
}

template <class U, class Derived>
Vector<U, 3> three(const Eigen::MatrixBase<Derived>& given) {
  return as_vector<U, 3>(given);
}

// The scalar in which an Eigen expression meets numbers T. A constant stays plain beside duals.
template <class T, class Derived>
using OperandOf = std::conditional_t<is_dual<T> && !is_dual<typename Derived::Scalar>, PlainOf<T>,
                                     std::common_type_t<T, typename Derived::Scalar>>;

// a + b, of which either may be of duals.
template <class T, class U, int N>
Vector<std::common_type_t<T, U>, N> added(const Vector<T, N>& a, const Vector<U, N>& b) {
  Vector<std::common_type_t<T, U>, N> out;
  repeat<N>([&](int i) { out.data()[i] = a.data()[i] + b.data()[i]; });
  return out;
}

// A v, written out: Eigen's product of duals takes far longer to compile.
template <class T, class U>
Vector<U, 3> times(const Matrix<T, 3>& A, const Vector<U, 3>& v) {
  Vector<U, 3> out;
  const U* const u = v.data();
  if constexpr (is_dual<U> && !is_dual<T>) {
    multiply(out.data(), A.data(), u);
  } else {
    repeat<3>([&](int i) KALMAN_LAMBDA {
      const T* const row = A.data() + i;
      out.data()[i] = row[0] * u[0] + row[3] * u[1] + row[6] * u[2];
    });
  }
  return out;
}

template <class T>
T squared_length(const Vector<T, 3>& w) {
  const T* const v = w.data();
  return v[0] * v[0] + v[1] * v[1] + v[2] * v[2];
}

// I + a [w]x + b [w]x^2, where [w]x v is the cross product of w and v.
template <class T>
Matrix<T, 3> about_axis(const Vector<T, 3>& axis, const T& a, const T& b) {
  const T* const w = axis.data();
  Matrix<T, 3> out;
  repeat<3>([&](int i) KALMAN_LAMBDA {
    const int j = (i + 1) % 3;
    const int k = (i + 2) % 3;
    out.data()[4 * i] = 1 - b * (w[j] * w[j] + w[k] * w[k]);
    out.data()[3 * j + i] = b * w[i] * w[j] - a * w[k];
    out.data()[3 * i + j] = b * w[i] * w[j] + a * w[k];
  });
  return out;
}

// The direction and length of (x, y), a part of a unit quaternion. If that is zero but for
// rounding, neither has a derivative. Duals show that at zero itself, so they are moved there.
template <class Number>
std::pair<Number, Number> direction_and_length(Number x, Number y) {
  using std::atan2, std::hypot;
  if constexpr (is_dual<Number>) {
    if (std::hypot(x.value(), y.value()) < 16 * epsilon<PlainOf<Number>>) {
      x -= x.value();
      y -= y.value();
    }
  }
  return {atan2(y, x), hypot(x, y)};
}

// Yaw, pitch and roll of a unit quaternion. With a for half the pitch, (w + y, z - x) has the
// length cos a + sin a and points along half of yaw - roll; (w - y, z + x) has cos a - sin a and
// points along half of yaw + roll. So the rotation is kept even where only one of them is defined.
template <class Quaternion, class Number = typename Quaternion::Scalar>
Vector<Number, 3> yaw_pitch_roll(const Quaternion& q) {
  using std::atan2;
  const auto [difference, above] = direction_and_length<Number>(q.w() + q.y(), q.z() - q.x());
  const auto [sum, below] = direction_and_length<Number>(q.w() - q.y(), q.z() + q.x());
  return vector(wrap_angle(sum + difference),
                atan2(2 * (q.w() * q.y() - q.x() * q.z()), above * below),
                wrap_angle(sum - difference));
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
