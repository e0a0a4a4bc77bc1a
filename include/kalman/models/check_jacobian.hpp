// Checks the Jacobian that the extended filter would use against differences of the model's own
// function. One by hand may be wrong, and an automatic one lacks what went through `value_of`.
//
//   auto check = kalman::check_jacobian(sensor, x);
//   if (!check) printf("entry (%d, %d) should be %g", check.row, check.col, check.expected);
//
// Check in double, at a few typical states where nothing is zero by accident.
#pragma once

#include <kalman/models/continuous_terms.hpp>
#include <kalman/models/function.hpp>

#include <kalman/core/hide_macros.hpp>

namespace kalman {

/// The verdict on a Jacobian, with its first wrong entry in row order.
template <class Scalar>
struct JacobianCheck {
  int wrong = 0;        ///< How many entries are wrong.
  int row = -1;         ///< The first one's row.
  int col = -1;         ///< The first one's column.
  Scalar given = 0;     ///< What the Jacobian says there.
  Scalar expected = 0;  ///< What differences of the function say.

  /// Whether every entry is right.
  explicit operator bool() const { return wrong == 0; }
};

}  // namespace kalman

namespace KALMAN_NAMESPACE::detail {

template <class T>
struct Difference {
  T partial;
  T error;
};

// d f_i / d x_j by central differences. Starting small, the step grows for as long as that gains
// more against rounding than it loses to curvature.
template <class In, class Out, class Function>
Difference<typename In::Scalar> difference(const Function& f, const typename In::Point& x, int i,
                                           int j) {
  using T = typename In::Scalar;
  const auto at = [&](T step) {
    return as_point<Out>(f(In::plus(x, Tangent<In>(step * Tangent<In>::Unit(j)))));
  };
  const auto partial = [&](T step) { return Out::minus(at(step), at(-step))[i] / (2 * step); };
  const Tangent<In> sizes = In::sizes(x);
  const T size = sizes[j];
  const T output = Out::sizes(at(0))[i];

  // An entry that is zero has no scale of its own. The others show if the units are tiny.
  const T others = sizes.maxCoeff() > 0 ? lesser(sizes.maxCoeff(), T(1)) : T(1);
  T step = greater(root_epsilon<T> * (size > 0 ? size : others), smallest<T>);
  T last = partial(step);
  Difference<T> best{last, infinity<T>};
  // An entry may be tiny by accident, as cos(pi/2) is. Then f shows nothing until the step is
  // longer, and an error that large would let any Jacobian pass.
  const auto is_drowned = [&] {
    return step < T(0.125) && best.error > 16 * root_epsilon<T> * magnitude(best.partial);
  };
  for (int round = 0; round < 24 || is_drowned(); ++round) {
    step *= 2;
    const T next = partial(step);
    const T error =
        magnitude(next - last) + 4 * epsilon<T> * (output + magnitude(next) * size) / step;
    if (!(error <= 64 * best.error)) break;
    if (error < best.error) best = {last, error};
    last = next;
  }
  return best;
}

template <class In, class Terms, class... Args>
JacobianCheck<typename In::Scalar> check_function(const Terms& terms, const typename In::Point& x,
                                                  const Args&... args) {
  using T = typename In::Scalar;
  using Out = OutputSpace<In, typename Terms::Callable, typename Terms::Angles, Args...>;
  static_assert(is_generic<typename Terms::Callable> || Terms::has_jacobian,
                "kalman: the model is not generic and has no Jacobian; write its parameter as "
                "(const auto& x), or use with_jacobian or with_numeric_jacobian");
  Status status = Status::ok;
  const auto unknown = [] { return Tangent<In>(Tangent<In>::Zero()); };
  const auto given = derivative_of<In, Out>(terms, status, x, unknown, args...).jacobian;
  const auto f = [&](const auto& at) -> decltype(auto) { return call(terms, at, args...); };
  JacobianCheck<T> check;
  for (int i = 0; i < Out::dof; ++i) {
    for (int j = 0; j < In::dof; ++j) {
      const auto found = difference<In, Out>(f, x, i, j);
      const T allowed = 8 * found.error + 4 * root_epsilon<T> * magnitude(found.partial);
      const T miss = magnitude(given(i, j) - found.partial);
      if (status == Status::ok && is_finite(miss + allowed) && miss <= allowed) continue;
      if (check.wrong++ == 0) check = {1, i, j, given(i, j), found.partial};
    }
  }
  return check;
}

template <class In, class Terms, class... Args>
JacobianCheck<typename In::Scalar> check_terms([[maybe_unused]] const Terms& terms,
                                               [[maybe_unused]] const typename In::Point& x,
                                               [[maybe_unused]] const Args&... args) {
  if constexpr (is_on_entries<Terms>) {
    if (check_entries<In::dof>(terms.entries) != Status::ok) return {1};
    auto check = check_terms<VectorSpace<typename In::Scalar, Terms::count>>(
        terms.inner, gathered(x, terms.entries), args...);
    if (check.col >= 0) check.col = terms.entries[check.col];
    if (check.row >= 0 && Terms::job == Job::process) check.row = terms.entries[check.row];
    return check;
  } else if constexpr (Terms::linear) {
    return {};  // a matrix is its own Jacobian
  } else if constexpr (!is_continuous<Terms>) {
    return check_function<In>(terms, x, args...);
  } else if constexpr (std::is_invocable_v<const typename Terms::RateTerms::Callable&,
                                           const typename In::Point&, const Args&...>) {
    return check_function<In>(terms_of(terms.rate), x, args...);
  } else if constexpr (Terms::template check_step<In, Args...>()) {
    const auto without_dt = [&](const auto&, const auto&... held) {
      return check_function<In>(terms_of(terms.rate), x, held...);
    };
    return with_dt_first(without_dt, args...);
  } else {
    return {};
  }
}

}  // namespace KALMAN_NAMESPACE::detail

namespace kalman {

/// Compares the Jacobian of any process or sensor with its function's true derivative at x. `args`
/// are the further arguments of a process. Of a continuous one it checks the Jacobian of dx/dt, and
/// dt may be left out.
template <class AnyModel, class X, class... Args>
auto check_jacobian(const AnyModel& model, const X& x, const Args&... args) {
  static_assert(detail::is_process<AnyModel> || detail::is_sensor<AnyModel>,
                "kalman: check_jacobian takes a process or a sensor; make one of a function with "
                "make_process or make_sensor");
  return detail::check_terms<detail::SpaceOfGiven<X>>(terms_of(model), x, args...);
}

}  // namespace kalman

#include <kalman/core/restore_macros.hpp>
