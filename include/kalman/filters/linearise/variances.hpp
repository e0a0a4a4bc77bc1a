// What a plain linearisation keeps of P: nothing, unless the model sizes its steps by P's diagonal.
#pragma once

#include <kalman/models/function_terms.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

template <class Terms>
inline constexpr bool reads_variances = has_numeric_jacobian<Terms> || is_continuous<Terms>;

template <class T, int N>
struct Variances {
  Vector<T, N> diagonal;
  T operator()(int i, int j) const { return i == j ? diagonal[i] : 0; }
};

// For a model whose entry i is the row `row(i)` of P.
template <class Terms, class T, int N, class Covariance, class Row>
KALMAN_INLINE auto variances_for([[maybe_unused]] const Covariance& P,
                                 [[maybe_unused]] const Row& row) {
  if constexpr (reads_variances<Terms>) {
    Variances<T, N> out;
    for (int i = 0; i < N; ++i) out.diagonal[i] = P(row(i), row(i));
    return out;
  } else {
    return Absent();
  }
}

template <class T, class Terms, int K, class Covariance>
KALMAN_INLINE auto variances_on(const OnEntries<Terms, K>& model, const Covariance& P) {
  return variances_for<Terms, T, K>(P, [&](int i) { return model.entries[i]; });
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
