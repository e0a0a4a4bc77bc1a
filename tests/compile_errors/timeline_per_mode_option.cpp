// expect: cannot keep a per_mode of options
#include <kalman/filters/linear.hpp>
#include <kalman/filters/multiple_model.hpp>
#include <kalman/history/timeline.hpp>

using Mixture = kalman::MultipleModelFilter<kalman::KalmanFilter<double, 1>, 2>;
using Advance = kalman::Status (*)(Mixture&, double);

bool correct(kalman::Timeline<Mixture, Advance, kalman::LinearSensor<double, 1, 1>>& timeline) {
  const auto glint = kalman::per_mode(kalman::own_noise(1.0), kalman::own_noise(1e4));
  return static_cast<bool>(timeline.update<0>(1.0, 50.0, glint));
}
