// The window's predict in the SquareRoot form: told its entries, and left to find them in F.

#include "harness/ours.hpp"
#include "window/problem.hpp"

namespace bench {
namespace {

constexpr int n = window_states;
constexpr int k = window_moved;

// A model of `Size` states, of which the first move.
template <int Size>
struct OurWindow {
  using Reading = kalman::Vector<double, 1>;
  using Square = kalman::Matrix<double, Size>;
  kalman::LinearProcess<double, Size> process;
  kalman::KalmanFilter<double, n, 0, 0, kalman::SquareRoot> filter;

  explicit OurWindow(const Problem& p)
      : process(with_corner(Square::Identity(), p.F), with_corner(Square::Zero(), p.Q)),
        filter(fixed<kalman::Vector<double, n>>(p.x0), fixed<kalman::Matrix<double, n>>(p.P0)) {}

  static Square with_corner(Square whole, const Eigen::MatrixXd& corner) {
    whole.template topLeftCorner<k, k>() = corner;
    return whole;
  }

  template <Half>
  void step(const Reading&) {
    if constexpr (Size == n) {
      expect_ok(filter.predict(process));
    } else {
      expect_ok(filter.predict(process.on(kalman::entries_from<k>(0))));
    }
  }

  std::vector<double> estimate() const { return flatten(filter.state(), filter.covariance()); }
};

[[maybe_unused]] const bool cases = [] {
  add_loop<n, 1, Half::predict, OurWindow<k>>("window_predict", "kalman_root_on", window_problem);
  add_loop<n, 1, Half::predict, OurWindow<n>>("window_predict", "kalman_root", window_problem);
  return true;
}();

}  // namespace
}  // namespace bench
