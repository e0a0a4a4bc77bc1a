#include <functional>
#include <kalman/filters/bank.hpp>
#include <kalman/filters/extended.hpp>
#include <kalman/filters/unscented.hpp>
#include <kalman/models/check_jacobian.hpp>
#include <kalman/models/kinematic.hpp>
#include <kalman/models/range_bearing.hpp>
#include <kalman/spaces/rotation.hpp>

#include "support/allocations.hpp"
#include "support/checks.hpp"

namespace numeric_jacobian_test {
namespace {

using kalman::make_sensor, kalman::Status, kalman::vector;
using State = kalman::Vector<double, 2>;
using Square = kalman::Matrix<double, 2>;
using Extended = kalman::ExtendedKalmanFilter<double, 2>;

// A battery's voltage, from its charge and the drop over its RC pair.
double open_circuit(double charge) { return 3.2 + charge; }
double terminal(const State& x) { return open_circuit(x[0]) - x[1]; }

template <class Filter, class Other>
void check_same(const Filter& filter, const Other& expected) {
  CHECK(test::close(filter.state(), expected.state(), 1e-8L));
  CHECK(test::close_covariance(filter.covariance(), expected.covariance(), 1e-8L));
}

// dh/dx0 at x0, from the variance of a reading.
template <class Function>
double derivative_of(const Function& g, double x, double sd) {
  const std::function<double(const State&)> h = [&](const State& at) { return g(at[0]); };
  const Extended filter(vector(x, 0), kalman::independent(vector(sd, 0)));
  const auto result = filter.score(make_sensor(h, sd * sd).with_numeric_jacobian(), 0.0);
  return result ? std::sqrt(result.covariance()(0, 0) / (sd * sd) - 1) : test::nan;
}

TEST_CASE("a plain function serves as a sensor, wherever a sensor does") {
  const auto numeric = make_sensor(&terminal, 1e-4).with_numeric_jacobian();
  const Extended start(vector(0.5, 0), kalman::independent(vector(0.3, 0.01)));
  Extended expected = start;
  REQUIRE(
      expected.update(kalman::LinearSensor<double, 2, 1>(vector(1, -1).transpose(), 1e-4), 0.9));

  Extended filter = start;
  bool ok = false;
  CHECK(test::allocations_in([&] { ok = bool(filter.update(numeric, 4.1)); }) == 0);
  REQUIRE(ok);
  check_same(filter, expected);
  filter = start;
  REQUIRE(filter.update(numeric.on(kalman::entries(0, 1)), 4.1, kalman::Iterations::at_most(5)));
  check_same(filter, expected);
  filter = start;
  REQUIRE(
      filter.update_many(std::array{4.1}, [&](double z) { return kalman::reading(numeric, z); }));
  check_same(filter, expected);

  kalman::UnscentedKalmanFilter<double, 2> unscented(start.state(), start.covariance());
  REQUIRE(unscented.update(numeric, 4.1));
  check_same(unscented, expected);
}

TEST_CASE("a bank sizes the steps of a numeric Jacobian by each track's deviations") {
  const auto f = [](const State& x) { return vector(5 + x[0] + x[1], 2 * x[1]); };
  kalman::FilterBank<double, 2> bank;
  const auto track = bank.add(vector(1e-30, 1e-30), Square::Identity());
  REQUIRE(bank.predict(kalman::make_process(f, Square::Zero()).with_numeric_jacobian()));
  CHECK(test::close(*bank.covariance(track), Square{{2, 2}, {2, 4}}, 1e-12L));
}

TEST_CASE("numeric Jacobians in a rotation and in a noisy control are the automatic ones") {
  using Rotation = kalman::Rotation<double>;
  using Vector3 = kalman::Vector<double, 3>;
  const auto plain_f = [](const Rotation& R, const Vector3& turn) { return R.plus(turn); };
  const auto h = [](const auto& R) { return (R * Vector3(0, 0, 1)).eval(); };
  const auto plain_h = [&](const Rotation& R) { return h(R); };
  const auto W = kalman::independent(vector(0.1, 0.2, 0.3));
  const auto generic = [&](const auto& R, const auto& turn) {
    return R * std::decay_t<decltype(R)>::exp(turn);
  };

  kalman::ExtendedKalmanFilterOn<Rotation> numeric(Rotation::exp(vector(3, 0.5, -0.4)),
                                                   kalman::independent(vector(10, 0.1, 1e-3)));
  auto automatic = numeric;
  const Vector3 turn(0.3, -0.2, 0.5);
  REQUIRE(numeric.predict(
              kalman::make_process(plain_f).with_control_noise(W).with_numeric_jacobian(), turn) ==
          Status::ok);
  REQUIRE(automatic.predict(kalman::make_process(generic).with_control_noise(W), turn) ==
          Status::ok);
  REQUIRE(numeric.update(make_sensor(plain_h, W).with_numeric_jacobian(), vector(0, 0, -1)));
  REQUIRE(automatic.update(make_sensor(h, W), vector(0, 0, -1)));
  CHECK(numeric.state().minus(automatic.state()).norm() < 1e-8);
  CHECK(test::close_covariance(numeric.covariance(), automatic.covariance(), 1e-8L));
}

TEST_CASE("differences cope with a domain's edge, a table's knot and a function in float") {
  CHECK_THAT(derivative_of([](double x) { return std::log(x); }, 1e-3, 1e8), WithinRel(1e3, 1e-8));
  CHECK_THAT(derivative_of([](double x) { return x < 1 ? x : 3 * x - 2; }, 0.999, 0.3),
             WithinRel(1, 1e-8));
  const auto in_float = [](double x) { return double{3 + std::sin(static_cast<float>(x))}; };
  for (const double sd : {1.0, 0.1, 0.01})
    CHECK_THAT(derivative_of(in_float, 0.7, sd), WithinRel(std::cos(0.7), 1e-3));
  CHECK(derivative_of([](double x) { return x * std::abs(x); }, 0, 1) == 0);
}

TEST_CASE("the rounding of terms that cancel is not taken for a derivative") {
  const auto length_error = [](double turn) {
    return std::hypot(7 * std::cos(turn), 7 * std::sin(turn)) - 7;
  };
  const auto h = [&](const State& x) { return length_error(x[0]) + x[1] - 3; };
  for (int k = 0; k < 500; ++k) {
    const Extended filter(vector(0.0123 * k, 3), Square::Identity());
    const auto result = filter.score(make_sensor(h, 1.0).with_numeric_jacobian(), 0.0);
    REQUIRE(result);
    CHECK_THAT(result.covariance()(0, 0), WithinRel(2, 1e-12));
  }
}

TEST_CASE("a NaN in a missing component leaves the others their numeric Jacobian") {
  const auto h = [](const State& x) { return vector(test::nan, 2 * x[1]); };
  Extended filter(vector(0, 0), Square::Identity());
  const auto sensor = make_sensor(h, Square::Identity()).with_numeric_jacobian();
  CHECK(filter.update(sensor, vector(1, 5)).status() == Status::not_finite);
  REQUIRE(filter.update(sensor, vector(test::nan, 5), kalman::skip_missing));
  CHECK(test::within(filter.state(), vector(0, 2), 1e-12L));
}

TEST_CASE("where there is no derivative, a numeric Jacobian is refused") {
  const auto status = [](double (*h)(const State&)) {
    const Extended filter(vector(0, 1), Square::Identity());
    return filter.score(make_sensor(h, 1.0).with_numeric_jacobian(), 0.0).status();
  };
  CHECK(status([](const State& x) { return std::sqrt(x[0]); }) == Status::not_finite);
  CHECK(status([](const State& x) { return std::floor(x[1]); }) == Status::not_finite);
  CHECK(status([](const State& x) { return std::cbrt(x[0]); }) == Status::not_finite);
  CHECK(status([](const State&) { return test::nan; }) == Status::not_finite);
}

TEST_CASE("check_jacobian takes any model, and finds a derivative that value_of has lost") {
  const auto lossy = [](const auto& x) { return open_circuit(kalman::value_of(x[0])) - x[1]; };
  const auto sensor = make_sensor(lossy, 1e-4);
  const auto check = kalman::check_jacobian(sensor, vector(0.5, 0.1));
  CHECK(std::tuple(check.wrong, check.row, check.col, check.given) == std::tuple(1, 0, 0, 0.0));
  CHECK_THAT(check.expected, WithinRel(1, 1e-8));
  CHECK(kalman::check_jacobian(sensor.on(kalman::entries(2, 0)), vector(0.1, 7, 0.5)).col == 2);
  CHECK_FALSE(kalman::check_jacobian(sensor.on(kalman::entries(3, 0)), vector(0.1, 7, 0.5)));

  CHECK(kalman::check_jacobian(sensor.with_numeric_jacobian(), vector(0.5, 0)));
  CHECK(kalman::check_jacobian(kalman::StateSensor<double, 2, 0>(1.0), vector(1, 2)));
  const kalman::RangeBearingSensor<double, 2> radar(Square::Identity(), vector(0, 0));
  CHECK(kalman::check_jacobian(radar, vector(-3, 1e-12, 1, 1)));
}

TEST_CASE("a numeric Jacobian finds a ripple far from the origin") {
  const double origin = GENERATE(0, 5e5, 5e6);
  const double period = GENERATE(1, 10, 20);
  const double k = 2 * test::pi / period;
  const auto f = [=](const kalman::Vector<double, 1>& x) {
    return kalman::vector(x[0] + std::sin(k * (x[0] - origin)) / (2 * k));
  };
  for (int i = 0; i < 20; ++i) {
    const double x = origin + period * (i + 0.3) / 20;
    kalman::ExtendedKalmanFilter<double, 1> filter(x, 0.01);
    REQUIRE(filter.predict(kalman::make_process(f, 0.0).with_numeric_jacobian()) == Status::ok);
    CHECK_THAT(filter.standard_deviations()[0] / 0.1,
               WithinAbs(1 + std::cos(k * (x - origin)) / 2, 1e-4));
  }
}

}  // namespace
}  // namespace numeric_jacobian_test
