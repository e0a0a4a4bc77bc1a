// expect: a Timeline, a bank, particles and update_many need a sensor
#include <kalman/filters/linear.hpp>
#include <kalman/history/timeline.hpp>

const kalman::KalmanFilter<double, 1> filter(0.0, 1.0);
const auto advance = [](auto&, double) { return kalman::Status::ok; };
kalman::Timeline timeline(filter, 0.0, 10, advance, kalman::linearised<2>(1.0, 1.0));
