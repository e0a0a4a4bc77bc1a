// The baselines of the structured and bank cases: dense Eigen, and a loop of it.

#include "by_hand.hpp"
#include "many.hpp"

namespace bench {
namespace {

template <class Filter>
class EigenLoop : public Contender {
 public:
  EigenLoop(const Problem& problem, int filters) : model_(problem) {
    for (int i = 0; i < filters; ++i)
      readings_.push_back(
          fixed<typename Filter::Reading>(problem.readings.col(i % Problem::period)));
    estimates_.assign(readings_.size(), model_.own);
  }

  void run(int steps) override {
    // Unchecked, the short update drifts out of symmetry, so the filters start again now and then.
    if ((steps_ += steps) > 512) {
      estimates_.assign(readings_.size(), model_.own);
      steps_ = 0;
    }
    for (int k = 0; k < steps; ++k) {
      const Filter model = model_;
      for (std::size_t i = 0; i < estimates_.size(); ++i)
        model.template step<Half::both>(estimates_[i], readings_[i]);
      touch(this);
    }
  }

  std::vector<double> estimate() const override {
    return flatten(estimates_.back().x, estimates_.back().P);
  }
  double filters() const override { return static_cast<double>(estimates_.size()); }

 private:
  Filter model_;
  std::vector<typename Filter::Estimate> estimates_;
  std::vector<typename Filter::Reading> readings_;
  int steps_ = 0;
};

template <class T, int N, int M>
void add_baselines(const std::string& name) {
  add_by_hand<T, N, M>("structured", name, kinematic_problem);
  if constexpr (N <= 6) {
    add_many<N, M, EigenLoop<ByHand<T, N, M, Products::plain>>,
             EigenLoop<ByHand<T, N, M, Products::lazy>>>("bank", name);
  }
}

[[maybe_unused]] const bool sizes = for_kinematic_sizes([](auto size) {
  add_baselines<double, size.n, size.m>("eigen");
  add_baselines<float, size.n, size.m>("eigen_float");
});

}  // namespace
}  // namespace bench
