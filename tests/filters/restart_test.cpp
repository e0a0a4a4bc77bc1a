#include <kalman/filters/linear.hpp>
#include <kalman/filters/particle.hpp>
#include <kalman/history/smoother.hpp>
#include <kalman/models/kinematic.hpp>
#include <kalman/tuning/consistency.hpp>

#include "support/checks.hpp"

namespace restart_test {
namespace {

using kalman::factored, kalman::Status, kalman::vector;
using Square = kalman::Matrix<double, 2>;
using Filter = kalman::KalmanFilter<double, 2>;
using Rooted = kalman::KalmanFilter<double, 2, 0, 0, kalman::SquareRoot>;

TEST_CASE("a filter that is saved during a start with no prior goes on to the least-squares line") {
  const kalman::ConstantVelocity<double, 1> steady(1.0, kalman::continuous_noise(0.0));
  const kalman::StateSensor<double, 2, 0> position(1.0);
  kalman::Smoother first(Rooted(vector(0, 0), 1e16 * Square::Identity()));
  REQUIRE(first.update(position, 1.0));
  REQUIRE(first.predict(steady) == Status::ok);

  const auto [L, d] = first.filter().factor();
  kalman::Smoother again(Rooted(first.filter().state(), factored(L, d)));
  for (auto* smoother : {&first, &again}) {
    REQUIRE(smoother->update(position, 4.0));
    REQUIRE(smoother->predict(steady) == Status::ok);
    REQUIRE(smoother->update(position, 9.0));
  }
  CHECK_THAT(again.filter().state()[1], WithinRel(4, 1e-13));
  CHECK_THAT(again.filter().covariance()(1, 1), WithinRel(0.5, 1e-13));
  CHECK(again.filter().state() == first.filter().state());
  CHECK(again.filter().covariance() == first.filter().covariance());
}

TEST_CASE("a factor stands wherever a covariance does") {
  const auto given = factored(Square{{1, 0}, {0.5, 1}}, vector(4, 2));
  const Square plain{{4, 2}, {2, 3}};
  const Square I = Square::Identity();
  Filter filter(vector(0, 0), given);
  CHECK(filter.covariance() == plain);
  CHECK(filter.factor().L == given.L);
  CHECK(filter.factor().d == given.d);

  REQUIRE(filter.predict(kalman::LinearProcess<double, 2>(I, given)) == Status::ok);
  CHECK(filter.covariance() == 2 * plain);
  using Sensor = kalman::LinearSensor<double, 2, 2>;
  const auto z = vector(1, 1);
  CHECK(filter.score(Sensor(I, given), z).covariance() == 3 * plain);
  CHECK(filter.score(Sensor(I, I), z, kalman::own_noise(given)).covariance() == 3 * plain);
  CHECK(
      filter.score(Sensor(I, I), z, kalman::own_noise(given), kalman::skip_missing).covariance() ==
      3 * plain);
  REQUIRE(filter.reset(kalman::entries(0, 1), z, given) == Status::ok);
  CHECK(filter.covariance() == plain);
  CHECK(kalman::nees(vector(0, 0), given, vector(2, 1)) == 1);
  CHECK(kalman::ParticleFilterOn<kalman::Vector<double, 2>>(z, given, 9, 1).state() ==
        kalman::ParticleFilterOn<kalman::Vector<double, 2>>(z, plain, 9, 1).state());
}

TEST_CASE("a bad factor is refused") {
  const Square L{{1, 0}, {3, 1}};
  Rooted filter(vector(1, 2), Square::Identity());
  const auto reset = [&](const Square& lower, double first, double second) {
    return filter.reset(vector(0, 0), factored(lower, vector(first, second)));
  };
  CHECK(reset(L, 1, -1e-30) == Status::not_a_covariance);
  CHECK(reset(L.transpose(), 1, 1) == Status::not_a_covariance);
  CHECK(reset(2 * L, 1, 1) == Status::not_a_covariance);
  CHECK(reset(L, test::nan, 1) == Status::not_finite);
  CHECK(reset(Square{{1, 0}, {test::inf, 1}}, 0, 1) == Status::not_finite);
  CHECK(reset(L, 1e308, 1) == Status::not_finite);
  CHECK(filter.state() == vector(1, 2));
  CHECK(reset(L, 0, 0) == Status::ok);

  using PerAxis = kalman::KalmanFilter<double, 2, 0, 0, kalman::PerAxis<2>>;
  CHECK(PerAxis(vector(0, 0), factored(L, vector(1, 1))).status() == Status::invalid_argument);
  const PerAxis axes(vector(0, 0), factored(Square::Identity(), vector(4, 9)));
  CHECK(axes.factor().d == vector(4, 9));
}

}  // namespace
}  // namespace restart_test
