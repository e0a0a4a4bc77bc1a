// Noise that differs from track to track: a function of the state, or a reading's own.
//
// A quick test in lanes passes what is plainly a covariance. Any other lane gets the verdict that a
// single filter would give it.
#pragma once

#include <kalman/covariance/axes.hpp>
#include <kalman/filters/bank/lanes.hpp>
#include <kalman/models/noise.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// The lanes of a lower triangle that are finite, and diagonal with no negative variance or else
// definite to rounding.
template <class V, int N>
unsigned plainly_valid(const Triangle<V, N>& a) {
  V correlated{};
  repeat<N>([&](int i) {
    repeat<N>([&](int j) { correlated = j < i ? bit_or(correlated, a(i, j)) : correlated; });
  });
  const unsigned valid =
      finite_lanes(checksum_lower(a)) & ~negative_lanes<N>([&](int i) { return a(i, i); });
  if (nonzero_lanes(correlated) == 0) return valid;

  unsigned definite = all_lanes<V>;
  const auto lower = view<N, N>([&](int i, int j) { return i < j ? V{} : a(i, j); });
  factorise<Arithmetic<V, 1>>(lower, [&](int j, const auto&, V& pivot) {
    pivot += 2 * rounding<LaneOf<V>, N> * a(j, j);
    definite &= set_lanes(pivot > 0);
    return 1 / pivot;
  });
  return valid & (definite | ~nonzero_lanes(correlated));
}

// Whether a matrix is exactly symmetric, with no entry that `ties(i, j)`; in lanes too.
template <int N, class A, class Ties>
auto is_regular(const A& a, const Ties& ties) {
  using Element = std::decay_t<decltype(a(0, 0))>;
  auto regular = Element{} == Element{};
  repeat<N>([&](int i) {
    repeat<N>([&](int j) {
      if (j < i) regular &= a(i, j) == a(j, i);
      if (j < i && ties(i, j)) regular &= a(i, j) == 0;
    });
  });
  return regular;
}

template <class T, int N, class Given, class Ties>
KALMAN_COLD Status verdict_on_noise(const Given& given, const Ties& ties) {
  const Noise<T, N> noise = make_noise<T, N>(given);
  bool apart = true;
  for (int i = 0; i < N; ++i) {
    for (int j = 0; j < i; ++j) apart &= !ties(i, j) || noise(i, j) == 0;
  }
  return first_failure(noise.status, require(apart, Status::invalid_argument));
}

// function(x) for each of `lanes`. It is called with plain numbers, so it may branch, in a loop
// that the compiler can turn into vectors. Entries between `Axes` are only checked, and not kept.
template <class T, int N, int Axes, class Function, class State, class Ties>
Triangles<Lanes<T>, N, Axes> noise_of_state(const Function& function, const State& x,
                                            const Ties& ties, unsigned lanes, Refusals& refusals) {
  using V = Lanes<T>;
  static constexpr int width = widest<T>;

  // The function is shown no vacant slot: another track stands in.
  State shown = x;
  if (KALMAN_RARELY(lanes != all_lanes<V>)) {
    repeat<State::rows>([&](int i) {
      shown(i) = mask_of<T>(lanes) ? x(i) : spread<V>(lane(x(i), lowest_bit(lanes)));
    });
  }
  const auto state = [&](int l) {
    return to_eigen<T>(view<State::rows, 1>([&](int i, int) { return numbers_in(shown(i))[l]; }));
  };

  Triangles<V, N, Axes> out;
  V odd;
  for (int l = 0; l < width; ++l) {
    Matrix<T, N> given;
    const Status status = take<Role::covariance>(untrusted(function(state(l))), given);
    const auto entry = [&](int i, int j) { return given.data()[j * N + i]; };
    out.each(out, [&](V& kept, int i, int j) { numbers_in(kept)[l] = entry(i, j); });
    numbers_in(odd)[l] = status == Status::ok && is_regular<N>(entry, ties) ? T(0) : T(1);
  }

  unsigned valid = ~nonzero_lanes(odd);
  repeat<Axes>([&](int axis) { valid &= plainly_valid(out.of[axis]); });
  if (KALMAN_RARELY(lanes & ~valid)) {
    each_lane(lanes & ~valid, [&](int l) {
      refusals.judge(
          l, apart([&] { return verdict_on_noise<T, N>(function(lane_of<T>(x, l)), ties); }));
    });
  }
  return out;
}

// Refuses those of `lanes` in which a whole matrix is no covariance.
template <class V, int N, class Ties>
void check_own_noise(const Scalars<V, N, N>& R, const Ties& ties, unsigned lanes,
                     Refusals& refusals) {
  using T = LaneOf<V>;
  Triangles<V, N, 1> lower;
  lower.each(lower, [&](V& kept, int i, int j) { kept = R(i, j); });
  const unsigned valid =
      set_lanes(is_regular<N>(R, ties)) & plainly_valid(lower.of[0]) & finite_lanes(sum_all(R));
  if (KALMAN_RARELY(lanes & ~valid)) {
    each_lane(lanes & ~valid,
              [&](int l) { refusals.judge(l, verdict_on_noise<T, N>(lane_of<T>(R, l), ties)); });
  }
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
