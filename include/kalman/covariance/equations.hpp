// The covariance equations of the Standard and Joseph forms, on the lower triangle of P.
//
// They are written once for an element that is a number (one filter) or a SIMD vector (axes, or the
// tracks of a bank), and for an F and H that are dense, patterned or narrow.
#pragma once

#include <kalman/covariance/forms.hpp>
#include <kalman/covariance/innovation.hpp>
#include <kalman/covariance/rounding.hpp>
#include <kalman/kernels/sandwich.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// next = F P F' + Q
template <class With, class Target, class Lower, class Transition, class Noise>
KALMAN_INLINE void propagate(Target& next, const Lower& P, const Transition& F, const Noise& Q) {
  set_lower_plus<With>(next, Q, times_symmetric<With>(F, P), transposed(F));
}

// A pivot of S that has cancelled to this share of its variance is rounding, and means nothing.
template <class T>
constexpr T pivot_tolerance(int rows) {
  return static_cast<T>(4 * rows + 4) * epsilon<T>;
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

  // P is in whole columns here.
  template <class Whole, class Observation, class Noise>
  KALMAN_INLINE FullInnovation(const Whole& P, const Observation& H, const Noise& R)
      : C(product<With>(P, transposed(H))),                // C = P H'
        S(add_product<Thin, Part::lower>(R, H, C)),        // S = H C + R
        factor(factorise<Arithmetic<T, 1>>(S, pivots())),  // S = L D L'
        U(forward_substitute(C, factor.L)),                // U = C L'^-1
        V(scale_columns(U, inverse_d)) {}                  // V = U D^-1, so that K = V L^-1

 private:
  auto pivots() {
    return [this](int j, const auto&, const T& pivot) {
      constexpr LaneOf<T> tolerance = pivot_tolerance<LaneOf<T>>(M);
      sound &= lanes_where<Relation::less>(tolerance * S(j, j), pivot);
      return inverse_d(j) = 1 / pivot;
    };
  }
};

// The innovation for this H. A sparse one makes S in scalars.
template <class With, class Observation>
using InnovationFor = FullInnovation<
    With, Observation::cols, Observation::rows,
    std::conditional_t<is_sparse<Observation>, Arithmetic<typename With::Element, 1>, With>>;

// Whether a variance has fallen so far that half its digits have cancelled.
template <class T>
auto collapsed(const T& after, const T& before) {
  return after < root_epsilon<LaneOf<T>> * before;
}

template <class Column>
KALMAN_INLINE bool any_collapsed(const Column& after, const Column& before) {
  return any_of<Column::packs>([&](int p) {
           return collapsed(after.pack(p * Column::width, 0), before.pack(p * Column::width, 0));
         }) != 0;
}

inline constexpr int weak_ratio = 8;

// Whether a reading tells so little that the standard form loses nothing: no variance of S is over
// `weak_ratio` times R's, and R is far from singular. Joseph's term then changes P by a few
// roundings at most. A filter that has settled mostly gets such readings.
template <class AnyInnovation, class Any>
KALMAN_INLINE bool is_weak_reading(const AnyInnovation& innovation, const Any& R) {
  const unsigned steep =
      any_of<Any::rows>([&](int j) { return innovation.S(j, j) >= weak_ratio * R(j, j); });
  if constexpr (is_validated<Any>) {
    return steep == 0 && R.weakly_correlated;
  } else {
    return (steep | correlated_lanes(R)) == 0;
  }
}

// Joseph's form is  (I - K H) P (I - K H)' + K R K' = B + E K',  where B = (I - K H) P = P - K C'
// and E is this. That holds for any K, and needs no product of N^3 steps.
template <class With, class Square, class Gain, class Observation, class Noise>
KALMAN_INLINE auto joseph_term(const Square& B, const Gain& K, const Observation& H,
                               const Noise& R) {
  // E = K R - B H'
  return subtract_product<With>(times_noise<With>(K, R), B, transposed(H));
}

// E K' cancels the rounding error of B in the columns of well-measured states, but not in their
// rows. So after a collapse, each covariance is taken from the better side of the diagonal, which
// makes the accuracy independent of the order of the states.
template <class Lower, class Square, class Gain, class Variances>
KALMAN_COLD void choose_better_side(Lower& P, const Square& B, const Gain& E, const Gain& K,
                                    const Variances& before) {
  int columns = Gain::cols;
  if constexpr (is_leading<Gain>) columns = K.count;
  for (int i = 1; i < Square::rows; ++i) {
    const auto fell = collapsed(B(i, i), before(i));
    for (int j = 0; j < i && set_lanes(fell) != 0; ++j) {
      auto other_side = B(j, i);
      for (int k = 0; k < columns; ++k) other_side += E(j, k) * K(i, k);
      P(i, j) = fell && (P(i, i) / before(i) * before(j) < P(j, j)) ? other_side : P(i, j);
    }
  }
}

// next = (I - K H) P, for a P in whole columns. Returns whether that is all there is to do, which
// it is unless a variance has collapsed and the caller has no time to `Mend` it. Lanes that are
// `Strangers` all get Joseph's term, so that the reading of one cannot change another's rounding.
template <class Form, class With, bool Mend = true, bool Strangers = false, class Target,
          class Whole, class AnyInnovation, class Observation, class Noise>
KALMAN_INLINE bool correct(Target& next, const Whole& P, const AnyInnovation& innovation,
                           [[maybe_unused]] const Observation& H, [[maybe_unused]] const Noise& R) {
  if (std::is_same_v<Form, Standard> || (!Strangers && is_weak_reading(innovation, R))) {
    // P - K H P = P - V U'
    set_lower_minus<With>(next, P, innovation.V, transposed(innovation.U));
  } else if constexpr (std::is_same_v<Form, Joseph>) {
    const auto K = innovation.gain();
    // B = P - K C'
    const auto B = subtract_product<With>(P, K, transposed(innovation.C));
    const auto E = joseph_term<With>(B, K, H, R);
    // B + E K'
    set_lower_plus<With>(next, B, E, transposed(K));

    using Column = typename With::template Result<Whole::rows, 1>;
    const auto before = diagonal<Column>(P);
    const bool fell = any_collapsed(diagonal<Column>(B), before);
    if constexpr (!Mend) {
      return !fell;
    } else if (KALMAN_RARELY(fell)) {
      change_aside(next, [&](auto& copy) {
        choose_better_side(copy, spilled(B), spilled(E), spilled(K), spilled(before));
      });
    }
  }
  return true;
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
