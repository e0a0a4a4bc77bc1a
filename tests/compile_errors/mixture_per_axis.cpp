// expect: kalman: mixing modes couples the axes
#include <kalman/filters/linear.hpp>
#include <kalman/filters/multiple_model.hpp>

void mix(const kalman::Matrix<double, 2>& switching, const kalman::Vector<double, 2>& probabilities,
         const kalman::KalmanFilter<double, 4, 0, 0, kalman::PerAxis<2>>& filter) {
  const kalman::MultipleModelFilter imm(switching, probabilities, filter, filter);
}
