// The textbook unscented update in Eigen, after a linear predict. Its sigma points are the
// library's default ones: alpha = 1, beta = 2, kappa = 0.

#include "ekf/problem.hpp"
#include "harness/by_hand.hpp"

namespace bench {
namespace {

template <Products products>
struct HandUnscented : Tracking {
  static constexpr int n = 6;
  using Square = Eigen::Matrix<double, n, n>;
  using State = Eigen::Matrix<double, n, 1>;
  State x = x0;
  Square P = Square::Identity();
  Square F = transition();
  Square Q = q.asDiagonal();
  Eigen::Matrix3d R = sd.cwiseAbs2().asDiagonal();

  explicit HandUnscented(const Problem&) {}

  template <Half>
  [[gnu::flatten]] void step(const Reading& noise) {
    x = times<products>(F, x).eval();
    propagate<products>(P, F, Q);

    const Radar h{site};
    const Square spread = std::sqrt(double{n}) * Square(P.llt().matrixL());
    Eigen::Matrix<double, 3, 2 * n> images;
    for (int j = 0; j < n; ++j) {
      images.col(j) = h(State(x + spread.col(j)));
      images.col(n + j) = h(State(x - spread.col(j)));
    }

    // The centre weighs 0 in the mean and beta in the covariance.
    constexpr double weight = 0.5 / n;
    const Reading mean = weight * images.rowwise().sum();
    const Reading centre = h(x) - mean;
    images.colwise() -= mean;
    const Eigen::Matrix3d S =
        weight * times<products>(images, images.transpose()) + 2 * centre * centre.transpose() + R;
    const Eigen::Matrix<double, 3, n> slopes =
        weight * (images.leftCols<n>() - images.rightCols<n>());
    const Eigen::Matrix<double, n, 3> C = times<products>(spread, slopes.transpose());
    const Eigen::Matrix3d inverse = S.inverse();
    const Eigen::Matrix<double, n, 3> K = times<products>(C, inverse);
    x += K * (reading(noise) - mean);
    P.noalias() -= times<products>(K, C.transpose());
  }

  std::vector<double> estimate() const { return flatten(x, P); }
};

[[maybe_unused]] const bool cases = [] {
  add_loop<6, 3, Half::both, HandUnscented<Products::plain>, HandUnscented<Products::lazy>>(
      "unscented", "eigen", dense_problem);
  return true;
}();

}  // namespace
}  // namespace bench
