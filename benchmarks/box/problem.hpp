// box and box_bank: a video tracker's x, y, width and height, then their rates per frame. All noise
// is in proportion to the height, so it changes at every step.
#pragma once

#include "harness/harness.hpp"

namespace bench {

template <class T>
struct BoxNoise {
  static constexpr int height = 3;  // its row
  // Variances, per square of the height.
  static constexpr T position = T(1.0 / (20 * 20));
  static constexpr T rate = T(1.0 / (160 * 160));
  static constexpr T reading = T(1.0 / (20 * 20));
};

inline Problem with_box(Problem p) {
  const Eigen::Vector4d box(12, 8, 40, 90);
  p.F.setIdentity();
  p.F.topRightCorner(4, 4).setIdentity();
  p.x0.topLeftCorner<4, 1>() += box;
  for (int k = 0; k < Problem::period; ++k) p.readings.block<4, 1>(0, k) += box;
  return p;
}

/// P0 is full, so the axes cannot be filtered apart.
inline Problem box_problem(int states, int axes) {
  return with_box(kinematic_problem(states, axes));
}

/// The axes are independent.
inline Problem box_axes_problem(int states, int axes) {
  return with_box(axes_problem(states, axes));
}

}  // namespace bench
