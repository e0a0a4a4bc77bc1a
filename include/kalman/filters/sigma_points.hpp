// The settings of the unscented filter.
#pragma once

#include <kalman/core/config.hpp>

namespace kalman {

/// Where the sigma points lie and how they are weighted, in van der Merwe's scaled form. The
/// defaults put them sqrt(States) standard deviations out, which is sound in float. The often
/// quoted alpha = 0.001 is not: it multiplies rounding error by a million.
template <class Scalar>
struct SigmaPoints {
  Scalar alpha = 1;  ///< Scales the distance, which is alpha sqrt(States + kappa) deviations.
  Scalar beta = 2;   ///< The weight of the centre in the covariance; 2 is right for a Gaussian.
  Scalar kappa = 0;  ///< Adds to the number of states in the distance.
};

}  // namespace kalman
