// Poses in space, without and with a velocity. See pose.hpp.
#pragma once

#include <kalman/spaces/pose_space.hpp>
#include <kalman/spaces/rotation.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// Both poses are an attitude R and some vectors p, each of which follows the same formulas.

// R = exp(w) and p = J_l(w) u, for a step (w, u...). Vector K has the rows from 3 K on.
template <class Pose, int... K, class T, int N>
Pose pose_exp(const Vector<T, N>& step) {
  const auto rows = [&](int k) { return vector(step[3 * k], step[3 * k + 1], step[3 * k + 2]); };
  const Vector<T, 3> w = rows(0);
  const Turning<T> turn(squared_length(w));
  const Matrix<T, 3> J = about_axis(w, turn.bend(), turn.lag);
  return {Rotation<T>::exp(w), times(J, rows(K))...};
}

// w = log(R) and u = J_l(w)^-1 p
template <class T, class... Vectors>
auto pose_log(const Rotation<T>& R, const Vectors&... p) {
  const Vector<T, 3> w = R.log();
  const Matrix<T, 3> J_inverse = about_axis(w, T(-0.5), unbend(squared_length(w)));
  const Vector<T, 3> pieces[] = {w, times(J_inverse, p)...};
  static constexpr int size = 3 + 3 * int{sizeof...(p)};
  Vector<T, size> step;
  for (int i = 0; i < size; ++i) step.data()[i] = pieces[i / 3].data()[i % 3];
  return step;
}

// (R', -R' p)
template <class Pose, class T, class... Vectors>
Pose pose_inverse(const Rotation<T>& R, const Vectors&... p) {
  const Rotation<T> back = R.inverse();
  return {back, back * vector(-p[0], -p[1], -p[2])...};
}

// p + R v
template <class T, class Derived>
auto carried(const Rotation<T>& R, const Vector<T, 3>& p, const Eigen::MatrixBase<Derived>& v) {
  return added(p, R * as_vector<OperandOf<T, Derived>, 3>(v));
}

}  // namespace KALMAN_NAMESPACE::detail

namespace kalman {

/// An attitude and a position: SE(3). Its 6 rows are the turn, then the shift.
template <class T>
struct Pose3 {
  Rotation<T> attitude = {};                         ///< From the body's axes to the world's.
  Vector<T, 3> position = vector(T(0), T(0), T(0));  ///< Of the body's origin, in the world.

  /// The members, in the order of their rows.
  static constexpr auto parts = kalman::parts(&Pose3::attitude, &Pose3::position);

  /// The end of a screw from the origin, at this steady rate of turn and speed for unit time.
  template <class Derived>
  static Pose3 exp(const Eigen::MatrixBase<Derived>& step) {
    return detail::pose_exp<Pose3, 1>(detail::as_vector<T, 6>(step));
  }

  /// The step whose `exp` this is, with a turn of at most pi.
  Vector<T, 6> log() const { return detail::pose_log(attitude, position); }

  /// The pose of the world in the body's frame.
  Pose3 inverse() const { return detail::pose_inverse<Pose3>(attitude, position); }

  /// The pose in the world of one that is given in this body's frame.
  template <class U>
  Pose3<std::common_type_t<T, U>> operator*(const Pose3<U>& other) const {
    return {attitude * other.attitude, *this * other.position};
  }

  /// The place in the world of a point that is given in the body's frame.
  template <class Derived, class U = std::common_type_t<T, typename Derived::Scalar>>
  Vector<U, 3> operator*(const Eigen::MatrixBase<Derived>& point) const {
    return detail::carried(attitude, position, point);
  }

  /// this * exp(step): moved along a screw in the body's frame.
  template <class Derived, class U = std::common_type_t<T, typename Derived::Scalar>>
  Pose3<U> plus(const Eigen::MatrixBase<Derived>& step) const {
    return detail::step_from(*this, step);
  }

  /// log(origin^-1 * this)
  template <class U>
  Vector<std::common_type_t<T, U>, 6> minus(const Pose3<U>& origin) const {
    return (origin.inverse() * *this).log();
  }

  /// This pose as a constant among dual numbers.
  template <class D, detail::IfDualOf<T, D> = 0>
  operator Pose3<D>() const {
    return {attitude, detail::as_vector<D, 3>(position)};
  }
};

/// An attitude, a velocity and a position, with 9 rows in that order: SE_2(3). The errors of
/// inertial navigation grow linearly in it, however wrong the attitude is.
template <class T>
struct ExtendedPose {
  Rotation<T> attitude = {};                         ///< From the body's axes to the world's.
  Vector<T, 3> velocity = vector(T(0), T(0), T(0));  ///< In the world.
  Vector<T, 3> position = vector(T(0), T(0), T(0));  ///< Of the body's origin, in the world.

  /// The members, in the order of their rows.
  static constexpr auto parts =
      kalman::parts(&ExtendedPose::attitude, &ExtendedPose::velocity, &ExtendedPose::position);

  /// As for Pose3, with the velocity treated as the position is.
  template <class Derived>
  static ExtendedPose exp(const Eigen::MatrixBase<Derived>& step) {
    return detail::pose_exp<ExtendedPose, 1, 2>(detail::as_vector<T, 9>(step));
  }

  /// The step whose `exp` this is, with a turn of at most pi.
  Vector<T, 9> log() const { return detail::pose_log(attitude, velocity, position); }

  /// The pose that undoes this one.
  ExtendedPose inverse() const {
    return detail::pose_inverse<ExtendedPose>(attitude, velocity, position);
  }

  /// The other's velocity and position, turned by this attitude and added to this one's.
  template <class U>
  ExtendedPose<std::common_type_t<T, U>> operator*(const ExtendedPose<U>& other) const {
    return {attitude * other.attitude, detail::carried(attitude, velocity, other.velocity),
            *this * other.position};
  }

  /// The place in the world of a point that is given in the body's frame.
  template <class Derived, class U = std::common_type_t<T, typename Derived::Scalar>>
  Vector<U, 3> operator*(const Eigen::MatrixBase<Derived>& point) const {
    return detail::carried(attitude, position, point);
  }

  /// this * exp(step): moved by a step in the body's frame.
  template <class Derived, class U = std::common_type_t<T, typename Derived::Scalar>>
  ExtendedPose<U> plus(const Eigen::MatrixBase<Derived>& step) const {
    return detail::step_from(*this, step);
  }

  /// log(origin^-1 * this)
  template <class U>
  Vector<std::common_type_t<T, U>, 9> minus(const ExtendedPose<U>& origin) const {
    return (origin.inverse() * *this).log();
  }

  /// This pose as a constant among dual numbers.
  template <class D, detail::IfDualOf<T, D> = 0>
  operator ExtendedPose<D>() const {
    return {attitude, detail::as_vector<D, 3>(velocity), detail::as_vector<D, 3>(position)};
  }
};

}  // namespace kalman

namespace KALMAN_NAMESPACE::detail {

template <class T>
struct Space<Pose3<T>> : PoseSpace<Pose3, T, 0, 1> {
  static Matrix<T, 3> axes_of(const Pose3<T>& x) { return x.attitude.matrix(); }
};

template <class T>
struct Space<ExtendedPose<T>> : PoseSpace<ExtendedPose, T, 0, 1, 2> {
  static Matrix<T, 3> axes_of(const ExtendedPose<T>& x) { return x.attitude.matrix(); }
};

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
