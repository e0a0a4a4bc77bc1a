// What a reading says, before anything is changed. Every form works out the same terms:
//
//   S                  H P H' + R, as a lower triangle
//   factor, inverse_d  S = L D L', and 1 / D
//   V                  the gain is K = P H' S^-1 = V L^-1
//   sound              the lanes in which every pivot of S stands clear of rounding
#pragma once

#include <kalman/kernels/factor.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// What follows from those terms. `Holder` is the form's own type, which holds them.
template <class Holder, class With, int M>
struct Innovation {
  using Element = typename With::Element;
  using Residual = Scalars<Element, 1, M>;  // a row, so that it substitutes as P H' does

  // w = L^-1 y, whose components are independent, with variances D.
  KALMAN_INLINE Residual decorrelated(const Residual& y) const {
    return forward_substitute(y, terms().factor.L);
  }

  // NIS = y' S^-1 y = w' D^-1 w
  KALMAN_INLINE Element nis(const Residual& w) const {
    return sum_of<M>([&](int j) { return w(0, j) * terms().inverse_d(j) * w(0, j); });
  }

  // K y = V w
  KALMAN_INLINE auto correction(const Residual& w) const {
    return product<With>(terms().V, transposed(w));
  }

  // K = V L^-1
  KALMAN_INLINE auto gain() const { return back_substitute(terms().V, terms().factor.L); }

  Element covariance(int i, int j) const { return symmetric(terms().S)(i, j); }
  Element pivot(int i) const { return terms().factor.d(i); }

 private:
  const Holder& terms() const { return static_cast<const Holder&>(*this); }
};

// Finite if S and y are, which tells a singular S from a spoilt one.
template <class AnyInnovation, class Residual>
KALMAN_INLINE auto checksum(const AnyInnovation& innovation, const Residual& y) {
  return sum_of<Residual::cols>([&](int j) { return y(0, j) + innovation.covariance(j, j); });
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
