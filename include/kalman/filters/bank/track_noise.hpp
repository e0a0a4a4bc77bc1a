// Noise that differs from track to track: a function of the state, or a reading's own.
//
// A quick test in lanes passes what is plainly a covariance. Any other lane gets the verdict that a
// single filter would give it.
#pragma once

#include <kalman/covariance/axes.hpp>
#include <kalman/filters/bank/track_lanes.hpp>
#include <kalman/models/noise.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// The lanes whose variances are finite and not negative, and which are diagonal or else definite
// to rounding.
template <class V, int N, int Axes>
KALMAN_THROUGH unsigned plainly_valid(const PackedPerAxis<V, N, Axes>& a, bool diagonal = false) {
  const auto variance = [&](int i) { return a(i, i); };
  const unsigned valid = finite_lanes(sum_of<N>(variance)) & ~negative_lanes<N>(variance);
  if (diagonal) return valid;
  V correlated{};
  a.each(a, [&](const V& entry, int i, int j) {
    if (j < i) correlated = bit_or(correlated, entry);
  });
  if (nonzero_lanes(correlated) == 0) return valid;

  unsigned definite = all_lanes<V>;
  repeat<Axes>([&](int axis) {
    definite &= finite_lanes(checksum_lower(a.of[axis])) &
                definite_lanes<V>(a.of[axis], 2 * rounding<LaneOf<V>, N / Axes>);
  });
  return valid & (definite | ~nonzero_lanes(correlated));
}

// The bits in which a matrix is not symmetric, or has an entry that `couples(i, j)`; in lanes too.
template <int N, class A, class Couples>
KALMAN_THROUGH auto irregular_bits(const A& a, const Couples& couples) {
  using Element = std::decay_t<decltype(a(0, 0))>;
  using Integers = Pack<Bits<LaneOf<Element>>, lanes_in<Element>>;
  const auto bits = [&](int i, int j) {
    const Element entry = a(i, j);
    Integers out;
    std::memcpy(&out, &entry, sizeof out);
    return out;
  };
  Integers found{};
  repeat<N>([&](int i) {
    repeat<N>([&](int j) {
      if (j < i) found |= couples(i, j) ? bits(i, j) | bits(j, i) : bits(i, j) ^ bits(j, i);
    });
  });
  return found;
}

template <class T, int N, class Given, class Couples>
KALMAN_COLD Status verdict_on_noise(const Given& given, const Couples& couples) {
  const Noise<T, N> noise = make_noise<T, N>(given);
  bool uncoupled = true;
  for (int i = 0; i < N; ++i) {
    for (int j = 0; j < i; ++j) uncoupled &= !couples(i, j) || noise(i, j) == 0;
  }
  return first_failure(noise.status, require(uncoupled, Status::invalid_argument));
}

// A user's covariance as a plain matrix, which is not copied if it is one.
template <class T, int N, class Given>
decltype(auto) as_matrix(const Given& given, [[maybe_unused]] Status& status) {
  if constexpr (std::is_same_v<Given, Matrix<T, N>>) {
    return given;
  } else {
    Matrix<T, N> plain;
    status = convert<Role::covariance>(given, plain);
    return plain;
  }
}

// x in these lanes, and the first of them in all the others.
template <class V, int N>
Scalars<V, N> with_stand_ins(const Scalars<V, N>& x, unsigned lanes) {
  const Mask<V> own = mask_of<LaneOf<V>>(lanes);
  Scalars<V, N> out;
  repeat<N>([&](int i) { out(i) = own ? x(i) : spread<V>(numbers_in(x(i))[lowest_bit(lanes)]); });
  return out;
}

// function(x) for each of `lanes`, with a verdict on those that are `judged`. It is called with
// plain numbers, so it may branch, in a loop that the compiler can turn into vectors. Entries
// between `Axes` are only checked, and not kept.
template <class T, int N, int Axes, class Function, class State, class Couples, class Verdicts>
KALMAN_THROUGH PackedPerAxis<TrackLanes<T>, N, Axes> noise_of_state(
    const Function& function, const State& x, const Couples& couples,
    [[maybe_unused]] unsigned lanes, unsigned judged, Verdicts& verdicts) {
  using V = TrackLanes<T>;

  // The function is shown no vacant slot and no NaN. With Doubts, the caller has seen to that.
  State shown;
  if constexpr (std::is_same_v<Verdicts, Doubts>) {
    repeat<State::rows>([&](int i) { shown(i) = x(i); });
  } else {
    shown = with_stand_ins(x, lanes);
  }
  const auto state = [&](int l) {
    return to_eigen<T>(view<State::rows, 1>([&](int i, int) { return numbers_in(shown(i))[l]; }));
  };

  // For a function that only writes a diagonal, the compiler works these two out.
  unsigned odd = 0;
  unsigned correlated = 0;
  PackedPerAxis<V, N, Axes> out;
  for (int l = 0; l < widest<T>; ++l) {
    Status status = Status::ok;
    const auto own = state(l);
    const auto result = function(own);
    const Matrix<T, N>& given = as_matrix<T, N>(untrusted(result), status);
    const auto entry = [&](int i, int j) { return given.data()[j * N + i]; };
    out.each(out, [&](V& place, int i, int j) {
      numbers_in(place)[l] = entry(i, j);
      correlated |= unsigned{j < i && nonzero_lanes(entry(i, j)) != 0};
    });
    odd |= unsigned{status != Status::ok || irregular_bits<N>(entry, couples) != 0};
  }

  const unsigned doubtful = judged & (odd != 0 ? ~0U : ~plainly_valid(out, correlated == 0));
  if constexpr (std::is_same_v<Verdicts, Doubts>) {
    verdicts.lanes |= doubtful;
  } else {
    each_lane(doubtful, [&](int l) {
      verdicts.judge(l, out_of_line([own = state(l), &function, &couples] {
                       return verdict_on_noise<T, N>(function(own), couples);
                     }));
    });
  }
  // A copy, since what is written lane by lane cannot live in registers.
  PackedPerAxis<V, N, Axes> kept;
  kept.each(kept, [&](V& entry, int i, int j) { entry = out(i, j); });
  return kept;
}

// Refuses those of `lanes` in which a whole matrix is no covariance.
template <class V, int N, class Couples>
void check_own_noise(const Scalars<V, N, N>& R, const Couples& couples, unsigned lanes,
                     Refusals& refusals) {
  using T = LaneOf<V>;
  PackedPerAxis<V, N, 1> lower;
  lower.each(lower, [&](V& kept, int i, int j) { kept = R(i, j); });
  const unsigned valid = set_lanes(irregular_bits<N>(R, couples) == 0) & plainly_valid(lower) &
                         finite_lanes(sum_all(R));
  if (KALMAN_RARELY(lanes & ~valid)) {
    each_lane(lanes & ~valid,
              [&](int l) { refusals.judge(l, verdict_on_noise<T, N>(lane_of<T>(R, l), couples)); });
  }
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
