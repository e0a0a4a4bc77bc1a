// The unscented filter on the tracking case, with a linear process.

#include <kalman/filters/unscented.hpp>

#include "ekf/problem.hpp"
#include "harness/ours.hpp"

namespace bench {
namespace {

struct OurUnscented : Tracking {
  using Square = kalman::Matrix<double, 6>;
  kalman::LinearProcess<double, 6> motion{transition(), Square(q.asDiagonal())};
  decltype(kalman::make_sensor(Radar(), Eigen::Matrix3d())) radar =
      kalman::make_sensor(Radar{site}, Eigen::Matrix3d(sd.cwiseAbs2().asDiagonal()));
  kalman::UnscentedKalmanFilter<double, 6> filter{x0, Square::Identity()};

  explicit OurUnscented(const Problem&) {}

  template <Half>
  void step(const Reading& noise) {
    expect_ok(filter.predict(motion));
    expect_ok(filter.update(radar, reading(noise)).status());
  }

  std::vector<double> estimate() const { return flatten(filter.state(), filter.covariance()); }
};

[[maybe_unused]] const bool cases =
    (add_loop<6, 3, Half::both, OurUnscented>("unscented", "kalman", dense_problem), true);

}  // namespace
}  // namespace bench
