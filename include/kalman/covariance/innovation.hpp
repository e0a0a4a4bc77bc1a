// What a reading says, before anything is changed. Every form ends up with these terms.
#pragma once

#include <kalman/kernels/factor.hpp>

namespace kalman::detail {

// With S = H P H' + R = L D L', the gain is K = P H' S^-1 = V L^-1.
template <class With, int N, int M>
struct Innovation {
  using T = typename With::Element;
  using Residual = Scalars<T, 1, M>;  // a row, so that it substitutes as P H' does
  using Gain = typename With::template Result<N, M>;

  typename With::template Result<M, M> S;  // lower triangle
  Factor<T, M, 1> factor;
  Scalars<T, M> inverse_d;
  Gain V;
  unsigned sound;  // the lanes in which every pivot of S stands clear of rounding

  // w = L^-1 y, whose components are independent, with variances d.
  KALMAN_INLINE Residual decorrelated(const Residual& y) const {
    return forward_substitute(y, factor.L);
  }

  // NIS = y' S^-1 y = w' D^-1 w
  KALMAN_INLINE T nis(const Residual& w) const {
    return sum_of<M>([&](int j) KALMAN_LAMBDA { return w(0, j) * inverse_d(j) * w(0, j); });
  }

  // K y = V w
  KALMAN_INLINE auto correction(const Residual& w) const { return product<With>(V, transposed(w)); }

  // Finite if S and y are, which tells a singular S from a spoilt one.
  KALMAN_INLINE T checksum(const Residual& y) const {
    return sum_of<M>([&](int j) KALMAN_LAMBDA { return y(0, j) + S(j, j); });
  }

  KALMAN_INLINE Gain gain() const { return back_substitute(V, factor.L); }
};

}  // namespace kalman::detail
