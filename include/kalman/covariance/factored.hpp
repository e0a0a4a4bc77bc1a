// The covariance of one filter in the SquareRoot form: P = L D L', stepped without forming P.
// It has the calls of FullCovariance.
#pragma once

#include <kalman/covariance/innovation.hpp>
#include <kalman/covariance/rounding.hpp>
#include <kalman/kernels/bierman.hpp>
#include <kalman/kernels/embedded.hpp>
#include <kalman/kernels/narrow.hpp>
#include <kalman/kernels/orthogonalise.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// A slope that is already multiplied by the L of the covariance, as sigma points measure it.
template <class T, int Rows, int Cols>
struct AlongFactor : Block<T, Rows, Cols> {
  T error = cancelled<T, Cols>;  // relative to a row, where that matters: in an exact reading
};

template <class Slope>
inline constexpr bool is_along_factor = false;
template <class T, int Rows, int Cols>
inline constexpr bool is_along_factor<AlongFactor<T, Rows, Cols>> = true;

// The share of a deviation that rounding can leave of it, after an exact reading with this slope.
template <class T, int N, class Slope>
T cancelled_by([[maybe_unused]] const Slope& H) {
  if constexpr (is_along_factor<Slope>) {
    return H.error;
  } else {
    return cancelled<T, N>;
  }
}

// F L or H L
template <class T, int N, class Slope>
Block<T, Slope::rows, N> along(const Slope& slope, [[maybe_unused]] const Factor<T, N>& P) {
  if constexpr (is_along_factor<Slope>) {
    return slope;
  } else if constexpr (is_narrow<Slope>) {
    return product<Arithmetic<T>>(slope, P.L);
  } else {
    return product<Arithmetic<T>>(dense(slope), P.L);
  }
}

// Whether a process is known to change nothing. A ready-made one over no time overloads this.
template <class Transition, class Noise>
constexpr bool is_idle(const Transition&, const Noise&) {
  return false;
}

template <class T, int N>
Vector<T, N> variances_of(const Factor<T, N>& P) {
  return to_eigen<T>(weighted_squares(P.L, P.d));
}

template <class T, int N, int M>
struct FactoredInnovation : Innovation<FactoredInnovation<T, N, M>, Arithmetic<T>, M> {
  unsigned sound;
  Scalars<T, M> inverse_d;
  Block<T, M, M> S;
  Factor<T, M, 1> factor;
  Rotations<T, N, M> rotations;
  Factor<T, N> posterior;
  Block<T, N, M> V;

  template <class Observation, class Noise>
  FactoredInnovation(const Factor<T, N>& P, const Observation& H, const Noise& R) {
    const Factor<T, M>& noise = factor_of<T>(R);
    const Block<T, M, N> A = along(H, P);
    // S = (H L) D (H L)' + R
    S = add_product<Arithmetic<T>, Part::lower>(lower_of(R), scale_columns(A, P.d), transposed(A));

    // A component is left out if its variance has cancelled to rounding.
    Scalars<T, M> floor;
    repeat<M>([&](int i) { floor(i) = epsilon<T> * root_epsilon<T> * S(i, i); });
    const bool exact = is_exact(noise);
    if (KALMAN_RARELY(exact)) floor = raised(spilled(floor), P, H, noise);

    sound = rotations.find(factor, inverse_d, P.d, A, noise, floor,
                           [&](int i) { return rounding_share(P, H, i); });
    V = rotations.template apply<Part::lower>(posterior.L, P.L, inverse_d);
    repeat<N>([&](int j) { posterior.d(j) = unpaired(rotations.d(j)); });
    if (KALMAN_RARELY(exact)) {
      // On a copy, so that the usual case can stay in registers.
      Factor<T, N> untied;
      overwrite(untied, posterior);
      untie_fixed_states(untied, variances_of(P), cancelled_by<T, N>(H));
      posterior = untied;
    }
  }

