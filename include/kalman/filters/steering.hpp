// Interventions in a running estimate. Each succeeds or changes nothing.
#pragma once

#include <kalman/filters/step.hpp>
#include <kalman/spaces/entry_values.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

template <class AnyEstimate, class Given, class In = typename AnyEstimate::In>
Status set_state(AnyEstimate& estimate, const Given& given) {
  Status status = Status::ok;
  const typename In::Point x = take_state<In>(given, status);
  status = first_failure(estimate.status, status);
  if (status == Status::ok) estimate.x = x;
  return status;
}

// Starting some entries again is a predict on them with F = 0, and with Q for their covariance.
template <class AnyEstimate, int K, class Values, class Covariance,
          class In = typename AnyEstimate::In>
Status reset_entries(AnyEstimate& estimate, const Entries<K>& entries, const Values& values,
                     const Covariance& P) {
  using T = typename In::Scalar;
  Status status = first_failure(estimate.status, check_entries<In::dof>(entries));
  if (status != Status::ok) return status;

  ProcessLine<typename In::Point, Embedded<T, In::dof, Block<T, K, K>, 1>,
              Embedded<T, In::dof, Noise<T, K>, 0>>
      line{estimate.x, {{}, entries.rows}, {make_noise<T, K>(P), entries.rows}, status};
  status = set_entries<In>(line.value, entries, values);
  status = first_failure(status, status_of(line.noise), check<AnyEstimate::axes>(line));
  if (status != Status::ok) return status;
  return commit(estimate, line.value, estimate.P.transformed(line.slope, line.noise));
}

// P = factor P
template <class AnyEstimate, class T>
Status inflate(AnyEstimate& estimate, T factor) {
  const Status status =
      first_failure(estimate.status, require(is_finite(factor), Status::not_finite),
                    require(factor >= 1, Status::invalid_argument));
  if (status != Status::ok) return status;
  return require(estimate.P.take(estimate.P.scaled(factor), 0), Status::not_finite);
}

// The bound that a number has crossed, or else the number. An angle's bounds may lie across the
// seam, and the nearer of them counts.
template <class T>
T nearest_within(T number, T lower, T upper, bool is_angle) {
  if (!is_angle || !is_finite(upper - lower)) return lesser(greater(number, lower), upper);
  const T half = (upper - lower) / 2;
  const T offset = wrap_angle(number - (lower + half));
  if (number >= lower && number <= upper) return number;
  return offset > half ? upper : offset < -half ? lower : number;
}

// x = x + P(:, i) (bound - x_i) / P(i, i)
template <class AnyEstimate, class T, class In = typename AnyEstimate::In>
Status keep_within(AnyEstimate& estimate, int i, T lower, T upper) {
  const std::optional<T> number =
      i >= 0 && i < In::dof ? entry_of_point<In>(estimate.x, i) : std::nullopt;
  const Status status =
      first_failure(estimate.status, require(!is_nan(lower) && !is_nan(upper), Status::not_finite),
                    require(number && lower <= upper, Status::invalid_argument));
  if (status != Status::ok) return status;
  const T bound = nearest_within(*number, lower, upper, In::is_angle(i));
  if (bound == *number) return Status::ok;
  if (estimate.P(i, i) < smallest<T>) return Status::singular;

  const T miss = In::is_angle(i) ? wrap_angle(bound - *number) : bound - *number;
  const auto step =
      view<In::dof, 1>([&](int k, int) { return estimate.P(k, i) / estimate.P(i, i) * miss; });
  typename In::Point x = In::plus(estimate.x, to_eigen<T>(step));
  const Status exactly = set_entries<In>(x, entries(i), bound);
  return exactly == Status::ok ? set_state(estimate, x) : exactly;
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
