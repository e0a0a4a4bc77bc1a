// own_noise. The reading gets an R of its own, which it gives in place of the sensor's.
#pragma once

#include <kalman/core/options.hpp>
#include <kalman/models/noise.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

template <class AnyReading, class Covariance>
KALMAN_INLINE void amend_reading(AnyReading& reading, const OwnNoise<Covariance>& own) {
  if constexpr (AnyReading::skipping) {
    // A missing component's row and column may hold anything. They become the identity's.
    using T = typename AnyReading::T;
    Matrix<T, AnyReading::m> R;
    const Status status = convert<Role::covariance>(untrusted(own.R), R);
    for (int j = 0; j < AnyReading::m; ++j) {
      for (int i = 0; i < AnyReading::m; ++i)
        R(i, j) = reading.present[i] && reading.present[j] ? R(i, j) : T(i == j);
    }
    assign_noise(reading.R, R);
    reading.R.status = first_failure(status, reading.R.status);
  } else {
    assign_noise(reading.R, own.R);
  }
}

// As a Timeline keeps it, for a reading in the space Out.
template <class In, class Out, class Covariance>
OwnNoise<Matrix<typename Out::Scalar, Out::dof>> kept_option(const OwnNoise<Covariance>& own,
                                                             Status& status) {
  OwnNoise<Matrix<typename Out::Scalar, Out::dof>> kept;
  status = first_failure(status, convert<Role::covariance>(untrusted(own.R), kept.R));
  return kept;
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
