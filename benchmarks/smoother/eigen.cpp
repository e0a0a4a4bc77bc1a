// A filter and the Rauch-Tung-Striebel smoother in Eigen, whose gain comes from ldlt().

#include "harness/by_hand.hpp"
#include "harness/many.hpp"
#include "smoother/problem.hpp"

namespace bench {
namespace {

template <int N, int M, Products products>
class HandSmoother : public Contender {
 public:
  HandSmoother(const Problem& problem, int length)
      : model_(problem),
        readings_(problem.readings),
        predicted_(static_cast<std::size_t>(length)),
        run_(predicted_.size() + 1) {}

  void run(int runs) override {
    for (int i = 0; i < runs; ++i) {
      filter();
      smooth();
      touch(this);
    }
  }

  std::vector<double> estimate() const override { return flatten_run(run_); }
  double filters() const override { return static_cast<double>(predicted_.size()); }
  int batch() const override { return 1; }

 private:
  using Model = ByHand<double, N, M, products>;
  using Square = Eigen::Matrix<double, N, N>;
  struct Step {
    Eigen::Matrix<double, N, 1> state;
    Square covariance;
  };

  [[gnu::flatten]] void filter() {
    typename Model::Estimate e = model_.own;
    run_[0] = {e.x, e.P};
    for (std::size_t k = 0; k < predicted_.size(); ++k) {
      const typename Model::Reading z = readings_.col(static_cast<int>(k % Problem::period));
      model_.template step<Half::predict>(e, z);
      predicted_[k] = {e.x, e.P};
      model_.template step<Half::update>(e, z);
      // Over a run this long, the short update would drift out of symmetry.
      run_[k + 1] = {e.x, 0.5 * (e.P + e.P.transpose())};
      e.P = run_[k + 1].covariance;
    }
  }

  void smooth() {
    for (std::size_t k = predicted_.size(); k-- > 0;) {
      const Step& predicted = predicted_[k];
      Step& step = run_[k];
      const Square FP = times<products>(model_.F, step.covariance);
      const Square gain = predicted.covariance.ldlt().solve(FP).transpose();
      const Square change = run_[k + 1].covariance - predicted.covariance;
      const Square left = times<products>(gain, change);
      step.state.noalias() += gain * (run_[k + 1].state - predicted.state);
      step.covariance.noalias() += times<products>(left, gain.transpose());
    }
  }

  Model model_;
  Eigen::Matrix<double, M, Problem::period> readings_;
  std::vector<Step> predicted_, run_;
};

[[maybe_unused]] const bool sizes = for_sizes<Size<4, 2>, Size<12, 3>>([](auto size) {
  constexpr int n = size.n;
  constexpr int m = size.m;
  add_many<n, m, HandSmoother<n, m, Products::plain>, HandSmoother<n, m, Products::lazy>>(
      "smoother", "eigen", run_length, dense_problem);
});

}  // namespace
}  // namespace bench
