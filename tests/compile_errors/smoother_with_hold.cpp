// expect: kalman: a smoother cannot take hold()
#include <kalman/filters/linear.hpp>
#include <kalman/history/smoother.hpp>

bool smooth(kalman::Smoother<kalman::KalmanFilter<double, 1, 1>>& smoother) {
  return static_cast<bool>(smoother.update(1.0, kalman::hold(kalman::entries(0))));
}
