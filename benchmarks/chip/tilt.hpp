// 2 states and 1 reading: an angle that a gyro drives, and that gyro's bias.
#pragma once

#include <kalman/filters/linear.hpp>

#include "firmware.hpp"

namespace chip {

struct Tilt {
  float dt = unknown(0.01F);
  float angle_noise = unknown(1e-5F);
  float bias_noise = unknown(3e-5F);
  float R = unknown(0.3F);
};

struct ByHand : Tilt {
  float angle = 0, bias = 0;
  float aa = 1, ab = 0, bb = 1;  // P

  bool step(int k) {
    angle += dt * (jitter(k + 5) - bias);
    const float next_ab = ab - dt * bb;
    aa += angle_noise - dt * (ab + next_ab);
    ab = next_ab;
    bb += bias_noise;

    const float inverse = 1 / (aa + R);
    const float weighted = inverse * (jitter(k) - angle);
    angle += aa * weighted;
    bias += ab * weighted;
    bb -= ab * inverse * ab;
    ab *= R * inverse;
    aa *= R * inverse;
    return true;
  }
  float answer() const { return angle + aa; }
};

struct Ours : Tilt {
  using Square = Eigen::Matrix2f;
  kalman::KalmanFilter<float, 2, 1, 1> filter{
      Eigen::Vector2f(0, 0), Square{{1, 0}, {0, 1}},
      kalman::LinearProcess<float, 2, 1>(Square{{1, -dt}, {0, 1}},
                                         Square{{angle_noise, 0}, {0, bias_noise}},
                                         Eigen::Vector2f(dt, 0)),
      kalman::LinearSensor<float, 2, 1>(Eigen::RowVector2f(1, 0), R)};

  bool step(int k) {
    return filter.predict(jitter(k + 5)) == kalman::Status::ok && filter.update(jitter(k));
  }
  float answer() const { return filter.state()[0] + filter.covariance()(0, 0); }
};

}  // namespace chip
