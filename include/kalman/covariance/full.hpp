// The covariance of one filter in the Standard or Joseph form: the lower triangle of P itself.
//
// Each change takes the sum of the new state as well, and is made only if all of it is finite.
#pragma once

#include <kalman/covariance/equations.hpp>
#include <kalman/kernels/semidefinite.hpp>

namespace kalman::detail {

template <class T, int N, class Form>
class FullCovariance {
 public:
  void assign(const Block<T, N, N>& lower) { P_ = lower; }
  void assign(const Factor<T, N>& factor) { P_ = multiplied_out(factor); }

  Matrix<T, N> matrix() const { return to_eigen<T>(symmetric(P_)); }
  Factor<T, N> factor() const { return factor_of<T>(P_); }
  Vector<T, N> variances() const {
    return to_eigen<T>(view<N, 1>([&](int i, int) { return P_(i, i); }));
  }

  template <class Transition, class Noise>
  KALMAN_INLINE bool predict(const Transition& F, const Noise& Q, T state_sum) {
    auto next = propagate<ArithmeticFor<T, N, Transition>>(P_, F, Q);
    return keep(next, state_sum);
  }

  // Calls `then(innovation, commit)`, where commit(state_sum) corrects the covariance.
  template <class Self, class Observation, class Noise, class Then>
  KALMAN_INLINE static auto update(Self& self, const Observation& H, const Noise& R,
                                   const Then& then) {
    using With = ArithmeticFor<T, N, Observation>;
    const auto P = mirrored<With::limit>(self.P_);
    const auto innovation = innovate<With>(P, H, R);
    return then(innovation, [&](auto state_sum) KALMAN_LAMBDA {
      auto next = correct<With, Form>(P, innovation, H, R);
      return self.keep(next, state_sum);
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
  KALMAN_INLINE bool keep(Square& next, T state_sum) {
    if (KALMAN_RARELY(!vet(next, state_sum))) return false;
    Square::each_lower([&](int i, int j) KALMAN_LAMBDA {
      if constexpr (Square::width == 1) {
        P_(i, j) = next(i, j);
      } else {
        P_.set_pack(i, j, next.pack(i, j));
      }
    });
    return true;
  }

  Block<T, N, N> P_{};
};

}  // namespace kalman::detail
