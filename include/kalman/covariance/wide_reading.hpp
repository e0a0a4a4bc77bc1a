// A linearised reading whose rows are counted at run time, so that a step pays only for those that
// are there. They are moved to the top of H and R. Readings of nothing (H = 0, y = 0, unit noise)
// fill the last panel.
#pragma once

#include <kalman/core/update_result.hpp>
#include <kalman/kernels/narrow.hpp>
#include <kalman/kernels/panels.hpp>
#include <kalman/kernels/validated_noise.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// As in a Narrow matrix, column u of `kept` is column `index[u]` of H, and the others are zero.
template <class T, int M, int N>
struct WideJacobian {
  using Pattern = Dense;
  static constexpr int rows = M;
  static constexpr int cols = N;
  Block<T, room_for<T, M>, N> kept;
  int index[std::size_t{N}];
  int count;

  // The columns of `a` that meet those that are kept, as the left operand of a H'.
  template <class A>
  KALMAN_INLINE auto columns_met(const A& a) const {
    return picked_columns<N>(a, count, [this](int u) KALMAN_LAMBDA { return index[u]; });
  }

  // A panel of H', as the right operand.
  KALMAN_INLINE auto transposed_panel(int j) const {
    return [this, j](int u, int l) KALMAN_LAMBDA { return kept(j + l, u); };
  }
};

template <class Jacobian>
inline constexpr bool is_wide = false;
template <class T, int M, int N>
inline constexpr bool is_wide<WideJacobian<T, M, N>> = true;

// The whole of R, exactly symmetric.
template <class T, int Room>
struct WideNoise : Block<T, Room, Room> {
  bool diagonal;
  bool weakly_correlated;
  bool exact;  // whether it has a direction with no noise
};

template <class T, int Room>
bool is_exact(const WideNoise<T, Room>& R) {
  return R.exact;
}

// It stands for a LinearisedSensor of M rows.
template <class T, int M, int N>
struct WideReading {
  using Jacobian = WideJacobian<T, M, N>;
  static constexpr int room = room_for<T, M>;

  Block<T, room, 1> residual;
  Jacobian jacobian;
  WideNoise<T, room> noise;
  Status status;
  Presence<M> present;
  int count;
  int component[std::size_t{M}];  // of the reading, for each row

  int padded() const { return rounded_up(count, panel); }

  // Chooses the rows, and fills the rest of their last tile. The caller then sets the rows.
  void choose(const Presence<M>& chosen) {
    present = chosen;
    count = 0;
    for (int i = 0; i < M; ++i) {
      if (chosen[i]) component[count++] = i;
    }
    residual = {};
    const auto clear_last_tile = [last = rounded_up(count, tile_rows<T>) - tile_rows<T>](auto& a,
                                                                                         int j) {
      for (int i = 0; i < tile_rows<T>; ++i) a(last + i, j) = 0;
    };
    for (int j = 0; j < N && count > 0; ++j) clear_last_tile(jacobian.kept, j);
    for (int j = 0; j < count; ++j) clear_last_tile(noise, j);
    for (int j = count; j < padded(); ++j) {
      for (int i = 0; i < room; ++i) noise(i, j) = T(i == j);
    }
  }

  // Judges R as Noise::validate does, and notes what the step needs to know of it.
  KALMAN_NOINLINE Status validate_noise() {
    const AnySize<T> R{&noise(0, 0), count, room};
    Findings<T> found;
    found.check_entries(R);
    noise.diagonal = noise.weakly_correlated = found.diagonal;
    noise.exact = found.diagonal && found.maybe_singular;
    if (found.status != Status::ok || found.diagonal) return found.status;

    Factor<T, room> factor;
    const bool semidefinite = with_shifts<T>(count, [&](T shift) {
      bool faithful = true;
      factorise_panels(factor, noise, padded(), [&](int j, const auto& column, T& pivot) {
        const T inverse = judge_pivot(R, shift, j, column, pivot, faithful);
        noise.exact |= inverse == 0;
        return inverse;
      });
      return faithful;
    });
    return require(semidefinite, Status::not_a_covariance);
  }
};

// The chosen rows of a LinearisedSensor.
template <int N, int M, class Linearisation,
          class T = typename decltype(Linearisation::residual)::Element>
WideReading<T, M, N> gathered_rows(const Linearisation& linear, const Presence<M>& present) {
  WideReading<T, M, N> out;
  out.choose(present);
  out.status = linear.status;
  const int m = out.count;
  const auto gather = [&](auto& to, int place, const auto& from, int j) KALMAN_LAMBDA {
    if (m == M) {
      for (int i = 0; i < M; ++i) to(i, place) = from(i, j);
    } else {
      for (int i = 0; i < m; ++i) to(i, place) = from(out.component[i], j);
    }
  };
  gather(out.residual, 0, transposed(linear.residual), 0);

  auto& H = out.jacobian;
  if constexpr (is_narrow<typename Linearisation::Jacobian>) {
    H.count = linear.jacobian.count;
    for (int u = 0; u < H.count; ++u) {
      H.index[u] = linear.jacobian.index[u];
      gather(H.kept, u, linear.jacobian.kept, u);
    }
  } else {
    H.count = N;
    for (int u = 0; u < N; ++u) gather(H.kept, H.index[u] = u, linear.jacobian, u);
  }

  auto& R = out.noise;
  if constexpr (is_validated<std::decay_t<decltype(linear.noise)>>) {
    for (int j = 0; j < m; ++j) gather(R, j, linear.noise, out.component[j]);
    // What was found of a definite R holds for any of its rows.
    R.diagonal = linear.noise.diagonal;
    R.weakly_correlated = linear.noise.weakly_correlated;
    R.exact = false;
    if (!linear.noise.maybe_singular) return out;
  } else {
    for (int j = 0; j < m; ++j) gather(R, j, symmetric(linear.noise), out.component[j]);
  }
  // The verdict was given before, or the user vouched for it.
  if (m > 0) static_cast<void>(out.validate_noise());
  return out;
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
