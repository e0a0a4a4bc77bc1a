// The flag --filter ekf|iterated|ukf. The models and the loop are the same for all three.
//
//   choice.run(x0, P0, [&](auto filter, auto iterations) { ... filter.update(h, z, iterations) });
#pragma once

#include <kalman/filters/extended.hpp>
#include <kalman/filters/unscented.hpp>

#include "support/program.hpp"

namespace support {

class FilterChoice {
 public:
  explicit FilterChoice(Program& program) {
    program.flags().choice("filter", name_, {"ekf", "iterated", "ukf"},
                           "extended, iterated extended or unscented filter");
  }

  const std::string& name() const { return name_; }

  /// Calls `loop` with the chosen filter, started at (x0, P0), and the option for its updates.
  template <int States, class Loop>
  auto run(const kalman::Vector<double, States>& x0, const kalman::Matrix<double, States>& P0,
           const Loop& loop) const {
    const auto iterations = kalman::Iterations::at_most(name_ == "iterated" ? 10 : 1);
    if (name_ == "ukf")
      return loop(kalman::UnscentedKalmanFilter<double, States>(x0, P0), iterations);
    return loop(kalman::ExtendedKalmanFilter<double, States>(x0, P0), iterations);
  }

 private:
  std::string name_ = "ekf";
};

}  // namespace support
