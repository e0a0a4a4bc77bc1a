// Checks the Jacobian that the extended filter would use against differences of the model's own
// function. One by hand may be wrong, and an automatic one lacks what went through `value_of`.
//
//   auto check = kalman::check_jacobian(sensor, x);
//   if (!check) printf("entry (%d, %d) should be %g", check.row, check.col, check.expected);
//
// Check in double, at a few typical states where nothing is zero by accident. A derivative so small
// that the function's own rounding hides it over a quarter of the entry, or of 1, is found to be 0.
#pragma once

#include <kalman/models/continuous_terms.hpp>
#include <kalman/models/function.hpp>
#include <kalman/models/numeric_jacobian.hpp>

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

// One column of a Jacobian, and how far off each entry may be.
template <class Out>
struct Partials {
  Tangent<Out> values;
  Tangent<Out> errors;

  // Whether entry i is known to this part of itself.
  bool good_to(typename Out::Scalar part, int i) const {
    return is_finite(values[i]) && errors[i] < part * magnitude(values[i]);
  }
};

// d f / d x_j, from steps of up to a quarter of `scale`. A function that cancels inside rounds more
// coarsely than its value shows, so the error is measured: by the spread of several searches, whose
// steps are in no simple ratio and so round differently.
template <class In, class Out, class Function, class T = typename In::Scalar>
Partials<Out> partials_at_scale(const Function& f, const typename In::Point& x, int j, T scale) {
  using Position = Vector<T, 1>;
  const T size = In::sizes(x)[j];
  Tangent<Out> low = Tangent<Out>::Constant(largest<T>);
  Tangent<Out> high = -low;
  Tangent<Out> sum = Tangent<Out>::Zero();
  static constexpr int searches = 6;
  T stretch = 1;
  for (int k = 0; k < searches; ++k, stretch *= T(0.87)) {
    const auto along = [&](const Position& at) {
      const Tangent<In> step = stretch * (at[0] - size) * Tangent<In>::Unit(j);
      return as_point<Out>(f(In::beside(x, step)));
    };
    const auto found =
        numeric_derivative<VectorSpace<T, 1>, Out>(along, Position(size), Position(scale));
    for (int i = 0; i < Out::dof; ++i) {
      const T partial = found.jacobian(i, 0) / stretch;
      low[i] = lesser(low[i], partial);
      high[i] = greater(high[i], partial);
      sum[i] += partial;
    }
  }
  const Tangent<Out> mean = sum / T(searches);
  const Tangent<Out> terms = Out::sizes(as_point<Out>(f(x))) + size * mean.cwiseAbs();
  return {mean, high - low + 64 * epsilon<T> / scale * terms};
}

// The same, with each entry from the scale that suits it.
template <class In, class Out, class Function, class T = typename In::Scalar>
Partials<Out> partials(const Function& f, const typename In::Point& x, int j) {
  static constexpr T clear = 16 * root_epsilon<T>;
  // An entry that is zero has no scale of its own. The others show if the units are tiny.
  const Tangent<In> sizes = In::sizes(x);
  const T others = sizes.maxCoeff() > 0 ? lesser(sizes.maxCoeff(), T(1)) : T(1);
  T scale = greater(sizes[j] > 0 ? sizes[j] : others, root_smallest<T>);
  Partials<Out> best = partials_at_scale<In, Out>(f, x, j, scale);

  // Far from the origin, long steps pass over a ripple, so short ones count where they are clear.
  // A small gap between the two may also be a term that rounding hides from the short ones.
  const Partials<Out> shorter =
      partials_at_scale<In, Out>(f, x, j, 4 * first_step<In>(scale, 0, j));
  for (int i = 0; i < Out::dof; ++i) {
    const T gap = magnitude(shorter.values[i] - best.values[i]);
    const bool contradicts = shorter.good_to(T(1e-3), i) && gap > 16 * shorter.errors[i];
    if (!shorter.good_to(clear, i) && !contradicts) continue;
    const bool small = is_finite(gap) && gap < T(1e-3) * magnitude(shorter.values[i]);
    best.values[i] = shorter.values[i];
    best.errors[i] = shorter.errors[i] + (small ? gap / 2 : 0);
  }

  // An entry of x may be tiny by accident, as cos(pi/2) is, and then f shows nothing at its scale.
  while (scale < 1 && any_of<Out::dof>([&](int i) { return !best.good_to(clear, i); })) {
    scale = lesser(64 * scale, T(1));
    const Partials<Out> longer = partials_at_scale<In, Out>(f, x, j, scale);
    for (int i = 0; i < Out::dof; ++i) {
      if (best.good_to(clear, i) || !is_finite(longer.values[i])) continue;
      // Steps that are too long see nothing either. Then what was seen before stands.
      const bool refines = longer.errors[i] < best.errors[i] &&
                           magnitude(longer.values[i] - best.values[i]) <= 4 * best.errors[i];
      if (best.good_to(T(1) / 16, i) && !refines) continue;
      best.values[i] = longer.values[i];
      best.errors[i] = longer.errors[i];
    }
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
  for (int j = 0; j < In::dof; ++j) {
    const Partials<Out> found = partials<In, Out>(f, x, j);
    for (int i = 0; i < Out::dof; ++i) {
      const T allowed = 4 * (found.errors[i] + root_epsilon<T> * magnitude(found.values[i]));
      const T miss = magnitude(given(i, j) - found.values[i]);
      if (status == Status::ok && is_finite(miss + allowed) && miss <= allowed) continue;
      if (check.wrong++ == 0 || i < check.row)
        check = {check.wrong, i, j, given(i, j), found.values[i]};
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
