// Interventions in a running estimate. Each succeeds or changes nothing.
#pragma once

#include <kalman/filters/step.hpp>
#include <kalman/models/jacobian.hpp>
#include <kalman/spaces/entry_values.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

template <class AnyEstimate, class Given, class In = typename AnyEstimate::In>
Status set_state(AnyEstimate& estimate, const Given& given) {
  Status status = Status::ok;
  const typename In::Point x = convert_state<In>(given, status);
  status = first_failure(estimate.status, status);
  if (status == Status::ok) estimate.x = x;
  return status;
}

// Starting some entries again is a predict on them with F = 0, and with Q for their covariance.
template <class AnyEstimate, int K, class Whole, class Values, class Covariance,
          class In = typename AnyEstimate::In>
Status reset_entries(AnyEstimate& estimate, const Entries<K, Whole>& given, const Values& values,
                     const Covariance& P) {
  using T = typename In::Scalar;
  const Entries<K> entries = placed<In>(given);
  const auto named = [&](int i) { return any_of<K>([&](int u) { return entries[u] == i; }) != 0; };
  Status status =
      first_failure(estimate.status, check_entries<In::dof>(entries),
                    require(!splits_a_pose<In>(estimate.x, named, true), Status::invalid_argument));
  if (status != Status::ok) return status;

  LinearisedProcess<typename In::Point, Embedded<T, In::dof, Block<T, K, K>, 1>,
                    Embedded<T, In::dof, Noise<T, K>, 0>>
      linear{estimate.x, {{}, entries.rows}, {make_noise<T, K>(P), entries.rows}, status};
  status = set_entries<In>(linear.value, entries, values);
  status = first_failure(status, status_of(linear.noise), check<AnyEstimate::axes>(linear));
  if (status != Status::ok) return status;
  return commit(estimate, linear.value, estimate.P.transformed(linear.slope, linear.noise));
}

// P = factor P
template <class AnyEstimate, class T>
Status inflate(AnyEstimate& estimate, T factor) {
  const Status status =
      first_failure(estimate.status, require(is_finite(factor), Status::not_finite),
                    require(factor >= 1, Status::invalid_argument));
  if (status != Status::ok) return status;
  return require(estimate.P.store_if_finite(estimate.P.scaled(factor), 0), Status::not_finite);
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

// The way from entry i's value to a bound.
template <class In, class T>
T miss_of(int i, T number, T bound) {
  return In::is_angle(i) ? wrap_angle(bound - number) : bound - number;
}

// Where row k of a pose is an entry of its member number I, writes that entry's gradient to h.
template <std::size_t I = 0, class Pose, class T>
void set_gradient_in_pose(T* h, const Pose& pose, int k) {
  if constexpr (I < std::tuple_size_v<decltype(Pose::parts)>) {
    using Member = PartOf<Pose, I>;
    if (k >= Member::row + Member::Own::dof) return set_gradient_in_pose<I + 1>(h, pose, k);
    if constexpr (Member::Own::flat) {
      const auto J = jacobian([](const auto& moved) { return Member::in(moved); }, pose);
      for (int j = 0; j < dof_of<Pose>; ++j) h[j] = J(k - Member::row, j);
    }
  }
}

// How entry i follows a step. One of a pose's position or velocity follows several of its rows.
template <class In>
Tangent<In> gradient_of_entry(typename In::Point x, int i) {
  Tangent<In> h = Tangent<In>::Unit(i);
  each_part(x, 0, [&](const auto& part, int row) {
    if constexpr (is_pose<std::decay_t<decltype(part)>>) {
      if (i >= row) set_gradient_in_pose(h.data() + row, part, i - row);
    }
  });
  return h;
}

// x = x + P h (bound - x_i) / (h' P h), where h is the gradient of x_i.
template <class AnyEstimate, class T, class In = typename AnyEstimate::In>
Status keep_within(AnyEstimate& estimate, int i, T lower, T upper) {
  const std::optional<T> found =
      i >= 0 && i < In::dof ? entry_of_point<In>(estimate.x, i) : std::nullopt;
  const Status status =
      first_failure(estimate.status, require(!is_nan(lower) && !is_nan(upper), Status::not_finite),
                    require(found && lower <= upper, Status::invalid_argument));
  if (status != Status::ok) return status;
  const T number = found.value_or(T(0));
  const T bound = nearest_within(number, lower, upper, In::is_angle(i));
  if (bound == number) return Status::ok;

  const Tangent<In> h = gradient_of_entry<In>(estimate.x, i);
  Tangent<In> step = Tangent<In>::Zero();
  for (int j = 0; j < In::dof; ++j) {
    for (int k = 0; k < In::dof && h[j] != 0; ++k) step[k] += estimate.P(k, j) * h[j];
  }
  const T variance = sum_of<In::dof>([&](int j) { return h[j] * step[j]; });
  if (variance < smallest<T>) return Status::singular;

  const T miss = miss_of<In>(i, number, bound);
  for (T& entry : step) entry = entry / variance * miss;
  typename In::Point x = In::plus(estimate.x, step);
  const Status exactly = set_entries<In>(x, entries(i), bound);
  return exactly == Status::ok ? set_state(estimate, x) : exactly;
}

// An entry is named by its row, or as the one entry of a part.
template <class In>
int row_of(int row) {
  return row;
}
template <class In, class Whole>
int row_of(const Entries<1, Whole>& entry) {
  return placed<In>(entry)[0];
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
