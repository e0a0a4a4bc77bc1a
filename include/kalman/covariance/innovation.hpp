// What a reading says, before anything is changed. Every form works out the same terms:
//
//   S                  H P H' + R, as a lower triangle
//   factor, inverse_d  S = L D L', and 1 / D
//   V                  the gain is K = P H' S^-1 = V L^-1
//   sound              the lanes in which every pivot of S stands clear of rounding
#pragma once

#include <kalman/kernels/factor.hpp>

namespace kalman::detail {

// What follows from those terms. `Terms` is the form's own type, which holds them.
template <class Terms, class With, int M>
struct Innovation {
  using T = typename With::Element;
  using Residual = Scalars<T, 1, M>;  // a row, so that it substitutes as P H' does

  // w = L^-1 y, whose components are independent, with variances D.
  KALMAN_INLINE Residual decorrelated(const Residual& y) const {
    return forward_substitute(y, terms().factor.L);
  }

  // NIS = y' S^-1 y = w' D^-1 w
  KALMAN_INLINE T nis(const Residual& w) const {
    return sum_of<M>([&](int j) KALMAN_LAMBDA { return w(0, j) * terms().inverse_d(j) * w(0, j); });
  }

  // K y = V w
  KALMAN_INLINE auto correction(const Residual& w) const {
    return product<With>(terms().V, transposed(w));
  }

  KALMAN_INLINE auto gain() const { return back_substitute(terms().V, terms().factor.L); }

  // Finite if S and y are, which tells a singular S from a spoilt one.
  KALMAN_INLINE T checksum(const Residual& y) const {
    return sum_of<M>([&](int j) KALMAN_LAMBDA { return y(0, j) + terms().S(j, j); });
  }

 private:
  KALMAN_INLINE const Terms& terms() const { return static_cast<const Terms&>(*this); }
};

}  // namespace kalman::detail
