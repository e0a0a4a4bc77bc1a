// expect: kalman: factored(L, d) takes a square matrix of fixed size
#include <kalman/models/noise.hpp>

const auto P = kalman::factored(Eigen::Matrix3d::Identity(), Eigen::Vector2d(1, 1));
