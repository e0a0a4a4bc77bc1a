// Keeps rounding error out of states that are known exactly, for the smoother's sake.
//
// When a variance cancels, what is left is some epsilons of the other states, and so is strongly
// correlated with them. A smoother would take that state for a perfect reading of the others, and
// multiply its rounding error by 1 / epsilon.
#pragma once

#include <kalman/covariance/factored.hpp>

namespace kalman::detail {

// F L for a prediction, with zeros for the entries that cancel when F makes a state of a
// combination that is known exactly.
template <class T, int N, class Transition>
AlongFactor<T, N, N> along_without_rounding(const Transition& slope, const Factor<T, N>& P) {
  AlongFactor<T, N, N> A{along(slope, P)};
  // Sigma points give F L alone, and no F to compare it with.
  if constexpr (!std::is_same_v<Transition, AlongFactor<T, N, N>>) {
    const auto before = weighted_squares(P.L, P.d);
    const auto after = weighted_squares(A, P.d);
    for (int i = 0; i < N; ++i) {
      T terms = 0;
      for (int j = 0; j < N; ++j) terms += slope(i, j) * before(j) * slope(i, j);
      if (!(after(i) < root_epsilon<T> * terms)) continue;
      for (int j = 0; j < N; ++j) {
        if (A(i, j) * P.d(j) * A(i, j) < cancelled<T, N> * terms * cancelled<T, N> &&
            P.d(j) > root_epsilon<T> * before(j))
          A(i, j) = 0;
      }
    }
  }
  return A;
}

}  // namespace kalman::detail
