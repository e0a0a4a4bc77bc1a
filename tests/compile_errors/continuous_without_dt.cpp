// expect: kalman: a continuous process needs dt
#include <kalman/filters/extended.hpp>
#include <kalman/models/continuous.hpp>

kalman::Status step(kalman::ExtendedKalmanFilter<double, 1>& filter) {
  return filter.predict(kalman::make_continuous_process([](const auto& x) { return -x[0]; }, 1.0));
}
