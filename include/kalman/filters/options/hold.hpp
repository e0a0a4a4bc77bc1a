// hold. The gain loses the held rows. For that gain, Joseph's form gives the ordinary result except
// in the block of the held entries, which stays as it was (Schmidt).
#pragma once

#include <kalman/core/options.hpp>
#include <kalman/filters/step.hpp>
#include <kalman/spaces/entry_values.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

template <class In, class Whole>
Hold<> placed(const Hold<Whole>& held) {
  return held.from(first_row_of<In, Whole>());
}

// Puts the held block of `before` back into P.
template <class Covariance, class Linearisation>
void restore_held(Covariance& P, const Covariance& before, const Hold<>& held,
                  const Linearisation&) {
  for (int i = 0; i < Linearisation::Jacobian::cols; ++i) {
    for (int j = 0; j <= i && held.holds(i); ++j) {
      if (held.holds(j)) P.set(i, j, before(i, j));
    }
  }
}

// A factor stays one: it regains what the update took, the held block of K S K' = V D V'.
template <class T, int N, class Linearisation>
void restore_held(FactoredCovariance<T, N>& P, const FactoredCovariance<T, N>& before,
                  const Hold<>& held, const Linearisation& linear) {
  static constexpr int m = Linearisation::Jacobian::rows;
  const auto innovation = before.innovation(linear);
  const auto lost =
      view<N, m>([&](int i, int j) { return held.holds(i) ? innovation.V(i, j) : T(0); });
  P.assign(add_columns(P.factor(), copy_as<Block<T, N, m>>(lost), innovation.factor.d));
}

template <class Result, class AnyEstimate, class Linearisation, class AnyGate>
Result held_update(AnyEstimate& estimate, const Linearisation& linear, const AnyGate& gate,
                   const Hold<>& held) {
  using In = typename AnyEstimate::In;
  using Pass = ResultWithGain<In, Linearisation::Jacobian::rows>;
  static_assert(
      !AnyEstimate::Covariance::links_steps,
      "kalman: a smoother cannot take hold(), since it revises every entry by the whole run");
  if (splits_a_pose<In>(
          estimate.x, [&](int i) { return held.holds(i); }, false))
    return Result(Status::invalid_argument);

  std::conditional_t<std::is_const_v<AnyEstimate>, AnyEstimate&, AnyEstimate> next = estimate;
  Pass pass = update<Pass>(next, linear, gate);
  for (int i = 0; i < In::dof; ++i) {
    if (held.holds(i)) statistics_of(pass).gain.row(i).setZero();
  }
  if constexpr (!std::is_const_v<AnyEstimate> && !AnyEstimate::Covariance::links_steps) {
    if (pass && pass.dof() > 0) {
      restore_held(next.P, estimate.P, held, linear);
      next.x = In::plus(estimate.x, correction_of(pass));
      if (!is_finite(In::checksum(next.x))) return Result(Status::not_finite);
      estimate = next;
    }
  }
  return as_result<Result>(pass);
}

// The update, with `hold` if that is among the options.
template <class Result, class AnyEstimate, class Linearisation, class AnyGate, class... Options>
KALMAN_INLINE Result update_holding(AnyEstimate& estimate, const Linearisation& linear,
                                    const AnyGate& gate,
                                    [[maybe_unused]] const Options&... options) {
  if constexpr (has_option<Hold<>, Options...>) {
    return held_update<Result>(estimate, linear, gate,
                               placed<typename AnyEstimate::In>(option<Hold<>>(options...)));
  } else {
    return update<Result>(estimate, linear, gate);
  }
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
