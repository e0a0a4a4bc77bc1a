// What the nonlinear cases' contenders share. The dense problem's readings serve as their noise.
#pragma once

#include "harness/harness.hpp"

namespace bench {

// ekf/6x3: a target at constant velocity, seen as azimuth, elevation and range.
struct Tracking {
  using Reading = Eigen::Vector3d;
  double dt = 1;
  Eigen::Vector3d site{40, 20, 50};
  Eigen::Vector3d sd{0.02, 0.02, 1};
  Eigen::Vector3d typical{-2.36, -0.87, 65.6};
  Eigen::Matrix<double, 6, 1> x0{10, -10, 0, 0, 0, 0};
  Eigen::Matrix<double, 6, 1> q{0, 0, 0, 0.25, 0.25, 0.25};

  Eigen::Matrix<double, 6, 6> transition() const {
    Eigen::Matrix<double, 6, 6> F = Eigen::Matrix<double, 6, 6>::Identity();
    F.topRightCorner<3, 3>().diagonal().setConstant(dt);
    return F;
  }

  Reading reading(const Reading& noise) const { return typical + sd.cwiseProduct(noise); }
};

// The same target for a bank, with whole readings in place of noise.
inline Problem tracking_problem(int states, int readings) {
  const Tracking tracking;
  Problem p = dense_problem(states, readings);
  p.x0.topLeftCorner<6, 1>() = tracking.x0;
  p.P0.setIdentity();
  for (int k = 0; k < Problem::period; ++k)
    p.readings.block<3, 1>(0, k) = tracking.reading(p.readings.block<3, 1>(0, k));
  return p;
}

// Azimuth, elevation and range from a site, for any scalar.
struct Radar {
  Eigen::Vector3d site;

  template <class U>
  Eigen::Matrix<U, 3, 1> operator()(const Eigen::Matrix<U, 6, 1>& x) const {
    using std::atan2, std::sqrt;
    const U dx = x[0] - site[0];
    const U dy = x[1] - site[1];
    const U dz = x[2] - site[2];
    const U level = dx * dx + dy * dy;
    return {atan2(dx, dy), atan2(dz, sqrt(level)), sqrt(level + dz * dz)};
  }
};

// strapdown/15x6: a vehicle that stands and turns, with position and velocity read at every step.
struct Turning {
  using Reading = Eigen::Matrix<double, 6, 1>;
  double dt = 0.01;
  Eigen::Vector3d force{0.01, 0.02, -9.8};
  Eigen::Vector3d rate{0.001, 0.002, 0.3};
  double variance = 0.01;  // of every state at the start

  static Reading reading(const Reading& noise) { return 0.1 * noise; }
};

}  // namespace bench
