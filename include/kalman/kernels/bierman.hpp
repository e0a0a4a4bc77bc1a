// Conditions P = L D L' on a reading with Jacobian A = H L and noise R. The weighted columns of
//
//   | L_R  A |                   | L_S  0  |
//   | 0    L |   are turned to   | V    L+ |
//
// one entry of A at a time, by rotations without square roots: Bierman's update, with the rows of
// the reading carried along, so that R may be correlated or singular. The top rows fix the
// rotations, which can then be applied to L or to any rows that ride under it.
#pragma once

#include <kalman/kernels/factor.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

template <class T, int N, int M>
class Rotations {
  static constexpr bool unroll = N * M <= 18;

 public:
  Scalars<T, N> d;  // D+

  // Sets S = L_S D_S L_S' and 1 / D_S, and returns whether every component was sound. One whose
  // variance is at most its `floor` is left out. `cleaned(i, row, d)` must zero what is only
  // rounding in an exact component i: the state that it fixes would otherwise keep that as its
  // variance, and the others' whole variance would hang on it.
  template <class Floor, class Cleaned>
  KALMAN_INLINE bool find(Factor<T, M, 1>& S, Scalars<T, M>& inverse_d, const Scalars<T, N>& prior,
                          Block<T, M, N> A, const Factor<T, M>& R, const Floor& floor,
                          const Cleaned& cleaned) {
    bool all_sound = true;
    repeat<N>([&](int j) KALMAN_LAMBDA { d(j) = unpaired(prior(j)); });
    repeat<M, unroll>([&](int i) KALMAN_LAMBDA {
      if (KALMAN_RARELY(R.d(i) == 0)) {
        const auto row = cleaned(
            i, copy_as<Scalars<T, N>>(view<N, 1>([&](int j, int) { return A(i, j); })), spilled(d));
        repeat<N>([&](int j) KALMAN_LAMBDA { A(i, j) = row(j); });
      }
      const T pivot =
          R.d(i) + sum_of<N>([&](int j) KALMAN_LAMBDA { return d(j) * A(i, j) * A(i, j); });
      const bool sound = pivot > floor(i) && pivot >= smallest<T>;
      all_sound &= sound;
      const T least = KALMAN_RARELY(R.d(i) == 0) ? least_share(A, i, pivot) : smallest<T>;

      // Column i, times its weight `alpha`, gathers the columns of A from the last to the first.
      T alpha = R.d(i);
      T inverse = reciprocal_or_zero(alpha);
      Block<T, M, 1> top;
      top.down([&](int r) KALMAN_LAMBDA { top.set_pack(r, 0, R.L.pack(r, i) * alpha); });
      repeat<N, unroll>([&](int step) KALMAN_LAMBDA {
        const int j = N - 1 - step;
        const T f = A(i, j);
        const T g = d(j) * f;
        const T grown = alpha + g * f;
        if (KALMAN_RARELY(!sound || grown < least)) {
          inverse_(i, j) = f_(i, j) = g_(i, j) = 0;
          return;
        }
        inverse_(i, j) = inverse;
        f_(i, j) = f;
        g_(i, j) = g;
        if (i < M - 1) {
          top.down([&](int r) KALMAN_LAMBDA {
            auto column = A.pack(r, j);
            auto gathered = top.pack(r, 0);
            rotate(column, gathered, i, j);
            A.set_pack(r, j, column);
            top.set_pack(r, 0, gathered);
          });
        }
        inverse = 1 / grown;
        d(j) = unpaired(d(j) * (alpha * inverse));
        alpha = grown;
      });
      S.d(i) = alpha;
      inverse_d(i) = sound ? inverse : T(0);
      set_unit_column(S.L, i, copy_as<Scalars<T, M>>(top), inverse_d(i));
    });
    return all_sound;
  }

  // Turns `columns` into `turned`, and returns their rows of V. A triangle's zeros are skipped.
  template <Part part>
  KALMAN_INLINE Block<T, N, M> apply(Block<T, N, N>& turned, const Block<T, N, N>& columns,
                                     const Scalars<T, M>& inverse_d) const {
    using Vec = typename Block<T, N, N>::Vec;
    static constexpr int width = Block<T, N, N>::width;
    static constexpr int runs = (M + 7) / 8;  // of as many components as there are registers for
    static constexpr int run = (M + runs - 1) / runs;
    Block<T, N, M> V;
    repeat<Block<T, N, N>::packs, unroll>([&](int p) KALMAN_LAMBDA {
      const int r = p * width;
      const int end = part == Part::lower ? lesser(r + width, N) : N;
      for (int j = end; j < N; ++j) turned.set_pack(r, j, Vec{});
      repeat<runs, (runs == 1)>([&](int first) KALMAN_LAMBDA {
        const auto each = [&](const auto& body) KALMAN_LAMBDA {
          repeat<run>([&](int k) KALMAN_LAMBDA {
            if (M % run == 0 || first * run + k < M) body(k, first * run + k);
          });
        };
        Vec gathered[std::size_t{run}] = {};
        const auto turn = [&](int j) KALMAN_LAMBDA {
          Vec column = (first == 0 ? columns : turned).pack(r, j);
          each([&](int k, int i) KALMAN_LAMBDA { rotate(column, gathered[k], i, j); });
          turned.set_pack(r, j, column);
        };
        if constexpr (unroll) {
          repeat<N, true>([&](int step) KALMAN_LAMBDA {
            if (step < end) turn(end - 1 - step);
          });
        } else {
          KALMAN_LOOP
          for (int j = end - 1; j >= 0; --j) turn(j);
        }
        each([&](int k, int i) KALMAN_LAMBDA { V.set_pack(r, i, gathered[k] * inverse_d(i)); });
      });
    });
    return V;
  }

 private:
  // In an exact component, the first column's share of the pivot becomes the next one's weight,
  // divided by a square of A. A share that is mere rounding is left out if that would underflow,
  // since the weight may be all that keeps the variance of a row that rides along.
  KALMAN_INLINE static T least_share(const Block<T, M, N>& A, int i, T pivot) {
    const T squares = sum_of<N>([&](int j) KALMAN_LAMBDA { return A(i, j) * A(i, j); });
    return greater(smallest<T>,
                   lesser(smallest<T> * (squares + pivot), epsilon<T> * epsilon<T> * pivot));
  }

  template <class Vec>
  KALMAN_INLINE void rotate(Vec& column, Vec& gathered, int i, int j) const {
    const Vec before = column;
    column -= gathered * inverse_(i, j) * f_(i, j);
    gathered += before * g_(i, j);
  }

  Scalars<T, M, N> inverse_, f_, g_;
};

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
