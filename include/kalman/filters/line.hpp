// A model at one state, which is all that a step needs of it. The filters differ only in how they
// find these. A slope or noise that the model keeps is held by reference.
#pragma once

#include <kalman/core/update_result.hpp>
#include <kalman/covariance/axes.hpp>
#include <kalman/kernels/embedded.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// x' = value + F (truth - x) + noise of covariance Q
template <class Point, class Transition, class Covariance>
struct ProcessLine {
  Point value;
  Transition slope;
  Covariance noise;
  Status status;
};

// residual = z - h(x) = H (truth - x) + noise of covariance R
template <class T, class Observation, class Covariance>
struct SensorLine {
  using Slope = std::decay_t<Observation>;
  Scalars<T, 1, Slope::rows> residual;
  Observation slope;
  Covariance noise;
  Status status;
  Presence<Slope::rows> present = Presence<Slope::rows>::all();
};

// Whether a step can take this line: its model gave it, and it ties no axes together.
template <int Axes, class Point, class Transition, class Covariance>
KALMAN_INLINE Status check(const ProcessLine<Point, Transition, Covariance>& line) {
  if constexpr (Axes > 1) {
    if (line.status == Status::ok && !(keeps_apart<Axes, Part::whole>(dense(line.slope)) &&
                                       keeps_apart<Axes, Part::lower>(dense(line.noise))))
      return is_finite(sum_all(dense(line.slope))) ? Status::invalid_argument : Status::not_finite;
  }
  return line.status;
}

template <int Axes, class T, class Observation, class Covariance>
KALMAN_INLINE Status check(const SensorLine<T, Observation, Covariance>& line) {
  if constexpr (Axes > 1) {
    const RowsOfAxes<std::decay_t<Observation>, Axes> rows(line.slope, line.noise);
    if (line.status == Status::ok && !rows.apart(line.noise))
      return is_finite(sum_all(line.slope)) ? Status::invalid_argument : Status::not_finite;
  }
  return line.status;
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
