// Factorising matrices that may be singular, as P, Q and R may.
//
// Every test compares an entry with the variances of its own row and column, so none depends on
// the units of the states.
#pragma once

#include <kalman/kernels/factor.hpp>
#include <kalman/kernels/index_set.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// The relative error of a factorisation of n rows.
template <class T>
KALMAN_INLINE constexpr T rounding_of(int n) {
  return static_cast<T>(2 * n + 4) * epsilon<T>;
}
template <class T, int N>
inline constexpr T rounding = rounding_of<T>(N);

// The relative error forgiven in a user's covariance, which comes from arithmetic of their own:
// a third of the digits.
template <class T>
KALMAN_INLINE constexpr T slack_of(int n) {
  return greater(static_cast<T>(sizeof(T) == 4 ? 2e-5 : 4e-11), 4 * rounding_of<T>(n));
}
template <class T, int N>
inline constexpr T slack = slack_of<T>(N);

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

// A square matrix whose size the code does not depend on. One copy of a routine then serves every
// size, which saves flash.
template <class T>
struct AnySize {
  T* data;
  int rows;
  int stride;
  KALMAN_INLINE T& operator()(int i, int j) const { return data[j * stride + i]; }
};

template <class A>
KALMAN_INLINE auto any_size(A& a) {
  return AnySize<std::remove_reference_t<decltype(a(0, 0))>>{&a(0, 0), A::rows,
                                                             A::packs * A::width};
}

// Judges pivot j of a + shift diag(a), with the rest of its column. Returns its reciprocal, or 0 to
// leave the column out. `faithful` stays true if what is left out is only rounding error.
template <class T, class A, class Column>
KALMAN_INLINE T judge_pivot(const A& a, T shift, int j, const Column& column, T& pivot,
                            bool& faithful) {
  const T tolerance = rounding_of<T>(a.rows);
  const T variance = a(j, j);
  pivot += shift * variance;
  if (pivot > tolerance * variance && pivot >= smallest<T>) {
    // A column that claims a correlation well beyond 1 would spoil the rows below it.
    const T inverse = 1 / pivot;
    bool possible = true;
    for (int i = j + 1; i < a.rows; ++i) possible &= column(i) * inverse * column(i) <= 2 * a(i, i);
    faithful &= possible;
    return possible ? inverse : T(0);
  }
  faithful &= pivot >= -tolerance * variance;
  pivot = 0;
  const T allowed = tolerance * std::sqrt(greater(variance, variance > 0 ? smallest<T> : T(0)));
  for (int i = j + 1; i < a.rows; ++i) {
    if (column(i) != 0) faithful &= magnitude(column(i)) <= allowed * std::sqrt(a(i, i));
  }
  return 0;
}

// Without pivoting, a singular matrix can fail through rounding alone; raising the diagonal by a
// few units of rounding cures that, and is stable. So attempt(shift) is called until it is
// faithful. If it never is, the matrix has a negative direction, and the last attempt is unshifted.
template <class T, class Attempt>
KALMAN_INLINE bool with_shifts(int n, const Attempt& attempt) {
  bool faithful = false;
  KALMAN_LOOP
  for (int k = 0; k < 4; ++k) {
    faithful = attempt(k == 1 ? 2 * rounding_of<T>(n) : k == 2 ? slack_of<T>(n) : T(0));
    if (faithful) break;
  }
  return faithful;
}

// The factor on the scalar path. Returns whether it is faithful.
template <class T>
KALMAN_NOINLINE bool factorise_any_size(T* lower, T* d, const T* given, int n) {
  const AnySize<T> L{lower, n, n};
  const AnySize<const T> a{given, n, n};
  return with_shifts<T>(n, [&](T shift) KALMAN_LAMBDA {
    bool faithful = true;
    for (int j = 0; j < n; ++j) {
      T* const column = &L(0, j);
      for (int i = j; i < n; ++i) {
        T sum = a(i, j);
        for (int k = 0; k < j; ++k) sum -= L(i, k) * d[k] * L(j, k);
        column[i] = sum;
      }
      d[j] = column[j];
      const T inverse = judge_pivot(
          a, shift, j, [&](int i) KALMAN_LAMBDA { return column[i]; }, d[j], faithful);
      for (int i = 0; i < n; ++i) column[i] = i > j ? column[i] * inverse : T(i == j);
    }
    return faithful;
  });
}

// Sets `out` to the factor of a finite lower triangle. Returns false if that has a negative
// direction beyond rounding.
template <class T, int N, class A>
KALMAN_INLINE bool factorise_semidefinite(Factor<T, N>& out, const A& a) {
  if constexpr (has_vectors) {
    return out_of_line([&] {
      return with_shifts<T>(N, [&](T shift) {
        return out_of_line([&] {
          bool faithful = true;
          out = factorise<Arithmetic<T>>(a, [&](int j, const auto& column, T& pivot) KALMAN_LAMBDA {
            return judge_pivot(a, shift, j, column, pivot, faithful);
          });
          return faithful;
        });
      });
    });
  } else if constexpr (std::is_base_of_v<Block<T, N, N>, A>) {
    return factorise_any_size(&out.L(0, 0), &out.d(0), &a(0, 0), N);
  } else {
    return factorise_semidefinite(out, copy_as<Block<T, N, N>>(a));
  }
}

template <class T, class A>
KALMAN_NOINLINE Factor<T, A::rows> semidefinite_factor(const A& a, bool& faithful) {
  Factor<T, A::rows> out;
  faithful = factorise_semidefinite(out, a);
  return out;
}

// The factor of a matrix, and whether it is positive definite by more than rounding.
template <class T, class A>
KALMAN_INLINE Factor<T, A::rows> definite_factor(const A& a, bool& definite) {
  definite = true;
  return factorise<Arithmetic<T>>(a, [&](int j, const auto& column, T& pivot) KALMAN_LAMBDA {
    const T inverse = judge_pivot(a, T(0), j, column, pivot, definite);
    definite &= inverse > 0;
    return inverse;
  });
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

// The entries of P whose variance the earlier ones explain, but for this share of it.
template <class T, int N>
IndexSet<N> thin_pivots(const Factor<T, N>& P, T share) {
  const auto variances = weighted_squares(P.L, P.d);
  IndexSet<N> thin{};
  for (int j = 0; j < N; ++j) thin.add(j, P.d(j) > 0 && P.d(j) <= share * variances(j));
  return thin;
}

// Whether a pivot is no more than the rounding that a square-root step leaves of a zero.
template <class T, int N>
bool has_rounding_pivot(const Factor<T, N>& P) {
  return !thin_pivots(P, 256 * epsilon<T> * epsilon<T>).empty();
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
