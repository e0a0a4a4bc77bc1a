// What step.hpp asks of a WideReading: the verdict on it, and its UpdateResult.
#pragma once

#include <kalman/covariance/wide.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// Whether each row reads one axis, and shares noise only with that axis's rows.
template <int Axes, class T, int M, int N>
bool couples_no_axes(const WideReading<T, M, N>& linear) {
  const auto& H = linear.jacobian;
  int axis[std::size_t{M}];
  bool uncoupled = true;
  const auto join = [&](int i, int other) {
    uncoupled &= axis[i] < 0 || axis[i] == other;
    const bool first = axis[i] < 0;
    if (first) axis[i] = other;
    return first;
  };
  for (int i = 0; i < linear.count; ++i) {
    axis[i] = -1;
    for (int u = 0; u < H.count; ++u) {
      if (H.kept(i, u) != 0) join(i, H.index[u] % Axes);
    }
  }
  // A reading of nothing goes with one whose noise it shares.
  for (bool grew = !linear.noise.diagonal; grew;) {
    grew = false;
    for (int j = 0; j < linear.count; ++j) {
      for (int i = 0; i < linear.count && axis[j] >= 0; ++i)
        grew |= linear.noise(i, j) != 0 && join(i, axis[j]);
    }
  }
  return uncoupled;
}

template <int Axes, class T, int M, int N>
Status check(const WideReading<T, M, N>& linear) {
  if constexpr (Axes > 1) {
    if (linear.status == Status::ok && !couples_no_axes<Axes>(linear))
      return Status::invalid_argument;
  }
  return linear.status;
}

// Each row goes back to its component. S is a lower triangle, whose determinant is the product of
// the pivots.
template <class Result, class T, int M, int N, class Lower, class Pivots>
Result wide_statistics(Status status, const WideReading<T, M, N>& linear, const Lower& S,
                       const Pivots& pivots, T nis) {
  Result result(status);
  auto& out = statistics_of(result);
  out.nis = nis;
  out.iterations = 1;
  out.converged = true;
  out.used = linear.present;
  T* const covariance = out.covariance.data();
  for (int j = 0; j < M; ++j) covariance[j * M + j] = 1;
  for (int j = 0; j < linear.count; ++j) {
    const int column = linear.component[j];
    out.residual.data()[column] = linear.residual(j);
    out.pivots.data()[column] = pivots(j);
    for (int i = j; i < linear.count; ++i) {
      const int row = linear.component[i];
      covariance[column * M + row] = covariance[row * M + column] = S(i, j);
    }
  }
  return result;
}

template <class Result, class T, int M, int N>
Result statistics(Status status, const WideInnovation<T, M, N>& innovation,
                  const WideReading<T, M, N>& linear, T nis) {
  Result result = wide_statistics<Result>(status, linear, innovation.S, innovation.factor.d, nis);
  auto& gain = statistics_of(result).gain;
  if constexpr (!is_absent<std::decay_t<decltype(gain)>>) {
    const auto K = innovation.gain();
    for (int j = 0; j < linear.count; ++j) {
      for (int i = 0; i < N; ++i) gain(i, linear.component[j]) = K(i, j);
    }
  }
  return result;
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
