// A square-root predict where F moves only some of the states: which rows those are, the columns of
// Q's factor, and whether rotations (kernels/givens.hpp) beat the dense kernel.
#pragma once

#include <kalman/kernels/copied_rows.hpp>
#include <kalman/kernels/embedded.hpp>
#include <kalman/kernels/givens.hpp>
#include <kalman/kernels/validated_noise.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// Whether a factor's predict looks for the rows that this transition moves. A small factor is
// quicker made anew.
template <class Transition>
inline constexpr bool rotates_moved_rows = Transition::rows >= 20;

// Calls body(i, k, F(i, k)) for at least those entries of the moved rows that are not zero.
template <class T, int N, class Small, class Body>
void each_entry(const Embedded<T, N, Small, 1>& F, const IndexSet<N>&, const Body& body) {
  for (int u = 0; u < F.count; ++u) {
    for (int v = 0; v < F.count; ++v) body(F.row(u), F.row(v), F.small(u, v));
  }
}
template <class T, int N, class Body>
void each_entry(const CopiedRows<T, N>& F, const IndexSet<N>& moved, const Body& body) {
  moved.each([&](int i) { body(i, F.source[i], T(1)); });
}
template <class Transition, int N, class Body>
void each_entry(const Transition& F, const IndexSet<N>& moved, const Body& body) {
  moved.each([&](int i) {
    for (int k = 0; k < N; ++k) body(i, k, F(i, k));
  });
}

// The rows of F that are not the identity's.
template <class T, int N, class Small>
IndexSet<N> rows_moved_by(const Embedded<T, N, Small, 1>& F) {
  IndexSet<N> moved{};
  each_entry(F, moved, [&](int i, int k, T f) { moved.add(i, nonzero_lanes(f - T(i == k))); });
  return moved;
}
template <class T, int N>
IndexSet<N> rows_moved_by(const CopiedRows<T, N>& F) {
  IndexSet<N> moved{};
  for (int i = 0; i < N; ++i) moved.add(i, F.source[i] != i);
  return moved;
}
template <class T, int N, class Transition>
IndexSet<N> rows_moved_by(const Transition& F) {
  using Square = Block<T, N, N>;
  IndexSet<N> moved{};
  repeat<Square::packs, false>([&](int p) KALMAN_LAMBDA {
    const int i = p * Square::width;
    unsigned lanes = 0;
    for (int j = 0; j < N && lanes != all_lanes<typename Square::Vec>; ++j)
      lanes |= nonzero_lanes(load<Square>(F, i, j) - unit_pack<Square>(i, j));
    moved.add(i, lanes);
  });
  return moved;
}

// The rows that get noise.
template <int N, class Any>
IndexSet<N> noisy_rows(const Any& Q) {
  IndexSet<N> rows{};
  for (int i = 0; i < N; ++i) rows.add(i, nonzero_lanes(Q(i, i)));
  return rows;
}
template <int N, class T, class Small>
IndexSet<N> noisy_rows(const Embedded<T, N, Small, 0>& Q) {
  IndexSet<N> rows{};
  for (int u = 0; u < Q.count; ++u) rows.add(Q.row(u), nonzero_lanes(Q.small(u, u)));
  return rows;
}

// The columns of a factor of `count` rows, whose row u is the state's row(u).
template <class T, int N, class Lower, class Row>
void add_factor(SpareColumns<T, N>& out, const Lower& L, const T* d, int count, const Row& row) {
  for (int v = 0; v < count; ++v) {
    if (nonzero_lanes(d[v]) == 0) continue;
    T* const column = out.add(d[v]);
    for (int u = v; u < count; ++u) column[row(u)] = L(u, v);
  }
}

template <class T, int N, class Small>
void add_noise(SpareColumns<T, N>& out, const Embedded<T, N, Small, 0>& Q, const IndexSet<N>&) {
  const auto& factor = factor_of<T>(Q.small);
  add_factor(out, factor.L, &factor.d(0), Q.count, [&](int u) { return Q.row(u); });
}

template <class T, int N>
void add_noise(SpareColumns<T, N>&, const Nothing<T, N>&, const IndexSet<N>&) {}

