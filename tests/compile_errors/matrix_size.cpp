// expect: kalman: a matrix has the wrong size
#include <kalman/filters/linear.hpp>

const kalman::Matrix<double, 4, 2> transposed_H;
const kalman::LinearSensor<double, 4, 2> sensor(transposed_H, Eigen::Matrix2d::Identity());
