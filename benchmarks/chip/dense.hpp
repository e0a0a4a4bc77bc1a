// 4 states and 2 readings, with no zero in any matrix.
#pragma once

#include <kalman/filters/linear.hpp>

#include "firmware.hpp"

namespace chip {

struct Dense {
  template <int Rows, int Cols = Rows>
  using Matrix = Eigen::Matrix<float, Rows, Cols>;

  template <int Rows, int Cols = Rows>
  static Matrix<Rows, Cols> two_valued(float on_diagonal, float elsewhere) {
    Matrix<Rows, Cols> out;
    for (int j = 0; j < Cols; ++j) {
      for (int i = 0; i < Rows; ++i) out(i, j) = unknown(i == j ? on_diagonal : elsewhere);
    }
    return out;
  }
  static Matrix<4> transition() { return two_valued<4>(0.9F, 0.01F); }
  static Matrix<4> process_noise() { return two_valued<4>(0.01F, 0.001F); }
  static Matrix<2, 4> observation() { return two_valued<2, 4>(1, 0.1F); }
  static Matrix<2> reading_noise() { return two_valued<2>(1, 0.1F); }
  static Matrix<2, 1> reading(int k) { return {jitter(k), jitter(k + 5)}; }
};

// The short update, with S inverted in closed form.
struct ByHand : Dense {
  Matrix<4> F = transition(), Q = process_noise(), P = two_valued<4>(1, 0);
  Matrix<2, 4> H = observation();
  Matrix<2> R = reading_noise();
  Matrix<4, 1> x{0, 0, 0, 0};

  [[gnu::flatten]] bool step(int k) {
    const Matrix<4, 1> predicted = F.lazyProduct(x);
    const Matrix<4> FP = F.lazyProduct(P);
    P = Q + FP.lazyProduct(F.transpose());

    const Matrix<2, 4> HP = H.lazyProduct(P);
    const Matrix<2> S = R + HP.lazyProduct(H.transpose());
    const float scale = 1 / (S(0, 0) * S(1, 1) - S(1, 0) * S(1, 0));
    Matrix<4, 2> K;
    K.col(0) = scale * (S(1, 1) * HP.row(0) - S(1, 0) * HP.row(1));
    K.col(1) = scale * (S(0, 0) * HP.row(1) - S(1, 0) * HP.row(0));
    const Matrix<2, 1> y = reading(k) - H.lazyProduct(predicted);
    x = predicted + K.lazyProduct(y);
    P -= K.lazyProduct(HP);
    return true;
  }
  float answer() const { return x[0] + P(0, 0); }
};

struct Ours : Dense {
  kalman::KalmanFilter<float, 4, 2> filter{
      Matrix<4, 1>(0, 0, 0, 0), two_valued<4>(1, 0),
      kalman::LinearProcess<float, 4>(transition(), process_noise()),
      kalman::LinearSensor<float, 4, 2>(observation(), reading_noise())};

  bool step(int k) { return filter.predict() == kalman::Status::ok && filter.update(reading(k)); }
  float answer() const { return filter.state()[0] + filter.covariance()(0, 0); }
};

}  // namespace chip
