// Exact Jacobians of generic functions, by dual numbers.
#pragma once

#include <kalman/spaces/parts.hpp>

#include <kalman/core/hide_macros.hpp>

namespace kalman {

template <class T>
class Rotation;

}  // namespace kalman

namespace KALMAN_NAMESPACE {
namespace detail {

// The space of what a model returns: a number or Eigen expression stands for a vector, and a
// quaternion for a rotation.
template <class Scalar, class Result, class Angles, class = void>
struct ResultSpace {
  static_assert(Angles::size() == 0, "kalman: with_angles is for a reading that is a vector");
  using type = Space<Result>;
};
template <class Scalar, class Angles>
struct ResultSpace<Scalar, Eigen::Quaternion<Scalar>, Angles> {
  using type = Space<Rotation<Scalar>>;
};
template <class Scalar, class Result, int... Angles>
struct ResultSpace<Scalar, Result, std::integer_sequence<int, Angles...>,
                   std::enable_if_t<is_numeric<Result>>> {
  static_assert(
      ShapeOf<Result>::rows != Eigen::Dynamic && ShapeOf<Result>::cols == 1,
      "kalman: a model must return a column of fixed size: x.template head<2>(), not x.head(2)");
  using type = VectorSpace<Scalar, ShapeOf<Result>::rows, Angles...>;
};

template <class In, class Function, class Angles = std::integer_sequence<int>, class... Args>
using OutputSpace = typename ResultSpace<
    typename In::Scalar,
    std::decay_t<std::invoke_result_t<const Function&, const typename In::Point&, const Args&...>>,
    Angles>::type;

}  // namespace detail

/// The Jacobian of `f(x, args...)` in x, for a generic f: what the extended filter computes.
template <class Function, class X, class... Args>
auto jacobian(const Function& f, const X& x, const Args&... args) {
  static_assert(detail::is_generic<Function>,
                "kalman: jacobian() needs a generic function: (const auto& x)");
  using In = detail::SpaceOfGiven<X>;
  using Out = detail::OutputSpace<In, Function, std::integer_sequence<int>, Args...>;
  return detail::to_eigen<typename In::Scalar>(detail::derivative<In, Out>(f, x, args...).jacobian);
}

}  // namespace KALMAN_NAMESPACE

#include <kalman/core/restore_macros.hpp>
