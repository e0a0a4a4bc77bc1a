#include <kalman/filters/linear.hpp>
#include <kalman/tuning/consistency.hpp>
#include <kalman/tuning/whiteness.hpp>

#include "support/allocations.hpp"
#include "support/checks.hpp"
#include "support/seeded.hpp"

namespace whiteness_test {
namespace {

using Filter = kalman::KalmanFilter<double, 1>;
using Sensor = kalman::LinearSensor<double, 1, 1>;

// A result whose residual is z, of variance 1.
kalman::UpdateResult<double, 1> residual(double z) {
  return Filter(0.0, 0.0).score(Sensor(1, 1), z, kalman::skip_missing);
}

kalman::Whiteness of_series(std::initializer_list<double> series, int lags, double probability) {
  kalman::Whiteness whiteness(lags, probability);
  for (const double z : series) whiteness.add(residual(z));
  return whiteness;
}

TEST_CASE("Whiteness has Ljung and Box's statistic, and a missing reading leaves a gap") {
  // The squares sum to 10. At lag 1 two products sum to 4, and at lag 2 the one is -2. So the
  // statistic is 4 * 6 * (0.4^2 / 2 + 0.2^2 / 1) = 2.88, whose chance with 2 dof is exp(-1.44).
  const std::initializer_list<double> series = {1, 2, test::nan, -1, -2};
  const double chance = std::exp(-1.44);
  CHECK(of_series(series, 2, 1 - 0.999 * chance).white());
  CHECK_FALSE(of_series(series, 2, 1 - 1.001 * chance).white());
  CHECK_THAT(of_series(series, 2, 0.99).correlation(1), WithinAbs((4.0 / 2) / (10.0 / 4), 1e-15));
  CHECK_THAT(of_series(series, 2, 0.99).correlation(2), WithinAbs(-2.0 / (10.0 / 4), 1e-15));
}

TEST_CASE("Whiteness passes nothing without evidence, or with bad arguments") {
  CHECK_FALSE(kalman::Whiteness(5).white());
  CHECK_FALSE(of_series({1}, 5, 0.99).white());
  CHECK_FALSE(of_series({0, 0, 0}, 1, 0.99).white());
  CHECK(of_series({1, 1, -1}, 1, 0.99).white());
  for (const int lags : {0, -1}) CHECK_FALSE(of_series({1, 1, -1}, lags, 0.99).white());
  for (const double p : {0.0, 1.0, test::nan}) CHECK_FALSE(of_series({1, 1, -1}, 1, p).white());
  for (const int lag : {-1, 0, 3, 6})
    CHECK(std::isnan(of_series({1, 1, -1}, 5, 0.99).correlation(lag)));
}

TEST_CASE("One wild reading hides no correlation") {
  test::Random random(2);
  const int wild_at = GENERATE(0, 15, 1000);
  const double size = GENERATE(1e-3, 1, 1e3);
  kalman::Whiteness whiteness(10);
  double error = 0;
  for (int k = 0; k < 2000; ++k) {
    error = 0.6 * error + random.normal(0.8);
    whiteness.add(residual(k == wild_at ? 1e9 : size * error));
  }
  CHECK_FALSE(whiteness.white());
  CHECK_THAT(whiteness.correlation(1), WithinAbs(0.6, 0.06));
}

TEST_CASE("Whiteness finds a slow error of the model that the NIS misses, and does not allocate") {
  // The sensor's error has the variance that the filter is told, but a correlation of 0.6.
  test::Random random(1);
  Filter filter(0.0, 1.0);
  kalman::Consistency consistency;
  kalman::Whiteness whiteness(20);
  whiteness.add(residual(test::nan));
  double error = 0;
  CHECK(test::allocations_in([&] {
          for (int k = 0; k < 2000; ++k) {
            error = 0.6 * error + random.normal(0.8);
            const auto result = filter.update(Sensor(1, 1), error);
            consistency.add(result);
            whiteness.add(result);
          }
        }) == 0);
  CHECK(consistency.verdict() == kalman::Verdict::consistent);
  CHECK_FALSE(whiteness.white());
  CHECK_THAT(whiteness.correlation(1), WithinAbs(0.6, 0.06));
  CHECK_THAT(whiteness.correlation(2), WithinAbs(0.36, 0.08));
}

}  // namespace
}  // namespace whiteness_test
