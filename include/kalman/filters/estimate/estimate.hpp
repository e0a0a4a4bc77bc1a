// A filter's x and P, and `commit`, by which a step changes both or neither. An update in the error
// state commits to that, and is then injected: see error_state.hpp.
#pragma once

#include <kalman/covariance/factored.hpp>
#include <kalman/covariance/full.hpp>
#include <kalman/covariance/per_axis.hpp>
#include <kalman/models/noise.hpp>
#include <kalman/spaces/entries.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

template <class T, int N, class Form, class Inner = typename FormOf<Form>::Inner>
using CovarianceIn = std::conditional_t<
    std::is_same_v<Inner, SquareRoot>, FactoredCovariance<T, N>,
    std::conditional_t<(FormOf<Form>::axes > 1), AxesCovariance<T, N, FormOf<Form>::axes, Inner>,
                       FullCovariance<T, N, Inner>>>;

// `Axes` is the number of axes that every step must leave uncoupled.
template <class StateSpace, class Kept, int Axes = 1>
struct Estimate {
  using In = StateSpace;
  using Covariance = Kept;
  static constexpr int axes = Axes;

  Covariance P;
  typename In::Point x;
  Status status;  // the verdict on the initial x and P
};

template <class In, class Form>
using EstimateIn =
    Estimate<In, CovarianceIn<typename In::Scalar, In::dof, Form>, FormOf<Form>::axes>;

// Makes x and `next` the estimate, if all of them is finite. Otherwise nothing changes.
template <class AnyEstimate, class Next, class In = typename AnyEstimate::In>
KALMAN_INLINE Status commit(AnyEstimate& estimate, const typename In::Point& x, const Next& next) {
  if (KALMAN_RARELY(!estimate.P.store_if_finite(next, In::checksum(x)))) return Status::not_finite;
  overwrite(estimate.x, x);
  return Status::ok;
}

// A user's x, normalised, with the verdict on it.
template <class In, class Given>
typename In::Point convert_state(const Given& given, Status& status) {
  typename In::Point x = convert_point<In, Role::state>(given, status);
  In::normalise(x);
  status = first_failure(
      status, require(all_finite(In::sizes(x)) && !is_nan(In::checksum(x)), Status::not_finite));
  return x;
}

template <class Made, class State, class Covariance, class In = typename Made::In>
Made make_estimate(const State& x, const Covariance& P) {
  Status status = Status::ok;
  Made out{{}, convert_state<In>(x, status), status};
  const auto given = make_noise<typename In::Scalar, In::dof>(P);
  out.status = first_failure(status, given.status);
  if constexpr (Made::axes > 1) {
    const bool uncoupled = couples_no_axes<Made::axes, Part::lower>(given);
    out.status = first_failure(out.status, require(uncoupled, Status::invalid_argument));
  }
  if constexpr (std::is_same_v<Covariance, Factored<typename In::Scalar, In::dof>>) {
    if (out.status == Status::ok) out.P.assign(to_factor(P));
  } else {
    if (out.status == Status::ok) out.P.assign(given);
  }
  return out;
}

// P, for a user.
template <class T, int N, class Covariance>
Matrix<T, N> matrix_of(const Covariance& P) {
  Matrix<T, N> out;
  for (int j = 0; j < N; ++j) {
    for (int i = j; i < N; ++i) out.data()[j * N + i] = out.data()[i * N + j] = P(i, j);
  }
  return out;
}
template <class T, int N>
Matrix<T, N> matrix_of(const FactoredCovariance<T, N>& P) {
  const Block<T, N, N> lower = multiplied_out(P.factor());
  return matrix_of<T, N>([&](int i, int j) { return shown(lower, i, j); });
}

template <class T, int N>
Factored<T, N> factored_of(const Factor<T, N>& P) {
  return {to_eigen<T>(P.L), to_eigen<T>(P.d)};
}

// Its block for these entries, or all NaN if they are not valid.
template <class In, class Covariance, int Count, class Whole, class T = typename In::Scalar>
Matrix<T, Count> block_of(const Covariance& P, const Entries<Count, Whole>& entries) {
  const Entries<Count> rows = placed<In>(entries);
  const bool valid = check_entries<In::dof>(rows) == Status::ok;
  return matrix_of<T, Count>(
      [&](int i, int j) { return valid ? P(rows[i], rows[j]) : not_a_number<T>; });
}

template <class T, int N, class Covariance>
Vector<T, N> deviations_of(const Covariance& P) {
  Vector<T, N> out;
  for (int i = 0; i < N; ++i) out.data()[i] = std::sqrt(P(i, i));
  return out;
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
