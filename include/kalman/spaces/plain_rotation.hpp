// The class Rotation, for plain numbers. Include rotation.hpp.
#pragma once

#include <kalman/spaces/turn.hpp>

#include <kalman/core/hide_macros.hpp>

#include <Eigen/Geometry>

namespace kalman {

/// A rotation, kept as a unit quaternion. q and -q are the same rotation.
template <class T>
class Rotation {
 public:
  /// No rotation.
  Rotation() : q_(T(1), T(0), T(0), T(0)) {}

  /// Normalises the quaternion. A zero quaternion gives NaN, which a filter refuses.
  Rotation(const Eigen::Quaternion<T>& q) : q_(q) {
    using std::sqrt;
    const T square = (q.w() * q.w() + q.x() * q.x()) + (q.y() * q.y() + q.z() * q.z());
    if constexpr (std::is_floating_point_v<T>) {
      // Normalising is no closer than this, and a saved rotation must come back to the bit.
      if (detail::magnitude(square - 1) <= 6 * detail::epsilon<T>) return;
    }
    const T scale = 1 / sqrt(square);
    q_ = {scale * q.w(), scale * q.x(), scale * q.y(), scale * q.z()};
  }

  /// The rotation about the vector's direction by its length in radians.
  template <class Derived>
  static Rotation exp(const Eigen::MatrixBase<Derived>& rotation_vector) {
    const Vector<T, 3> w = detail::three<T>(rotation_vector);
    return turned(w, detail::Turning<T>(detail::squared_length(w)));
  }

  /// Yaw about z, then pitch about the new y, then roll about the new x, in radians.
  static Rotation from_yaw_pitch_roll(const T& yaw, const T& pitch, const T& roll) {
    return exp(vector(0, 0, yaw)) * exp(vector(0, pitch, 0)) * exp(vector(roll, 0, 0));
  }

  /// The rotation vector, at most pi long.
  Vector<T, 3> log() const {
    using std::atan2, std::sqrt;
    const T square = q_.x() * q_.x() + q_.y() * q_.y() + q_.z() * q_.z();
    const T two = q_.w() < 0 ? T(-2) : T(2);
    const T sine = sqrt(square);
    const T scale = square < detail::root_epsilon<T> ? two + square * (two / 6)
                                                     : two * atan2(sine, q_.w() * (two / 2)) / sine;
    return vector(scale * q_.x(), scale * q_.y(), scale * q_.z());
  }

  /// The arguments of `from_yaw_pitch_roll`: pitch in [-pi/2, pi/2], the others in [-pi, pi].
  Vector<T, 3> yaw_pitch_roll() const { return detail::yaw_pitch_roll(q_); }

  /// The unit quaternion.
  const Eigen::Quaternion<T>& quaternion() const { return q_; }

  /// The rotation matrix.
  Matrix<T, 3> matrix() const {
    // 2 / |q|^2. The length is off by a few roundings, which would stretch P at every step.
    const T two = 4 - 2 * (q_.w() * q_.w() + q_.x() * q_.x() + q_.y() * q_.y() + q_.z() * q_.z());
    return detail::about_axis<T>(vector(q_.x(), q_.y(), q_.z()), two * q_.w(), two);
  }

  /// The opposite rotation.
  Rotation inverse() const { return {q_.w(), -q_.x(), -q_.y(), -q_.z()}; }

  /// `other` first, then this one.
  template <class U>
  auto operator*(const Rotation<U>& other) const {
    if constexpr (detail::is_dual<U>) {
      return other.after(*this);
    } else {
      const Eigen::Quaternion<T>& a = q_;
      const Eigen::Quaternion<T>& b = other.quaternion();
      return Rotation(a.w() * b.w() - a.x() * b.x() - a.y() * b.y() - a.z() * b.z(),
                      a.w() * b.x() + a.x() * b.w() + a.y() * b.z() - a.z() * b.y(),
                      a.w() * b.y() - a.x() * b.z() + a.y() * b.w() + a.z() * b.x(),
                      a.w() * b.z() + a.x() * b.y() - a.y() * b.x() + a.z() * b.w());
    }
  }

  /// The vector, rotated.
  template <class Derived, class U = std::common_type_t<T, typename Derived::Scalar>>
  Vector<U, 3> operator*(const Eigen::MatrixBase<Derived>& v) const {
    return detail::times(matrix(), detail::three<U>(v));
  }

  /// this * exp(delta): turned further by a rotation vector in the body frame.
  template <class Derived, class U = std::common_type_t<T, typename Derived::Scalar>>
  Rotation<U> plus(const Eigen::MatrixBase<Derived>& delta) const {
    if constexpr (detail::is_dual<U>) {
      return *this * Rotation<U>::exp(delta);
    } else {
      return Rotation((*this * exp(delta)).q_);  // normalised against drift
    }
  }

  /// log(origin^-1 * this)
  Vector<T, 3> minus(const Rotation& origin) const { return (origin.inverse() * *this).log(); }

 private:
  template <class>
  friend class Rotation;

  Rotation(const T& w, const T& x, const T& y, const T& z) : q_(w, x, y, z) {}

  static Rotation turned(const Vector<T, 3>& w, const detail::Turning<T>& turn) {
    return {turn.cos_half, turn.sin_half * w[0], turn.sin_half * w[1], turn.sin_half * w[2]};
  }

  Eigen::Quaternion<T> q_;
};

}  // namespace kalman

#include <kalman/core/restore_macros.hpp>
