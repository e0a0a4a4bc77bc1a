// expect: kalman: the model returns the wrong size
#include <kalman/filters/extended.hpp>

kalman::Status step(kalman::ExtendedKalmanFilter<double, 3>& filter) {
  return filter.predict([](const auto& x) { return kalman::vector(x[0], x[1]); });
}
