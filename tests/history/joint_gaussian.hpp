// The states of all steps as one Gaussian, conditioned on each reading. It has no backward pass and
// inverts no predicted covariance, so it shares nothing with the smoother.
#pragma once

#include <kalman/core/status.hpp>

#include <numeric>
#include <vector>

#include "support/catch.hpp"
#include "support/reference.hpp"

namespace test {

class JointGaussian {
 public:
  JointGaussian(const Mat& x0, const Mat& P0) : n_(x0.rows()), x_(x0), P_(P0) {}

  /// Appends the state F x + shift + noise.
  void predict(const Mat& F, const Mat& Q, const Mat& shift) {
    const int size = x_.rows();
    const Mat cross = F * P_.pick(rows(steps() - 1));
    const Mat mean = F * state(steps() - 1) + shift;
    const Mat own = F * covariance(steps() - 1) * F.t() + Q;
    Mat x(size + n_, 1);
    Mat P(size + n_, size + n_);
    for (int i = 0; i < size + n_; ++i) {
      x(i) = i < size ? x_(i) : mean(i - size);
      for (int j = 0; j <= i; ++j) {
        P(i, j) = i < size ? P_(i, j) : j < size ? cross(i - size, j) : own(i - size, j - size);
        P(j, i) = P(i, j);
      }
    }
    x_ = x;
    P_ = P;
  }

  /// A reading of the newest state.
  void update(const Mat& H, const Mat& R, const Mat& z) {
    const Mat cross = H * P_.pick(rows(steps() - 1));
    const Mat K = cross.t() * inverse(H * covariance(steps() - 1) * H.t() + R);
    x_ = x_ + K * (z - H * state(steps() - 1));
    P_ = P_ - K * cross;
  }

  int steps() const { return x_.rows() / n_; }
  Mat state(int step) const { return x_.pick(rows(step)); }
  Mat covariance(int step) const { return P_.pick(rows(step), rows(step)); }

 private:
  std::vector<int> rows(int step) const {
    std::vector<int> list(static_cast<std::size_t>(n_));
    std::iota(list.begin(), list.end(), step * n_);
    return list;
  }

  int n_;
  Mat x_;
  Mat P_;
};

template <class AnySmoother>
auto smoothed(const AnySmoother& smoother) {
  std::vector<typename AnySmoother::Step> run;
  REQUIRE(smoother.smooth(run) == kalman::Status::ok);
  return run;
}

}  // namespace test
