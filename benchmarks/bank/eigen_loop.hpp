// The bank's baseline: one model written by hand, applied to many estimates in turn.
#pragma once

#include "harness/harness.hpp"

namespace bench {

template <class Filter>
class EigenLoop : public Contender {
 public:
  EigenLoop(const Problem& problem, int filters) : model_(problem) {
    for (int i = 0; i < filters; ++i)
      readings_.push_back(
          fixed<typename Filter::Reading>(problem.readings.col(i % Problem::period)));
    estimates_.assign(readings_.size(), model_.own);
  }

  [[gnu::flatten]] void run(int steps) override {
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

}  // namespace bench
