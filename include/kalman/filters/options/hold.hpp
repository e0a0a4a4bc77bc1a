// hold: the Schmidt, or consider, filter. The gain loses the held rows. For that gain, Joseph's
// form gives the ordinary result except in the block of the held entries, which stays as it was.
#pragma once

#include <kalman/core/option_table.hpp>
#include <kalman/filters/estimate/error_state.hpp>
#include <kalman/spaces/entry_values.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

template <class In, class Whole>
Hold<> placed(const Hold<Whole>& held) {
  return held.from(first_row_of<In, Whole>());
}

template <class AnyEstimate, class Whole, class In = typename AnyEstimate::In>
Status check_option(const AnyEstimate& estimate, const Hold<Whole>& given) {
  const Hold<> held = placed<In>(given);
  const auto holds = [&](int i) { return held.holds(i); };
  return first_failure(held.check(In::dof), require(!splits_a_pose<In>(estimate.x, holds, false),
                                                    Status::invalid_argument));
}

template <class AnySolution, class Whole>
void amend_solution(AnySolution& solution, const Hold<Whole>& given) {
  using In = typename AnySolution::In;
  const Hold<> held = placed<In>(given);
  auto& P = solution.error.P;
  auto& gain = statistics_of(solution.result).gain;
  for (int i = 0; i < In::dof; ++i) {
    if (held.holds(i)) solution.error.x[i] = 0;
    if constexpr (!is_absent<decltype(gain)>) gain.row(i) *= held.holds(i) ? 0 : 1;
  }

  if constexpr (AnySolution::records) {
    // A factor stays one: it regains the held block of what it lost.
    auto V = solution.reduction.V;
    for (int i = 0; i < In::dof; ++i) {
      for (int j = 0; j < V.cols && !held.holds(i); ++j) V(i, j) = 0;
    }
    P.assign(add_columns(P.factor(), V, solution.reduction.d));
  } else {
    for (int i = 0; i < In::dof; ++i) {
      for (int j = 0; j <= i && held.holds(i); ++j) {
        if (held.holds(j)) P.set(i, j, solution.prediction->P(i, j));
      }
    }
  }
}

// As a Timeline keeps it.
template <class In, class Out, class Whole>
Hold<> kept_option(const Hold<Whole>& held, Status&) {
  return placed<In>(held);
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
