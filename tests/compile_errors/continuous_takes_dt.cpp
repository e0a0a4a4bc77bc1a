// expect: kalman: predict(process, args..., dt) calls f(x, args...) without dt
#include <kalman/filters/extended.hpp>
#include <kalman/models/continuous.hpp>

kalman::Status step(kalman::ExtendedKalmanFilter<double, 1>& filter) {
  const auto f = [](const auto& x, double dt) { return -dt * x[0]; };
  return filter.predict(kalman::make_continuous_process(f, 1.0), 0.1);
}
