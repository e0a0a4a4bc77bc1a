// The library's bank as a contender. Track i gets the problem's reading i % period at every step.
#pragma once

#include <kalman/filters/bank.hpp>

#include "harness/ours.hpp"

namespace bench {

template <class T, int N, int M, class Form, int Threads = 1,
          class Models = KinematicModels<T, N, M>>
class Bank : public Contender {
 public:
  Bank(const Problem& problem, int filters)
      : models_(problem), readings_(static_cast<std::size_t>(filters)) {
    const auto x0 = fixed<kalman::Vector<T, N>>(problem.x0);
    const auto P0 = kalman::trusted(fixed<kalman::Matrix<T, N>>(problem.P0));
    bank_.reserve(static_cast<std::size_t>(filters));
    for (int i = 0; i < filters; ++i) {
      last_ = bank_.add(x0, P0);
      expect_ok(readings_.set(
          last_,
          kalman::Vector<T, M>(problem.readings.col(i % Problem::period).template cast<T>())));
    }
  }

  void run(int steps) override {
    for (int k = 0; k < steps; ++k) {
      if constexpr (Threads == 1) {
        step({});
      } else {
#ifdef _OPENMP
#pragma omp parallel for num_threads(Threads)
#endif
        for (int i = 0; i < Threads; ++i) step({i, Threads});
      }
    }
  }

  std::vector<double> estimate() const override {
    return flatten(*bank_.state(last_), *bank_.covariance(last_));
  }
  double filters() const override { return static_cast<double>(bank_.size()); }

 private:
  void step(kalman::BankPart part) {
    const kalman::BankResult result = bank_.step(models_.process, models_.sensor, readings_, part);
    if (!result || result.refused() > 0) std::abort();
  }

  Models models_;
  kalman::FilterBank<T, N, Form> bank_;
  kalman::BankReadings<T, M> readings_;
  kalman::Track last_;
};

}  // namespace bench
