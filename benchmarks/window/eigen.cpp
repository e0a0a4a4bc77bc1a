// The textbook's square-root predict in Eigen: with P = S S', the QR of [F S, sqrt(Q)]'.

#include <Eigen/Cholesky>
#include <Eigen/QR>

#include "window/problem.hpp"

namespace bench {
namespace {

struct EigenWindow {
  using Reading = Eigen::Matrix<double, 1, 1>;
  static constexpr int n = window_states;
  static constexpr int k = window_moved;
  Eigen::MatrixXd F, root_Q, x, U;  // U = S'
  Eigen::MatrixXd stacked = Eigen::MatrixXd::Zero(n + k, n);
  Eigen::HouseholderQR<Eigen::MatrixXd> qr{stacked};

  explicit EigenWindow(const Problem& p)
      : F(p.F), root_Q(p.Q.llt().matrixU()), x(p.x0), U(p.P0.llt().matrixU()) {}

  template <Half>
  void step(const Reading&) {
    x.topRows(k) = F * x.topRows(k);
    stacked.topRows(n) = U;
    stacked.topLeftCorner(n, k).noalias() = U.leftCols(k) * F.transpose();
    stacked.bottomLeftCorner(k, k) = root_Q;
    U = qr.compute(stacked).matrixQR().topRows(n).triangularView<Eigen::Upper>();
  }

  std::vector<double> estimate() const { return flatten(x, Eigen::MatrixXd(U.transpose() * U)); }
};

[[maybe_unused]] const bool cases = (add_loop<window_states, 1, Half::predict, EigenWindow>(
                                         "window_predict", "eigen", window_problem),
                                     true);

}  // namespace
}  // namespace bench
