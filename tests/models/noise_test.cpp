// The ways in which noise enters a function-based model.
#include <kalman/filters/bank.hpp>
#include <kalman/models/kinematic.hpp>

#include "support/allocations.hpp"
#include "support/filters.hpp"

namespace test {
namespace {

// Position and velocity, driven by an acceleration.
const auto accelerate = [](const auto& x, const auto& a, double dt) {
  return kalman::vector(x[0] + dt * x[1] + dt * dt / 2 * a, x[1] + dt * a);
};

Eigen::Vector2d push_of(double dt) { return {dt * dt / 2, dt}; }

// Steps by a = 3 over dt = 2 from x = (1, 2), and checks that P gains `added`.
template <class Filter, class Model>
void check_added_noise(const Model& process, const Mat& added) {
  Filter filter(Eigen::Vector2d(1, 2), identity(2).as<double, 2, 2>());
  Status status = Status::no_model;
  CHECK(allocations_in([&] { status = filter.predict(process, 3.0, 2.0); }) == 0);
  REQUIRE(status == Status::ok);
  check_estimate(filter, {column({11, 8}), Mat{{5, 2}, {2, 1}} + added}, rounding<double>);
}

TEST_CASE("process noise enters directly, through G or through the controls") {
  both_methods<Eigen::Vector2d>([](auto tag) {
    using Filter = typename decltype(tag)::type;
    using kalman::make_process;
    const Eigen::Matrix2d I = Eigen::Matrix2d::Identity();
    const Mat pushed{{4, 4}, {4, 4}};

    const auto of_step = [&](double, double dt) { return Eigen::Matrix2d(dt * I); };
    check_added_noise<Filter>(make_process(accelerate, of_step), 2 * identity(2));
    const auto of_state = [&](const Eigen::Vector2d& x, double a, double) {
      return kalman::trusted(Eigen::Matrix2d(x[1] * a * I));
    };
    check_added_noise<Filter>(make_process(accelerate, of_state), 6 * identity(2));

    const auto small = make_process(accelerate, 0.5);
    check_added_noise<Filter>(small.with_noise_matrix(push_of(2)), 0.5 * pushed);
    check_added_noise<Filter>(
        small.with_noise_matrix([](double, double dt) { return push_of(dt); }), 0.5 * pushed);

    check_added_noise<Filter>(make_process(accelerate, I).with_control_noise(0.5),
                              identity(2) + 0.5 * pushed);
    check_added_noise<Filter>(
        make_process(accelerate).with_control_noise([](double a, double) { return a * a; }),
        9 * pushed);
  });
}

TEST_CASE("with_noise replaces a linear process's Q, and leaves the noise on its control") {
  const Eigen::Matrix2d I = Eigen::Matrix2d::Identity();
  const auto plain = kalman::ConstantVelocity<double, 1>(2.0, kalman::continuous_noise(7.0));
  const auto of_speed = [&](const auto& x) { return (x[1] * I).eval(); };
  const auto driven =
      plain.with_control_noise(0.125).with_control_noise(0.375).with_noise(of_speed);
  const ReferenceFilter expected{column({11, 8}), Mat{{5 + 2 + 2, 2 + 2}, {2 + 2, 1 + 2 + 2}}};

  kalman::KalmanFilter<double, 2> filter(Eigen::Vector2d(1, 2), I);
  REQUIRE(filter.predict(driven, 3.0) == Status::ok);
  check_estimate(filter, expected, rounding<double>);

  kalman::FilterBank<double, 2> bank;
  const kalman::Track track = bank.add(Eigen::Vector2d(1, 2), I);
  const kalman::Track backwards = bank.add(Eigen::Vector2d(1, -0.5), I);
  REQUIRE(bank.predict(driven, 3.0));
  check_estimate(bank.state(track).value(), bank.covariance(track).value(), expected,
                 rounding<double>);
  CHECK(bank.status(backwards) == Status::not_a_covariance);
  REQUIRE(filter.set_state(Eigen::Vector2d(1, -0.5)) == Status::ok);
  CHECK(filter.predict(driven, 3.0) == Status::not_a_covariance);
}

TEST_CASE("a ready-made process over no time still adds the noise of with_noise") {
  const auto process = kalman::ConstantVelocity<double, 1>(0.0, kalman::continuous_noise(7.0))
                           .with_noise([](const auto& x) { return kalman::independent(x); });
  both_methods<Eigen::Vector2d>([&](auto tag) {
    typename decltype(tag)::type filter(Eigen::Vector2d(2, 3), Eigen::Matrix2d::Identity());
    REQUIRE(filter.predict(process) == Status::ok);
    check_estimate(filter, {column({2, 3}), diagonal({5, 10})}, rounding<double>);
  });
}

TEST_CASE("correlated noise on a control vector goes through the model's derivative in it") {
  both_methods<Eigen::Vector2d>([](auto tag) {
    const auto f = [](const auto& x, const auto& u) {
      return kalman::vector(x[0] * u[0] + u[1], x[1] * u[1]);
    };
    const Mat W{{2, 1}, {1, 3}};
    const Mat G{{2, 1}, {0, 3}};
    typename decltype(tag)::type filter(Eigen::Vector2d(2, 3), Mat(2, 2).as<double, 2, 2>());
    REQUIRE(filter.predict(kalman::make_process(f).with_control_noise(W.as<double, 2, 2>()),
                           Eigen::Vector2d(4, 5)) == Status::ok);
    check_estimate(filter, {column({13, 15}), G * W * G.t()}, rounding<double>);
  });
}

TEST_CASE("noise that is a function is validated at each step") {
  both_methods<Eigen::Vector2d>([](auto tag) {
    typename decltype(tag)::type filter(Eigen::Vector2d(1, 2), identity(2).as<double, 2, 2>());
    double level = 0;
    const auto variance = [&](const auto&...) { return level; };
    const auto process = kalman::make_process(accelerate, variance).with_noise_matrix(push_of(2));
    const auto driven = kalman::make_process(accelerate).with_control_noise(variance);
    const auto sensor = kalman::make_sensor([](const auto& x) { return x[0]; },
                                            [&](const Eigen::Vector2d& x) { return level * x[1]; });

    const auto before = bytes_of(filter);
    for (const double bad : {-1.0, nan}) {
      level = bad;
      const Status cause = bad < 0 ? Status::not_a_covariance : Status::not_finite;
      CHECK(filter.predict(process, 3.0, 2.0) == cause);
      CHECK(filter.predict(driven, 3.0, 2.0) == cause);
      CHECK(filter.update(sensor, 5).status() == cause);
    }
    level = 1.5;
    CHECK(filter.predict(process.with_noise_matrix(push_of(nan)), 3.0, 2.0) == Status::not_finite);
    CHECK(filter.predict(driven, nan, 2.0) == Status::not_finite);
    CHECK(bytes_of(filter) == before);

    REQUIRE(filter.update(sensor, 5));
    check_estimate(filter, {column({2, 2}), diagonal({0.75, 1})}, rounding<double>);
  });
}

}  // namespace
}  // namespace test