// Only the rows with correlated noise are factorised.
template <class T, int N, class Any>
KALMAN_NOINLINE void add_noise(SpareColumns<T, N>& out, const Any& Q, const IndexSet<N>& noisy) {
  if constexpr (is_validated<Any> && has_vectors) {
    if (Q.searched && !Q.diagonal) {
      const Factor<T, N> kept = Q.factor();
      return add_factor(out, kept.L, &kept.d(0), N, [](int u) { return u; });
    }
  }
  int rows[std::size_t{N}];
  int count = 0;
  noisy.each([&](int i) {
    bool correlated = false;
    noisy.each([&](int j) { correlated |= j != i && Q(greater(i, j), lesser(i, j)) != 0; });
    if (correlated) {
      rows[count++] = i;
    } else {
      out.add(Q(i, i))[i] = 1;
    }
  });
  if (count == 0) return;
  T block[std::size_t{N * N}] = {};
  T lower[std::size_t{N * N}];
  T d[std::size_t{N}];
  for (int v = 0; v < count; ++v) {
    for (int u = v; u < count; ++u) block[v * count + u] = Q(rows[u], rows[v]);
  }
  factorise_any_size(lower, d, block, count);
  add_factor(out, AnySize<T>{lower, count, count}, d, count, [&](int u) { return rows[u]; });
}

// What a smoother carries through a step: u_last = J u + v, where v has the covariance `rest`.
template <class T, int N>
struct Riders {
  Block<T, N, N> J;
  Factor<T, N> rest;
};

// F P F' + Q, to be worked out as it replaces P.
template <class Transition, class AnyNoise>
struct PendingPredict {
  const Transition& F;
  const AnyNoise& Q;
  bool within_step = false;
};

// The predict of a factor by rotations.
template <class T, int N, class Transition, class AnyNoise>
class FewRowsOfFactor {
  using Square = Block<T, N, N>;

 public:
  FewRowsOfFactor(const Transition& F, const AnyNoise& Q)
      : F_(F), Q_(Q), moved_(rows_moved_by<T, N>(F)), noisy_(noisy_rows<N>(Q)) {}

  // Whether the dense kernel would be slower. As measured, a rotation takes as long to set up as
  // to run down 360 bytes, and the dense kernel as long as 2 N^2 runs down a column.
  bool pays() const {
    int rotations = 0;
    moved_.each([&](int i) { rotations += 2 * (N - i); });
    noisy_.each([&](int i) { rotations += N - i; });
    constexpr int bytes = N * int{sizeof(T)};
    return rotations * (360 + bytes) < 2 * N * N * bytes;
  }

  // Makes `next`, which is a copy of P, the factor of F P F' + Q. Returns false, with `next` and
  // the riders spoilt, if it has met NaN or underflow: the dense kernel must then decide.
  KALMAN_NOINLINE bool apply(Factor<T, N>& next, const Factor<T, N>& P) const {
    return rotate(next, P, nullptr, nullptr);
  }
  KALMAN_NOINLINE bool apply(Factor<T, N>& next, const Factor<T, N>& P,
                             Riders<T, N>& riders) const {
    SpareColumns<T, N> left;
    return rotate(next, P, &riders, &left);
  }

 private:
  bool rotate(Factor<T, N>& next, const Factor<T, N>& P, Riders<T, N>* riders,
              SpareColumns<T, N>* left) const {
    if (!multiply_moved_rows(next.L, P.L)) return false;
    Givens<T, N> givens(next, riders != nullptr ? &riders->J : nullptr);
    Square* const spare_riders = riders != nullptr ? &left->W : nullptr;
    SpareColumns<T, N> spare;
    bool sound = true;
    const auto add_spare = [&] {
      givens.add(spare, spare_riders);
      if (riders == nullptr) return;
      // What is left of these columns is in the riders alone.
      for (left->count = 0; left->count < spare.count; ++left->count)
        left->weights(left->count) = spare.weights(left->count);
      Givens<T, N> rest(riders->rest);
      rest.add(*left);
      sound &= rest.sound();
    };

    givens.make_triangular(moved_, spare, spare_riders);
    add_spare();

    spare.count = 0;
    add_noise(spare, Q_, noisy_);
    if (riders != nullptr) left->count = 0;
    for (int k = 0; k < spare.count; ++k) {
      sound &= is_finite(spare.weights(k));
      if (riders != nullptr) left->add(0);
    }
    add_spare();
    return sound && givens.sound();
  }

  // The moved rows of F L. Returns whether F is finite.
  bool multiply_moved_rows(Square& FL, const Square& L) const {
    moved_.each([&](int i) {
      for (int j = 0; j <= i; ++j) FL(i, j) = 0;
    });
    bool finite = true;
    each_entry(F_, moved_, [&](int i, int k, T f) {
      if (!moved_.has(i) || nonzero_lanes(f) == 0) return;
      finite &= is_finite(f);
      for (int j = 0; j <= k; ++j) FL(i, j) += f * L(k, j);
    });
    return finite;
  }

  const Transition& F_;
  const AnyNoise& Q_;
  IndexSet<N> moved_;
  IndexSet<N> noisy_;
};

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
