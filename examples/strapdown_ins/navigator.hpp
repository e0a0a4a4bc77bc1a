// A strapdown inertial navigator in north-east-down axes, on a flat Earth that does not turn.
//
// This is the whole model. The filter keeps a covariance over 15 small errors, and takes their
// Jacobian from `mechanise` itself. Attitude, velocity and position are one ExtendedPose, whose
// errors lie along the body's axes. They grow in the same way whatever the heading is, so the
// filter recovers from a poor one.
#pragma once

#include <kalman/models/function.hpp>
#include <kalman/spaces/pose.hpp>

namespace navigator {

using Vector3 = kalman::Vector<double, 3>;
using Vector6 = kalman::Vector<double, 6>;
using Covariance = kalman::Matrix<double, 15>;

inline constexpr double gravity = 9.7996;  // m/s^2, down

template <class T>
struct State {
  kalman::ExtendedPose<T> pose;     // of the body's forward-right-down axes; m/s and m
  kalman::Vector<T, 3> accel_bias;  // m/s^2
  kalman::Vector<T, 3> gyro_bias;   // rad/s

  static constexpr auto parts = kalman::parts(&State::pose, &State::accel_bias, &State::gyro_bias);
};

/// Where each part's three rows of P begin.
enum Row { attitude = 0, velocity = 3, position = 6, accel_bias = 9, gyro_bias = 12 };

/// One sample, in the body's axes.
struct Imu {
  Vector3 force;  // specific force, m/s^2
  Vector3 rate;   // rad/s
};

/// The state after holding one sample for dt.
template <class T>
State<T> mechanise(const State<T>& x, const Imu& imu, double dt) {
  const auto& [R, v, p] = x.pose;
  kalman::Vector<T, 3> a = R * (imu.force - x.accel_bias);
  a[2] += gravity;
  return {{R * kalman::Rotation<T>::exp(dt * (imu.rate - x.gyro_bias)), v + dt * a,
           p + dt * v + dt * dt / 2 * a},
          x.accel_bias,
          x.gyro_bias};
}

struct Noise {
  double accel = 0.05;       // m/s^2 per root Hz
  double gyro = 1e-3;        // rad/s per root Hz
  double accel_walk = 1e-3;  // of the bias, m/s^2 per root second
  double gyro_walk = 1e-5;   // of the bias, rad/s per root second
  double position = 3;       // sd of a fix, m
  double velocity = 0.1;     // sd of a fix, m/s

  Vector6 of_fix() const { return {position, position, position, velocity, velocity, velocity}; }
};

/// For `filter.predict(process, imu, dt, doubt)`. `doubt` is the sd of a further turn about its
/// own direction, and is zero once the heading can be seen.
inline auto make_process(const Noise& noise) {
  return kalman::make_process(
      [](const auto& x, const Imu& imu, double dt, const Vector3&) {
        return mechanise(x, imu, dt);
      },
      [noise](const Imu&, double dt, const Vector3& doubt) {
        const double densities[] = {noise.gyro, noise.accel, 0, noise.accel_walk, noise.gyro_walk};
        Covariance Q = Covariance::Zero();
        for (int i = 0; i < 15; ++i) Q(i, i) = dt * densities[i / 3] * densities[i / 3];
        Q.block<3, 3>(attitude, attitude) += doubt * doubt.transpose();
        return kalman::trusted(Q);  // a sum of squares, so the costly part of its check can go
      });
}

/// Reads position, then velocity, as they were `age` seconds ago, within the sample `imu`.
inline auto make_gnss(const Noise& noise, const Imu& imu, double age) {
  const auto h = [imu, age](const auto& x) {
    const auto then = mechanise(x, imu, -age).pose;
    return kalman::vector(then.position[0], then.position[1], then.position[2], then.velocity[0],
                          then.velocity[1], then.velocity[2]);
  };
  return kalman::make_sensor(h, kalman::independent(noise.of_fix()));
}

}  // namespace navigator
