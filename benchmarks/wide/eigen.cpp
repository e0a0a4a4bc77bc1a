// Joseph's update in MatrixXd, of just the rows that are there, with no checks.

#include <Eigen/Cholesky>

#include "wide/problem.hpp"

namespace bench {
namespace {

class PlainJoseph : public WideUpdate {
 public:
  PlainJoseph(const Problem& p, int rows) : WideUpdate(p, rows), x0_(p.x0), P0_(p.P0) {}

  void run(int steps) override {
    using Eigen::MatrixXd;
    for (int k = 0; k < steps; ++k) {
      const MatrixXd HP = H_ * P0_;
      const MatrixXd K = (HP * H_.transpose() + R_).llt().solve(HP).transpose();
      const MatrixXd A = MatrixXd::Identity(wide_states, wide_states) - K * H_;
      x_ = x0_ + K * (z_ - H_ * x0_);
      P_ = A * P0_ * A.transpose() + K * R_ * K.transpose();
      touch(this);
    }
  }

  std::vector<double> estimate() const override { return flatten(x_, P_); }

 private:
  Eigen::VectorXd x0_, x_;
  Eigen::MatrixXd P0_, P_;
};

[[maybe_unused]] const bool cases = add_wide<PlainJoseph>("eigen");

}  // namespace
}  // namespace bench
