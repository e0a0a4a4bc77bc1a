#include <kalman/tuning/consistency.hpp>

#include <string>

#include "support/any_filter.hpp"

namespace test {
namespace {

using kalman::Consistency;
using kalman::Verdict;

TEST_CASE("the NEES is e' P^-1 e") {
  FOR_EVERY_KIND(kind);
  Random random(51);
  const System s = random_system(random, 3, 3);
  const Mat error = random_matrix(random, 3);
  CHECK(
      close(kind.make(s)->nees(s.x0 + error), error.t() * inverse(s.P0) * error, kind.tolerance()));

  const auto certain = kind.bare(Mat(2, 1), diagonal({0, 4}));
  CHECK(certain->nees(column({0, 4})) == 4);
  CHECK(certain->nees(column({1, 4})) == inf);
}

TEST_CASE("an error within the range of a singular P has a finite NEES") {
  Random random(52);
  for (int trial = 0; trial < 100; ++trial) {
    const auto x = random.normal_vector<Eigen::Vector2d>();
    const auto v = random.normal_vector<Eigen::Vector2d>();
    const Eigen::Matrix2d P = v * v.transpose();
    CHECK(close(kalman::nees(x, P, Eigen::Vector2d(x + v)), 1, rounding<double> / std::abs(v[0])));
    Consistency check;
    CHECK(check.add(x, P, Eigen::Vector2d(x + v)) == Status::ok);
    CHECK(check.dof() == 1);
    CHECK(kalman::nees(x, P, Eigen::Vector2d(x + v + Eigen::Vector2d(0, 1e-6))) == inf);
  }
}

TEST_CASE("the NEES of a state and covariance from anywhere") {
  using Eigen::Vector2d;
  const auto P = Mat{{2, 1}, {1, 2}}.as<double, 2, 2>();
  CHECK(close(kalman::nees(2 * Vector2d(1, 1), P, Vector2d(3, 1)), 2, rounding<double>));
  CHECK(close(
      kalman::nees<kalman::WithAngles<Vector2d, 1>>(Vector2d(2, 2), P, Vector2d(3, 1 + 2 * pi)), 2,
      rounding<double>));
  CHECK(close(kalman::nees(kalman::Angle<double>(3), 4, kalman::Angle<double>(4)), 0.25,
              rounding<double>));
  CHECK(std::isnan(kalman::nees(Vector2d(2, 2), -P, Vector2d(3, 1))));

  Consistency check;
  CHECK(check.add(Vector2d(2, 2), -P, Vector2d(3, 1)) == Status::not_a_covariance);
  CHECK(check.add(Vector2d(2, 2), P, Vector2d(3, nan)) == Status::not_finite);
  CHECK(check.add(Vector2d(2, 2), P, Vector2d(4, 0)) == Status::ok);
  CHECK(check.dof() == 2);
  CHECK(close(check.ratio(), 4, rounding<double>));
}

TEST_CASE("the verdict turns at the chi-square bounds") {
  // Of 100 degrees of freedom, 95% lie between 74.222 and 129.561.
  const auto with_sum = [](double sum) {
    Consistency check(0.95);
    for (int i = 0; i < 50; ++i) REQUIRE(check.add(sum / 50, 2) == Status::ok);
    return check;
  };
  CHECK(within(with_sum(100).lower_bound(), 0.74222, 5e-6));
  CHECK(within(with_sum(100).upper_bound(), 1.29561, 5e-6));
  CHECK(close(with_sum(80).ratio(), 0.8, rounding<double>));

  const auto words = [&](double sum) { return std::string(to_string(with_sum(sum).verdict())); };
  CHECK(words(74.2) == "too cautious");
  CHECK(words(74.3) == "consistent");
  CHECK(words(129.5) == "consistent");
  CHECK(words(129.6) == "overconfident");
  CHECK(words(inf) == "overconfident");
}

TEST_CASE("a check with the last probability below 1 still has an upper bound") {
  Consistency check(std::nextafter(1.0, 0.0));
  REQUIRE(check.add(1e6, 1) == Status::ok);
  CHECK(check.verdict() == Verdict::overconfident);
}

TEST_CASE("a consistency check refuses what is no NIS") {
  Consistency check;
  CHECK(check.add(nan, 1) == Status::not_finite);
  CHECK(check.add(-1, 1) == Status::invalid_argument);
  CHECK(check.add(1, -1) == Status::invalid_argument);
  CHECK(check.add(1, 0) == Status::invalid_argument);
  check.add(kalman::UpdateResult<double, 2>(Status::not_finite));
  CHECK(check.verdict() == Verdict::no_data);
  CHECK(Consistency(95).add(1, 1) == Status::invalid_argument);
}

TEST_CASE("simulated runs tell a tuned filter from a mistuned one") {
  // A random walk with unit noises, and a filter that takes every variance for `believed`.
  const auto simulate = [](double believed, Verdict expected) {
    CAPTURE(believed);
    Random random(52);
    Consistency nis;
    Consistency nees;
    for (int run = 0; run < 200; ++run) {
      kalman::KalmanFilter<double, 1, 1> filter(0, believed,
                                                kalman::LinearProcess<double, 1>(1, believed),
                                                kalman::LinearSensor<double, 1, 1>(1, believed));
      double truth = random.normal();
      for (int step = 0; step < 10; ++step) {
        truth += random.normal();
        REQUIRE(filter.predict() == Status::ok);
        nis.add(filter.update(truth + random.normal()));
      }
      nees.add(filter, kalman::vector(truth));
    }
    CHECK(nis.dof() == 2000);
    CHECK(nis.verdict() == expected);
    CHECK(nees.verdict() == expected);
  };
  simulate(1, Verdict::consistent);
  simulate(0.5, Verdict::overconfident);
  simulate(2, Verdict::too_cautious);
}

TEST_CASE("a gated reading counts against the filter") {
  kalman::KalmanFilter<double, 1, 1> filter(0, 1);
  const auto result = filter.update(kalman::LinearSensor<double, 1, 1>(1, 1), 10, Gate::nis(9));
  REQUIRE(result.status() == Status::gated);
  Consistency check;
  check.add(result);
  CHECK(check.ratio() == 50);
}

}  // namespace
}  // namespace test
