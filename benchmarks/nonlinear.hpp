// What the nonlinear cases' contenders share. The dense problem's readings serve as their noise.
#pragma once

#include "harness.hpp"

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

  Reading reading(const Reading& noise) const { return typical + sd.cwiseProduct(noise); }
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
