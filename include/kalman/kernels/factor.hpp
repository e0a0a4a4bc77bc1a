// A symmetric matrix as L D L', with L unit lower triangular: no square roots and no pivoting.
#pragma once

#include <kalman/kernels/product.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

template <class T, int N, int Limit = widest<T>>
struct Factor {
  static constexpr int rows = N;
  Block<T, N, N, Limit> L;
  Scalars<T, N> d;
};

// to = from, number by number: a wide load of numbers that were just stored would stall.
template <class T, int N>
KALMAN_INLINE void copy_numbers(Scalars<T, N>& to, const Scalars<T, N>& from) {
  repeat<N>([&](int j) KALMAN_LAMBDA { store_scalar(to(j), from(j)); });
}

template <class T, int N>
KALMAN_INLINE void overwrite(Factor<T, N>& to, const Factor<T, N>& from) {
  from.L.each([&](int i, int j) KALMAN_LAMBDA { to.L.set_pack(i, j, from.L.pack(i, j)); });
  copy_numbers(to.d, from.d);
}

// Sets column j of L to `column` times `scale` below the diagonal, and to the identity's elsewhere.
template <class Lower, class Column, class T>
KALMAN_INLINE void set_unit_column(Lower& L, int j, const Column& column, const T& scale) {
  using Vec = typename Lower::Vec;
  if (j >= Lower::cols) return;  // never, but GCC cannot tell in a loop, and warns
  Lower::down([&](int i) KALMAN_LAMBDA {
    const Vec unit = from_row<Lower::width>(j, i, spread<Vec>(1), Vec{});
    L.set_pack(i, j,
               i + Lower::width > j + 1
                   ? from_row<Lower::width>(j + 1, i, column.pack(i, 0) * scale, unit)
                   : unit);
  });
}

// Factorises the lower triangle of a, column by column. `invert(j, column, pivot)` judges each
// pivot and returns its reciprocal, or 0 to leave the column out.
template <class With, class A, class Invert>
KALMAN_INLINE auto factorise(const A& a, const Invert& invert) {
  static constexpr int n = A::rows;
  using Square = typename With::template Result<n, n>;
  using Column = typename With::template Result<n, 1>;
  static constexpr bool unroll = n <= 8;
  Factor<typename With::Element, n, With::limit> out;
  Square LD;
  repeat<n, unroll>([&](int j) KALMAN_LAMBDA {
    Column column;
    Column::down([&](int i) KALMAN_LAMBDA {
      column.set_pack(i, 0, i + Column::width > j ? load<Square>(a, i, j) : typename Column::Vec{});
    });
    repeat<n, unroll>([&](int k) KALMAN_LAMBDA {
      if (k >= j) return;
      Column::down([&](int i) KALMAN_LAMBDA {
        if (i + Column::width <= j) return;
        column.set_pack(i, 0, column.pack(i, 0) - LD.pack(i, k) * out.L(j, k));
      });
    });
    Column::down([&](int i) KALMAN_LAMBDA { LD.set_pack(i, j, column.pack(i, 0)); });
    out.d(j) = LD(j, j);
    const auto column_j = view<n, 1>([&](int i, int) KALMAN_LAMBDA { return LD(i, j); });
    set_unit_column(out.L, j, column, invert(j, column_j, out.d(j)));
  });
  return out;
}

// X L'^-1 if Forward, or else X L^-1, for a unit lower triangular L.
template <bool Forward, class X, class Lower>
KALMAN_INLINE X substitute(const X& x, const Lower& L) {
  static constexpr int m = X::cols;
  static constexpr bool unroll = m * m * X::packs <= 256;
  X out;
  repeat<m, unroll>([&](int step) KALMAN_LAMBDA {
    const int j = Forward ? step : m - 1 - step;
    X::down([&](int i) KALMAN_LAMBDA {
      auto sum = x.pack(i, j);
      repeat<m, unroll>([&](int earlier) KALMAN_LAMBDA {
        const int k = Forward ? earlier : m - 1 - earlier;
        if (earlier < step) sum -= out.pack(i, k) * (Forward ? L(j, k) : L(k, j));
      });
      out.set_pack(i, j, unpaired(sum));
    });
  });
  leave_in_memory(out);
  return out;
}

template <class X, class Lower>
KALMAN_INLINE X forward_substitute(const X& x, const Lower& L) {
  return substitute<true>(x, L);
}

template <class X, class Lower>
KALMAN_INLINE X back_substitute(const X& x, const Lower& L) {
  return substitute<false>(x, L);
}

// The lower triangle of L D L', straight into its place.
template <class T, int N>
KALMAN_INLINE void set_multiplied_out(Block<T, N, N>& out, const Factor<T, N>& factor) {
  set_lower_plus<Arithmetic<T>>(out, Nothing<T, N>(), scale_columns(factor.L, factor.d),
                                transposed(factor.L));
}

template <class T, int N>
KALMAN_INLINE Block<T, N, N> multiplied_out(const Factor<T, N>& factor) {
  Block<T, N, N> out;
  set_multiplied_out(out, factor);
  clear_upper(out);
  return out;
}

// At least the lower triangle of a covariance, however it is kept.
template <class A>
KALMAN_INLINE const A& lower_of(const A& a) {
  return a;
}
template <class T, int N>
KALMAN_INLINE Block<T, N, N> lower_of(const Factor<T, N>& factor) {
  return multiplied_out(factor);
}

// The diagonal of A diag(weights) A'.
template <class A, class Weights>
KALMAN_INLINE auto weighted_squares(const A& a, const Weights& weights) {
  Block<typename A::Element, A::rows, 1, A::width> sums{};
  A::each([&](int i, int j) KALMAN_LAMBDA {
    sums.set_pack(i, 0, sums.pack(i, 0) + a.pack(i, j) * weights(j) * a.pack(i, j));
  });
  return sums;
}

// 1 / x, or 0 where x is zero or has underflowed.
template <class T>
KALMAN_INLINE T reciprocal_or_zero(T x) {
  return x < smallest<T> ? T(0) : 1 / x;
}

// y' (L D L')^-1 y, for a row y. A direction with no variance counts for nothing.
template <class Row, class T, int N>
KALMAN_INLINE T squared_distance(const Row& y, const Factor<T, N>& factor) {
  const auto w = forward_substitute(y, factor.L);
  return sum_of<N>([&](int j) { return w(0, j) * reciprocal_or_zero(factor.d(j)) * w(0, j); });
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
