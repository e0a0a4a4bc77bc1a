// Turns an innovation into an UpdateResult: its statistics, and whether the reading may be applied.
#pragma once

#include <kalman/core/gate.hpp>
#include <kalman/core/update_result.hpp>
#include <kalman/covariance/innovation.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// A gate made of a function admits(nis, dof).
template <class Admits>
struct GateBy {
  Admits admits;
};

template <class Result, class AnyInnovation, class Linearisation, class T>
KALMAN_INLINE Result statistics(Status status, const AnyInnovation& innovation,
                                const Linearisation& linear, T nis) {
  static constexpr int m = Linearisation::Jacobian::rows;
  Result result{Unfilled()};
  auto& out = statistics_of(result);
  out.status = status;
  out.nis = nis;
  out.iterations = 1;
  out.converged = true;
  out.used = linear.present;
  out.residual = to_eigen<T>(transposed(linear.residual));
  out.covariance =
      to_eigen<T>(view<m, m>([&](int i, int j) { return innovation.covariance(i, j); }));
  out.pivots = to_eigen<T>(view<m, 1>([&](int i, int) { return innovation.pivot(i); }));
  if constexpr (!is_absent<decltype(out.gain)>) out.gain = to_eigen<T>(innovation.gain());
  return result;
}

// `on_model` is the verdict on the linearisation, and `w` its residual as the innovation
// decorrelated it.
template <class Result, class AnyInnovation, class Linearisation, class Decorrelated, class AnyGate>
KALMAN_INLINE Result judged(Status on_model, const AnyInnovation& innovation,
                            const Linearisation& linear, const Decorrelated& w,
                            const AnyGate& gate) {
  const auto nis = innovation.nis(w);
  if (KALMAN_RARELY(on_model != Status::ok || !innovation.sound || !is_finite(nis))) {
    const bool singular = !innovation.sound && is_finite(checksum(innovation, linear.residual));
    return Result(first_failure(on_model, singular ? Status::singular : Status::not_finite));
  }
  const Status status = require(gate.admits(nis, linear.present.count()), Status::gated);
  return statistics<Result>(status, innovation, linear, nis);
}

// The statistics that the readings gave at first, with the outcome of the step that was made last.
template <class Result>
Result with_outcome_of(Result first, Result last) {
  if (!last) return last;
  auto& out = statistics_of(first);
  out.status = Status::ok;
  out.iterations = last.iterations();
  out.converged = last.converged();
  out.gain = statistics_of(last).gain;
  return first;
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
