// expect: kalman: float is mixed with double
#include <kalman/filters/linear.hpp>

bool step(kalman::KalmanFilter<double, 4, 2>& filter) {
  return static_cast<bool>(filter.update(Eigen::Vector2f(1, 2)));
}
