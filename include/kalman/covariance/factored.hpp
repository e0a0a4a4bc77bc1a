// The covariance of one filter in the SquareRoot form: P = L D L', stepped without forming P.
// It has the calls of FullCovariance.
#pragma once

#include <kalman/covariance/innovation.hpp>
#include <kalman/kernels/semidefinite.hpp>

namespace kalman::detail {

// A slope that is already multiplied by the L of the covariance, as sigma points measure it.
template <class T, int Rows, int Cols>
struct AlongFactor : Block<T, Rows, Cols> {};

// F L or H L
template <class T, int N, class Slope>
KALMAN_INLINE Block<T, Slope::rows, N> along(const Slope& slope, const Factor<T, N>& P) {
  if constexpr (std::is_same_v<Slope, AlongFactor<T, Slope::rows, N>>) {
    return slope;
  } else {
    return product<Arithmetic<T>>(slope, P.L);
  }
}

template <class T, int N, int M>
struct FactoredInnovation : Innovation<FactoredInnovation<T, N, M>, Arithmetic<T>, M> {
  unsigned sound;
  Scalars<T, M> inverse_d;
  Block<T, M, M> S;
  Factor<T, M, 1> factor;
  Block<T, N, M> V;
  Factor<T, N> posterior;
};

// Conditions P on a reading with slope A = H L and noise R. The weighted columns of
//
//   | L_R  A |                   | L_S  0  |
//   | 0    L |   are turned to   | V    L+ |
//
// one entry of A at a time, by rotations without square roots: Bierman's update, with the rows of
// the reading carried along, so that R may be correlated or singular. A component whose variance
// has cancelled to rounding, or is at most its `floor`, is left out and clears `sound`.
template <class T, int N, int M, class Floor>
KALMAN_INLINE FactoredInnovation<T, N, M> condition(const Factor<T, N>& P, Block<T, M, N> A,
                                                    const Factor<T, M>& R, const Floor& floor) {
  using With = Arithmetic<T>;
  constexpr bool unroll = N * M <= 18;
  FactoredInnovation<T, N, M> out;
  out.S = add_product<With, Part::lower>(multiplied_out(R), scale_columns(A, P.d), transposed(A));
  out.sound = 1;
  out.posterior = P;
  auto& L = out.posterior.L;
  auto& d = out.posterior.d;

  repeat<M, unroll>([&](int i) KALMAN_LAMBDA {
    const T pivot =
        R.d(i) + sum_of<N>([&](int j) KALMAN_LAMBDA { return d(j) * A(i, j) * A(i, j); });
    const T least = greater(epsilon<T> * root_epsilon<T> * out.S(i, i), floor(i));
    const bool sound = pivot > least && pivot >= smallest<T>;
    out.sound &= unsigned{sound};

    // Column i, times its weight `alpha`, gathers the columns of [A; L] from the last to the first.
    T alpha = R.d(i);
    T inverse = reciprocal_or_zero(alpha);
    Block<T, M, 1> top;
    Block<T, N, 1> bottom{};
    top.down([&](int r) KALMAN_LAMBDA { top.set_pack(r, 0, R.L.pack(r, i) * alpha); });
    if (sound) {
      repeat<N, unroll>([&](int step) KALMAN_LAMBDA {
        const int j = N - 1 - step;
        const T f = A(i, j);
        const T g = d(j) * f;
        const T grown = alpha + g * f;
        if (grown < smallest<T>) return;
        const auto rotate = [&](auto& columns, auto& gathered) KALMAN_LAMBDA {
          gathered.down([&](int r) KALMAN_LAMBDA {
            const auto column = columns.pack(r, j);
            columns.set_pack(r, j, column - gathered.pack(r, 0) * inverse * f);
            gathered.set_pack(r, 0, gathered.pack(r, 0) + column * g);
          });
        };
        rotate(A, top);
        rotate(L, bottom);
        inverse = 1 / grown;
        d(j) *= alpha * inverse;
        alpha = grown;
      });
    } else {
      inverse = 0;
    }
    out.factor.d(i) = alpha;
    out.inverse_d(i) = inverse;
    set_unit_column(out.factor.L, i, copy_as<Scalars<T, M>>(top), inverse);
    bottom.down([&](int r) KALMAN_LAMBDA { out.V.set_pack(r, i, bottom.pack(r, 0) * inverse); });
  });
  return out;
}

template <class T, int N>
inline constexpr T cancelled = 8 * rounding<T, N>;

// After an update, unties each state whose deviation has cancelled from those that kept theirs.
// Their true correlation is at most the ratio of the two falls, which is next to nothing.
template <class T, int N>
Factor<T, N> untie_exact_states(Factor<T, N> P, const Vector<T, N>& variances_before) {
  const auto after = weighted_squares(P.L, P.d);
  for (int i = 0; i < N; ++i) {
    if (after(i) >= cancelled<T, N> * variances_before[i] * cancelled<T, N>) continue;
    for (int j = 0; j < i; ++j) {
      if (P.d(j) > root_epsilon<T> * variances_before[j]) P.L(i, j) = 0;
    }
  }
  return P;
}

// `condition`, for a reading with an exact component. Such a reading leaves rounding error where it
// cancels a variance, and a second one would take that error for a reading of the other states.
template <class T, int N, int M, class Slope>
KALMAN_COLD FactoredInnovation<T, N, M> condition_exactly(const Factor<T, N>& P, const Slope& H,
                                                          const Factor<T, M>& R) {
  const Vector<T, N> before = to_eigen<T>(weighted_squares(P.L, P.d));
  Scalars<T, M> floor{};
  if constexpr (!std::is_same_v<Slope, AlongFactor<T, M, N>>) {
    for (int i = 0; i < M; ++i) {
      for (int j = 0; j < N && R.d(i) == 0; ++j)
        floor(i) += (cancelled<T, N> * H(i, j)) * before[j] * (cancelled<T, N> * H(i, j));
    }
  }
  auto out = condition(P, along(H, P), R, floor);
  out.posterior = untie_exact_states(out.posterior, before);
  return out;
}

template <class T, int N>
class FactoredCovariance {
 public:
  FactoredCovariance() {
    for (int i = 0; i < N; ++i) P_.L(i, i) = 1;
  }

