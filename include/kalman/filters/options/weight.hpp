// The options that weigh a reading, such as huber. A reading that they leave alone is applied as it
// is. Any other is turned back as if gated, and applied again with its R multiplied.
#pragma once

#include <kalman/filters/estimate/statistics.hpp>
#include <kalman/filters/linearise/checked_reading.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

template <class AnyReading>
struct WeightedReading : AnyReading {
  using T = typename AnyReading::T;
  T factor = 1;

  template <class Terms, class X>
  LowerNoise<T, AnyReading::m> noise(const Terms& sensor, const X& x) const {
    const auto& plain = AnyReading::noise(sensor, x);
    return {
        scale_columns<Block<T, AnyReading::m, AnyReading::m>>(plain, [&](int) { return factor; }),
        plain.status};
  }
};

// `step(reading, gate)` is the update with all the later stages.
template <class AnyReading, class Step, class... Options>
auto update_weighted(const AnyReading& reading, const Gate& gate, const Step& step,
                     const Options&... options) {
  using T = typename AnyReading::T;
  WeightedReading<AnyReading> weighted{reading};
  const auto admits = [&](T nis, int dof) {
    return weighted.factor != 1 || (gate.admits(nis, dof) && noise_factor(nis, options...) == 1);
  };
  const GateBy<decltype(admits)> unless_weighted{admits};

  auto plain = step(weighted, unless_weighted);
  if (plain.status() != Status::gated || !gate.admits(plain.nis(), plain.dof())) return plain;
  weighted.factor = noise_factor(plain.nis(), options...);
  return with_outcome_of(plain, step(weighted, unless_weighted));
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
