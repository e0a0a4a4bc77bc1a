// The covariance equations of the Standard and Joseph forms, on the lower triangle of P.
//
// They are written once for an element that is a number (one filter) or a SIMD vector (the bank),
// and for F and H with or without a pattern.
#pragma once

#include <kalman/covariance/forms.hpp>
#include <kalman/covariance/innovation.hpp>

namespace kalman::detail {

// P in whole columns, for a product with `Slope` that runs vectors down them.
template <class With, class Slope, class Lower>
KALMAN_INLINE auto mirrored(const Lower& P) {
  if constexpr (With::limit == 1 || Lower::rows == 1) {
    return symmetric(P);
  } else {
    return mirror_tiles<!is_sparse<Slope>>(P);
  }
}

// next = F P F' + Q
template <class With, class Target, class Lower, class Transition, class Noise>
KALMAN_INLINE void propagate(Target& next, const Lower& P, const Transition& F, const Noise& Q) {
  using Square = typename With::template Result<Lower::rows, Lower::rows>;
  const auto FP = [&]() KALMAN_LAMBDA {
    using Tile = Tiling<Square, Transition, Lower>;
    if constexpr (Square::width > 1 && Tile::unroll_all && is_sparse<Transition>) {
      // A pattern saves the most on the side that is read entry by entry: F P = (P F')'.
      return transpose_tiles<Square>(product<With>(mirrored<With, Transition>(P), transposed(F)));
    } else if constexpr (Tile::unroll_tiles) {
      return product<With>(F, symmetric(P));
    } else {
      return product<With>(F, mirrored<With, Transition>(P));
    }
  }();
  set_lower_plus<With>(next, Q, FP, transposed(F));
}

template <class With, int N, int M, class Thin = With>
struct FullInnovation : Innovation<FullInnovation<With, N, M, Thin>, With, M> {
  using T = typename With::Element;

  unsigned sound = all_lanes<T>;
  Scalars<T, M> inverse_d;
  typename With::template Result<N, M> C;
  typename Thin::template Result<M, M> S;
  Factor<T, M, 1> factor;
  typename With::template Result<N, M> U, V;

  // P is the whole matrix here, from mirrored().
  template <class Whole, class Observation, class Noise>
  KALMAN_INLINE FullInnovation(const Whole& P, const Observation& H, const Noise& R)
      : C(product<With>(P, transposed(H))),                // C = P H'
        S(add_product<Thin, Part::lower>(R, H, C)),        // S = H C + R
        factor(factorise<Arithmetic<T, 1>>(S, pivots())),  // S = L D L'
        U(forward_substitute(C, factor.L)),                // U = C L'^-1
        V(scale_columns(U, inverse_d)) {}                  // V = U D^-1

 private:
  // A pivot that has cancelled down to the rounding of its variance means nothing.
  KALMAN_INLINE auto pivots() {
    return [this](int j, const auto&, const T& pivot) KALMAN_LAMBDA {
      constexpr LaneOf<T> tolerance = (4 * M + 4) * epsilon<LaneOf<T>>;
      sound &= set_lanes(pivot > (j == 0 ? T{} : tolerance * S(j, j)));
      return inverse_d(j) = 1 / pivot;
    };
  }
};

template <class With, class Whole, class Observation, class Noise>
KALMAN_INLINE auto innovate(const Whole& P, const Observation& H, const Noise& R) {
  using Thin =
      std::conditional_t<is_sparse<Observation>, Arithmetic<typename With::Element, 1>, With>;
  return FullInnovation<With, Whole::rows, Observation::rows, Thin>(P, H, R);
}

// Whether a variance has fallen so far that half its digits have cancelled.
template <class T>
KALMAN_INLINE auto collapsed(const T& after, const T& before) {
  return after < root_epsilon<LaneOf<T>> * before;
}

// Joseph's last product cancels the rounding error of B in the columns of well-measured states, but
// not in their rows. So after a collapse, each covariance is taken from the better side of the
// diagonal, which makes the accuracy independent of the order of the states.
template <class With, class Square, class Gain, class Variances>
KALMAN_COLD Square finish_joseph_with_care(const Square& B, const Gain& E, const Gain& K,
                                           const Variances& before) {
  Square P = add_product<With>(B, E, transposed(K));

  for (int i = 1; i < Square::rows; ++i) {
    for (int j = 0; j < i; ++j) {
      const auto swap =
          collapsed(B(i, i), before(i)) && (P(i, i) / before(i) * before(j) < P(j, j));
      P(i, j) = swap ? P(j, i) : P(i, j);
    }
  }
  return P;
}

// next = P after the reading
template <class Form, class With, class Target, class Whole, class Terms, class Observation,
          class Noise>
KALMAN_INLINE void correct(Target& next, const Whole& P, const Terms& innovation,
                           [[maybe_unused]] const Observation& H, [[maybe_unused]] const Noise& R) {
  if constexpr (std::is_same_v<Form, Standard>) {
    // P - K H P = P - V U'
    set_lower_minus<With>(next, P, innovation.V, transposed(innovation.U));
  } else {
    // (I - K H) P (I - K H)' + K R K' = B + (K R - B H') K',  with B = (I - K H) P = P - K C'.
    // That holds for any K, and needs no product of N^3 steps.
    const auto K = innovation.gain();
    const auto B = subtract_product<With>(P, K, transposed(innovation.C));
    const auto E = subtract_product<With>(product<With>(K, R), B, transposed(H));
    using Column = typename With::template Result<Whole::rows, 1>;
    const auto before = diagonal<Column>(P);
    const auto after = diagonal<Column>(B);
    const auto fell = [&](int p) KALMAN_LAMBDA {
      return collapsed(after.pack(p * Column::width, 0), before.pack(p * Column::width, 0));
    };
    if (KALMAN_RARELY(any_of<Column::packs>(fell))) {
      const auto careful =
          finish_joseph_with_care<With>(spilled(B), spilled(E), spilled(K), spilled(before));
      careful.each_lower([&](int i, int j)
                             KALMAN_LAMBDA { next.set_pack(i, j, careful.pack(i, j)); });
    } else {
      set_lower_plus<With>(next, B, E, transposed(K));
    }
  }
}

// P as a user gets it. Rounding or underflow can take a variance to zero and leave its covariances,
// and that would be no covariance to `reset`.
template <class Lower>
auto shown(const Lower& P) {
  using T = typename Lower::Element;
  return view<Lower::rows, Lower::rows>([&P](int i, int j) {
    const T least = P(i, i) < P(j, j) ? P(i, i) : P(j, j);
    const T entry = symmetric(P)(i, j);
    return i == j ? entry : least < smallest<LaneOf<T>> ? T{} : entry;
  });
}

// P, Q and R were covariances, so a negative variance can only be rounding error, in a state that
// is known (almost) exactly. The error's size is the honest variance, and its covariances mean
// nothing.
template <class Lower>
KALMAN_COLD void mend_negative_variances(Lower& P) {
  using T = typename Lower::Element;
  constexpr int N = Lower::rows;
  for (int i = 0; i < N; ++i) {
    const auto negative = P(i, i) < 0;
    for (int j = 0; j < N; ++j) {
      T& entry = j < i ? P(i, j) : P(j, i);
      entry = negative ? (i == j ? -entry : T{}) : entry;
    }
  }
}

}  // namespace kalman::detail
