// expect: kalman: the process has no noise
#include <kalman/filters/extended.hpp>

kalman::Status step(kalman::ExtendedKalmanFilter<double, 1>& filter) {
  return filter.predict(kalman::make_process([](const auto& x) { return x[0]; }));
}
