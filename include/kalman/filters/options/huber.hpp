// huber. A reading within the threshold is applied as it is. One beyond it is turned back as if
// gated, and applied again with its R grown.
#pragma once

#include <kalman/filters/estimate/statistics.hpp>
#include <kalman/filters/linearise/checked_reading.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

template <class AnyReading>
struct WeightedReading : AnyReading {
  using T = typename AnyReading::T;
  T growth = 1;

  template <class Terms, class X>
  LowerNoise<T, AnyReading::m> noise(const Terms& sensor, const X& x) const {
    const auto& plain = AnyReading::noise(sensor, x);
    return {
        scale_columns<Block<T, AnyReading::m, AnyReading::m>>(plain, [&](int) { return growth; }),
        plain.status};
  }
};

template <class T>
struct CappedGate {
  Gate gate;
  T cap = largest<T>;

  bool admits(T nis, int dof) const { return nis <= cap && gate.admits(nis, dof); }
};

// `step(reading, gate)` is the update with all the other options.
template <class AnyReading, class Step>
auto huber_update(const AnyReading& reading, const Gate& gate, const Huber& huber,
                  const Step& step) {
  using T = typename AnyReading::T;
  const T threshold = huber.threshold<T>();
  WeightedReading<AnyReading> weighted{reading};
  auto plain = step(weighted, CappedGate<T>{gate, threshold * threshold});
  if (plain.status() != Status::gated || !gate.admits(plain.nis(), plain.dof())) return plain;

  // R = R sqrt(NIS) / threshold
  weighted.growth = std::sqrt(plain.nis()) / threshold;
  return with_outcome_of(plain, step(weighted, CappedGate<T>()));
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
