// expect: kalman: a Timeline takes a linear, extended, unscented or multiple-model filter
#include <kalman/filters/linear.hpp>
#include <kalman/history/smoother.hpp>
#include <kalman/history/timeline.hpp>

void replay(const kalman::Smoother<kalman::KalmanFilter<double, 1>>& smoother,
            const kalman::LinearSensor<double, 1, 1>& sensor) {
  const auto advance = [](auto&, double) { return kalman::Status::ok; };
  const kalman::Timeline timeline(smoother, 0, 10, advance, sensor);
}
