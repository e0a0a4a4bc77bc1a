// The baselines of the nonlinear cases: Jacobians derived by hand.

#include "ekf/by_hand.hpp"
#include "ekf/problem.hpp"
#include "ekf/strapdown.hpp"
#include "harness/by_hand.hpp"

namespace bench {
namespace {

using Eigen::Matrix3d;
using Eigen::Vector3d;

Matrix3d cross_matrix(const Vector3d& v) {
  return (Matrix3d() << 0, -v.z(), v.y(), v.z(), 0, -v.x(), -v.y(), v.x(), 0).finished();
}

Eigen::Quaterniond turn_by(const Vector3d& v) {
  return Eigen::Quaterniond(Eigen::AngleAxisd(v.norm(), v.normalized()));
}

template <Products products>
struct HandNavigator : Turning {
  using Square = Eigen::Matrix<double, 15, 15>;
  Vector3d position{0, 0, 0}, velocity{0, 0, 0}, accel_bias{0, 0, 0}, gyro_bias{0, 0, 0};
  Eigen::Quaterniond attitude{1, 0, 0, 0};
  Square P = variance * Square::Identity();
  Square Q = dt * strapdown::by_part({0, strapdown::velocity_noise, strapdown::attitude_noise,
                                      strapdown::accel_bias_noise, strapdown::gyro_bias_noise});
  Eigen::Matrix<double, 6, 15> H = Eigen::Matrix<double, 6, 15>::Identity();
  Eigen::Matrix<double, 6, 6> R = strapdown::gnss_sd().cwiseAbs2().asDiagonal();

  explicit HandNavigator(const Problem&) {}

  template <Half half>
  void step(const Reading& noise) {
    const Matrix3d C = attitude.toRotationMatrix();
    const Vector3d acceleration = C * (force - accel_bias) + Vector3d(0, 0, strapdown::gravity);
    const Vector3d angle = dt * (rate - gyro_bias);
    const Eigen::Quaterniond turn = turn_by(angle);
    const Matrix3d tilt = -C * cross_matrix(force - accel_bias);
    const Matrix3d A = cross_matrix(angle);
    Square F = Square::Identity();
    F.block<3, 3>(0, 3) = dt * Matrix3d::Identity();
    F.block<3, 3>(0, 6) = dt * dt / 2 * tilt;
    F.block<3, 3>(0, 9) = -dt * dt / 2 * C;
    F.block<3, 3>(3, 6) = dt * tilt;
    F.block<3, 3>(3, 9) = -dt * C;
    F.block<3, 3>(6, 6) = turn.toRotationMatrix().transpose();
    F.block<3, 3>(6, 12) = -dt * (Matrix3d::Identity() - A / 2 + A * A / 6);
    position += dt * velocity + dt * dt / 2 * acceleration;
    velocity += dt * acceleration;
    attitude = (attitude * turn).normalized();
    propagate<products>(P, F, Q);
    if constexpr (half == Half::predict) return;

    Reading y = reading(noise);
    y.head<3>() -= position;
    y.tail<3>() -= velocity;
    const Eigen::Matrix<double, 15, 1> error = correct<products, false>(P, H, R, y);
    position += error.segment<3>(0);
    velocity += error.segment<3>(3);
    attitude = (attitude * turn_by(error.segment<3>(6))).normalized();
    accel_bias += error.segment<3>(9);
    gyro_bias += error.segment<3>(12);
  }

  std::vector<double> estimate() const { return flatten(position, P); }
};

[[maybe_unused]] const bool cases = [] {
  using Plain = HandNavigator<Products::plain>;
  using Lazy = Inlined<HandNavigator<Products::lazy>>;
  add_loop<6, 3, Half::both, HandTracker<Products::plain>, Inlined<HandTracker<Products::lazy>>>(
      "ekf", "eigen", dense_problem);
  add_loop<15, 6, Half::both, Plain, Lazy>("strapdown", "eigen", dense_problem);
  add_loop<15, 6, Half::predict, Plain, Lazy>("strapdown_predict", "eigen", dense_problem);
  return true;
}();

}  // namespace
}  // namespace bench
