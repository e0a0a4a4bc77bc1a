// continuous/6x3: a satellite under gravity, in axes that turn with the Earth. Each step covers a
// minute by four Runge-Kutta steps, and then reads the position. Lengths are in km.
#pragma once

#include "harness/harness.hpp"

namespace bench {

struct Satellite {
  using Reading = Eigen::Vector3d;
  using State = Eigen::Matrix<double, 6, 1>;
  using Square = Eigen::Matrix<double, 6, 6>;
  static constexpr double mu = 398600.4418;
  static constexpr double spin = 7.292115e-5;
  double dt = 60;
  double longest = 15;
  State x0{6566, 2703, -3023, -3.347, 1.491, -5.934};
  Square P0 = State(1e-4, 1e-4, 1e-4, 1e-6, 1e-6, 1e-6).asDiagonal();
  Square Qc = State(0, 0, 0, 1e-12, 1e-12, 1e-12).asDiagonal();
  Eigen::Matrix3d R = 1e-4 * Eigen::Matrix3d::Identity();

  // Near the prediction, so that the orbit stays one.
  static Reading reading(const State& x, const Reading& noise) {
    return x.head<3>() + 0.01 * noise;
  }
};

// dx/dt, for any scalar.
struct Gravity {
  template <class U>
  Eigen::Matrix<U, 6, 1> operator()(const Eigen::Matrix<U, 6, 1>& x) const {
    using std::sqrt;
    constexpr double spin = Satellite::spin;
    const U r2 = x[0] * x[0] + x[1] * x[1] + x[2] * x[2];
    const U pull = -Satellite::mu / (r2 * sqrt(r2));
    const U outward = pull + spin * spin;
    return {
        x[3],       x[4], x[5], outward * x[0] + 2 * spin * x[4], outward * x[1] - 2 * spin * x[3],
        pull * x[2]};
  }
};

}  // namespace bench
