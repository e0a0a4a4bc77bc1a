// Turns an innovation into an UpdateResult: its statistics, and whether the reading may be applied.
#pragma once

#include <kalman/core/gate.hpp>
#include <kalman/core/update_result.hpp>
#include <kalman/covariance/innovation.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

template <class Result, class AnyInnovation, class Linearisation, class T>
KALMAN_INLINE Result statistics(Status status, const AnyInnovation& innovation,
                                const Linearisation& linear, T nis) {
  static constexpr int m = Linearisation::Jacobian::rows;
  Result result{Unfilled()};
  auto& out = statistics_of(result);
  out.status = status;
  out.nis = nis;
  out.iterations = 1;
  out.used = linear.present;
  out.residual = to_eigen<T>(transposed(linear.residual));
  out.covariance =
      to_eigen<T>(view<m, m>([&](int i, int j) { return innovation.covariance(i, j); }));
  out.pivots = to_eigen<T>(view<m, 1>([&](int i, int) { return innovation.pivot(i); }));
  if constexpr (!is_absent<decltype(out.gain)>) out.gain = to_eigen<T>(innovation.gain());
  return result;
}

// `on_model` is the verdict on the linearisation, and `w` its residual as the innovation
// decorrelated it.
template <class Result, class AnyInnovation, class Linearisation, class Decorrelated, class AnyGate>
KALMAN_INLINE Result judged(Status on_model, const AnyInnovation& innovation,
                            const Linearisation& linear, const Decorrelated& w,
                            const AnyGate& gate) {
  const auto nis = innovation.nis(w);
  if (KALMAN_RARELY(on_model != Status::ok || !innovation.sound || !is_finite(nis))) {
    const bool singular = !innovation.sound && is_finite(checksum(innovation, linear.residual));
    return Result(first_failure(on_model, singular ? Status::singular : Status::not_finite));
  }
  const Status status = require(gate.admits(nis, linear.present.count()), Status::gated);
  return statistics<Result>(status, innovation, linear, nis);
}

// The options that step more than once work with these.
template <class In, int M>
using ResultWithGain = UpdateResult<typename In::Scalar, M, In::dof>;

// K y
template <class T, int M, int N>
Vector<T, N> correction_of(const UpdateResult<T, M, N>& result) {
  return to_eigen<T>(product<Arithmetic<T>>(view(result.gain()), view(result.residual())));
}

// The same result, without its gain if `Result` has none.
template <class Result, class Other>
Result as_result(Other other) {
  Result result;
  const auto& given = statistics_of(other);
  auto& out = statistics_of(result);
  out = {given.residual, given.covariance, given.pivots, given.nis,           given.iterations,
         given.status,   given.used,       out.gain,     given.log_likelihood};
  if constexpr (!is_absent<decltype(out.gain)>) out.gain = given.gain;
  return result;
}

// What the reading said at first, with how the last step went.
template <class Result>
Result with_outcome_of(Result first, Result last) {
  if (!last) return last;
  auto& out = statistics_of(first);
  out.status = Status::ok;
  out.iterations = last.iterations();
  out.gain = statistics_of(last).gain;
  return first;
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
