// expect: kalman: all modes need the same number of states
#include <kalman/filters/linear.hpp>
#include <kalman/filters/multiple_model.hpp>

void mix(const kalman::Matrix<double, 2>& switching, const kalman::Vector<double, 2>& probabilities,
         const kalman::KalmanFilter<double, 2>& cruising,
         const kalman::KalmanFilter<double, 3>& accelerating) {
  const kalman::MultipleModelFilter imm(switching, probabilities, cruising, accelerating);
}
