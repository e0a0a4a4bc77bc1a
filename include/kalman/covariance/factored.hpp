// The covariance of one filter in the SquareRoot form: P = L D L', stepped without forming P.
// It has the calls of FullCovariance.
#pragma once

#include <kalman/covariance/factored_few_rows.hpp>
#include <kalman/covariance/innovation.hpp>
#include <kalman/covariance/rounding.hpp>
#include <kalman/kernels/bierman.hpp>
#include <kalman/kernels/embedded.hpp>
#include <kalman/kernels/narrow.hpp>
#include <kalman/kernels/orthogonalise.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// A Jacobian that is already multiplied by the L of the covariance, as sigma points measure it.
template <class T, int Rows, int Cols>
struct AlongFactor : Block<T, Rows, Cols> {
  Scalars<T, Rows> resolution{};  // in an exact reading, the least deviation that each row shows
};

template <class Jacobian>
inline constexpr bool is_along_factor = false;
template <class T, int Rows, int Cols>
inline constexpr bool is_along_factor<AlongFactor<T, Rows, Cols>> = true;

template <class T, int N>
inline constexpr bool rotates_moved_rows<AlongFactor<T, N, N>> = false;

template <class T, class Jacobian>
T resolution_of([[maybe_unused]] const Jacobian& H, [[maybe_unused]] int i) {
  if constexpr (is_along_factor<Jacobian>) {
    return H.resolution(i);
  } else {
    return 0;
  }
}

// F L or H L
template <class T, int N, class Jacobian>
Block<T, Jacobian::rows, N> along(const Jacobian& jacobian,
                                  [[maybe_unused]] const Factor<T, N>& P) {
  if constexpr (is_along_factor<Jacobian>) {
    return jacobian;
  } else if constexpr (is_narrow<Jacobian>) {
    return product<Arithmetic<T>>(jacobian, P.L);
  } else {
    return product<Arithmetic<T>>(dense(jacobian), P.L);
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

// A pivot of S that has cancelled to this share of its variance is rounding, even in a factor.
template <class T>
inline constexpr T factored_pivot_tolerance = epsilon<T>* root_epsilon<T>;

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
    repeat<M>([&](int i) { floor(i) = factored_pivot_tolerance<T> * S(i, i); });
    const bool exact = is_exact(noise);
    if (KALMAN_RARELY(exact)) floor = raised(spilled(floor), P, H, noise);

    const auto cleaned = [&](int i, const Scalars<T, N>& row, const Scalars<T, N>& d) {
      return without_rounding(i, row, d, P, H);
    };
    sound = rotations.find(factor, inverse_d, P.d, A, noise, floor, cleaned);
    V = rotations.template apply<Part::lower>(posterior.L, P.L, inverse_d);
    repeat<N>([&](int j) { posterior.d(j) = unpaired(rotations.d(j)); });
    if (KALMAN_RARELY(exact)) {
      // On a copy, so that the usual case can stay in registers.
      Factor<T, N> decorrelated_factor;
      overwrite(decorrelated_factor, posterior);
      decorrelate_fixed_states(decorrelated_factor, P, H, spilled(A), spilled(V));
      posterior = decorrelated_factor;
    }
  }

 private:
  // Zeroes what is only rounding in row i of H L, once the earlier components are taken out of it
  // and its columns weigh d. Such an entry is next to nothing both beside its own terms and beside
  // the whole row's: after a vague prior, the second alone would take real variance for rounding.
  template <class Observation>
  KALMAN_COLD static Scalars<T, N> without_rounding(int i, Scalars<T, N> row,
                                                    const Scalars<T, N>& d, const Factor<T, N>& P,
                                                    const Observation& H) {
    Scalars<T, N> terms;
    T variance = 0;
    for (int j = 0; j < N; ++j) {
      terms(j) = is_along_factor<Observation> ? magnitude(H(i, j)) : 0;
      for (int k = j; k < N && !is_along_factor<Observation>; ++k)
        terms(j) += magnitude(H(i, k) * P.L(k, j));
      variance += terms(j) * P.d(j) * terms(j);
    }
    for (int j = 0; j < N; ++j) {
      const T deviation = magnitude(row(j)) * std::sqrt(d(j));
      const bool lost = magnitude(row(j)) < root_epsilon<T> * terms(j) &&
                        deviation < cancelled<T, N> * std::sqrt(variance);
      if (lost || deviation < resolution_of<T>(H, i)) row(j) = 0;
    }
    return row;
  }

  // The rule for a factor. A fixed state has only rounding left of its deviation, and its entries
  // L - V A have cancelled; if they have not, the fall was steep but honest.
  template <class Observation>
  KALMAN_COLD static void decorrelate_fixed_states(Factor<T, N>& next, const Factor<T, N>& P,
                                                   const Observation& H, const Block<T, M, N>& A,
                                                   const Block<T, N, M>& gain) {
    const Vector<T, N> before = variances_of(P);
    const Vector<T, N> after = variances_of(next);
    for (int i = 1; i < N; ++i) {
      T left = cancelled<T, N> * std::sqrt(before[i]);
      for (int c = 0; c < M; ++c) left += 4 * magnitude(gain(i, c)) * resolution_of<T>(H, c);
      for (int j = 0; j < i && after[i] < left * left; ++j) {
        T terms = magnitude(P.L(i, j));
        for (int c = 0; c < M; ++c) terms += magnitude(gain(i, c) * A(c, j));
        if (magnitude(next.L(i, j)) < root_epsilon<T> * terms) next.L(i, j) = 0;
      }
    }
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
  auto predicted(const Transition& F, const Noise& Q) const {
    if constexpr (rotates_moved_rows<Transition>) {
      return PendingPredict<Transition, Noise>{F, Q};
    } else {
      return made_anew(F, Q);
    }
  }

  template <class Linearisation>
  auto innovation(const Linearisation& linear) const {
    return FactoredInnovation<T, N, Linearisation::Jacobian::rows>(P_, linear.jacobian,
                                                                   linear.noise);
  }

  template <class AnyInnovation, class Linearisation>
  const Factor<T, N>& corrected(const AnyInnovation& innovation, const Linearisation&) const {
    return innovation.posterior;
  }

  bool store_if_finite(const Factor<T, N>& next, T state_sum) {
    // The variances bound every entry of P, and take in every entry of the factor.
    if (KALMAN_RARELY(!is_finite_lower(weighted_squares(next.L, next.d), state_sum))) return false;
    overwrite(P_, next);
    return true;
  }

  template <class Transition, class Noise>
  bool store_if_finite(const PendingPredict<Transition, Noise>& step, T state_sum) {
    const FewRowsOfFactor<T, N, Transition, Noise> few(step.F, step.Q);
    if (few.pays()) {
      Factor<T, N> next = P_;
      if (few.apply(next, P_) && store_if_finite(next, state_sum)) return true;
    }
    return store_if_finite(made_anew(step.F, step.Q), state_sum);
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
  template <class Transition, class Noise>
  Factor<T, N> made_anew(const Transition& F, const Noise& Q) const {
    if (KALMAN_RARELY(is_idle(F, Q))) return P_;
    // F P F' + Q = (F L) D (F L)' + Q
    return add_columns(factor_of<T>(Q), along(F, P_), P_.d);
  }

  Factor<T, N> P_ = factor_of<T>(Nothing<T, N>());
};

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
