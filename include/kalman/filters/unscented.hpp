// The unscented Kalman filter: it samples a model at sigma points and takes no derivative. It has
// the extended filter's template parameters, constructors, models and calls.
//
// Sigma points need a factor of P at every step, so this filter keeps P factored whichever Form is
// named, and always has the accuracy of SquareRoot. It sees only spreads that the state's numbers
// can resolve: in float, keep a standard deviation above about 1e-5 of its state's value.
//
// While an angle or rotation has a standard deviation of over a radian, a step calls the model 50
// to 230 times as often, at points up to five deviations out: see linearise/wide_transform.hpp.
#pragma once

#include <kalman/filters/filter.hpp>
#include <kalman/filters/linearise/by_sigma_points.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE {

/// The filter for nonlinear models, by sigma points; its calls are those of Filter.
template <class T, int States, int Measurements = 0, int Controls = 0, class Form = Joseph,
          class X = Vector<T, States>>
class UnscentedKalmanFilter
    : public Filter<detail::BySigmaPoints<T>, T, States, Measurements, Controls, Form, X> {
 public:
  using UnscentedKalmanFilter::Filter::Filter;

  /// Changes the sigma points. Needs alpha > 0, kappa > -States and alpha^2 kappa + States beta >=
  /// 0; other values can give a covariance with a negative direction, and are an
  /// `invalid_argument`.
  Status set_sigma_points(const SigmaPoints<T>& points) {
    const auto [alpha, beta, kappa] = points;
    if (!detail::is_finite(alpha + beta + kappa)) return Status::not_finite;
    if (!(alpha > 0 && States + kappa > 0 && alpha * alpha * kappa + States * beta >= 0)) {
      return Status::invalid_argument;
    }
    detail::Inside::stepper(*this).method.points = points;
    return Status::ok;
  }
};

/// The unscented filter on a state type X: a struct of parts, a Rotation, a WithAngles.
template <class X, int Measurements = 0, int Controls = 0, class Form = Joseph>
using UnscentedKalmanFilterOn = UnscentedKalmanFilter<typename detail::Space<X>::Scalar, dof_of<X>,
                                                      Measurements, Controls, Form, X>;

}  // namespace KALMAN_NAMESPACE

#include <kalman/core/restore_macros.hpp>
