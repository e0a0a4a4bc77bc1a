// The predict and the update of a single filter. A bank's lanes have their own, in bank/group.hpp.
//
// `line` is a model's linearisation at the estimate: its value or residual, its Jacobian F
// (`slope`) or H (`jacobian`), and its noise Q or R. `In` is the state's manifold. `innovation`
// holds S and K. `estimate.P` does the arithmetic, by the kernel that docs/architecture.md lists.
// Nothing changes before `commit`.
#pragma once

#include <kalman/filters/estimate/estimate.hpp>
#include <kalman/filters/estimate/statistics.hpp>
#include <kalman/filters/linearise/linearisation.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

template <class AnyEstimate, class Line>
KALMAN_INLINE Status predict(AnyEstimate& estimate, const Line& line) {
  if (const Status verdict = check<AnyEstimate::axes>(line); verdict != Status::ok) return verdict;

  // x = f(x)
  // P = F P F' + Q
  return commit(estimate, line.value, estimate.P.predicted(line.slope, line.noise));
}

// An estimate that is const is only asked what it makes of the reading.
template <class Result, class AnyEstimate, class Line, class AnyGate,
          class In = typename AnyEstimate::In>
KALMAN_INLINE Result update(AnyEstimate& estimate, const Line& line, const AnyGate& gate) {
  // S = H P H' + R
  // K = P H' S^-1
  const auto innovation = estimate.P.innovation(line);
  // y = z - h(x), as the independent components w
  const auto w = innovation.decorrelated(line.residual);
  Result result = judged<Result>(check<AnyEstimate::axes>(line), innovation, line, w, gate);
  if constexpr (!std::is_const_v<AnyEstimate>) {
    if (!result || result.dof() == 0) return result;

    // x = x + K y
    const auto x = In::plus(estimate.x, to_eigen<typename In::Scalar>(innovation.correction(w)));
    // P = (I - K H) P
    const Status verdict = commit(estimate, x, estimate.P.corrected(innovation, line));
    if (KALMAN_RARELY(verdict != Status::ok)) result = Result(verdict);
  }
  return result;
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