  void assign(const Block<T, N, N>& lower) { P_ = factor_of<T>(lower); }
  void assign(const Factor<T, N>& factor) { P_ = factor; }

  Matrix<T, N> matrix() const { return to_eigen<T>(symmetric(multiplied_out(P_))); }
  const Factor<T, N>& factor() const { return P_; }
  Vector<T, N> variances() const { return to_eigen<T>(weighted_squares(P_.L, P_.d)); }

  template <class Transition, class Noise>
  bool predict(const Transition& F, const Noise& Q, T state_sum) {
    // F P F' + Q = (F L) D (F L)' + Q
    return keep(add_columns(factor_of<T>(Q), along(F, P_), P_.d), state_sum);
  }

  template <class Self, class Observation, class Noise, class Then>
  KALMAN_INLINE static auto update(Self& self, const Observation& H, const Noise& R,
                                   const Then& then) {
    constexpr int M = Observation::rows;
    const Factor<T, M>& noise = factor_of<T>(R);
    const auto innovation =
        KALMAN_RARELY(any_of<M>([&](int i) KALMAN_LAMBDA { return noise.d(i) == 0; }))
            ? condition_exactly(self.P_, H, noise)
            : condition(self.P_, along(H, self.P_), noise, zeros<T, M, 1>());
    return then(innovation, [&](auto state_sum) KALMAN_LAMBDA {
      return self.keep(innovation.posterior, state_sum);
    });
  }

  void add(T weight, const FactoredCovariance& other, const Vector<T, N>& offset) {
    const auto columns =
        view<N, N + 1>([&](int i, int j) { return j < N ? other.P_.L(i, j) : offset[i]; });
    const auto weights = [&](int j) { return j < N ? weight * other.P_.d(j) : weight; };
    P_ = add_columns(P_, copy_as<Block<T, N, N + 1>>(columns), weights);
  }

 private:
  KALMAN_INLINE bool keep(const Factor<T, N>& next, T state_sum) {
    // The variances bound every entry of P, and take in every entry of the factor.
    if (KALMAN_RARELY(!is_finite_lower(weighted_squares(next.L, next.d), state_sum))) return false;
    P_ = next;
    return true;
  }

  Factor<T, N> P_{};
};

}  // namespace kalman::detail
