// The chances that modes switch over a time, from the rates at which they do.
#pragma once

#include <kalman/core/arguments.hpp>
#include <kalman/models/seconds.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE {
namespace detail {

// The same with each row scaled to sum to 1.
template <class T, int N>
Matrix<T, N> with_unit_rows(Matrix<T, N> a) {
  for (int i = 0; i < N; ++i) a.row(i) /= a.row(i).sum();
  return a;
}

// With q the fastest rate of leaving a mode, exp(rates t) = exp(-q t) exp((rates + q I) t). The
// series of the second factor has no negative term, so even a tiny chance keeps its digits, and the
// first only makes the rows sum to 1. It is summed over a short step, which is then doubled.
template <class T, int N>
Matrix<T, N> exponential_of_rates(const Matrix<T, N>& rates, T dt) {
  const T fastest = -rates.diagonal().minCoeff();
  int doublings = 0;
  for (; fastest * dt > T(0.5); dt /= 2) ++doublings;

  Matrix<T, N> step = rates * dt;
  step.diagonal().array() += fastest * dt;
  Matrix<T, N> term = Matrix<T, N>::Identity();
  Matrix<T, N> sum = term;
  // A mode may be N - 1 switches away, and 16 more terms reach the rounding of a double.
  for (int k = 1; k < N + 16; ++k) {
    term = (term.lazyProduct(step) / static_cast<T>(k)).eval();
    sum += term;
  }
  sum = with_unit_rows(sum);
  for (; doublings > 0; --doublings) sum = with_unit_rows<T, N>(sum.lazyProduct(sum));
  return sum;
}

}  // namespace detail

/// exp(rates dt): the switching matrix of a step of dt >= 0, for `set_switching`. `rates(i, j)` >=
/// 0 is how often mode i turns into mode j in unit time, and each row sums to 0. It does not
/// allocate. If an argument is bad, so is the matrix, and `set_switching` says which way.
template <class Rates, class T = typename Rates::Scalar, int N = Rates::RowsAtCompileTime>
Matrix<T, N> switching_after(const Eigen::MatrixBase<Rates>& rates, typename Rates::Scalar dt) {
  static_assert(detail::check_limits<T, N>());
  Matrix<T, N> given;
  const Status status = detail::convert_finite<detail::Role::matrix>(rates.derived(), given);
  if (status == Status::not_finite || !detail::is_finite(dt))
    return Matrix<T, N>::Constant(detail::not_a_number<T>);

  bool valid = status == Status::ok && dt >= 0;
  for (int i = 0; i < N; ++i) {
    const T stated = std::exchange(given(i, i), T(0));
    const T leaving = given.row(i).sum();
    valid = valid && given.row(i).minCoeff() >= 0 && detail::is_finite(leaving) &&
            detail::magnitude(stated + leaving) <= detail::root_epsilon<T> * leaving;
    given(i, i) = -leaving;
  }
  return valid ? detail::exponential_of_rates(given, dt) : Matrix<T, N>::Zero();
}

/// The same with a duration, for rates per second.
template <class Rates, class Rep, class Period>
auto switching_after(const Eigen::MatrixBase<Rates>& rates, std::chrono::duration<Rep, Period> dt) {
  return switching_after(rates, detail::seconds_in<typename Rates::Scalar>(dt));
}

}  // namespace KALMAN_NAMESPACE

#include <kalman/core/restore_macros.hpp>
