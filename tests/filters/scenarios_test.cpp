// Linear problems whose answers were worked out apart from the library, in exact fractions or with
// NumPy. The figures have seven decimals.
#include <kalman/models/kinematic.hpp>

#include "support/any_filter.hpp"
#include "support/data.hpp"

namespace test {
namespace {

constexpr Real seven_decimals = 5e-8;

TEST_CASE("the two-state exercise") {
  FOR_EVERY_KIND(kind);
  struct Row {
    Real z, denominator, x1, x2, P11, P12, P22;
  };
  const auto filter = kind.bare(Mat(2, 1), identity(2));
  for (const Row& row :
       {Row{4, 4, 12, 4, 3, 1, 15}, Row{-1, 27, -19, 76, 23, 16, 125},
        Row{2, 206, 434, 320, 179, 141, 1049}, Row{3, 1667, 4703, 7823, 1461, 1190, 8679}}) {
    REQUIRE(filter->predict({{{0, 1}, {1, 1}}, 2 * identity(2)}) == Status::ok);
    REQUIRE(filter->update({{{1, 0}}, 1}, row.z).status == Status::ok);
    const Real part = 1 / row.denominator;
    check_estimate(
        *filter,
        {part * column({row.x1, row.x2}), part * Mat{{row.P11, row.P12}, {row.P12, row.P22}}},
        kind.tolerance());
  }
}

TEST_CASE("a robot on a track, with three sensors in mixed units") {
  each_form([](auto form) {
    const kalman::ConstantVelocity<double, 1> motion(0.1, kalman::piecewise_noise(0.04));
    const kalman::LinearSensor<double, 2, 3> sensors(
        Mat{{1, 0}, {1000, 0}, {0, 1}}.as<double, 3, 2>(),
        diagonal({9, 250000, 0.01}).as<double, 3, 3>());
    kalman::KalmanFilter<double, 2, 3, 1, decltype(form)> filter(
        Eigen::Vector2d(0, 0), diagonal({100, 1}).as<double, 2, 2>(), motion, sensors);
    for (int step = 0; step < 200; ++step) {
      REQUIRE(filter.predict(0.0) == Status::ok);
      REQUIRE(filter.update(Eigen::Vector3d(0, 0, 0)));
    }
    CHECK(within(filter.standard_deviations(), column({0.0694812, 0.0424435}), seven_decimals));
  });
}

TEST_CASE("an accelerometer and GPS in the plane") {
  each_form([](auto form) {
    const auto motion = [](double dt) {
      return kalman::ConstantVelocity<double, 2>(dt, kalman::piecewise_noise(0.1));
    };
    const kalman::StateSensor<double, 4, 0, 1> gps(diagonal({0.5, 0.5}).as<double, 2, 2>());
    kalman::KalmanFilter<double, 4, 0, 0, decltype(form)> filter(Mat(4, 1).as<double, 4>(),
                                                                 identity(4).as<double, 4, 4>());
    auto long_run = filter;
    const auto both_axes = [](const Mat& one) { return kronecker(one, identity(2)); };

    REQUIRE(filter.predict(motion(1), Eigen::Vector2d(2, 1)) == Status::ok);
    check_estimate(filter, {column({1, 0.5, 2, 1}), both_axes({{2.025, 1.05}, {1.05, 1.1}})},
                   rounding<double>);
    const auto result = filter.update(gps, Eigen::Vector2d(1.2, 0.4));
    CHECK(within(filter.state(), column({1.1603960, 0.4198020, 2.0831683, 0.9584158}),
                 seven_decimals));
    CHECK(within(filter.covariance(), both_axes({{0.4009901, 0.2079208}, {0.2079208, 0.6633663}}),
                 seven_decimals));
    CHECK(within(result.nis(), 0.0198020, seven_decimals));
    CHECK(within(result.log_likelihood(), -2.7740191, seven_decimals));

    for (int step = 1; step <= 6000; ++step) {
      REQUIRE(long_run.predict(motion(0.01), Eigen::Vector2d(0, 0)) == Status::ok);
      if (step % 20 == 0) REQUIRE(long_run.update(gps, Eigen::Vector2d(0, 0)));
    }
    CHECK(within(long_run.standard_deviations(),
                 column({0.2068325, 0.2068325, 0.0661334, 0.0661334}), seven_decimals));
  });
}

Mat three_axes(Real position, Real velocity) {
  return kronecker(diagonal({position, velocity}), identity(3));
}

// Position and velocity in 3D, all read by GNSS.
template <class Kept>
kalman::KalmanFilter<double, 6, 6, 0, Kept> navigator(const Mat& x0, Real velocity_sd) {
  const kalman::LinearSensor<double, 6, 6> gnss(
      identity(6).as<double, 6, 6>(), three_axes(9, velocity_sd * velocity_sd).as<double, 6, 6>());
  return {x0.as<double, 6>(), three_axes(16, 0.16L).as<double, 6, 6>(),
          kalman::LinearProcess<double, 6>(), gnss};
}

TEST_CASE("INS and GNSS as in Kim and Bang (2018), section 2.3") {
  each_form([](auto form) {
    const auto final_sd = [](const Mat& one_axis_Q) {
      const kalman::LinearProcess<double, 6> motion(
          kronecker({{1, 1}, {0, 1}}, identity(3)).as<double, 6, 6>(),
          kronecker(0.09L * one_axis_Q, identity(3)).as<double, 6, 6>());
      auto filter = navigator<decltype(form)>(column({2, -2, 0, 5, 5.1, 0.1}), 0.03L);
      for (int t = 1; t <= 20; ++t) {
        REQUIRE(filter.predict(motion) == Status::ok);
        REQUIRE(filter.update(column({5.0L * t, 5.0L * t, 0, 5, 5, 0}).as<double, 6>(),
                              kalman::skip_missing));
      }
      return Mat(filter.standard_deviations()).pick({0, 5});
    };
    CHECK(
        within(final_sd({{0.25, 0.5}, {0.5, 1}}), column({0.6657284, 0.0298522}), seven_decimals));
    CHECK(within(final_sd(diagonal({0.25, 1})), column({0.7589332, 0.0298526}), seven_decimals));
  });
}

TEST_CASE("a real drive", "[data]") {
  const Table log = read_data("drive/level_frame.csv");
  const auto fix = [&](std::size_t row) {
    return log.get<Vector<double, 6>>(row, {"px", "py", "pz", "vx", "vy", "vz"});
  };
  Mat start = fix(0);
  for (int i = 0; i < 6; ++i) start(i) = std::isnan(start(i)) ? 0 : start(i);

  each_form([&](auto form) {
    auto filter = navigator<decltype(form)>(start, 0.3L);
    for (std::size_t row = 1; row < log.rows(); ++row) {
      const kalman::ConstantVelocity<double, 3> motion(log["t"][row] - log["t"][row - 1],
                                                       kalman::piecewise_noise(1.0));
      REQUIRE(filter.predict(motion, log.get<Eigen::Vector3d>(row - 1, {"ax", "ay", "az"})) ==
              Status::ok);
      REQUIRE(filter.update(fix(row), kalman::skip_missing));
    }
    CHECK(within(filter.state(),
                 column({1011.0163973, 43.3500733, -5.3881451, 11.5730571, 0.6504880, 0.0101019}),
                 seven_decimals));
  });
}

}  // namespace
}  // namespace test
