// slam_predict and slam_update: a robot's x, y and heading, then x and y of each landmark. Odometry
// moves three states. A range and bearing involve five, which are known only at run time. The dense
// problem gives P0 and the readings' noise.
#pragma once

#include <cmath>

#include "harness/harness.hpp"

namespace bench {

template <class T, int N>
struct Slam {
  using Reading = Eigen::Matrix<T, 2, 1>;
  static constexpr int landmarks = (N - 3) / 2;

  Eigen::Matrix<T, 2, 2> W = Reading(T(0.01), T(0.004)).asDiagonal();  // of distance and turn
  Eigen::Matrix<T, 2, 2> R = Reading(T(0.04), T(0.01)).asDiagonal();   // of range and bearing
  int seen = 0;

  static Reading range_and_bearing(int landmark) {
    return {T(6) + T(0.25) * static_cast<T>(landmark), T(0.1) * static_cast<T>(landmark) - 1};
  }

  static Eigen::Matrix<T, N, 1> first_state() {
    Eigen::Matrix<T, N, 1> x = Eigen::Matrix<T, N, 1>::Zero();
    for (int i = 0; i < landmarks; ++i) {
      const Reading polar = range_and_bearing(i);
      x[3 + 2 * i] = polar[0] * std::cos(polar[1]);
      x[4 + 2 * i] = polar[0] * std::sin(polar[1]);
    }
    return x;
  }

  static Reading odometry(const Reading& noise) { return Reading(T(0.02), 0) + T(0.01) * noise; }

  /// Turns to another landmark, and returns its first row.
  int next_landmark() {
    seen = (seen + 7) % landmarks;
    return 3 + 2 * seen;
  }

  Reading reading(const Reading& noise) const { return range_and_bearing(seen) + T(0.05) * noise; }
};

}  // namespace bench
