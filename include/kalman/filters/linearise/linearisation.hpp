// A model at one state, which is all that a step needs of it. The filters differ only in how they
// find these. A Jacobian or noise that the model keeps is held by reference.
#pragma once

#include <kalman/core/update_result.hpp>
#include <kalman/covariance/axes.hpp>
#include <kalman/kernels/embedded.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// x' = value + F (truth - x) + noise of covariance Q
template <class Point, class Transition, class Covariance>
struct LinearisedProcess {
  Point value;
  Transition slope;  // the Jacobian F, under the name that step.hpp has for it
  Covariance noise;
  Status status;
};

// residual = z - h(x) = H (truth - x) + noise of covariance R
template <class T, class Observation, class Covariance>
struct LinearisedSensor {
  using Jacobian = std::decay_t<Observation>;
  Scalars<T, 1, Jacobian::rows> residual;
  Observation jacobian;
  Covariance noise;
  Status status;
  Presence<Jacobian::rows> present = Presence<Jacobian::rows>::all();
};

// Whether a step can take this linearisation: its model gave it, and it couples no axes.
template <int Axes, class Point, class Transition, class Covariance>
KALMAN_INLINE Status check(const LinearisedProcess<Point, Transition, Covariance>& linear) {
  if constexpr (Axes > 1) {
    if (linear.status == Status::ok && !(couples_no_axes<Axes, Part::whole>(dense(linear.slope)) &&
                                         couples_no_axes<Axes, Part::lower>(dense(linear.noise))))
      return is_finite(sum_all(dense(linear.slope))) ? Status::invalid_argument
                                                     : Status::not_finite;
  }
  return linear.status;
}

template <int Axes, class T, class Observation, class Covariance>
KALMAN_INLINE Status check(const LinearisedSensor<T, Observation, Covariance>& linear) {
  if constexpr (Axes > 1) {
    const RowsOfAxes<std::decay_t<Observation>, Axes> rows(linear.jacobian, linear.noise);
    if (linear.status == Status::ok && !rows.uncoupled(linear.noise))
      return is_finite(sum_all(linear.jacobian)) ? Status::invalid_argument : Status::not_finite;
  }
  return linear.status;
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
