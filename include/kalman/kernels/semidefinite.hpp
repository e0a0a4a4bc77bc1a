// Factorising matrices that may be singular, as P, Q and R may.
//
// Every test compares an entry with the variances of its own row and column, so none depends on
// the units of the states.
#pragma once

#include <kalman/kernels/factor.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// The relative error of a factorisation of n rows.
template <class T, int N>
inline constexpr T rounding = T(2 * N + 4) * epsilon<T>;

// The relative error forgiven in a user's covariance, which comes from arithmetic of their own:
// a third of the digits.
template <class T, int N>
inline constexpr T slack = greater(static_cast<T>(sizeof(T) == 4 ? 2e-5 : 4e-11),
                                   4 * rounding<T, N>);

// The lanes in which a + shift diag(a) is definite, from the lower triangle of a.
template <class V, class A>
KALMAN_NOINLINE unsigned definite_lanes(const A a, LaneOf<V> shift) {
  unsigned definite = all_lanes<V>;
  const auto lower = view<A::rows, A::rows>([&](int i, int j) { return i < j ? V{} : a(i, j); });
  factorise<Arithmetic<V, 1>>(lower, [&](int j, const auto&, V& pivot) {
    pivot += shift * a(j, j);
    definite &= set_lanes(pivot > 0);
    return 1 / pivot;
  });
  return definite;
}

// Factorises a + shift diag(a), leaving out the columns that have no sound pivot. `faithful` says
// whether what was left out was only rounding error.
template <class T, class A>
KALMAN_INLINE Factor<T, A::rows> try_factor(const A& a, T shift, bool& faithful) {
  static constexpr int n = A::rows;
  static constexpr T tolerance = rounding<T, n>;
  faithful = true;
  return factorise<Arithmetic<T>>(a, [&](int j, const auto& column, T& pivot) KALMAN_LAMBDA {
    const T variance = a(j, j);
    pivot += shift * variance;
    if (pivot > tolerance * variance && pivot >= smallest<T>) {
      // A column that claims a correlation well beyond 1 would spoil the rows below it.
      const T inverse = 1 / pivot;
      bool possible = true;
      repeat<n, (n <= 8)>([&](int i) KALMAN_LAMBDA {
        if (i > j) possible &= column(i) * inverse * column(i) <= 2 * a(i, i);
      });
      faithful &= possible;
      return possible ? inverse : T(0);
    }
    faithful &= pivot >= -tolerance * variance;
    pivot = 0;
    const T allowed = tolerance * std::sqrt(greater(variance, smallest<T> * T(variance > 0)));
    for (int i = j + 1; i < n; ++i) {
      if (column(i) != 0) faithful &= magnitude(column(i)) <= allowed * std::sqrt(a(i, i));
    }
    return T(0);
  });
}

// The factor of a finite lower triangle. Without pivoting, a singular matrix can fail through
// rounding alone; raising the diagonal by a few units of rounding cures that, and is stable.
// `faithful` ends up false if the matrix has a negative direction beyond that.
template <class T, class A>
KALMAN_NOINLINE Factor<T, A::rows> semidefinite_factor(const A& a, bool& faithful) {
  constexpr T shifts[] = {0, 2 * rounding<T, A::rows>, slack<T, A::rows>, 0};
  for (int attempt = 0;; ++attempt) {
    const auto factor = out_of_line([&] { return try_factor(a, shifts[attempt], faithful); });
    if (faithful || attempt == 3) return factor;
  }
}

// The factor of a covariance that was validated, or that a filter made.
template <class T, class A>
KALMAN_INLINE Factor<T, A::rows> factor_of(const A& a) {
  if constexpr (A::rows == 1) {
    return {{{{1}}}, {{{a(0, 0)}}}};
  } else {
    bool faithful = true;
    return semidefinite_factor<T>(dense(a), faithful);
  }
}
template <class T, int N>
KALMAN_INLINE const Factor<T, N>& factor_of(const Factor<T, N>& factor) {
  return factor;
}

// The factor of the diagonal of a.
template <class T, class A>
KALMAN_INLINE Factor<T, A::rows> diagonal_factor(const A& a) {
  Factor<T, A::rows> out;
  repeat<A::rows>([&](int j) KALMAN_LAMBDA {
    out.L.down([&](int i)
                   KALMAN_LAMBDA { out.L.set_pack(i, j, unit_pack<decltype(out.L)>(i, j)); });
    out.d(j) = a(j, j);
  });
  return out;
}
template <class T, int N>
KALMAN_INLINE Factor<T, N> factor_of(const Nothing<T, N>& zeros) {
  return diagonal_factor<T>(zeros);
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
