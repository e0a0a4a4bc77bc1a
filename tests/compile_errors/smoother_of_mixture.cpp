// expect: kalman: a Smoother takes a linear, extended or unscented filter
#include <kalman/filters/linear.hpp>
#include <kalman/filters/multiple_model.hpp>
#include <kalman/history/smoother.hpp>

void smooth(const kalman::MultipleModelFilter<kalman::KalmanFilter<double, 2>, 2>& mixture) {
  const kalman::Smoother smoother(mixture);
}
