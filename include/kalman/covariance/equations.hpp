// The covariance equations of the Standard and Joseph forms, on the lower triangle of P.
//
// They are written once for an element that is a number (one filter) or a SIMD vector (the bank),
// and for F and H with or without a pattern.
#pragma once

#include <kalman/covariance/forms.hpp>
#include <kalman/covariance/innovation.hpp>

namespace kalman::detail {

// F P F' + Q
template <class With, class Lower, class Transition, class Noise>
KALMAN_INLINE auto propagate(const Lower& P, const Transition& F, const Noise& Q) {
  using Square = typename With::template Result<Lower::rows, Lower::rows>;
  const auto FP = [&]() KALMAN_LAMBDA {
    // Unrolled, reading across the diagonal is free. In a loop, it pays to mirror first.
    if constexpr (Tiling<Square, Transition, Lower>::unroll_all) {
      return product<With>(F, symmetric(P));
    } else {
      return product<With>(F, mirrored<With::limit>(P));
    }
  }();
  return add_product<With, Part::lower>(Q, FP, transposed(F));
}

template <class With, int N, int M>
struct FullInnovation : Innovation<With, N, M> {
  typename Innovation<With, N, M>::Gain C;  // P H'
  typename Innovation<With, N, M>::Gain U;  // C L'^-1
};

// P is the whole matrix here, from mirrored().
template <class With, class Whole, class Observation, class Noise>
KALMAN_INLINE auto innovate(const Whole& P, const Observation& H, const Noise& R) {
  using T = typename With::Element;
  constexpr int m = Observation::rows;
  FullInnovation<With, Whole::rows, m> out;

  // S = H P H' + R
  out.C = product<With>(P, transposed(H));
  out.S = add_product<With, Part::lower>(R, H, out.C);

  // S = L D L'. A pivot that has cancelled down to the rounding of its variance means nothing.
  constexpr LaneOf<T> tolerance = (4 * m + 4) * epsilon<LaneOf<T>>;
  Mask<T> sound = T{} == T{};
  out.factor = factorise<Arithmetic<T, 1>>(out.S, [&](int j, const auto&, T& pivot) KALMAN_LAMBDA {
    sound &= pivot > (j == 0 ? T{} : tolerance * out.S(j, j));
    return out.inverse_d(j) = 1 / pivot;
  });
  out.sound = set_lanes(sound);

  out.U = forward_substitute(out.C, out.factor.L);
  out.V = scale_columns(out.U, out.inverse_d);
  return out;
}

// The lanes in which a variance has fallen so far that half its digits have cancelled.
template <class After, class Before>
KALMAN_INLINE auto collapsed(const After& after, const Before& before, int i) {
  return after(i, i) < root_epsilon<LaneOf<typename After::Element>> * before(i, i);
}

template <class Square, class Test>
KALMAN_INLINE unsigned any_state(const Test& test) {
  Mask<typename Square::Element> any = test(0);
  repeat<Square::rows - 1>([&](int i) KALMAN_LAMBDA { any |= test(i + 1); });
  return set_lanes(any);
}

// Joseph's last product cancels the rounding error of B in the columns of well-measured states, but
// not in their rows. So after a collapse, each covariance is taken from the better side of the
// diagonal, which makes the accuracy independent of the order of the states.
template <class With, class Square, class Gain, class Variances>
KALMAN_COLD Square finish_joseph_with_care(Square B, Gain E, Gain K, Variances before) {
  Square P = add_product<With>(B, E, transposed(K));
  const auto diagonal = view<Square::rows, Square::rows>([&](int i, int) { return before(i); });
  for (int i = 1; i < Square::rows; ++i) {
    for (int j = 0; j < i; ++j) {
      const auto swap = collapsed(B, diagonal, i) && (P(i, i) / before(i) * before(j) < P(j, j));
      P(i, j) = swap ? P(j, i) : P(i, j);
    }
  }
  return P;
}

template <class With, class Form, class Whole, int N, int M, class Observation, class Noise>
KALMAN_INLINE auto correct(const Whole& P, const FullInnovation<With, N, M>& innovation,
                           [[maybe_unused]] const Observation& H, [[maybe_unused]] const Noise& R) {
  using Square = typename With::template Result<N, N>;
  if constexpr (std::is_same_v<Form, Standard>) {
    // P - K H P = P - V U'
    return subtract_product<With, Part::lower>(P, innovation.V, transposed(innovation.U));
  } else {
    // (I - K H) P (I - K H)' + K R K' = B + (K R - B H') K',  with B = (I - K H) P = P - K C'.
    // That holds for any K, and needs no product of N^3 steps.
    const auto K = innovation.gain();
    const Square B = subtract_product<With>(P, K, transposed(innovation.C));
    const auto E = subtract_product<With>(product<With>(K, R), B, transposed(H));
    if (KALMAN_RARELY(any_state<Square>([&](int i) KALMAN_LAMBDA { return collapsed(B, P, i); }))) {
      const auto before = view<N, 1>([&](int i, int) KALMAN_LAMBDA { return P(i, i); });
      return finish_joseph_with_care<With>(B, E, K,
                                           copy_as<Scalars<typename With::Element, N>>(before));
    }
    return add_product<With, Part::lower>(B, E, transposed(K));
  }
}

// P, Q and R were covariances, so a negative variance can only be rounding error, in a state that
// is known (almost) exactly. The error's size is the honest variance, and its covariances mean
// nothing.
template <class Square>
KALMAN_COLD Square mended(Square P) {
  using T = typename Square::Element;
  for (int i = 0; i < Square::rows; ++i) {
    const auto negative = P(i, i) < 0;
    for (int j = 0; j < Square::rows; ++j) {
      T& entry = j < i ? P(i, j) : P(j, i);
      entry = negative ? (i == j ? -entry : T{}) : entry;
    }
  }
  return P;
}

// Readies a new P to be kept, and returns the lanes in which it and `state_sum` are finite.
template <class Square>
KALMAN_INLINE unsigned vet(Square& P, const typename Square::Element& state_sum) {
  const unsigned finite = finite_lanes(checksum_lower(P) + state_sum);
  if (KALMAN_RARELY(any_state<Square>([&](int i) KALMAN_LAMBDA { return P(i, i) < 0; }))) {
    P = mended(P);
  }
  return finite;
}

}  // namespace kalman::detail
