// expect: kalman: the model is not generic and has no Jacobian
#include <kalman/filters/extended.hpp>

bool step(kalman::ExtendedKalmanFilter<double, 2, 1>& filter) {
  const auto h = [](const Eigen::Vector2d& x) { return x[0] * x[1]; };
  return static_cast<bool>(filter.update(h, 1.0));
}
