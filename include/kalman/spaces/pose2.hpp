// A pose in the plane. See pose.hpp.
#pragma once

#include <kalman/spaces/pose_space.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// [c -s; s c] v
template <class T, class U>
auto turned_in_plane(const T& c, const T& s, const U& x, const U& y) {
  return vector(c * x - s * y, s * x + c * y);
}

}  // namespace KALMAN_NAMESPACE::detail

namespace kalman {

/// A position and a heading in the plane: SE(2). Its 3 rows are forward, to the side, and the turn.
template <class T>
struct Pose2 {
  Vector<T, 2> position = vector(T(0), T(0));  ///< Of the body's origin, in the world.
  Angle<T> heading = {};                       ///< Of the body's x axis, from x towards y.

  /// The members, in the order of their rows.
  static constexpr auto parts = kalman::parts(&Pose2::position, &Pose2::heading);

  /// The end of an arc from the origin, at this steady speed and rate of turn for unit time.
  template <class Derived>
  static Pose2 exp(const Eigen::MatrixBase<Derived>& step) {
    // The chord points half way through the turn a, and is sin(a / 2) / (a / 2) of the arc.
    const Vector<T, 3> e = detail::as_vector<T, 3>(step);
    const detail::Turning<T> turn(e[2] * e[2]);
    const T chord = 2 * turn.sin_half;
    return {
        detail::turned_in_plane(chord * turn.cos_half, chord * turn.sin_half * e[2], e[0], e[1]),
        e[2]};
  }

  /// The step whose `exp` this is, with a turn in [-pi, pi].
  Vector<T, 3> log() const {
    // [c, a / 2; -a / 2, c] position, where c = (a / 2) cot(a / 2)
    const T a = wrap_angle(heading.radians());
    const T c = 1 - a * a * detail::unbend(a * a);
    const Vector<T, 2> arc = detail::turned_in_plane(c, -a / 2, position[0], position[1]);
    return vector(arc[0], arc[1], a);
  }

  /// The pose of the world in the body's frame.
  Pose2 inverse() const {
    using std::cos, std::sin;
    const T& a = heading.radians();
    return {detail::turned_in_plane(-cos(a), sin(a), position[0], position[1]), -a};
  }

  /// The pose in the world of one that is given in this body's frame.
  template <class U>
  Pose2<std::common_type_t<T, U>> operator*(const Pose2<U>& other) const {
    return {*this * other.position, heading.radians() + other.heading.radians()};
  }

  /// The place in the world of a point that is given in the body's frame.
  template <class Derived, class U = std::common_type_t<T, typename Derived::Scalar>>
  Vector<U, 2> operator*(const Eigen::MatrixBase<Derived>& point) const {
    using std::cos, std::sin;
    const auto v = detail::as_vector<detail::OperandOf<T, Derived>, 2>(point);
    const T& a = heading.radians();
    return detail::added(position, detail::turned_in_plane(cos(a), sin(a), v[0], v[1]));
  }

  /// this * exp(step): moved along an arc in the body's frame.
  template <class Derived, class U = std::common_type_t<T, typename Derived::Scalar>>
  Pose2<U> plus(const Eigen::MatrixBase<Derived>& step) const {
    return detail::step_from(*this, step);
  }

  /// log(origin^-1 * this)
  template <class U>
  Vector<std::common_type_t<T, U>, 3> minus(const Pose2<U>& origin) const {
    return (origin.inverse() * *this).log();
  }

  /// This pose as a constant among dual numbers.
  template <class D, detail::IfDualOf<T, D> = 0>
  operator Pose2<D>() const {
    return {detail::as_vector<D, 2>(position), D(heading.radians())};
  }
};

}  // namespace kalman

namespace KALMAN_NAMESPACE::detail {

template <class T>
struct Space<Pose2<T>> : PoseSpace<Pose2, T, 0, 1> {
  static Matrix<T, 2> axes_of(const Pose2<T>& x) {
    Matrix<T, 2> R;
    R(0, 0) = R(1, 1) = std::cos(x.heading.radians());
    R(1, 0) = std::sin(x.heading.radians());
    R(0, 1) = -R(1, 0);
    return R;
  }
};

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
