// expect: kalman: entries_of takes parts of the state
#include <kalman/filters/extended.hpp>
#include <kalman/spaces/pose.hpp>

auto spread(const kalman::ExtendedKalmanFilterOn<kalman::Pose3<double>>& filter) {
  return filter.covariance(kalman::entries_of(&kalman::Pose2<double>::position));
}
