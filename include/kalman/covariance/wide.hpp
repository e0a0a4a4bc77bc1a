// The innovation of a WideReading in the Standard and Joseph forms. It has the terms of
// FullInnovation, worked out a panel at a time, and `correct` does the rest.
#pragma once

#include <kalman/covariance/equations.hpp>
#include <kalman/covariance/wide_reading.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

template <class T, int M, int N>
struct WideInnovation {
  static constexpr int room = room_for<T, M>;
  using Thin = Block<T, N, room>;
  using Column = Block<T, room, 1>;

  bool sound = true;
  int count;
  int m;  // in whole panels
  Block<T, N, N> P;
  Thin C;
  Block<T, room, room> S;
  Factor<T, room> factor;
  Scalars<T, room> inverse_d;
  Thin U;
  Leading<Thin> V;

  KALMAN_NOINLINE WideInnovation(const Block<T, N, N>& lower, const WideReading<T, M, N>& linear)
      : count(linear.count), m(linear.padded()) {
    const auto& H = linear.jacobian;
    mirror_into(P, lower);
    for (int j = 0; j < m; j += panel) {
      // C = P H'
      accumulate_panel<false>(panel_of(C, j), zeros<T, N, panel>(), H.columns_met(P),
                              H.transposed_panel(j));
      // S = H C + R
      accumulate_lower_panel<false, decltype(S)>(
          S, linear.noise, j, m, H.kept, H.count,
          [&](int u, int l) KALMAN_LAMBDA { return C(H.index[u], j + l); });
    }
    // S = L D L'
    const T tolerance = pivot_tolerance<T>(count);
    factorise_panels(factor, S, m, [&](int j, const auto&, T pivot) KALMAN_LAMBDA {
      sound &= tolerance * S(j, j) < pivot;
      return inverse_d(j) = 1 / pivot;
    });
    // U = C L'^-1 and V = U D^-1
    substitute_panels<true>(U, C, factor.L, m);
    V.count = m;
    for (int j = 0; j < m; ++j)
      Thin::down([&](int i) KALMAN_LAMBDA { V.set_pack(i, j, U.pack(i, j) * inverse_d(j)); });
  }

  // w = L^-1 y
  Column decorrelated(Column y) const {
    Column w{};
    for (int j = 0; j < count; ++j) {
      const T known = w(j) = y(j);
      for (int i = j / y.width * y.width; i < count; i += y.width)
        y.set_pack(i, 0, y.pack(i, 0) - factor.L.pack(i, j) * known);
    }
    return w;
  }

  T nis(const Column& w) const {
    T sum = 0;
    for (int j = 0; j < count; ++j) sum += w(j) * inverse_d(j) * w(j);
    return sum;
  }

  auto correction(const Column& w) const { return product<Arithmetic<T>>(V, w); }

  Leading<Thin> gain() const {
    Leading<Thin> K;
    K.count = m;
    substitute_panels<false, Thin>(K, V, factor.L, m);
    return K;
  }
};

template <class T, int M, int N, class Residual>
T checksum(const WideInnovation<T, M, N>& innovation, const Residual& y) {
  T sum = 0;
  for (int j = 0; j < innovation.count; ++j) sum += y(j) + innovation.S(j, j);
  return sum;
}

template <class AnyInnovation, class T, int Room>
bool is_weak_reading(const AnyInnovation& innovation, const WideNoise<T, Room>& R) {
  bool weak = R.weakly_correlated;
  for (int j = 0; j < innovation.count; ++j) weak &= innovation.S(j, j) < weak_ratio * R(j, j);
  return weak;
}

// E = K R - B H'
template <class With, class Square, class Gain, class T, int M, int N, int Room>
KALMAN_NOINLINE Gain joseph_term(const Square& B, const Gain& K, const WideJacobian<T, M, N>& H,
                                 const WideNoise<T, Room>& R) {
  Gain E;
  E.count = K.count;
  for (int j = 0; j < K.count; j += panel) {
    const int first = R.diagonal ? j : 0;
    Block<T, N, panel> KR;
    accumulate_panel<false>(KR, zeros<T, N, panel>(),
                            columns_from(K, first, R.diagonal ? panel : K.count),
                            [&](int k, int l) KALMAN_LAMBDA { return R(first + k, j + l); });
    accumulate_panel<true>(panel_of(E, j), KR, H.columns_met(B), H.transposed_panel(j));
  }
  return E;
}

// It is in memory already.
template <class A>
const Leading<A>& spilled(const Leading<A>& a) {
  return a;
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
