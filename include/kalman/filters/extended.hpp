// The extended Kalman filter: the linear filter on a model's tangent at the estimate.
//
//   kalman::ExtendedKalmanFilter<double, 4, 2> ekf(x0, P0, Q, R);
//   if (ekf.predict(f, dt) == kalman::Status::ok && ekf.update(h, z)) use(ekf.state());
//
// The tangent must hold across the uncertainty. Where it does not, pass Iterations to the update or
// use the unscented filter.
#pragma once

#include <kalman/filters/filter.hpp>
#include <kalman/filters/linearise/by_jacobian.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE {

/// The filter for nonlinear models, by exact Jacobians; its calls are those of Filter.
template <class T, int States, int Measurements = 0, int Controls = 0, class Form = Joseph,
          class X = Vector<T, States>>
class ExtendedKalmanFilter
    : public Filter<detail::ByJacobian, T, States, Measurements, Controls, Form, X> {
 public:
  using ExtendedKalmanFilter::Filter::Filter;
};

/// The extended filter on a state type X: a struct of parts, a Rotation, a WithAngles.
template <class X, int Measurements = 0, int Controls = 0, class Form = Joseph>
using ExtendedKalmanFilterOn = ExtendedKalmanFilter<typename detail::Space<X>::Scalar, dof_of<X>,
                                                    Measurements, Controls, Form, X>;

}  // namespace KALMAN_NAMESPACE

#include <kalman/core/restore_macros.hpp>
