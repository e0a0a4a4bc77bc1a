// Checks a hand-written Jacobian against differences of the model's own function.
//
//   auto check = kalman::check_jacobian(sensor.with_jacobian(dh), x);
//   if (!check) printf("entry (%d, %d) should be %g", check.row, check.col, check.expected);
//
// Check in double, at a few typical states where nothing is zero by accident.
#pragma once

#include <kalman/models/function.hpp>

#include <kalman/core/hide_macros.hpp>

namespace kalman {

/// The verdict on a hand-written Jacobian, with its first wrong entry in row order.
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

}  // namespace KALMAN_NAMESPACE::detail

namespace kalman {

/// Compares the Jacobian that a process or sensor was given by `with_jacobian` with its function's
/// true derivative at x. `args` are the further arguments of a process.
template <class AnyModel, class X, class... Args>
auto check_jacobian(const AnyModel& model, const X& x, const Args&... args) {
  using In = detail::SpaceOfGiven<X>;
  using T = typename In::Scalar;
  using Terms = detail::TermsOf<AnyModel>;
  const Terms& terms = terms_of(model);
  static_assert(Terms::has_jacobian,
                "kalman: check_jacobian needs a model made with with_jacobian");
  using Out = detail::OutputSpace<In, typename Terms::Callable, typename Terms::Angles, Args...>;

  const typename In::Point& point = x;
  Status status = Status::ok;
  const auto given = detail::by_hand<Out::dof, In>(terms, status, point, args...);
  const auto f = [&](const auto& at) -> decltype(auto) { return terms.function(at, args...); };
  JacobianCheck<T> check;
  for (int i = 0; i < Out::dof; ++i) {
    for (int j = 0; j < In::dof; ++j) {
      const auto found = detail::difference<In, Out>(f, point, i, j);
      const T allowed =
          8 * found.error + 4 * detail::root_epsilon<T> * detail::magnitude(found.partial);
      const T miss = detail::magnitude(given(i, j) - found.partial);
      if (status == Status::ok && detail::is_finite(miss + allowed) && miss <= allowed) continue;
      if (check.wrong++ == 0) check = {1, i, j, given(i, j), found.partial};
    }
  }
  return check;
}

}  // namespace kalman

#include <kalman/core/restore_macros.hpp>
