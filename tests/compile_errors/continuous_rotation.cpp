// expect: kalman: a continuous process needs a state that is a vector
#include <kalman/filters/extended.hpp>
#include <kalman/models/continuous.hpp>
#include <kalman/spaces/rotation.hpp>

kalman::Status step(kalman::ExtendedKalmanFilterOn<kalman::Rotation<double>>& filter) {
  const auto f = [](const auto&) { return kalman::vector(0, 0, 1); };
  return filter.predict(kalman::make_continuous_process(f, Eigen::Matrix3d::Identity()), 0.1);
}
