// The ready-made nonlinear models.
#include <kalman/models/coordinated_turn.hpp>
#include <kalman/models/range_bearing.hpp>

#include "support/filters.hpp"

namespace test {
namespace {

template <class T>
kalman::CoordinatedTurn<T> turn_over(T dt, double density = 3) {
  return {dt, kalman::continuous_noise(3), kalman::continuous_noise(density)};
}

// The Jacobian over dt = 2 at the velocity (3, 4), from the usual closed form and from its limit.
Mat turn_jacobian(Real w) {
  if (w < 1e-9) {
    return {{1, 0, 2, 0, -8}, {0, 1, 0, 2, 6}, {0, 0, 1, 0, -8}, {0, 0, 0, 1, 6}, {0, 0, 0, 0, 1}};
  }
  const Real s = std::sin(2 * w), c = std::cos(2 * w);
  const Real a = s / w, b = 2 * std::sin(w) * std::sin(w) / w;
  const Real da = (2 * c - a) / w, db = (2 * s - b) / w;
  return {{1, 0, a, -b, 3 * da - 4 * db},
          {0, 1, b, a, 3 * db + 4 * da},
          {0, 0, c, -s, -6 * s - 8 * c},
          {0, 0, s, c, 6 * c - 8 * s},
          {0, 0, 0, 0, 1}};
}

template <class T>
void check_turns() {
  const auto motion = turn_over<T>(2);
  for (const Real rate : {0.0L, 1e-20L, 1e-3L, 0.0999L, 0.1001L, 1.0L, 5.0L}) {
    CAPTURE(rate);
    const Mat x = column({1, 2, 3, 4, rate});
    const Mat F = turn_jacobian(rate);
    CHECK(close(kalman::jacobian(motion, x.as<T, 5>()), F, rounding<T>));
    // At a given rate the motion is linear in the rest of the state.
    CHECK(close(motion(x.as<T, 5>()), F * column({1, 2, 3, 4, 0}) + column({0, 0, 0, 0, rate}),
                rounding<T>));
  }

  const Mat Q{
      {8, 0, 6, 0, 0}, {0, 8, 0, 6, 0}, {6, 0, 6, 0, 0}, {0, 6, 0, 6, 0}, {0, 0, 0, 0, 0.5}};
  each_nonlinear_filter<Vector<T, 5>>([&](auto tag) {
    using Filter = typename decltype(tag)::type;
    // The unscented filter moves straight only if it is sure of the rate.
    const bool unscented = std::is_same_v<Filter, kalman::UnscentedKalmanFilterOn<Vector<T, 5>>>;
    const Mat P = diagonal({1, 1, 1, 1, unscented ? 0.0L : 1.0L});
    for (const Real rate : {0.0L, 1e-12L}) {
      Filter filter(column({1, 2, 3, 4, rate}).as<T, 5>(), P.as<T, 5, 5>());
      CHECK(filter.predict(turn_over<T>(-1)) == Status::invalid_argument);
      CHECK(filter.predict(turn_over<T>(1, -1)) == Status::not_a_covariance);
      REQUIRE(filter.predict(turn_over<T>(2, 0.25)) == Status::ok);
      const Mat F = turn_jacobian(0);
      check_estimate(filter, {column({7, 10, 3, 4, rate}), F * P * F.t() + Q},
                     rounding<T> + 10 * rate);
    }
  });
}

TEST_CASE("a coordinated turn has its closed form, and at rate 0 its limit") {
  check_turns<double>();
  check_turns<float>();
}

TEST_CASE("range, bearing and elevation have their closed forms") {
  const kalman::RangeBearingSensor<double, 3> radar(identity(3).as<double, 3, 3>(), {1, 1, 1});
  const Eigen::Vector3d x(4, 5, 13);
  CHECK(close(radar(x), column({13, std::atan2(4, 3), std::atan2(12, 5)}), rounding<double>));
  const Mat H{
      {3 / 13.0, 4 / 13.0, 12 / 13.0}, {-0.16, 0.12, 0}, {-36 / 845.0, -48 / 845.0, 5 / 169.0}};
  CHECK(close(kalman::jacobian(radar, x), H, rounding<double>));
  CHECK(std::isnan(radar(Eigen::Vector3d(1, 1, 5))[1]));
  CHECK(decltype(radar)(identity(3).as<double, 3, 3>(), {1, nan, 1}).status() ==
        Status::not_finite);
}

template <class T>
void check_radar() {
  const Mat P = 1e-4L * identity(2), R = diagonal({1e-4, 1e-6});
  const kalman::RangeBearingSensor<T, 2> radar(R.as<T, 2, 2>(), {10, 0});
  each_nonlinear_filter<Vector<T, 2>>([&](auto tag) {
    using Filter = typename decltype(tag)::type;
    Filter at_sensor(Vector<T, 2>(10, 0), P.as<T, 2, 2>());
    const auto before = bytes_of(at_sensor);
    CHECK(at_sensor.update(radar, Vector<T, 2>(1, 0)).status() == Status::not_finite);
    CHECK(bytes_of(at_sensor) == before);

    // Due west, where the bearing jumps from pi to -pi. Each axis is read as well as it is known.
    Filter filter(Vector<T, 2>(0, 0), P.as<T, 2, 2>());
    REQUIRE(filter.update(radar, column({10.02, 0.004 - pi}).as<T, 2>()));
    check_estimate(filter, {column({-0.01, -0.02}), 0.5 * P}, 1e-3);
  });
}

TEST_CASE("a bearing wraps, and a target at the sensor changes nothing") {
  check_radar<double>();
  check_radar<float>();
}

}  // namespace
}  // namespace test
