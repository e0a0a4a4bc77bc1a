// The bank: 1024 filters against a loop of Eigen, and ever more against copying their memory.

#include <cstring>
#include <kalman/filters/bank.hpp>

#include "many.hpp"
#include "ours.hpp"

namespace bench {
namespace {

template <class T, int N, int M, class Form, int Threads = 1>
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

  KinematicModels<T, N, M> models_;
  kalman::FilterBank<T, N, Form> bank_;
  kalman::BankReadings<T, M> readings_;
  kalman::Track last_;
};

// Copies as many bytes as the states and packed triangles take.
class Copy : public Contender {
 public:
  Copy(const Problem& problem, int filters)
      : from_(static_cast<std::size_t>(filters * (problem.F.rows() * (problem.F.rows() + 3) / 2)),
              1.0),
        to_(from_),
        filters_(filters) {}

  void run(int steps) override {
    for (int k = 0; k < steps; ++k) {
      std::memcpy(to_.data(), from_.data(), from_.size() * sizeof(double));
      touch(to_.data());
    }
  }

  double filters() const override { return filters_; }

 private:
  std::vector<double> from_, to_;
  int filters_;
};

[[maybe_unused]] const bool sizes = for_sizes<Size<4, 2>, Size<6, 3>>([](auto size) {
  constexpr int n = size.n;
  constexpr int m = size.m;
  add_many<n, m, Bank<double, n, m, kalman::Standard>>("bank", "kalman");
  add_many<n, m, Bank<double, n, m, kalman::Joseph>>("bank", "kalman_joseph");
  add_many<n, m, Bank<float, n, m, kalman::Standard>>("bank", "kalman_float");
});

[[maybe_unused]] const bool counts = [] {
  for (int power = 3, filters = 1000; power <= 7; ++power, filters *= 10) {
    const std::string kind = "bank_1e" + std::to_string(power);
    add_many<4, 2, Bank<double, 4, 2, kalman::Standard>>(kind, "kalman", filters);
    add_many<4, 2, Copy>(kind, "copy", filters);
#ifdef _OPENMP
    if (power == 5 || power == 6)
      add_many<4, 2, Bank<double, 4, 2, kalman::Standard, 2>>(kind, "kalman_two_threads", filters);
#endif
  }
  return true;
}();

}  // namespace
}  // namespace bench
