// The update of a factor by a WideReading. With R = L D L', the rows of L^-1 y have independent
// noises, so the error state absorbs them a few at a time, by the ordinary update. L has unit
// determinant, so their NIS and log det S add up to those of y.
//
// P itself is not updated this way. Between runs it would be vague in some directions and precise
// in others, which only a factor has the digits for.
#pragma once

#include <kalman/filters/estimate/error_state.hpp>
#include <kalman/filters/wide/statistics.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// The lower triangle of S = (H L) D (H L)' + R.
template <class T, int M, int N, class Square>
KALMAN_NOINLINE void set_residual_covariance(Square& S, const WideReading<T, M, N>& linear,
                                             const Factor<T, N>& P) {
  static constexpr int tall = tile_rows<T>;
  const auto& H = linear.jacobian;
  using Rows = decltype(H.kept);
  Rows A;
  for (int i = 0; i < linear.count; i += tall) {
    SubBlock<tall, N, Rows> rows{A, i, 0};
    accumulate<Arithmetic<T>, Part::whole, false>(
        rows, zeros<T, tall, N>(), Leading<SubBlock<tall, N, const Rows>>{{H.kept, i, 0}, H.count},
        view<N, N>([&](int u, int j) KALMAN_LAMBDA { return P.L(H.index[u], j); }));
  }
  for (int j = 0; j < linear.count; j += panel) {
    accumulate_lower_panel<false, Square>(S, linear.noise, j, linear.padded(), A, N,
                                          [&](int k, int l)
                                              KALMAN_LAMBDA { return P.d(k) * A(j + l, k); });
  }
}

// Takes the noise of each row out of the rows that come after it in `order`, which it chooses. Only
// R's diagonal has a meaning afterwards.
//
// The next row is the one whose variance in S is most due to noise. No multiplier then exceeds 1,
// in standard deviations of y, so a precise row never swamps another. Exact rows come last.
template <class T, int M, int N, class Square>
KALMAN_NOINLINE void whiten(WideReading<T, M, N>& linear, int* order, const Square& S) {
  using Column = decltype(linear.residual);
  auto& R = linear.noise;
  const int m = linear.count;
  for (int i = 0; i < linear.padded(); ++i) order[i] = i;
  if (R.diagonal) return;

  Column floor;
  Column inverse_S;
  for (int i = 0; i < m; ++i) {
    floor(i) = greater(rounding_of<T>(m) * R(i, i), smallest<T>);
    inverse_S(i) = reciprocal_or_zero(S(i, i));
  }
  for (int k = 0; k < m; ++k) {
    T most = -1;
    int best = k;
    for (int later = k; later < m; ++later) {
      const int i = order[later];
      if (KALMAN_RARELY(R(i, i) < floor(i))) R(i, i) = 0;
      const T share = R(i, i) * inverse_S(i);
      best = share > most ? later : best;
      most = greater(most, share);
    }
    std::swap(order[k], order[best]);
    const int p = order[k];
    const T inverse = reciprocal_or_zero(R(p, p));

    Column multipliers{};
    for (int later = k + 1; later < m; ++later) {
      const int i = order[later];
      // Rounding in a singular R can claim a correlation beyond 1.
      if (KALMAN_RARELY(R(i, p) * inverse * R(i, p) > R(i, i) + floor(i)))
        R(i, p) = R(p, i) = std::copysign(std::sqrt(R(i, i)) * std::sqrt(R(p, p)), R(i, p));
      multipliers(i) = R(i, p) * inverse;
    }
    const int columns = linear.jacobian.count;
    for (int top = 0; top < m; top += tile_rows<T>) {
      static constexpr int packs = tile_rows<T> / Column::width;
      const auto tile = made_for<packs>(
          [&](int q) KALMAN_LAMBDA { return multipliers.pack(top + q * Column::width, 0); });
      const auto eliminate = [&](auto& a, int j) KALMAN_LAMBDA {
        const T entry = a(p, j);
        repeat<packs>([&](int q) KALMAN_LAMBDA {
          const int i = top + q * Column::width;
          a.set_pack(i, j, a.pack(i, j) - tile.of[q] * entry);
        });
      };
      eliminate(linear.residual, 0);
      for (int u = 0; u < columns; ++u) eliminate(linear.jacobian.kept, u);
      for (int later = k + 1; later < m; ++later) eliminate(R, order[later]);
    }
  }
}

// These whitened rows as an ordinary reading, whose residual is taken at the error state e.
template <class T, int M, int N>
auto run_of(const WideReading<T, M, N>& white, const int* rows, const Vector<T, N>& e) {
  const auto variances =
      view<panel, panel>([&](int l, int) { return white.noise(rows[l], rows[l]); });
  LinearisedSensor<T, Block<T, panel, N>, Factor<T, panel>> run{
      {}, {}, diagonal_factor<T>(variances), Status::ok};
  const auto& H = white.jacobian;
  for (int l = 0; l < panel; ++l) {
    T explained = 0;
    for (int u = 0; u < H.count; ++u) {
      run.jacobian(l, H.index[u]) = H.kept(rows[l], u);
      explained += H.kept(rows[l], u) * e[H.index[u]];
    }
    run.residual(0, l) = white.residual(rows[l]) - explained;
  }
  return run;
}

template <class AnySolution, class T, int M, int N, class AnyGate,
          class Result = typename AnySolution::Result>
Result absorb_in_runs(AnySolution& solution, const WideReading<T, M, N>& linear,
                      const AnyGate& gate) {
  static constexpr int room = room_for<T, M>;
  Block<T, room, room> S;
  set_residual_covariance(S, linear, solution.error.P.factor());
  for (int i = 0; i < linear.count; ++i) {
    if (!is_finite(S(i, i))) return Result(Status::not_finite);
  }
  WideReading<T, M, N> white = linear;
  int order[std::size_t{room}];
  whiten(white, order, S);

  Scalars<T, room> pivots;
  T nis = 0;
  for (int first = 0; first < linear.count; first += panel) {
    auto part = solution.template absorb<UpdateResult<T, panel>>(
        run_of(white, order + first, solution.error.x), Gate());
    if (!part) return Result(part.status());
    nis += part.nis();
    for (int l = 0; l < panel; ++l) {
      const int i = order[first + l];
      pivots(i) = statistics_of(part).pivots[l];
      // A run cannot tell that the runs before it left only rounding of a row.
      if (pivots(i) <= factored_pivot_tolerance<T> * S(i, i)) return Result(Status::singular);
    }
  }
  if (!is_finite(nis)) return Result(Status::not_finite);
  const Status status = require(gate.admits(nis, linear.count), Status::gated);
  return wide_statistics<Result>(status, linear, S, pivots, nis);
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
