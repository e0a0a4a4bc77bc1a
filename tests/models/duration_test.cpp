// A std::chrono duration as the dt of a model.
#include <chrono>
#include <kalman/models/coordinated_turn.hpp>
#include <kalman/models/discretise.hpp>
#include <kalman/models/planar_robot.hpp>

#include "support/checks.hpp"

namespace test::durations {
namespace {

using namespace std::chrono_literals;
using kalman::continuous_noise;
using kalman::vector;

TEST_CASE("a ready-made model takes a duration of any unit as seconds") {
  using Motion = kalman::ConstantVelocity<double, 1>;
  CHECK(Mat(Motion(250ms, continuous_noise(1.0)).transition()) == Mat{{1, 0.25}, {0, 1}});
  CHECK(Motion(2min, continuous_noise(1.0)).noise()(1, 1) == 120);
  CHECK(Motion(1ns, continuous_noise(1.0)).transition()(0, 1) == 1e-9);
  CHECK(Motion(0.5s, continuous_noise(1.0)).transition()(0, 1) == 0.5);
  CHECK(Motion(-1ns, continuous_noise(1.0)).status() == kalman::Status::invalid_argument);

  const kalman::CoordinatedTurn<double> turn(500ms, continuous_noise(1.0), continuous_noise(1.0));
  CHECK(Mat(turn(vector(0, 0, 2, 4, 0))) == column({1, 2, 2, 4, 0}));
  const kalman::Odometry<double> wheels(500ms, continuous_noise(1.0));
  CHECK(Mat(wheels(vector(0, 0, 0), vector(3, 0))) == column({1.5, 0, 0}));
}

TEST_CASE("discretise takes a duration as seconds") {
  // dx/dt = -2 x + 4 u
  CHECK_THAT(kalman::discretise(-2.0, 1.0, 500ms).transition()(0), WithinRel(std::exp(-1), 1e-14));
  CHECK_THAT(kalman::discretise(-2.0, 1.0, 4.0, 500ms).control()(0),
             WithinRel(2 - 2 * std::exp(-1), 1e-14));
}

}  // namespace
}  // namespace test::durations
