// Interacting multiple models as a textbook writes them, in long double.
#pragma once

#include "support/reference.hpp"

namespace test {

// Blom and Bar-Shalom's algorithm, with plain probabilities.
struct Textbook {
  Mat switching;
  Mat probabilities;
  std::vector<ReferenceFilter> modes;
  Real log_likelihood = 0;

  ReferenceFilter mixed(const Mat& weights) const {
    ReferenceFilter out{0 * modes[0].x, 0 * modes[0].P};
    int i = 0;
    for (const auto& mode : modes) out.x = out.x + weights(i++) * mode.x;
    i = 0;
    for (const auto& mode : modes)
      out.P = out.P + weights(i++) * (mode.P + (mode.x - out.x) * (mode.x - out.x).t());
    return out;
  }

  void mix() {
    const Mat next = switching.t() * probabilities;
    std::vector<ReferenceFilter> starts;
    for (int j = 0; j < next.rows(); ++j) {
      Mat weights = probabilities;
      for (int i = 0; i < next.rows(); ++i) weights(i) *= switching(i, j) / next(j);
      starts.push_back(mixed(weights));
    }
    modes = starts;
    probabilities = next;
  }

  // Makes step(mode, i), which returns a log-likelihood, in each mode. Returns the mixture's.
  template <class Step>
  Real weigh(const Step& step) {
    Real sum = 0;
    for (std::size_t i = 0; i < modes.size(); ++i)
      sum += probabilities(static_cast<int>(i)) *= std::exp(step(modes[i], i));
    probabilities = (1 / sum) * probabilities;
    log_likelihood += std::log(sum);
    return std::log(sum);
  }
};

}  // namespace test
