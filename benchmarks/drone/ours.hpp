// The drone in the library, in the default form, with nothing declared but its parts.
#pragma once

#include <algorithm>
#include <array>
#include <kalman/filters/extended.hpp>
#include <kalman/spaces/rotation.hpp>

#include "drone/problem.hpp"
#include "harness/ours.hpp"

namespace bench {

/// 24 states, in the order in which the contenders are compared.
template <class T>
struct DroneState {
  kalman::Rotation<T> to_body;
  kalman::Vector<T, 3> velocity, position, gyro_bias, accel_bias;
  kalman::Vector<T, 9> spare;
  static constexpr auto parts =
      kalman::parts(&DroneState::to_body, &DroneState::velocity, &DroneState::position,
                    &DroneState::gyro_bias, &DroneState::accel_bias, &DroneState::spare);
  /// The first row of each part, in the order of comparison.
  static constexpr std::array<int, 6> starts{0, 3, 6, 9, 12, 15};
};

template <class T>
struct Fly {
  template <class State, class Imu>
  State operator()(State x, const Imu& u, T dt) const {
    auto acceleration = x.to_body.inverse() * (u.template head<3>() - x.accel_bias);
    acceleration[2] += Drone<T>::gravity;
    x.position += dt * x.velocity;
    x.velocity += dt * acceleration;
    x.to_body = decltype(x.to_body)::exp(dt * (x.gyro_bias - u.template tail<3>())) * x.to_body;
    return x;
  }
};

struct Barometer {
  template <class State>
  auto operator()(const State& x) const {
    return x.position[2];
  }
};

/// `Pattern`, unless it is null, is declared for the process.
template <class State, Half which, const char* Pattern = nullptr>
struct OurDrone {
  using T = typename decltype(State::position)::Scalar;
  static constexpr int n = kalman::dof_of<State>;
  using Square = kalman::Matrix<T, n>;
  using Reading = kalman::Vector<T, which == Half::predict ? 6 : 1>;

  // The filter's row for row i of the comparison.
  static int row(int i) {
    const int part = std::min(i / 3, 5);
    return State::starts[static_cast<std::size_t>(part)] + i - 3 * part;
  }

  static State first_state(const Drone<T>& d) {
    State x;
    x.to_body = d.first_attitude;
    x.velocity = x.position = x.gyro_bias = x.accel_bias = kalman::Vector<T, 3>::Zero();
    x.spare.setZero();
    return x;
  }

  static Square first_covariance(const Problem& p) {
    Square P;
    for (int i = 0; i < n; ++i) {
      for (int j = 0; j < n; ++j) P(row(i), row(j)) = static_cast<T>(p.P0(i, j));
    }
    return P;
  }

  static auto make_motion(const Drone<T>& d) {
    Square Q = Square::Zero();
    for (int i = 9; i < n; ++i) Q(row(i), row(i)) = d.wander;
    kalman::Matrix<T, 6> W = kalman::Matrix<T, 6>::Zero();
    for (int i = 0; i < 6; ++i) W(i, i) = i < 3 ? d.accel_noise : d.gyro_noise;
    auto plain = kalman::make_process(Fly<T>(), Q).with_control_noise(W);
    if constexpr (std::is_same_v<std::integral_constant<const char*, Pattern>,
                                 std::integral_constant<const char*, nullptr>>) {
      return plain;
    } else {
      return plain.template with_pattern<Pattern>();
    }
  }

  Drone<T> drone;
  decltype(make_motion({})) motion = make_motion(drone);
  decltype(kalman::make_sensor(Barometer(), T())) barometer =
      kalman::make_sensor(Barometer(), drone.baro_noise);
  kalman::ExtendedKalmanFilterOn<State> filter;

  explicit OurDrone(const Problem& p) : filter(first_state(drone), first_covariance(p)) {}

  template <Half>
  void step(const Reading& noise) {
    if constexpr (which == Half::predict) {
      expect_ok(filter.predict(motion, drone.imu(noise), drone.dt));
    } else {
      expect_ok(filter.update(barometer, drone.height(noise)).status());
    }
  }

  std::vector<double> estimate() const {
    const State x = filter.state();
    kalman::Vector<T, n - 3> others;
    others.template segment<3>(0) = x.velocity;
    others.template segment<3>(3) = x.position;
    others.template segment<3>(6) = x.gyro_bias;
    others.template segment<3>(9) = x.accel_bias;
    others.template tail<n - 15>() = x.spare;
    const Square own = filter.covariance();
    Square P;
    for (int i = 0; i < n; ++i) {
      for (int j = 0; j < n; ++j) P(i, j) = own(row(i), row(j));
    }
    return drone_estimate<T, n>(x.to_body.quaternion(), others, P);
  }
};

template <class State>
void add_our_drone() {
  using Predict = OurDrone<State, Half::predict>;
  using T = typename Predict::T;
  add_loop<Predict::n, 6, Half::predict, Predict>("drone_predict", named<T>("kalman"),
                                                  dense_problem);
  add_loop<Predict::n, 1, Half::update, OurDrone<State, Half::update>>(
      "drone_baro", named<T>("kalman_joseph"), dense_problem);
}

}  // namespace bench