 private:
  // How much of component i's variance may be the rounding of entries of H L that should be zero.
  // Those of the first component show whether they have cancelled. The others cancel later, as the
  // earlier components are taken out of them.
  template <class Observation>
  KALMAN_COLD static T rounding_share(const Factor<T, N>& P, const Observation& H, int i) {
    T share = 0;
    for (int j = 0; j < N; ++j) {
      T entry = 0;
      T terms = is_along_factor<Observation> ? magnitude(H(i, j)) : 0;
      for (int k = j; k < N && !is_along_factor<Observation>; ++k) {
        entry += H(i, k) * P.L(k, j);
        terms += magnitude(H(i, k) * P.L(k, j));
      }
      const T error = cancelled_by<T, N>(H) * terms;
      if (i > 0 || magnitude(entry) <= error) share += error * P.d(j) * error;
    }
    return share;
  }

  // An exact component must also stand clear of what an earlier one left of the variances.
  template <class Observation>
  KALMAN_COLD static Scalars<T, M> raised(Scalars<T, M> floor, const Factor<T, N>& P,
                                          const Observation& H, const Factor<T, M>& R) {
    const Vector<T, N> variances = variances_of(P);
    for (int i = 0; i < M && !is_along_factor<Observation>; ++i) {
      T left = 0;
      for (int j = 0; j < N && R.d(i) == 0; ++j)
        left += (cancelled<T, N> * H(i, j)) * variances[j] * (cancelled<T, N> * H(i, j));
      floor(i) = greater(floor(i), left);
    }
    return floor;
  }
};

template <class T, int N>
class FactoredCovariance {
 public:
  static constexpr bool searches = false;
  static constexpr bool links_steps = false;

  void assign(const Noise<T, N>& given) { P_ = given.factor(); }
  void assign(const Factor<T, N>& factor) { overwrite(P_, factor); }

  T operator()(int i, int j) const {
    T sum = 0;
    for (int k = 0; k <= lesser(i, j); ++k)
      sum += P_.L(greater(i, j), k) * P_.d(k) * P_.L(lesser(i, j), k);
    return sum;
  }
  const Factor<T, N>& factor() const { return P_; }

  template <class Transition, class Noise>
  Factor<T, N> predicted(const Transition& F, const Noise& Q) const {
    if (KALMAN_RARELY(is_idle(F, Q))) return P_;
    // F P F' + Q = (F L) D (F L)' + Q
    return add_columns(factor_of<T>(Q), along(F, P_), P_.d);
  }

  template <class Line>
  auto innovation(const Line& line) const {
    return FactoredInnovation<T, N, Line::Slope::rows>(P_, line.slope, line.noise);
  }

  template <class AnyInnovation, class Line>
  const Factor<T, N>& corrected(const AnyInnovation& innovation, const Line&) const {
    return innovation.posterior;
  }

  bool take(const Factor<T, N>& next, T state_sum) {
    // The variances bound every entry of P, and take in every entry of the factor.
    if (KALMAN_RARELY(!is_finite_lower(weighted_squares(next.L, next.d), state_sum))) return false;
    overwrite(P_, next);
    return true;
  }

  template <class Transition, class Noise>
  auto transformed(const Transition& F, const Noise& Q) const {
    return predicted(F, Q);
  }

  Factor<T, N> scaled(T factor) const {
    return {P_.L, scale_columns(P_.d, [&](int) { return factor; })};
  }

  void add(T weight, const FactoredCovariance& other, const Vector<T, N>& offset) {
    const auto columns =
        view<N, N + 1>([&](int i, int j) { return j < N ? other.P_.L(i, j) : offset[i]; });
    const auto weights = [&](int j) { return j < N ? weight * other.P_.d(j) : weight; };
    P_ = add_columns(P_, copy_as<Block<T, N, N + 1>>(columns), weights);
  }

 private:
  Factor<T, N> P_ = factor_of<T>(Nothing<T, N>());
};

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
