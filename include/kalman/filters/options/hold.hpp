// hold. The gain loses the held rows. For that gain, Joseph's form gives the ordinary result except
// in the block of the held entries, which stays as it was (Schmidt).
#pragma once

#include <kalman/core/options.hpp>
#include <kalman/filters/step.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// Puts the held block of `before` back into P.
template <class Covariance, class Gain, class Square>
void restore_held(Covariance& P, const Covariance& before, const Hold& held, const Gain& K,
                  const Square&) {
  for (int i = 0; i < K.rows(); ++i) {
    for (int j = 0; j <= i && held.holds(i); ++j) {
      if (held.holds(j)) P.set(i, j, before(i, j));
    }
  }
}

// A factor stays one: it regains what the update took, the held block of K S K'.
template <class T, int N, int M>
void restore_held(FactoredCovariance<T, N>& P, const FactoredCovariance<T, N>&, const Hold& held,
                  const Matrix<T, N, M>& K, const Matrix<T, M>& S) {
  const Factor<T, M> root = factor_of<T>(to_block(S));
  const auto lost = view<N, M>([&](int i, int j) { return held.holds(i) ? K(i, j) : T(0); });
  P.assign(add_columns(P.factor(), product<Arithmetic<T>>(lost, root.L), root.d));
}

template <class Result, class AnyEstimate, class Line, class AnyGate>
Result held_update(AnyEstimate& estimate, const Line& line, const AnyGate& gate, const Hold& held) {
  using In = typename AnyEstimate::In;
  using Pass = ResultWithGain<In, Line::Slope::rows>;
  static_assert(
      !AnyEstimate::Covariance::links_steps,
      "kalman: a smoother cannot take hold(), since it revises every entry by the whole run");

  std::conditional_t<std::is_const_v<AnyEstimate>, AnyEstimate&, AnyEstimate> next = estimate;
  Pass pass = update<Pass>(next, line, gate);
  const auto K = pass.gain();
  for (int i = 0; i < In::dof; ++i) {
    if (held.holds(i)) statistics_of(pass).gain.row(i).setZero();
  }
  if constexpr (!std::is_const_v<AnyEstimate> && !AnyEstimate::Covariance::links_steps) {
    if (pass && pass.dof() > 0) {
      restore_held(next.P, estimate.P, held, K, pass.covariance());
      next.x = In::plus(estimate.x, correction_of(pass));
      estimate = next;
    }
  }
  return as_result<Result>(pass);
}

// The update, with `hold` if that is among the options.
template <class Result, class AnyEstimate, class Line, class AnyGate, class... Options>
KALMAN_INLINE Result update_holding(AnyEstimate& estimate, const Line& line, const AnyGate& gate,
                                    [[maybe_unused]] const Options&... options) {
  if constexpr (has_option<Hold, Options...>) {
    return held_update<Result>(estimate, line, gate, option<Hold>(options...));
  } else {
    return update<Result>(estimate, line, gate);
  }
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
