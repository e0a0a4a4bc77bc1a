// The mean and covariance of a mixture of filters, whose weights are given as logarithms.
#pragma once

#include <kalman/filters/calls/inside.hpp>
#include <kalman/filters/estimate/estimate.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

template <class Filters>
auto& estimate_of(Filters& filters, int mode) {
  return Inside::estimate(filters[static_cast<std::size_t>(mode)]);
}

template <class T, int Modes>
int heaviest(const Vector<T, Modes>& logs) {
  int best = 0;
  for (int i = 1; i < Modes; ++i) best = logs[i] > logs[best] ? i : best;
  return best;
}

// Averaged as steps from the heaviest mode, so that angles and rotations mix correctly.
template <class Filters, class T, int Modes, class In = SpaceOf<typename Filters::value_type>>
typename In::Point mixture_mean(const Filters& filters, const Vector<T, Modes>& logs) {
  const typename In::Point& origin = estimate_of(filters, heaviest(logs)).x;
  Tangent<In> step = Tangent<In>::Zero();
  for (int i = 0; i < Modes; ++i) {
    const T weight = std::exp(logs[i]);
    if (weight > 0) step += weight * In::minus(estimate_of(filters, i).x, origin);
  }
  return In::plus(origin, step);
}

// P = sum w_i (P_i + (x_i - x)(x_i - x)')
template <class Filters, class T, int Modes, class In = SpaceOf<typename Filters::value_type>>
auto mixture(const Filters& filters, const Vector<T, Modes>& logs) {
  EstimateOf<typename Filters::value_type> out{{}, mixture_mean(filters, logs), Status::ok};
  for (int i = 0; i < Modes; ++i) {
    const T weight = std::exp(logs[i]);
    const auto& own = estimate_of(filters, i);
    if (weight > 0) out.P.add(weight, own.P, In::minus(own.x, out.x));
  }
  return out;
}

// Modes may each be finite, and yet too far from each other for that P.
template <class Filters, class T, int Modes, class In = SpaceOf<typename Filters::value_type>>
bool is_finite_mixture(const Filters& filters, const Vector<T, Modes>& logs) {
  const typename In::Point mean = mixture_mean(filters, logs);
  T sum = In::checksum(mean);
  for (int i = 0; i < Modes; ++i) {
    if (!(std::exp(logs[i]) > 0)) continue;
    const auto& own = estimate_of(filters, i);
    const Tangent<In> offset = In::minus(own.x, mean);
    for (int k = 0; k < In::dof; ++k) sum += own.P(k, k) + offset[k] * offset[k];
  }
  return is_finite(sum);
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
