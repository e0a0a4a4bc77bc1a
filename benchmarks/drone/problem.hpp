// drone_predict and drone_baro: an inertial filter driven by a noisy IMU, and its barometer.
//
// The contenders are compared in this order of rows: attitude, velocity, position, gyro bias,
// accelerometer bias, and N - 15 spare states that only wander. The attitude turns the world into
// the body, so its error is in the world frame. The dense problem gives P0 and the readings' noise.
#pragma once

#include <Eigen/Geometry>

#include "harness/harness.hpp"

namespace bench {

template <class T>
struct Drone {
  using Vector3 = Eigen::Matrix<T, 3, 1>;
  using Imu = Eigen::Matrix<T, 6, 1>;  // specific force, then rate
  using Height = Eigen::Matrix<T, 1, 1>;
  static constexpr T gravity = T(9.8);

  T dt = T(0.01);
  // Variances, large enough that a contender which leaves one out does not agree.
  T accel_noise = 9;
  T gyro_noise = 4;
  T wander = T(1e-3);
  T baro_noise = 2;
  Eigen::Quaternion<T> first_attitude{T(0.8), T(0.2), T(-0.4), T(0.4)};

  static Imu imu(const Imu& noise) { return T(0.1) * noise - gravity * Imu::Unit(2); }
  static T height(const Height& noise) { return T(0.01) * noise[0]; }
};

/// What is compared: the quaternion, the other parts in the order above, and P.
template <class T, int N>
std::vector<double> drone_estimate(const Eigen::Quaternion<T>& attitude,
                                   const Eigen::Matrix<T, N - 3, 1>& others,
                                   const Eigen::Matrix<T, N, N>& P) {
  Eigen::Matrix<T, N + 1, 1> x;
  x.template head<4>() = attitude.coeffs();
  x.template tail<N - 3>() = others;
  return flatten(x, P);
}

}  // namespace bench
