// expect: the limit is 128 states
#include <kalman/filters/linear.hpp>

kalman::KalmanFilter<double, 200, 2> filter(Eigen::VectorXd::Zero(200),
                                            Eigen::MatrixXd::Identity(200, 200));
