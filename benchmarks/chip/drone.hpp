// The drone in the library: a plain lambda, with its pattern found at run time or declared.
#pragma once

#include "drone_by_hand.hpp"

#include <kalman/filters/extended.hpp>
#include <kalman/spaces/rotation.hpp>

namespace chip {

template <int N>
struct Of {
  template <class T>
  struct State {
    kalman::Rotation<T> to_body;
    kalman::Vector<T, 3> velocity, position, gyro_bias;
    kalman::Vector<T, N - 12> others;  // the accelerometer's bias comes first
    static constexpr auto parts = kalman::parts(&State::to_body, &State::velocity, &State::position,
                                                &State::gyro_bias, &State::others);
  };
};

inline constexpr char shape[] =
    "1.. ... ... xxx ... .........;"
    ".1. ... ... xxx ... .........;"
    "..1 ... ... xxx ... .........;"
    "xxx 1.. ... ... xxx .........;"
    "xxx .1. ... ... xxx .........;"
    "xxx ..1 ... ... xxx .........;"
    "... x.. 1.. ... ... .........;"
    "... .x. .1. ... ... .........;"
    "... ..x ..1 ... ... .........;"
    "... ... ... 1.. ... .........;"
    "... ... ... .1. ... .........;"
    "... ... ... ..1 ... .........;"
    "... ... ... ... 1.. .........;"
    "... ... ... ... .1. .........;"
    "... ... ... ... ..1 .........;"
    "... ... ... ... ... 1........;"
    "... ... ... ... ... .1.......;"
    "... ... ... ... ... ..1......;"
    "... ... ... ... ... ...1.....;"
    "... ... ... ... ... ....1....;"
    "... ... ... ... ... .....1...;"
    "... ... ... ... ... ......1..;"
    "... ... ... ... ... .......1.;"
    "... ... ... ... ... ........1;";

template <int N, Step which, bool Declared = false>
struct Ours : Drone<N> {
  using State = typename Of<N>::template State<float>;

  static auto make_motion(const Drone<N>& drone) {
    const auto fly = [](auto x, const auto& u, float h) {
      auto acceleration =
          x.to_body.inverse() * (u.template head<3>() - x.others.template head<3>());
      acceleration[2] += Drone<N>::gravity;
      x.position += h * x.velocity;
      x.velocity += h * acceleration;
      x.to_body = decltype(x.to_body)::exp(h * (x.gyro_bias - u.template tail<3>())) * x.to_body;
      return x;
    };
    kalman::Matrix<float, N> Q = kalman::Matrix<float, N>::Zero();
    for (int i = 9; i < N; ++i) Q(i, i) = drone.wander;
    kalman::Matrix<float, 6> W = kalman::Matrix<float, 6>::Zero();
    for (int i = 0; i < 6; ++i) W(i, i) = i < 3 ? drone.accel_noise : drone.gyro_noise;
    if constexpr (Declared) {
      return kalman::make_process(fly, Q).with_control_noise(W).template with_pattern<shape>();
    } else {
      return kalman::make_process(fly, Q).with_control_noise(W);
    }
  }

  static auto make_model(const Drone<N>& drone) {
    if constexpr (which == imu) {
      return make_motion(drone);
    } else {
      return kalman::make_sensor([](const auto& x) { return x.position[2]; }, drone.height_noise);
    }
  }

  decltype(make_model({})) model = make_model(*this);
  kalman::ExtendedKalmanFilterOn<State> filter{State{this->first_attitude(),
                                                     {0, 0, 0},
                                                     {0, 0, 0},
                                                     {0, 0, 0},
                                                     kalman::Vector<float, N - 12>::Zero()},
                                               this->first_covariance()};

  bool step(int k) {
    if constexpr (which == imu) {
      return filter.predict(model, this->imu_reading(k), this->dt) == kalman::Status::ok;
    } else {
      return filter.update(model, jitter(k)).status() == kalman::Status::ok;
    }
  }
  float answer() const {
    return filter.state().position[2] + filter.standard_deviations().squaredNorm();
  }
};

}  // namespace chip
