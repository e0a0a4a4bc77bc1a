// The linear Kalman filter.
//
//   kalman::KalmanFilter<double, 4, 2> kf(x0, P0, motion, gps);
//   if (kf.predict() == kalman::Status::ok && kf.update(z)) use(kf.state());
#pragma once

#include <kalman/filters/filter.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE {

/// The filter for linear models; its calls are those of Filter. `Measurements` and `Controls` are
/// the sizes of the models it owns. `X` can be a WithAngles, to keep angles in the state wrapped.
template <class T, int States, int Measurements = 0, int Controls = 0, class Form = Joseph,
          class X = Vector<T, States>>
class KalmanFilter : public Filter<detail::LinearOnly, T, States, Measurements, Controls, Form, X> {
 public:
  using KalmanFilter::Filter::Filter;
};

}  // namespace KALMAN_NAMESPACE

#include <kalman/core/restore_macros.hpp>
