// Stochastic cloning: some entries become a copy of others, in value and in error. That is a
// predict without noise, whose F has rows of the identity in other places.
#pragma once

#include <kalman/filters/estimate/estimate.hpp>
#include <kalman/kernels/copied_rows.hpp>
#include <kalman/spaces/entry_values.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// Calls body(part, its first row) for the smallest part with a step of its own that has row i: a
// number, vector, angle, rotation, pose, or a user's type.
template <class X, class Body>
void with_part_at(X& x, int i, const Body& body) {
  int end = 0;  // the members of a pose come after it, and are passed over
  each_part(x, 0, [&](auto& part, int row) {
    using Own = std::decay_t<decltype(part)>;
    if constexpr (is_pose<Own> || !(has_parts<Own> || is_array_of_parts<Own>)) {
      if (row < end) return;
      end = row + dof_of<Own>;
      if (i >= row && i < end) body(part, row);
    }
  });
}

template <class Part>
auto& number_in(Part& part, [[maybe_unused]] int i) {
  if constexpr (is_eigen<Part>) {
    return part[i];
  } else {
    return part;
  }
}

// Gives row i of x the value of its source. Returns whether the two are of one kind, so that the
// error is a copy too: both numbers, both angles, or the same row of like parts that go whole.
template <class In, class T, int N>
bool copy_entry(typename In::Point& x, const CopiedRows<T, N>& F, int i) {
  const int from = F.source[i];
  bool alike = false;
  with_part_at(x, i, [&](auto& target, int target_row) {
    with_part_at(x, from, [&](auto& source, int source_row) {
      using Target = std::decay_t<decltype(target)>;
      using Source = std::decay_t<decltype(source)>;
      if constexpr (is_numeric<Target> && is_numeric<Source>) {
        alike = In::is_angle(i) == In::is_angle(from);
        number_in(target, i - target_row) = number_in(source, from - source_row);
      } else if constexpr (std::is_same_v<Target, Source>) {
        alike = true;
        for (int k = 0; k < dof_of<Target>; ++k)
          alike &= F.source[target_row + k] == source_row + k;
        target = source;
      }
    });
  });
  return alike;
}

// Whether a covariance keeps the entries of P themselves, and not a factor.
template <class Covariance>
inline constexpr bool keeps_entries = false;
template <class T, int N, class Form>
inline constexpr bool keeps_entries<FullCovariance<T, N, Form>> = true;
template <class T, int N, int Axes, class Form>
inline constexpr bool keeps_entries<AxesCovariance<T, N, Axes, Form>> = true;

// x = F x and P = F P F'
template <class AnyEstimate, class T, int N, class In = typename AnyEstimate::In>
Status copy_entries(AnyEstimate& estimate, const CopiedRows<T, N>& F) {
  typename In::Point x = estimate.x;
  for (int i = 0; i < N; ++i) {
    if (F.source[i] == i) continue;
    const bool couples_axes = (i - F.source[i]) % AnyEstimate::axes != 0;
    if (couples_axes || !copy_entry<In>(x, F, i)) return Status::invalid_argument;
  }
  if constexpr (keeps_entries<typename AnyEstimate::Covariance>) {
    // No entry is both read and written, and none can overflow.
    for (int i = 0; i < N; ++i) {
      for (int j = 0; j < N && F.source[i] != i; ++j)
        estimate.P.set(greater(i, j), lesser(i, j), estimate.P(F.source[i], F.source[j]));
    }
    estimate.x = x;
    return Status::ok;
  } else {
    return commit(estimate, x, estimate.P.transformed(F, Nothing<T, N>()));
  }
}

template <class AnyEstimate, class From, class To, class In = typename AnyEstimate::In>
Status clone_entries(AnyEstimate& estimate, const From& given_from, const To& given_to) {
  const auto from = placed<In>(given_from);
  const auto to = placed<In>(given_to);
  const Status status =
      first_failure(estimate.status, check_entries<In::dof>(from), check_entries<In::dof>(to),
                    require(from.rows.size() == to.rows.size(), Status::invalid_argument));
  if (status != Status::ok) return status;

  CopiedRows<typename In::Scalar, In::dof> F;
  int place = 0;
  for (const int row : to.rows) {
    for (const int source : from.rows) {
      if (source == row) return Status::invalid_argument;
    }
    F.source[row] = from[place++];
  }
  return copy_entries(estimate, F);
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
