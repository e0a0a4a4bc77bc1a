// expect: varies, use linearised<MaxRows>
#include <kalman/models/linear.hpp>

kalman::LinearSensor<double, 4, Eigen::Dynamic> sensor(Eigen::MatrixXd::Zero(2, 4),
                                                       Eigen::MatrixXd::Identity(2, 2));
