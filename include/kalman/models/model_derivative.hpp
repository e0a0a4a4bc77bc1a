// The Jacobian of a model's function, by whichever means the model has.
#pragma once

#include <kalman/models/function_terms.hpp>
#include <kalman/models/numeric_jacobian.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// `deviations()` are those of x, and are asked for only if there are differences to take.
template <class In, class Out, class Terms, class Deviations, class... Args>
Derivative<Out, In::dof> derivative_of(const Terms& terms, [[maybe_unused]] Status& status,
                                       const typename In::Point& x,
                                       [[maybe_unused]] const Deviations& deviations,
                                       const Args&... args) {
  if constexpr (Terms::has_jacobian && !has_numeric_jacobian<Terms>) {
    return {as_point<Out>(call(terms, x, args...)),
            by_hand<Out::dof, In>(terms, status, x, args...)};
  } else if constexpr (is_generic<typename Terms::Callable> && !has_numeric_jacobian<Terms>) {
    return derivative<In, Out>(terms.function, x, args...);
  } else {
    const auto f = [&](const typename In::Point& at) {
      return as_point<Out>(call(terms, at, args...));
    };
    return numeric_derivative<In, Out>(f, x, deviations());
  }
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
