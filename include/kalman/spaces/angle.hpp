// Angles that wrap, as a part of a state, as a reading, or as chosen entries of a vector.
#pragma once

#include <kalman/spaces/space.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// std::remainder(radians, 2 pi), in a tenth of its flash. It is long division in base two, whose
// every subtraction is exact, since the two numbers lie within a factor of two.
template <class T>
KALMAN_NOINLINE T without_turns(T radians) {
  if (!is_finite(radians)) return not_a_number<T>;
  T rest = magnitude(radians);
  T turns = 2 * pi<T>;
  while (turns <= rest / 2) turns *= 2;
  for (; turns >= 2 * pi<T>; turns /= 2) {
    if (rest >= turns) rest -= turns;
  }
  if (rest > pi<T>) rest -= 2 * pi<T>;
  return radians < 0 ? -rest : rest;
}

}  // namespace KALMAN_NAMESPACE::detail

namespace kalman {

/// The same direction in [-pi, pi], in bounded time. Takes dual numbers too.
template <class Number>
Number wrap_angle(const Number& radians) {
  using std::remainder;
  constexpr auto pi = detail::pi<detail::PlainOf<Number>>;
  if (detail::magnitude(value_of(radians)) <= pi) return radians;
  if constexpr (std::is_same_v<Number, float> || std::is_same_v<Number, double>) {
    return detail::without_turns(radians);
  } else {
    return remainder(radians, 2 * pi);
  }
}

/// An angle in radians, kept in [-pi, pi]. A sigma point that a model is shown may lie beyond.
template <class T>
class Angle {
 public:
  /// Zero.
  Angle() : radians_(0) {}

  /// Wraps the number.
  Angle(const T& radians) : radians_(wrap_angle(radians)) {}

  /// The angle as a number. Where `radians` is a macro, write `(angle.radians)()`.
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
  template <class>
  friend struct detail::Space;
  T radians_;
};

/// Names a state that is a plain vector whose entries `Indices` are angles, as in
/// `ExtendedKalmanFilterOn<WithAngles<Vector<double, 3>, 2>>`. Models see the plain vector.
template <class PlainVector, int... Indices>
struct WithAngles {};

}  // namespace kalman

namespace KALMAN_NAMESPACE::detail {

template <class Number>
void wrap_in_place(Number& angle) {
  if (KALMAN_RARELY(magnitude(value_of(angle)) > pi<PlainOf<Number>>)) angle = wrap_angle(angle);
}

template <class T>
struct Space<Angle<T>> : OwnSpace<Angle<T>> {
  static constexpr bool wraps = true;
  static constexpr bool curved = false;
  static constexpr bool built_in = true;

  static Angle<T> beside(Angle<T> x, const Vector<T, 1>& step) {
    x.radians_ += step[0];
    return x;
  }
  static void normalise(Angle<T>& x) { wrap_in_place(x.radians_); }
  static T checksum(const Angle<T>& x) { return x.radians_; }
  static Vector<T, 1> sizes(const Angle<T>& x) { return vector(magnitude(x.radians_)); }
  static T turn(const Vector<T, 1>& step) { return magnitude(step[0]); }
  static constexpr bool is_angle(int) { return true; }

  template <class D>
  static void seed(Angle<D>& out, const Angle<T>& x, int first) {
    make_variable(out.radians_, x.radians_, first);
  }
  template <class D, class OnRow>
  static void read(const Angle<D>& y, Angle<T>& x, int row, const OnRow& on_row) {
    NumberSpace<T>::read(y.radians_, x.radians_, row, on_row);
  }
};

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
