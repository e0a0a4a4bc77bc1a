// The ready-made robot, against Jacobians derived by hand.
#include <kalman/models/planar_robot.hpp>
#include <kalman/spaces/in_world.hpp>

#include "support/filters.hpp"

namespace test::robot {
namespace {

using kalman::Pose2;
using kalman::vector;

const Mat R = diagonal({0.04, 0.0004});
const Mat start = column({1, 2, 3});
const Mat landmark = column({4, 1.8});

// From (1, 2, 3) at speed 3 and rate 0.8 for half a second, with densities 5e-4 and 1.6e-3.
void drive(ReferenceFilter& filter, Real scale) {
  const Real d = 1.5, a = 0.4L, c = std::cos(3 + a / 2), s = std::sin(3 + a / 2);
  const int n = filter.x.rows();
  Mat F = identity(n), G(n, 2);
  F(0, 2) = -d * s, F(1, 2) = d * c;
  G(0, 0) = c, G(0, 1) = -d * s / 2, G(1, 0) = s, G(1, 1) = d * c / 2, G(2, 1) = 1;
  filter.x(0) += d * c, filter.x(1) += d * s, filter.x(2) += a - 2 * pi;
  filter.P = F * filter.P * F.t() + scale * G * diagonal({2.5e-4L, 8e-4L}) * G.t();
}

struct Sight {
  Mat h;
  Mat H;  // in (px, py, heading, landmark x, landmark y)
};

Sight sight_from(const Mat& x) {
  const Real dx = landmark(0) - x(0), dy = landmark(1) - x(1), r = std::hypot(dx, dy), q = r * r;
  return {column({r, std::remainder(std::atan2(dy, dx) - x(2), 2 * Real(pi))}),
          {{-dx / r, -dy / r, 0, dx / r, dy / r}, {dy / q, -dx / q, -1, -dy / q, dx / q}}};
}

kalman::Odometry<double> wheels(double scale) {
  return {0.5, kalman::continuous_noise(scale * vector(5e-4, 1.6e-3))};
}

TEST_CASE("odometry and a landmark of the state serve some entries of a vector") {
  using State = kalman::WithAngles<Vector<double, 6>, 2>;
  // So little noise that the unscented filter sees straight models too.
  const double scale = 1e-10;
  Random random(3);
  const Mat x0 = column({1, 2, 3, 7, landmark(0), landmark(1)});
  const Mat P0 = scale * random_covariance(random, 6);
  both_methods<State>([&](auto tag) {
    typename decltype(tag)::type filter(x0.as<double, 6>(), P0.as<double, 6, 6>());
    ReferenceFilter expected{x0, P0};
    REQUIRE(filter.predict(wheels(scale).on(kalman::entries(0, 1, 2)), vector(3, 0.8)) ==
            Status::ok);
    drive(expected, scale);
    check_estimate(filter, expected, 1e-7);

    const Sight sight = sight_from(expected.x);
    const Mat H = sight.H * identity(6).pick({0, 1, 2, 4, 5});
    const Mat y = column({2e-5, -1e-5});
    const kalman::UnknownLandmarkSensor<double> camera((scale * R).as<double, 2, 2>());
    REQUIRE(filter.update(camera.on(kalman::entries(0, 1, 2, 4, 5)),
                          (sight.h + y + column({0, 2 * pi})).as<double, 2>()));
    expected.update(H, scale * R, H * expected.x + y);
    check_estimate(filter, expected, 1e-7);

    const auto before = bytes_of(filter);
    const Eigen::VectorXd too_short = Eigen::VectorXd::Ones(1);
    CHECK(filter.predict(wheels(1).on(kalman::entries(0, 1, 2)), too_short) ==
          Status::invalid_argument);
    CHECK(bytes_of(filter) == before);
  });
}

// `axes(x)` takes a small error of the pose to one of (px, py, heading).
template <class X, class Axes>
void check_pose(const Axes& axes) {
  Random random(4);
  const Mat P0 = 0.0625 * random_covariance(random, 3);
  kalman::ExtendedKalmanFilterOn<X> filter(Pose2<double>{{1, 2}, 3.0}, P0.as<double, 3, 3>());
  ReferenceFilter expected{start, axes(start) * P0 * axes(start).t()};
  REQUIRE(filter.predict(wheels(1), vector(3, 0.8)) == Status::ok);
  drive(expected, 1);
  const X x = filter.state();
  const Mat A = axes(expected.x);
  check_estimate(vector(x.position[0], x.position[1], x.heading.radians()), filter.covariance(),
                 {expected.x, inverse(A) * expected.P * inverse(A).t()}, rounding<double>);

  const Sight sight = sight_from(expected.x);
  const kalman::LandmarkSensor<double> camera(R.as<double, 2, 2>(), landmark.as<double, 2>());
  CHECK(close(camera(x), sight.h, rounding<double>));
  const Mat y = column({0.1, 0.3});
  ReferenceFilter error{Mat(3, 1), filter.covariance()};
  error.update(sight.H.pick({0, 1}, {0, 1, 2}) * A, R, y);
  REQUIRE(filter.update(camera, (sight.h + y - column({0, 2 * pi})).as<double, 2>()));
  check_estimate(filter.state().minus(x), filter.covariance(), error, rounding<double>);

  const auto before = bytes_of(filter);
  const auto step = [&](double dt, double level, double speed) {
    return filter.predict(kalman::Odometry<double>(dt, kalman::continuous_noise(level)),
                          vector(speed, 1));
  };
  const auto look = [&](const Vector<double, 2>& place) {
    return filter.update(kalman::LandmarkSensor<double>(R.as<double, 2, 2>(), place), vector(1, 0));
  };
  CHECK(step(-1, 1, 1) == Status::invalid_argument);
  CHECK(step(nan, 1, 1) == Status::not_finite);
  CHECK(step(1, -1, 1) == Status::not_a_covariance);
  CHECK(step(1, 1, inf) == Status::not_finite);
  CHECK(look(filter.state().position).status() == Status::not_finite);
  CHECK(look({nan, 0}).status() == Status::not_finite);
  CHECK(bytes_of(filter) == before);

  const Mat P = filter.covariance();
  CHECK(step(0, 1, 1) == Status::ok);
  CHECK(close(filter.covariance(), P, rounding<double>));
}

TEST_CASE("odometry and a known landmark serve a pose, in either frame") {
  check_pose<Pose2<double>>([](const Mat& x) -> Mat {
    return {{std::cos(x(2)), -std::sin(x(2)), 0}, {std::sin(x(2)), std::cos(x(2)), 0}, {0, 0, 1}};
  });
  check_pose<kalman::InWorld<Pose2<double>>>([](const Mat& x) -> Mat {
    return {{1, 0, -x(1)}, {0, 1, x(0)}, {0, 0, 1}};
  });
}

TEST_CASE("the robot's models simulate a plain vector") {
  ReferenceFilter expected{start, identity(3)};
  drive(expected, 1);
  const Vector<double, 3> x = wheels(1)(start.as<double, 3>(), vector(3, 0.8));
  CHECK(close(x, expected.x + column({0, 0, 2 * pi}), rounding<double>));
  const kalman::LandmarkSensor<double> camera(R.as<double, 2, 2>(), landmark.as<double, 2>());
  CHECK(close(camera(x), sight_from(x).h, rounding<double>));
}

}  // namespace
}  // namespace test::robot
