// Turns an innovation into an UpdateResult: its statistics, and whether the reading may be applied.
#pragma once

#include <kalman/core/gate.hpp>
#include <kalman/core/update_result.hpp>
#include <kalman/covariance/innovation.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

template <class Result, class Terms, class Line, class T>
KALMAN_INLINE Result statistics(Status status, const Terms& innovation, const Line& line, T nis) {
  static constexpr int m = Line::Slope::rows;
  Result result{Unfilled()};
  auto& out = statistics_of(result);
  out.status = status;
  out.nis = nis;
  out.iterations = 1;
  out.used = line.present;
  out.residual = to_eigen<T>(transposed(line.residual));
  out.covariance =
      to_eigen<T>(view<m, m>([&](int i, int j) { return innovation.covariance(i, j); }));
  out.pivots = to_eigen<T>(view<m, 1>([&](int i, int) { return innovation.pivot(i); }));
  if constexpr (!is_absent<decltype(out.gain)>) out.gain = to_eigen<T>(innovation.gain());
  return result;
}

// `on_line` is the verdict on the line, and `y` its residual as the innovation decorrelated it.
template <class Result, class Terms, class Line, class Decorrelated>
KALMAN_INLINE Result judged(Status on_line, const Terms& innovation, const Line& line,
                            const Decorrelated& y, const Gate& gate) {
  const auto nis = innovation.nis(y);
  if (KALMAN_RARELY(on_line != Status::ok || !innovation.sound || !is_finite(nis))) {
    const bool singular = !innovation.sound && is_finite(checksum(innovation, line.residual));
    return Result(first_failure(on_line, singular ? Status::singular : Status::not_finite));
  }
  const Status status = require(gate.admits(nis, line.present.count()), Status::gated);
  return statistics<Result>(status, innovation, line, nis);
}

// A result of another type, with all but the gain of this one.
template <class Result, class Other>
Result with_statistics_of(Other other) {
  Result result;
  const auto& given = statistics_of(other);
  statistics_of(result) = {given.residual, given.covariance,          given.pivots,
                           given.nis,      given.iterations,          given.status,
                           given.used,     statistics_of(result).gain};
  return result;
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
