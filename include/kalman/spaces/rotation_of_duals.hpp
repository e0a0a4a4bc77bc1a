// A Rotation as a model sees it in the extended filter, with the calls of the plain one.
//
// It is not a quaternion of duals, but a plain rotation R and the derivatives of a small turn t
// away from it: R exp(t). The chain rule is then a few products with plain 3 x 3 matrices, and at
// the estimate `plus` and `minus` cost nothing.
#pragma once

#include <kalman/spaces/plain_rotation.hpp>

#include <kalman/core/hide_macros.hpp>

/// @cond INTERNAL
namespace kalman {

template <class T, int Size>
class Rotation<Dual<T, Size>> {
  using D = Dual<T, Size>;
  using Duals = Vector<D, 3>;

 public:
  Rotation() : Rotation(Rotation<T>()) {}
  Rotation(const Rotation<T>& constant) : plain_(constant) {
    detail::repeat<3>([&](int i) KALMAN_LAMBDA { storage_of(turn_.data()[i]).set_constant(0); });
  }
  Rotation(const Rotation& other) : plain_(other.plain_), turn_(other.turn_) {}
  ~Rotation() = default;

  Rotation& operator=(const Rotation& other) {  // NOLINT(bugprone-unhandled-self-assignment)
    plain_ = other.plain_;
    turn_ = other.turn_;
    if (shown_) quaternion();
    return *this;
  }

  // t = 2 vec(q^-1 dq)
  Rotation(const Eigen::Quaternion<D>& q) {
    const Eigen::Quaternion<T> value(q.w().value(), q.x().value(), q.y().value(), q.z().value());
    const T scale = 2 / value.squaredNorm();
    const Eigen::Quaternion<D> change = value.conjugate() * q;
    plain_ = value;
    turn_ =
        vector(change.x().chain(0, scale), change.y().chain(0, scale), change.z().chain(0, scale));
  }

  // t = J_r(w) dw
  template <class Derived>
  static Rotation exp(const Eigen::MatrixBase<Derived>& rotation_vector) {
    const Duals given = detail::three<D>(rotation_vector);
    const Vector<T, 3> w = values(given);
    const detail::Turning<T> turn(detail::squared_length(w));
    return {Rotation<T>::turned(w, turn), detail::about_axis(w, -turn.bend(), turn.lag), given};
  }

  static Rotation from_yaw_pitch_roll(const D& yaw, const D& pitch, const D& roll) {
    return exp(vector(0, 0, yaw)) * exp(vector(0, pitch, 0)) * exp(vector(roll, 0, 0));
  }

  // dw = J_r(w)^-1 t
  Duals log() const {
    const Vector<T, 3> w = plain_.log();
    const T unbend = detail::unbend(detail::squared_length(w));
    return with_values(w, detail::times(detail::about_axis(w, T(0.5), unbend), turn_));
  }

  Duals yaw_pitch_roll() const { return detail::yaw_pitch_roll(quaternion()); }

  // q (1, t / 2). It is kept here, so that an expression of it lives as long as the rotation.
  const Eigen::Quaternion<D>& quaternion() const {
    const auto half = [&](int i) { return turn_[i].chain(0, T(0.5)); };
    quaternion_ = plain_.quaternion() * Eigen::Quaternion<D>(D(1), half(0), half(1), half(2));
    shown_ = true;
    return quaternion_;
  }

  // R (I + [t]x)
  Matrix<D, 3> matrix() const {
    const Matrix<T, 3> R = plain_.matrix();
    Matrix<D, 3> out;
    for (int j = 0; j < 3; ++j) {
      const int k = (j + 1) % 3;
      const int l = (j + 2) % 3;
      for (int i = 0; i < 3; ++i) out(i, j) = turn_[l].chain(R(i, j), R(i, k), turn_[k], -R(i, l));
    }
    return out;
  }

  // exp(-t) R^-1 = R^-1 exp(-R t)
  Rotation inverse() const {
    Matrix<T, 3> R = plain_.matrix();
    detail::repeat<9>([&](int i) KALMAN_LAMBDA { R.data()[i] = -R.data()[i]; });
    return {plain_.inverse(), R, turn_};
  }

  // A exp(t) B = A B exp(B' t)
  Rotation operator*(const Rotation<T>& other) const {
    return {plain_ * other, other.inverse().matrix(), turn_};
  }

  Rotation operator*(const Rotation& other) const {
    const Duals own = detail::times(other.plain_.inverse().matrix(), turn_);
    Rotation out(plain_ * other.plain_);
    detail::repeat<3>([&](int i) KALMAN_LAMBDA {
      detail::set_sum(out.turn_.data()[i], own.data()[i], other.turn_.data()[i]);
    });
    return out;
  }

  // R (v + t x v)
  template <class Derived>
  Duals operator*(const Eigen::MatrixBase<Derived>& given) const {
    const Duals entries = detail::three<D>(given);
    const D* const v = entries.data();
    const D* const t = turn_.data();
    Duals turned;
    detail::repeat<3>([&](int i) KALMAN_LAMBDA {
      const int j = (i + 1) % 3;
      const int k = (i + 2) % 3;
      if constexpr (detail::is_dual<typename Derived::Scalar>) {
        detail::combine(turned.data()[i], v[i].value(), T(1), v[i], v[k].value(), t[j],
                        -v[j].value(), t[k]);
      } else {
        turned.data()[i] = t[j].chain(v[i].value(), v[k].value(), t[k], -v[j].value());
      }
    });
    return detail::times(plain_.matrix(), turned);
  }

  template <class Derived>
  Rotation plus(const Eigen::MatrixBase<Derived>& delta) const {
    return *this * Rotation<std::common_type_t<T, typename Derived::Scalar>>::exp(delta);
  }

  Duals minus(const Rotation& origin) const { return (origin.inverse() * *this).log(); }

 private:
  template <class>
  friend class Rotation;
  template <class>
  friend struct detail::Space;

  Rotation(const Rotation<T>& plain, const Duals& turn) : plain_(plain), turn_(turn) {}

  Rotation(const Rotation<T>& plain, const Matrix<T, 3>& A, const Duals& v)
      : plain_(plain), turn_(detail::times(A, v)) {}

  Rotation after(const Rotation<T>& left) const { return {left * plain_, turn_}; }

  static Vector<T, 3> values(const Duals& v) {
    return vector(v.data()[0].value(), v.data()[1].value(), v.data()[2].value());
  }
  static Duals with_values(const Vector<T, 3>& values, const Duals& v) {
    return vector(v[0].chain(values[0], 1), v[1].chain(values[1], 1), v[2].chain(values[2], 1));
  }

  Rotation<T> plain_;
  Duals turn_;  // only the derivatives count
  mutable bool shown_ = false;
  mutable Eigen::Quaternion<D> quaternion_;
};

}  // namespace kalman
/// @endcond

#include <kalman/core/restore_macros.hpp>
