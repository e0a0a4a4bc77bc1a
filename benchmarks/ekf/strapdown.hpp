// The strapdown navigator that the benchmarks time. It has 15 errors, with the attitude as a
// rotation, and the filter takes their Jacobian from `Mechanise` itself.
#pragma once

#include <kalman/models/function.hpp>
#include <kalman/spaces/rotation.hpp>

namespace strapdown {

using Vector3 = kalman::Vector<double, 3>;

inline constexpr double gravity = 9.7996;  // m/s^2, down

template <class T>
struct State {
  kalman::Vector<T, 3> position;    // m
  kalman::Vector<T, 3> velocity;    // m/s
  kalman::Rotation<T> attitude;     // from the body's forward-right-down axes
  kalman::Vector<T, 3> accel_bias;  // m/s^2
  kalman::Vector<T, 3> gyro_bias;   // rad/s

  static constexpr auto parts = kalman::parts(&State::position, &State::velocity, &State::attitude,
                                              &State::accel_bias, &State::gyro_bias);
};

/// One sample, in the body's axes.
struct Imu {
  Vector3 force;  // specific force, m/s^2
  Vector3 rate;   // rad/s
};

/// The state after holding one sample for dt.
struct Mechanise {
  template <class T>
  State<T> operator()(const State<T>& x, const Imu& imu, double dt) const {
    kalman::Vector<T, 3> acceleration = x.attitude * (imu.force - x.accel_bias);
    acceleration[2] += gravity;
    return {x.position + dt * x.velocity + dt * dt / 2 * acceleration,
            x.velocity + dt * acceleration,
            x.attitude * kalman::Rotation<T>::exp(dt * (imu.rate - x.gyro_bias)), x.accel_bias,
            x.gyro_bias};
  }
};

/// Noise densities, per root second.
inline constexpr double velocity_noise = 0.05;
inline constexpr double attitude_noise = 1e-3;
inline constexpr double accel_bias_noise = 1e-3;
inline constexpr double gyro_bias_noise = 1e-5;

/// The covariance of independent errors with one sd for each part of the state.
inline kalman::Matrix<double, 15> by_part(const std::array<double, 5>& sds) {
  kalman::Matrix<double, 15> covariance = kalman::Matrix<double, 15>::Zero();
  for (int i = 0; i < 15; ++i) {
    const double sd = sds[static_cast<std::size_t>(i / 3)];
    covariance(i, i) = sd * sd;
  }
  return covariance;
}

/// For `filter.predict(process, imu, dt)`.
inline auto make_process() {
  return kalman::make_process(Mechanise(), [](const Imu& /*imu*/, double dt) {
    // A diagonal has no hidden negative direction, so the costly part of its check can go.
    return kalman::trusted(
        dt * by_part({0, velocity_noise, attitude_noise, accel_bias_noise, gyro_bias_noise}));
  });
}

inline constexpr double position_sd = 3;    // m
inline constexpr double velocity_sd = 0.1;  // m/s

inline kalman::Vector<double, 6> gnss_sd() {
  return {position_sd, position_sd, position_sd, velocity_sd, velocity_sd, velocity_sd};
}

/// Reads position, then velocity.
inline auto make_gnss() {
  const auto h = [](const auto& x) {
    return kalman::vector(x.position[0], x.position[1], x.position[2], x.velocity[0], x.velocity[1],
                          x.velocity[2]);
  };
  return kalman::make_sensor(h, kalman::Matrix<double, 6>(gnss_sd().cwiseAbs2().asDiagonal()));
}

}  // namespace strapdown
