// Angles that wrap, as a part of a state, as a reading, or as chosen entries of a vector.
#pragma once

#include <kalman/models/dual_eigen.hpp>

namespace kalman {

/// The same direction in [-pi, pi], in constant time. Takes dual numbers too.
template <class Number>
KALMAN_INLINE Number wrap_angle(const Number& radians) {
  using std::remainder;
  constexpr auto pi = detail::pi<detail::PlainOf<Number>>;
  return detail::magnitude(value_of(radians)) <= pi ? radians : remainder(radians, 2 * pi);
}

/// An angle in radians, always in [-pi, pi].
template <class T>
class Angle {
 public:
  /// Zero.
  Angle() : radians_(0) {}

  /// Wraps the number.
  Angle(const T& radians) : radians_(wrap_angle(radians)) {}

  /// The angle as a number.
  const T& radians() const { return radians_; }

  /// The angle turned further by `delta`.
  template <class U>
  Angle<U> plus(const Vector<U, 1>& delta) const {
    return Angle<U>(radians_ + delta[0]);
  }

  /// The shorter turn from `origin` to this angle.
  Vector<T, 1> minus(const Angle& origin) const {
    return vector(wrap_angle(radians_ - origin.radians_));
  }

 private:
  T radians_;
};

/// Names a state that is a plain vector whose entries `Indices` are angles, as in
/// `ExtendedKalmanFilterOn<WithAngles<Vector<double, 3>, 2>>`. Models see the plain vector.
template <class PlainVector, int... Indices>
struct WithAngles {};

}  // namespace kalman
