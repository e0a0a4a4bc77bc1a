// A rotation in 3D, as a part of a state or as a reading.
//
// Its error is a small rotation vector on the right, in the body frame: truth = estimate * exp(e).
// So its rows of P, Q and R are in square radians about the body's axes.
#pragma once

#include <kalman/models/dual_eigen.hpp>

#include <kalman/core/hide_macros.hpp>

#include <Eigen/Geometry>

#include <kalman/core/restore_macros.hpp>

namespace kalman {

/// A rotation, kept as a unit quaternion. q and -q are the same rotation.
template <class T>
class Rotation {
 public:
  /// No rotation.
  Rotation() : q_(T(1), T(0), T(0), T(0)) {}

  /// Normalises the quaternion. A zero quaternion gives NaN, which a filter refuses.
  Rotation(const Eigen::Quaternion<T>& quaternion) : q_(quaternion) {
    using std::sqrt;
    q_.coeffs() *= T(Plain(1) / sqrt(q_.squaredNorm()));
  }

  /// The rotation about the vector's direction by its length in radians.
  template <class Derived>
  static Rotation exp(const Eigen::MatrixBase<Derived>& rotation_vector) {
    using std::cos, std::sin, std::sqrt;
    const Vector<typename Derived::Scalar, 3> v = rotation_vector;
    const auto square = v.squaredNorm();
    const auto unit = [&](const auto& w, const auto& scale) {
      return Rotation(Unit(), {T(w), T(scale * v[0]), T(scale * v[1]), T(scale * v[2])});
    };
    // Near zero the series is exact to rounding and, unlike the square root, has a derivative.
    if (square < detail::root_epsilon<Plain>) {
      return unit(1 - square * Plain(1.0 / 8), Plain(0.5) - square * Plain(1.0 / 48));
    }
    const auto angle = sqrt(square);
    return unit(cos(angle / 2), sin(angle / 2) / angle);
  }

  /// The rotation vector, at most pi long.
  Vector<T, 3> log() const {
    using std::atan2, std::sqrt;
    const T square = q_.vec().squaredNorm();
    const Plain two = q_.w() < 0 ? Plain(-2) : Plain(2);
    if (square < detail::root_epsilon<Plain>) return q_.vec() * T(two + square * (two / 6));
    const T sine = sqrt(square);
    return q_.vec() * T(two * atan2(sine, q_.w() * (two / 2)) / sine);
  }

  /// The unit quaternion.
  const Eigen::Quaternion<T>& quaternion() const { return q_; }

  /// The rotation matrix.
  Matrix<T, 3> matrix() const { return q_.toRotationMatrix(); }

  /// The opposite rotation.
  Rotation inverse() const { return {Unit(), q_.conjugate()}; }

  /// `other` first, then this one.
  template <class U>
  auto operator*(const Rotation<U>& other) const {
    using Product = Rotation<std::common_type_t<T, U>>;
    return Product(typename Product::Unit(), q_ * other.q_);
  }

  /// The vector, rotated.
  template <class Derived>
  auto operator*(const Eigen::MatrixBase<Derived>& v) const {
    return Vector<std::common_type_t<T, typename Derived::Scalar>, 3>(q_ * v.derived());
  }

  /// this * exp(delta): turned further by a rotation vector in the body frame.
  template <class Derived, class U = std::common_type_t<T, typename Derived::Scalar>>
  Rotation<U> plus(const Eigen::MatrixBase<Derived>& delta) const {
    const Rotation<U> turned = *this * Rotation<typename Derived::Scalar>::exp(delta);
    // Plain results are kept by the filter, so they are normalised against drift.
    return detail::is_dual<U> ? turned : Rotation<U>(turned.q_);
  }

  /// log(origin^-1 * this)
  Vector<T, 3> minus(const Rotation& origin) const { return (origin.inverse() * *this).log(); }

 private:
  template <class>
  friend class Rotation;
  using Plain = detail::PlainOf<T>;
  struct Unit {};

  Rotation(Unit, const Eigen::Quaternion<T>& unit) : q_(unit) {}

  Eigen::Quaternion<T> q_;
};

}  // namespace kalman
