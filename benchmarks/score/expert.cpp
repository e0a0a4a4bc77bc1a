// Scoring by hand: S is factorised once, and each candidate is whitened by substitution.

#include <Eigen/Cholesky>

#include "harness/many.hpp"
#include "score/problem.hpp"

namespace bench {
namespace {

class ExpertScoring : public Scoring {
 public:
  ExpertScoring(const Problem& p, int count)
      : Scoring(p, count), x_(p.x0), P_(p.P0), H_(p.H), R_(p.R) {}

  [[gnu::flatten]] void run(int steps) override {
    for (int k = 0; k < steps; ++k) {
      score();
      touch(this);
    }
  }

 private:
  void score() {
    const Eigen::Vector4d expected = H_.lazyProduct(x_);
    const Eigen::Matrix<double, 4, 8> HP = H_.lazyProduct(P_);
    const Eigen::Matrix4d S = HP.lazyProduct(H_.transpose()) + R_;
    const Eigen::Matrix4d L = S.llt().matrixL();
    const Eigen::Vector4d scale = L.diagonal().cwiseInverse();
    // Plain numbers, so that the compiler vectorises across the candidates.
    const double* z = candidates_.data();
    double* const nis = nis_.data();
    const Eigen::Index count = nis_.size();
    for (Eigen::Index i = 0; i < count; ++i, z += 4) {
      const double a = (z[0] - expected[0]) * scale[0];
      const double b = (z[1] - expected[1] - L(1, 0) * a) * scale[1];
      const double c = (z[2] - expected[2] - L(2, 0) * a - L(2, 1) * b) * scale[2];
      const double d = (z[3] - expected[3] - L(3, 0) * a - L(3, 1) * b - L(3, 2) * c) * scale[3];
      nis[i] = a * a + b * b + c * c + d * d;
    }
  }

  Eigen::Matrix<double, 8, 1> x_;
  Eigen::Matrix<double, 8, 8> P_;
  Eigen::Matrix<double, 4, 8> H_;
  Eigen::Matrix4d R_;
};

[[maybe_unused]] const bool cases =
    (add_many<8, 4, ExpertScoring>("score", "expert", candidate_count, dense_problem), true);

}  // namespace
}  // namespace bench
