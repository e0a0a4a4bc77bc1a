// expect: kalman: the reading has the wrong size
#include <kalman/filters/linear.hpp>

bool step(kalman::KalmanFilter<double, 4, 2>& filter) {
  return static_cast<bool>(filter.update(Eigen::Vector3d(1, 2, 3)));
}
