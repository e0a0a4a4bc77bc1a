// An inertial filter of N states: attitude, velocity, position, the biases of gyro and
// accelerometer, and N - 15 more that only wander. A step is the IMU's predict or a barometer's
// update.
//
// The attitude turns the world into the body, so its error lies along the world's axes.
#pragma once

#include <Eigen/Geometry>

#include "firmware.hpp"

namespace chip {

enum Step { imu, barometer };

template <int N>
struct Drone {
  enum Row { attitude = 0, velocity = 3, position = 6, gyro_bias = 9, accel_bias = 12 };
  static constexpr float gravity = 9.8F;

  float dt = unknown(0.01F);
  // Variances, large enough that a contender which leaves one out does not agree.
  float accel_noise = unknown(9);
  float gyro_noise = unknown(4);
  float wander = unknown(1e-3F);
  float height_noise = unknown(2);

  static Eigen::Quaternionf first_attitude() { return {unknown(0.8F), 0.2F, -0.4F, 0.4F}; }
  static Eigen::Matrix<float, N, N> first_covariance() {
    Eigen::Matrix<float, N, N> P;
    for (int k = 0; k < N * N; ++k) P.data()[k] = k % (N + 1) == 0 ? 1 : 0.1F;
    return P;
  }

  /// The specific force, and then the rate of turn.
  static Eigen::Matrix<float, 6, 1> imu_reading(int k) {
    const float a = jitter(k), b = jitter(k + 5);
    return {a, b, a - gravity, b, -a, a + b};
  }
};

// In place, with no checks, and for small angles only.
template <int N, Step which>
struct ByHand : Drone<N> {
  using Row = typename Drone<N>::Row;
  Eigen::Quaternionf q = this->first_attitude();
  Eigen::Matrix<float, N, 1> x = Eigen::Matrix<float, N, 1>::Zero();
  Eigen::Matrix<float, N, N> P = this->first_covariance();  // the lower triangle counts

  [[gnu::flatten]] bool step(int k) {
    which == imu ? predict(this->imu_reading(k)) : update(jitter(k));
    return true;
  }
  float answer() const { return x[Row::position + 2] + P.trace(); }

 private:
  auto part(Row row) { return x.template segment<3>(row); }

  static Eigen::Quaternionf slight_turn(const Eigen::Vector3f& w) {
    return {1 - w.squaredNorm() / 8, w[0] / 2, w[1] / 2, w[2] / 2};
  }

  void predict(const Eigen::Matrix<float, 6, 1>& u) {
    const float h = this->dt;
    const Eigen::Matrix3f D = h * q.toRotationMatrix().transpose();
    const Eigen::Vector3f dv = D.lazyProduct((u.head<3>() - part(Row::accel_bias)).eval());
    q = (slight_turn(h * (part(Row::gyro_bias) - u.tail<3>())) * q).normalized();
    part(Row::position) += h * part(Row::velocity);
    part(Row::velocity) += dv;
    x[Row::velocity + 2] += h * this->gravity;

    // e = F e, for an error whose entries lie `s` apart. Each part is read before it is changed.
    const auto advance = [&](float* e, int s) {
      const auto turned = [&](int i, int row) {
        return D(i, 0) * e[row * s] + D(i, 1) * e[(row + 1) * s] + D(i, 2) * e[(row + 2) * s];
      };
#pragma GCC unroll 3
      for (int i = 0; i < 3; ++i) {
        const int j = (i + 1) % 3, l = (i + 2) % 3;
        float& v = e[(Row::velocity + i) * s];
        e[(Row::position + i) * s] += h * v;
        v += dv[j] * e[l * s] - dv[l] * e[j * s] - turned(i, Row::accel_bias);
      }
#pragma GCC unroll 3
      for (int i = 0; i < 3; ++i) e[i * s] += turned(i, Row::gyro_bias);
    };
    for (int j = 1; j < 15; ++j) {
      for (int i = 0; i < j; ++i) P(i, j) = P(j, i);
    }
    for (int i = 0; i < N; ++i) advance(&P(i, 0), N);
    for (int j = 0; j < 9; ++j) advance(&P(0, j), 1);
    for (int i = 0; i < 3; ++i) {
      P(i, i) += h * h * this->gyro_noise;
      P(3 + i, 3 + i) += h * h * this->accel_noise;
    }
    for (int i = 9; i < N; ++i) P(i, i) += this->wander;
  }

  void update(float z) {
    constexpr int height = Row::position + 2;
    float C[N];
    for (int i = 0; i < height; ++i) C[i] = P(height, i);
    for (int i = height; i < N; ++i) C[i] = P(i, height);
    const float inverse = 1 / (C[height] + this->height_noise);
    const float weighted = inverse * (z - x[height]);
    q = (q * slight_turn(weighted * Eigen::Vector3f(C[0], C[1], C[2]))).normalized();
    for (int j = 0; j < N; ++j) {
      x[j] += weighted * C[j];
      const float K = inverse * C[j];
      for (int i = j; i < N; ++i) P(i, j) -= K * C[i];
    }
  }
};

}  // namespace chip
