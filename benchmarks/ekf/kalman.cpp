// The extended filter with automatic Jacobians, and the unscented filter.

#include <kalman/filters/extended.hpp>
#include <kalman/filters/unscented.hpp>

#include "ekf/problem.hpp"
#include "ekf/strapdown.hpp"
#include "harness/ours.hpp"

namespace bench {
namespace {

template <class Filter>
struct OurTracker : Tracking {
  Filter filter;

  explicit OurTracker(const Problem&)
      : filter(x0, kalman::Matrix<double, 6>::Identity(), q.asDiagonal(),
               sd.cwiseAbs2().asDiagonal()) {}

  template <Half>
  void step(const Reading& noise) {
    const auto f = [](const auto& x, double t) {
      return kalman::vector(x[0] + t * x[3], x[1] + t * x[4], x[2] + t * x[5], x[3], x[4], x[5]);
    };
    const auto h = [this](const auto& x) {
      using std::atan2, std::sqrt;
      const auto dx = x[0] - site[0];
      const auto dy = x[1] - site[1];
      const auto dz = x[2] - site[2];
      const auto level = dx * dx + dy * dy;
      return kalman::vector(atan2(dx, dy), atan2(dz, sqrt(level)), sqrt(level + dz * dz));
    };
    expect_ok(filter.predict(f, dt));
    expect_ok(filter.update(h, reading(noise)).status());
  }

  std::vector<double> estimate() const { return flatten(filter.state(), filter.covariance()); }
};

// Its estimate is not the extended filter's, so there is nothing to compare.
struct UnscentedTracker : OurTracker<kalman::UnscentedKalmanFilter<double, 6, 3>> {
  using OurTracker::OurTracker;
  static std::vector<double> estimate() { return {}; }
};

template <class Form>
struct OurNavigator : Turning {
  using State = strapdown::State<double>;
  kalman::ExtendedKalmanFilterOn<State, 0, 0, Form> filter;

  explicit OurNavigator(const Problem&)
      : filter(State{{0, 0, 0}, {0, 0, 0}, {}, {0, 0, 0}, {0, 0, 0}},
               variance * kalman::Matrix<double, 15>::Identity()) {}

  template <Half half>
  void step(const Reading& noise) {
    expect_ok(filter.predict(strapdown::make_process(), strapdown::Imu{force, rate}, dt));
    if constexpr (half == Half::both) {
      static const auto gnss = strapdown::make_gnss();
      expect_ok(filter.update(gnss, reading(noise)).status());
    }
  }

  std::vector<double> estimate() const {
    return flatten(filter.state().position, filter.covariance());
  }
};

[[maybe_unused]] const bool cases = [] {
  add_loop<6, 3, Half::both,
           OurTracker<kalman::ExtendedKalmanFilter<double, 6, 3, 0, kalman::Standard>>>(
      "ekf", "kalman", dense_problem);
  add_loop<6, 3, Half::both, OurTracker<kalman::ExtendedKalmanFilter<double, 6, 3>>>(
      "ekf", "kalman_joseph", dense_problem);
  add_loop<6, 3, Half::both, UnscentedTracker>("ekf", "kalman_unscented", dense_problem);
  add_loop<15, 6, Half::both, OurNavigator<kalman::Standard>>("strapdown", "kalman", dense_problem);
  add_loop<15, 6, Half::both, OurNavigator<kalman::Joseph>>("strapdown", "kalman_joseph",
                                                            dense_problem);
  add_loop<15, 6, Half::predict, OurNavigator<kalman::Standard>>("strapdown_predict", "kalman",
                                                                 dense_problem);
  return true;
}();

}  // namespace
}  // namespace bench
