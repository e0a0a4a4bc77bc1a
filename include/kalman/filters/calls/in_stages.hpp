// An update whose options need more than the plain step. It is made in the error state:
//
//   solve, once or by Gauss-Newton  ->  amend the solution  ->  inject it into the estimate
#pragma once

#include <kalman/filters/options/gauss_newton.hpp>
#include <kalman/filters/options/hold.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// The Solution for these options, of readings that have at most `Rows` rows.
template <class AnyEstimate, class Covariance, class Result, int Rows, class... Options>
using SolutionFor = Solution<std::remove_const_t<AnyEstimate>, Covariance, Result,
                             any_acts_at<At::correction, Options...> ? Rows : 0>;

// An estimate that is const is only asked what it makes of the readings.
template <bool Iterating, class AnyEstimate, class AnySolution, class Linearise, class... Options>
auto update_in_stages([[maybe_unused]] AnyEstimate& estimate, const AnySolution& prior,
                      const Linearise& linearise, const Options&... options) {
  using Result = typename AnySolution::Result;
  static_assert(!AnyEstimate::Covariance::links_steps || !any_acts_at<At::correction, Options...>,
                "kalman: a smoother cannot take hold(), or any option that changes the correction, "
                "since it revises every entry by the whole run");
  AnySolution solution = solve<Iterating>(prior, linearise, options...);
  each_option<At::correction>([&](const auto& option) { amend_solution(solution, option); },
                              options...);
  if constexpr (!std::is_const_v<AnyEstimate>) {
    const Status status = solution.moves() ? inject<Iterating>(estimate, solution) : Status::ok;
    if (status != Status::ok) return Result(status);
  }
  return solution.result;
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
