#include <kalman/filters/extended.hpp>
#include <kalman/filters/particle.hpp>
#include <kalman/filters/unscented.hpp>
#include <kalman/history/smoother.hpp>
#include <kalman/history/timeline.hpp>
#include <kalman/models/check_jacobian.hpp>
#include <kalman/models/continuous.hpp>
#include <kalman/models/discretise.hpp>
#include <kalman/models/kinematic.hpp>

#include "support/allocations.hpp"
#include "support/checks.hpp"

namespace continuous_test {
namespace {

using kalman::make_continuous_process, kalman::Status, kalman::vector;
using State = kalman::Vector<double, 2>;
using Square = kalman::Matrix<double, 2>;
using Extended = kalman::ExtendedKalmanFilter<double, 2>;
using Unscented = kalman::UnscentedKalmanFilter<double, 2>;

// A damped spring under a force u.
struct Spring {
  template <class X>
  auto operator()(const X& x, double u) const {
    return vector(x[1], u - 4 * x[0] - 0.2 * x[1]);
  }
};

Square density() { return vector(0, 0.1).asDiagonal(); }
Square prior() { return Square{{0.5, 0.1}, {0.1, 0.3}}; }
auto spring() { return make_continuous_process(Spring(), density()); }
auto exact(double dt) {
  return kalman::discretise(Square{{0, 1}, {-4, -0.2}}, density(), vector(0, 1), dt);
}

template <class Filter>
void check_same(const Filter& filter, const Extended& expected, test::Real tolerance) {
  CHECK(test::close(filter.state(), expected.state(), tolerance));
  CHECK(test::close_covariance(filter.covariance(), expected.covariance(), tolerance));
}

template <class Filter, class Process>
void check_spring(const Process& process) {
  Extended expected(vector(1, 0), prior());
  REQUIRE(expected.predict(exact(3), 0.7) == Status::ok);
  Filter once(vector(1, 0), prior());
  Filter twice = once;
  Status status = Status::no_model;
  CHECK(test::allocations_in([&] { status = once.predict(process, 0.7, 3.0); }) == 0);
  REQUIRE(status == Status::ok);
  check_same(once, expected, 1e-6L);
  for (const double dt : {1.25, 0.0, 1.75}) REQUIRE(twice.predict(process, 0.7, dt) == Status::ok);
  check_same(twice, expected, 1e-6L);
}

TEST_CASE("a linear differential equation equals discretise, in one step or in two") {
  const auto plain = [](const State& x, double u) { return Spring()(x, u); };
  const auto by_hand = [](const State&, double) { return Square{{0, 1}, {-4, -0.2}}; };
  check_spring<Extended>(spring());
  check_spring<Extended>(spring().with_fixed_steps(std::chrono::milliseconds(10)));
  check_spring<Extended>(make_continuous_process(plain, density()).with_jacobian(by_hand));
  check_spring<Unscented>(make_continuous_process(plain, density()));
  check_spring<Unscented>(spring().with_fixed_steps(0.01).on(kalman::entries(0, 1)));
  check_spring<Extended>(spring().on(kalman::entries(0, 1)));
}

TEST_CASE("particles follow a differential equation, and gather its noise") {
  Extended expected(vector(1, 0), Square::Zero());
  REQUIRE(expected.predict(exact(1), 0.7) == Status::ok);
  kalman::ParticleFilterOn<State> cloud(vector(1, 0), Square::Zero(), 2000, 1);
  REQUIRE(cloud.predict(spring().with_fixed_steps(0.25), 0.7, 0.75) == Status::ok);
  REQUIRE(cloud.predict(spring(), 0.7, 0.25) == Status::ok);
  // Four standard errors.
  CHECK(test::within(cloud.state(), expected.state(), 0.02L));
  CHECK(test::close_covariance(cloud.covariance(), expected.covariance(), 0.13L));
  CHECK(cloud.predict(spring(), 0.7, -1.0) == Status::invalid_argument);
  CHECK(cloud.predict(spring().with_step_limit(2), 0.7, 9.0) == Status::invalid_argument);
}

TEST_CASE("sigma points follow a differential equation across the seam of an angle") {
  using Heading = kalman::WithAngles<State, 0>;
  const auto turn = [](const State& x) { return vector(x[1], 0); };
  kalman::UnscentedKalmanFilterOn<Heading> filter(vector(3, 7), 0.01 * Square::Identity());
  REQUIRE(filter.predict(make_continuous_process(turn, Square::Zero()), 1.0) == Status::ok);
  CHECK(test::close(filter.state(), vector(10 - 4 * test::pi, 7), 1e-12L));
  CHECK(test::close(filter.covariance(), Square{{0.02, 0.01}, {0.01, 0.01}}, 1e-12L));
}

TEST_CASE("a smoother and a timeline take a differential equation") {
  const kalman::StateSensor<double, 2, 0> position(0.01);
  const Extended start(vector(1, 0), prior());
  kalman::Smoother integrated(start);
  kalman::Smoother discrete(start);
  for (const double z : {0.4, -0.5, -0.7}) {
    REQUIRE(integrated.predict(spring(), 0.0, 0.5) == Status::ok);
    REQUIRE(discrete.predict(exact(0.5)) == Status::ok);
    REQUIRE((integrated.update(position, z) && discrete.update(position, z)));
  }
  std::vector<decltype(discrete)::Step> found;
  std::vector<decltype(discrete)::Step> expected;
  REQUIRE(integrated.smooth(found) == Status::ok);
  REQUIRE(discrete.smooth(expected) == Status::ok);
  CHECK(test::close(found[0].state, expected[0].state, 1e-6L));
  CHECK(test::close_covariance(found[0].covariance, expected[0].covariance, 1e-6L));

  const auto advance = [](auto& filter, double dt) { return filter.predict(spring(), 0.0, dt); };
  kalman::Timeline timeline(start, 0.0, 8, advance, position);
  REQUIRE(timeline.update<0>(1.5, -0.7));
  REQUIRE(timeline.update<0>(0.5, 0.4));
  REQUIRE(timeline.update<0>(1.0, -0.5));
  check_same(timeline.filter(), discrete.filter(), 1e-6L);
}

TEST_CASE("a step of a differential equation that cannot be made is refused") {
  Extended filter(vector(1, 0), prior());
  CHECK(filter.predict(spring(), 0.0, -1e-9) == Status::invalid_argument);
  CHECK(filter.predict(spring(), 0.0, std::chrono::milliseconds(-1)) == Status::invalid_argument);
  CHECK(filter.predict(spring(), 0.0, test::nan) == Status::not_finite);
  CHECK(filter.predict(spring(), test::inf, 1.0) == Status::not_finite);
  CHECK(filter.predict(spring(), 0.0, 1e300) == Status::invalid_argument);
  CHECK(filter.predict(spring().with_step_limit(5), 0.0, 9.0) == Status::invalid_argument);
  CHECK(filter.predict(spring().with_fixed_steps(1e-9), 0.0, 1.0) == Status::invalid_argument);
  CHECK(spring().with_step_limit(0).status() == Status::invalid_argument);
  CHECK(spring().with_fixed_steps(0).status() == Status::invalid_argument);
  CHECK(spring().with_fixed_steps(test::nan).status() == Status::not_finite);
  CHECK(filter.predict(make_continuous_process(Spring(), Square(-density())), 0.0, 1.0) ==
        Status::not_a_covariance);

  // The first runs off to infinity at t = 1, and the second leaves the domain of its root at t = 2.
  bool shown_nan = false;
  const auto f = [&](const auto& x, bool explodes) {
    using std::sqrt;
    shown_nan |= !std::isfinite(kalman::value_of(x[0]));
    return vector(explodes ? x[0] * x[0] : -0.5 + 0 * sqrt(x[0]), 0);
  };
  const auto doomed = make_continuous_process(f, density());
  CHECK(filter.predict(doomed, true, 1.5) == Status::not_finite);
  CHECK(filter.predict(doomed, false, 3.0) == Status::not_finite);
  CHECK(filter.predict(doomed.with_fixed_steps(0.1), false, 3.0) == Status::not_finite);
  CHECK(std::isnan(doomed(vector(1, 0), true, 1.5)[0]));
  CHECK_THAT(doomed(vector(1, 0), true, 0.999)[0], WithinRel(1000, 1e-6));
  CHECK_FALSE(shown_nan);
  CHECK(filter.state() == vector(1, 0));
  CHECK(filter.covariance() == prior());
}

TEST_CASE("fixed steps cost six calls each, and a whole number of them is not rounded up") {
  int calls = 0;
  const auto f = [&](const auto& x) { return ++calls, Spring()(x, 0); };
  const auto process = make_continuous_process(f, density()).with_fixed_steps(0.01);
  Extended filter(vector(1, 0), prior());
  REQUIRE(filter.predict(process, 0.07) == Status::ok);
  CHECK(calls == 1 + 6 * 7);
  REQUIRE(filter.predict(process, 0.011) == Status::ok);
  CHECK(calls == 2 + 6 * 9);
}

TEST_CASE("the error of fixed steps is of order 4") {
  // dx/dt = -x^2 from 1, so x = 1 / (1 + t), F = x^2, and Q = (1 / x - x^4) / 5.
  const auto f = [](const auto& x) { return vector(-x[0] * x[0], 0); };
  const auto errors = [&](double longest) {
    const auto process = make_continuous_process(f, Square::Identity()).with_fixed_steps(longest);
    Extended filter(vector(1, 0), Square{{1, 1}, {1, 1}});
    REQUIRE(filter.predict(process, 1.0) == Status::ok);
    const Square P = filter.covariance();
    return vector(filter.state()[0] - 0.5, P(1, 0) - 0.25, P(0, 0) - P(1, 0) * P(1, 0) - 0.3875);
  };
  CHECK(test::within(errors(0.02).cwiseQuotient(errors(0.01)), vector(16, 16, 16), 1));
}

TEST_CASE("a noise density may follow the state along the way") {
  // x = t, so the variance of the second entry is the integral of t^2.
  const auto f = [](const auto& x) { return vector(1 + 0 * x[0], 0); };
  const auto Qc = [](const State& x) { return kalman::independent(vector(0, x[0])); };
  Extended filter(vector(0, 0), Square::Zero());
  REQUIRE(filter.predict(make_continuous_process(f, density()).with_noise(Qc), 3) == Status::ok);
  CHECK_THAT(filter.covariance()(1, 1), WithinRel(9, 1e-6));
}

TEST_CASE("a ripple of whole periods in dt is not missed") {
  const auto f = [](const auto& x) {
    using std::cos;
    return vector(1, 1 + cos(2 * test::pi * 90 * x[0]));
  };
  CHECK_THAT(make_continuous_process(f, density())(vector(0, 0), 1)[1], WithinRel(1, 1e-6));
}

TEST_CASE("a system at rest, whose rate is all rounding, is not refused") {
  Extended filter(vector(0.7 / 4, 0), 1e-6 * prior());
  REQUIRE(filter.predict(spring(), 0.7, 300.0) == Status::ok);
  CHECK(test::within(filter.state(), vector(0.7 / 4, 0), 1e-14L));
  // The stationary variances are Qc / (2 c k) and Qc / (2 c).
  CHECK(test::close_covariance(filter.covariance(), Square{{0.0625, 0}, {0, 0.25}}, 1e-6L));
}

TEST_CASE("a long chain of integrators gets its Q from a start that is known exactly") {
  using Long = kalman::Vector<double, 7>;
  const auto f = [](const auto& x) { return vector(x[1], x[2], x[3], x[4], x[5], x[6], 1); };
  kalman::ExtendedKalmanFilter<double, 7, 0, 0, kalman::SquareRoot> filter(
      Long::Zero(), kalman::Matrix<double, 7>::Zero());
  REQUIRE(filter.predict(make_continuous_process(f, Long(Long::Unit(6)).asDiagonal()), 1) ==
          Status::ok);
  test::Mat Q(7, 7);
  for (int i = 0; i < 7; ++i) {
    CHECK_THAT(filter.state()[i], WithinRel(1 / std::tgamma(8 - i), 1e-6));
    for (int j = 0; j < 7; ++j)
      Q(i, j) = 1 / (std::tgamma(7 - i) * std::tgamma(7 - j) * (13 - i - j));
  }
  CHECK(test::close_covariance(filter.covariance(), Q, 1e-6L));
}

TEST_CASE("check_jacobian looks at the Jacobian of a differential equation's rate") {
  const auto wrong = [](const State&, double) { return Square{{0, 1}, {4, -0.2}}; };
  CHECK(kalman::check_jacobian(spring(), vector(1, 2), 0.7));
  const auto check = kalman::check_jacobian(spring().with_jacobian(wrong), vector(1, 2), 0.7, 0.1);
  CHECK(std::tuple(check.wrong, check.row, check.col) == std::tuple(1, 1, 0));
}

}  // namespace
}  // namespace continuous_test
