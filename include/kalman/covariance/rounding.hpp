// What the forms do about a variance that has cancelled down to rounding error.
//
// A reading with an exact component fixes some states, and leaves them only the rounding error of
// the subtraction. The one rule: such a state is decorrelated from the others, since its
// covariances with them mean nothing. Left there, they would give P a negative direction, or let a
// second exact reading take them for news of the other states. A factor's part in this is in
// factored.hpp.
#pragma once

#include <kalman/kernels/validated_noise.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// The lanes in which a reading with this noise is exact in some direction: a component, or a
// combination of correlated ones. For a noise of plain numbers, that is all lanes or none.
template <class Any>
unsigned exact_lanes(const Any& R) {
  using V = std::decay_t<decltype(R(0, 0))>;
  static constexpr int m = Any::rows;
  unsigned lanes = any_of<m>([&](int j) { return R(j, j) <= 0; });
  if (correlated_lanes(R) != 0) {
    const auto copy = copy_as<Scalars<V, m, m>>(symmetric(R));
    lanes |= all_lanes<V> & ~definite_lanes<V>(copy, -rounding<LaneOf<V>, m>);
  }
  return std::is_arithmetic_v<V> && lanes != 0 ? ~0U : lanes;
}
template <class T, int M>
KALMAN_INLINE unsigned exact_lanes(const Noise<T, M>& R) {
  if (!KALMAN_RARELY(R.maybe_singular)) return 0;
  return R.searched ? ~0U : exact_lanes<Block<T, M, M>>(R);
}

template <class Any>
KALMAN_INLINE bool is_exact(const Any& R) {
  return exact_lanes(R) != 0;
}
template <class T, int M>
bool is_exact(const Factor<T, M>& R) {
  return any_of<M>([&](int j) { return R.d(j) == 0; }) != 0;
}

// The share of a deviation that rounding can leave of it in a factor.
template <class T, int N>
inline constexpr T cancelled = 8 * rounding<T, N>;

// Adding to the factor of an exact noise can leave rounding in place of a pivot of zero.
template <class T, int M>
KALMAN_COLD void keep_exact(Factor<T, M>& R) {
  const auto variances = weighted_squares(R.L, R.d);
  for (int j = 0; j < M; ++j) {
    if (R.d(j) < cancelled<T, M> * variances(j) * cancelled<T, M>) R.d(j) = 0;
  }
}

template <class T, int N>
void zero_covariances(Block<T, N, N>& P, int i) {
  for (int j = 0; j < N; ++j) {
    if (j != i) P(greater(i, j), lesser(i, j)) = 0;
  }
}

// The rule for a lower triangle. It has half the digits of a factor, so a steep but honest fall can
// look the same; a negative direction tells them apart.
template <class T, int N>
KALMAN_COLD void decorrelate_fixed_states(Block<T, N, N>& P, const Scalars<T, N>& before) {
  bool faithful = true;
  semidefinite_factor<T>(P, faithful);
  for (int i = 0; i < N; ++i) {
    if (P(i, i) > slack<T, N> * before(i)) continue;
    if (!faithful) zero_covariances(P, i);
    // Either way, a covariance that is mere rounding goes, if the other state kept its variance.
    for (int j = 0; j < N; ++j) {
      T& covariance = P(greater(i, j), lesser(i, j));
      const T error = rounding<T, N> * std::sqrt(before(i)) * std::sqrt(before(j));
      if (j != i && P(j, j) > root_epsilon<T> * before(j) && magnitude(covariance) <= error)
        covariance = 0;
    }
  }
}

// P, Q and R were covariances, so a negative variance can only be rounding error, in a state that
// is known (almost) exactly. The error's size is the honest variance.
template <class T, int N>
KALMAN_COLD void mend_negative_variances(Block<T, N, N>& P) {
  for (int i = 0; i < N; ++i) {
    if (P(i, i) >= 0) continue;
    P(i, i) = -P(i, i);
    zero_covariances(P, i);
  }
}

// Both, after a step from the lower triangle `before`, in each of these lanes of its element. Bit l
// of `exact` says whether lane l has had an exact reading.
template <class Lower, class Before>
KALMAN_COLD void repair_rounding(Lower& P, const Before& before, unsigned exact,
                                 unsigned lanes = ~0U) {
  using V = typename Lower::Element;
  static constexpr int n = Lower::rows;
  for (int l = 0; l < lanes_in<V>; ++l) {
    if ((lanes >> l & 1U) == 0) continue;
    Block<LaneOf<V>, n, n> own{};
    Scalars<LaneOf<V>, n> variances;
    for (int j = 0; j < n; ++j) {
      variances(j) = lane(before(j), l);
      for (int i = j; i < n; ++i) own(i, j) = lane(P(i, j), l);
    }
    mend_negative_variances(own);
    if ((exact >> l & 1U) != 0) decorrelate_fixed_states(own, variances);
    for (int j = 0; j < n; ++j) {
      for (int i = j; i < n; ++i) set_lane(P(i, j), l, own(i, j));
    }
  }
}

// P as a user gets it. Rounding or underflow can take a variance to zero and leave its covariances,
// and that would be no covariance to `reset`.
template <class Lower>
auto shown(const Lower& P, int i, int j) {
  using T = std::decay_t<decltype(P(0, 0))>;
  const T least = P(i, i) < P(j, j) ? P(i, i) : P(j, j);
  const T entry = P(greater(i, j), lesser(i, j));
  return i == j ? entry : least < smallest<LaneOf<T>> ? T{} : entry;
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
