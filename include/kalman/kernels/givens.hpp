// The factor of F P F' + Q for an F that moves K rows, in K N^2 steps: Givens rotations without
// square roots, on columns that carry weights.
//
// A column l with weight d and a 1 in some row, and a column v with weight w and an a there, give
// the same sum d l l' + w v v' as
//
//   l' = (d l + w a v) / d'   with weight d' = d + w a^2, which has the 1 again, and
//   v' = v - a l              with weight w' = w d / d', which has a 0 there.
//
// No weight is ever subtracted. F L is triangular but for the moved rows, so:
//
// 1. The moved columns are set aside, which leaves their places empty.
// 2. From the last column back, what a moved row has above the diagonal is rotated into its empty
//    place. That has then only met later columns, so it fills in nothing above a diagonal.
// 3. The columns that were set aside, and those of Q's factor, are rotated in from the top down.
#pragma once

#include <kalman/kernels/factor.hpp>
#include <kalman/kernels/index_set.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// Up to N columns with weights, which are yet to join a factor.
template <class T, int N>
struct SpareColumns {
  Block<T, N, N> W;
  Scalars<T, N> weights;
  int count = 0;

  // A further column, of zeros.
  T* add(T weight) {
    W.down([&](int i) KALMAN_LAMBDA { W.set_pack(i, count, typename Block<T, N, N>::Vec{}); });
    weights(count) = weight;
    return &W(0, count++);
  }
};

// Works on a factor in place. A smoother has `riders`: N more rows, whose columns turn with L's.
template <class T, int N>
class Givens {
  using Square = Block<T, N, N>;
  using Vec = typename Square::Vec;
  static constexpr int width = Square::width;

 public:
  explicit Givens(Factor<T, N>& P, Square* riders = nullptr) : P_(P), riders_(riders) {}

  // False if a weight has underflowed. Its column may have been long enough to matter.
  bool sound() const { return sound_; }

  // Steps 1 and 2, where the factor holds F L.
  KALMAN_NOINLINE void make_triangular(const IndexSet<N>& moved, SpareColumns<T, N>& aside,
                                       Square* its_riders) {
    moved.each([&](int m) {
      if (riders_ != nullptr) move_column(*its_riders, aside.count, *riders_, m);
      move_column(aside.W, aside.count, P_.L, m);
      aside.weights(aside.count++) = P_.d(m);
      P_.L(m, m) = 1;
      P_.d(m) = 0;
    });
    for (int j = N - 1; j > 0; --j) {
      if (moved.has(j)) continue;
      (moved & IndexSet<N>::below(j)).each([&](int m) KALMAN_LAMBDA {
        rotate(m, P_.L, riders_, j, P_.d(j));
      });
    }
  }

  // Step 3. Of the spare columns only their riders and weights are left.
  KALMAN_NOINLINE void add(SpareColumns<T, N>& spare, Square* its_riders = nullptr) {
    // Row by row, so that no rotation waits for the division of the one before.
    for (int i = 0; i < N; ++i) {
      for (int k = 0; k < spare.count; ++k) rotate(i, spare.W, its_riders, k, spare.weights(k));
    }
  }

 private:
  static void move_column(Square& to, int k, Square& from, int j) {
    Square::down([&](int i) KALMAN_LAMBDA {
      to.set_pack(i, k, from.pack(i, j));
      from.set_pack(i, j, Vec{});
    });
  }

  // Rotates entry (i, k) of V, whose column k is zero above it and weighs w, into column i of L.
  KALMAN_INLINE void rotate(int i, Square& V, Square* its_riders, int k, T& w) {
    const T a = V(i, k);
    if (a == 0) return;
    const T d = P_.d(i);
    const T sum = d + w * a * a;
    if (w == 0 || KALMAN_RARELY(sum < smallest<T>)) {
      V(i, k) = 0;
      return;
    }
    const T kept = d / sum;
    const T gain = w * a / sum;
    const auto turn = [&](T* l, T* v, int top) KALMAN_LAMBDA {
      for (int at = top; at < N; at += width) {
        Vec& own = *reinterpret_cast<Vec*>(l + at);
        Vec& other = *reinterpret_cast<Vec*>(v + at);
        const Vec old_own = own;
        const Vec old_other = other;
        own = old_own * kept + old_other * gain;
        other = old_other - old_own * a;
      }
    };
    turn(&P_.L(0, i), &V(0, k), i / width * width);
    if (riders_ != nullptr) turn(&(*riders_)(0, i), &(*its_riders)(0, k), 0);
    P_.L(i, i) = 1;
    P_.d(i) = sum;
    w *= kept;
    if (KALMAN_RARELY(lesser(w, kept) < smallest<T>) && d > 0) sound_ = false;
  }

  Factor<T, N>& P_;
  Square* riders_;
  bool sound_ = true;
};

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
