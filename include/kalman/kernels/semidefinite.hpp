// Factorising and validating matrices that may be singular, as P, Q and R may.
//
// Every test compares an entry with the variances of its own row and column, so none depends on
// the units of the states.
#pragma once

#include <kalman/core/status.hpp>
#include <kalman/kernels/factor.hpp>

namespace kalman::detail {

// The relative error of a factorisation of n rows.
template <class T, int N>
inline constexpr T rounding = T(2 * N + 4) * epsilon<T>;

// The relative error forgiven in a user's covariance, which comes from arithmetic of their own:
// a third of the digits.
template <class T, int N>
inline constexpr T slack = greater(static_cast<T>(sizeof(T) == 4 ? 2e-5 : 4e-11),
                                   4 * rounding<T, N>);

// Factorises a + shift diag(a), leaving out the columns that have no sound pivot. `faithful` says
// whether what was left out was only rounding error.
template <class T, class A>
KALMAN_INLINE Factor<T, A::rows> try_factor(const A& a, T shift, bool& faithful) {
  constexpr int n = A::rows;
  constexpr T tolerance = rounding<T, n>;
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
Factor<T, A::rows> semidefinite_factor(const A& a, bool& faithful) {
  constexpr T shifts[] = {0, 2 * rounding<T, A::rows>, slack<T, A::rows>, 0};
  for (int attempt = 0;; ++attempt) {
    const auto factor = apart([&] { return try_factor(a, shifts[attempt], faithful); });
    if (faithful || attempt == 3) return factor;
  }
}

// The factor of a covariance that was validated, or that a filter made.
template <class T, class A>
KALMAN_INLINE decltype(auto) factor_of(const A& a) {
  if constexpr (is_factor<A>) {
    return a;
  } else if constexpr (A::rows == 1) {
    return Factor<T, 1>{{{{1}}}, {{{a(0, 0)}}}};
  } else {
    bool faithful = true;
    return semidefinite_factor<T>(a, faithful);
  }
}

// Why a matrix differs from the mirror image of its lower triangle, if by more than rounding.
template <class T, int N>
KALMAN_COLD Status check_asymmetry(const Block<T, N, N>& a) {
  bool finite = true;
  bool close = true;
  for (int j = 0; j < N; ++j) {
    for (int i = j; i < N; ++i) {
      finite &= is_finite(a(i, j)) && is_finite(a(j, i));
      close &=
          magnitude(a(i, j) - a(j, i)) <= slack<T, N> * std::sqrt(a(i, i)) * std::sqrt(a(j, j));
    }
  }
  return first_failure(require(finite, Status::not_finite),
                       require(close, Status::not_a_covariance));
}

// Whether `given`, whose lower triangle mirrors to `whole`, is a covariance. The first checks take
// N^2 steps; `Thorough` adds the N^3 search for a negative direction.
template <bool Thorough, class T, int N>
KALMAN_INLINE Status check_covariance(const Block<T, N, N>& given, const Block<T, N, N>& whole) {
  using Square = Block<T, N, N>;
  using Vec = typename Square::Vec;
  Mask<Vec> differs = Vec{} != Vec{};
  Square::each([&](int i, int j)
                   KALMAN_LAMBDA { differs |= given.pack(i, j) != whole.pack(i, j); });
  if (KALMAN_RARELY(!nan_spreads || set_lanes(differs) != 0 || !is_finite_lower(whole))) {
    const Status status = check_asymmetry(given);
    if (status != Status::ok) return status;
  }
  bool valid = !has_negative_variance(whole);
  if constexpr (Thorough && N > 1) {
    Mask<Vec> correlated = Vec{} != Vec{};
    Square::each_lower([&](int i, int j) KALMAN_LAMBDA {
      correlated |= from_row<Square::width>(j + 1, i, whole.pack(i, j), Vec{}) != 0;
    });
    if (valid && set_lanes(correlated) != 0) semidefinite_factor<T>(whole, valid);
  }
  return require(valid, Status::not_a_covariance);
}

}  // namespace kalman::detail
