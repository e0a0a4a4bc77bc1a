// smoother: a run of the dense problem, filtered and then smoothed. Times are per step of the run.
#pragma once

#include "harness/harness.hpp"

namespace bench {

constexpr int run_length = 1000;

/// What is compared: `state` and `covariance` of every smoothed step.
template <class Step>
std::vector<double> flatten_run(const std::vector<Step>& run) {
  std::vector<double> out;
  for (const Step& step : run) {
    const std::vector<double> one = flatten(step.state, step.covariance);
    out.insert(out.end(), one.begin(), one.end());
  }
  return out;
}

}  // namespace bench
