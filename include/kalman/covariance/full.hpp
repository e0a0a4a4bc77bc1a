// The covariance of one filter in the Standard or Joseph form: the lower triangle of P itself.
//
// Each change takes the sum of the new state as well, and is made only if all of it is finite.
#pragma once

#include <kalman/covariance/equations.hpp>
#include <kalman/kernels/semidefinite.hpp>

namespace kalman::detail {

template <class T, int N, class Form>
class FullCovariance {
  // Scalars beat vectors for as long as a step's numbers fit in registers.
  template <class Slope>
  static constexpr bool by_scalars = N <= 2 ||
                                     (N <= 4 && is_sparse<Slope> && std::is_same_v<Form, Standard>);
  template <class Slope>
  using ArithmeticFor = Arithmetic<T, by_scalars<Slope> ? 1 : widest<T>>;

 public:
  void assign(const Block<T, N, N>& lower) { P_ = lower; }
  void assign(const Factor<T, N>& factor) { store_lower(P_, multiplied_out(factor)); }

  Matrix<T, N> matrix() const { return to_eigen<T>(shown(P_)); }
  Factor<T, N> factor() const { return factor_of<T>(P_); }
  Vector<T, N> variances() const {
    return to_eigen<T>(view<N, 1>([&](int i, int) { return P_(i, i); }));
  }

  template <class Transition, class Noise>
  KALMAN_INLINE bool predict(const Transition& F, const Noise& Q, T state_sum) {
    using With = ArithmeticFor<Transition>;
    typename With::template Result<N, N> next;
    propagate<With>(next, P_, F, Q);
    return keep(next, state_sum);
  }

  // Calls `then(innovation, commit)`, where commit(state_sum) corrects the covariance.
  template <class Self, class Observation, class Noise, class Then>
  KALMAN_INLINE static auto update(Self& self, const Observation& H, const Noise& R,
                                   const Then& then) {
    using With = ArithmeticFor<Observation>;
    const bool exact =
        any_of<Observation::rows>([&](int j) KALMAN_LAMBDA { return R(j, j) <= 0; }) != 0;
    Scalars<T, N> before;
    if (KALMAN_RARELY(exact)) self.copy_variances(before);

    const auto P = mirrored<With, Observation>(self.P_);
    const auto innovation = innovate<With>(P, H, R);
    return then(innovation, [&](auto state_sum) KALMAN_LAMBDA {
      typename With::template Result<N, N> next;
      correct<Form, With>(next, P, innovation, H, R);
      if (KALMAN_RARELY(!self.keep(next, state_sum))) return false;
      if constexpr (!std::is_const_v<Self>) {
        if (KALMAN_RARELY(exact)) self.untie_exact_states(before);
      }
      return true;
    });
  }

  // P += weight (other + offset offset'): one term of a mixture's covariance.
  void add(T weight, const FullCovariance& other, const Vector<T, N>& offset) {
    for (int j = 0; j < N; ++j) {
      for (int i = j; i < N; ++i) P_(i, j) += weight * (other.P_(i, j) + offset[i] * offset[j]);
    }
  }

 private:
  template <class Square>
  KALMAN_INLINE bool keep(const Square& next, T state_sum) {
    if (KALMAN_RARELY(!is_finite_lower(next, state_sum))) return false;
    if (KALMAN_RARELY(has_negative_variance(next))) {
      // Mended on the side, so that either way the next step knows P without reading it back.
      Square mended;
      store_lower(mended, next);
      mend_negative_variances(mended);
      store_lower(P_, mended);
    } else {
      store_lower(P_, next);
    }
    return true;
  }

  // An exact reading leaves only rounding error in the states that it fixes. If that has a negative
  // direction, their covariances go.
  KALMAN_COLD void untie_exact_states(const Scalars<T, N>& before) {
    bool faithful = true;
    semidefinite_factor<T>(P_, faithful);
    for (int i = 0; i < N && !faithful; ++i) {
      for (int j = 0; j < N && P_(i, i) <= slack<T, N> * before(i); ++j) {
        if (j != i) P_(greater(i, j), lesser(i, j)) = 0;
      }
    }
  }

  KALMAN_COLD void copy_variances(Scalars<T, N>& out) const { out = diagonal<Scalars<T, N>>(P_); }

  Block<T, N, N> P_{};
};

}  // namespace kalman::detail
