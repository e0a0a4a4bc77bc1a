// expect: kalman: leave_one_out needs a Gate
#include <kalman/filters/linear.hpp>

bool correct(kalman::KalmanFilter<double, 1>& filter, const std::array<double, 2>& readings) {
  const auto one = [](double z) {
    return kalman::reading(kalman::LinearSensor<double, 1, 1>(1, 1), z);
  };
  return static_cast<bool>(filter.update_many(readings, one, kalman::leave_one_out(2)));
}
