#include <kalman/filters/linear.hpp>
#include <kalman/tuning/fit_noise.hpp>

#include <functional>

#include "support/catch.hpp"
#include "support/data.hpp"
#include "support/reference.hpp"

namespace {

using kalman::Likelihood;
using kalman::Parameter;
using kalman::Status;
using test::Mat;

using Pair = kalman::Vector<double, 2>;
using Triple = kalman::Vector<double, 3>;
using Level = kalman::KalmanFilter<double, 1>;
using Walk = kalman::LinearProcess<double, 1>;
using Gauge = kalman::LinearSensor<double, 1, 1>;

// One type for all runs, so that the search is compiled once.
using Run = std::function<void(const Triple&, Likelihood&)>;

// Q and R of a local level that starts from the first reading.
auto fit_level(const std::vector<double>& series, const Pair& start) {
  return kalman::fit_noise(start, [&](const Pair& p, Likelihood& total) {
    Level kf(series[0], p[1]);
    for (std::size_t k = 1; k < series.size(); ++k) {
      total.add(kf.predict(Walk(1, p[0])));
      total.add(kf.update(Gauge(1, p[1]), series[k]));
    }
  });
}

// Readings of nothing but noise, whose best covariance is their mean square.
struct Samples {
  std::vector<Pair> readings;
  Mat mean_square = Mat(2, 2);

  Samples() {
    support::Random random(1);
    for (int k = 0; k < 200; ++k) {
      const Pair e = random.normal_vector<Pair>();
      const Mat z = readings.emplace_back(1e3 * e[0], 1e-3 * (0.6 * e[1] - 0.8 * e[0]));
      mean_square = mean_square + 0.005L * (z * z.t());
    }
  }

  void add(double first, double second, double correlation, Likelihood& total) const {
    const double both = correlation * std::sqrt(first * second);
    const kalman::LinearSensor<double, 1, 2> sensor(
        Pair(0, 0), Mat{{first, both}, {both, second}}.as<double, 2, 2>());
    Level kf(0, 0);
    for (const Pair& z : readings) total.add(kf.update(sensor, z));
  }
};

constexpr std::array<Parameter, 3> with_correlation{Parameter::positive, Parameter::positive,
                                                    Parameter::correlation};

}  // namespace

TEST_CASE("The fit finds the Nile's variances from ten times off, and from far further", "[data]") {
  const auto log = test::read_data("nile/nile.csv", {"volume"});
  const double q = GENERATE(1e-12, 0.1, 1.0, 10.0, 1e6);
  const double r = GENERATE(1e-12, 0.1, 1.0, 10.0, 1e6);
  CAPTURE(q, r);
  const auto fit = fit_level(log["volume"], {1469.1 * q, 15099 * r});
  CHECK(fit.converged);
  CHECK_THAT(fit.parameters[0], WithinRel(1469.1, 1e-3));
  CHECK_THAT(fit.parameters[1], WithinRel(15099, 1e-3));
  CHECK_THAT(fit.log_likelihood, WithinAbs(-632.5456251, 1e-7));
}

TEST_CASE("The fit recovers the noise of a process and of two sensors at different rates") {
  support::Random random(2);
  std::vector<Pair> readings;
  double x = 0;
  for (int k = 0; k < 1500; ++k) {
    x += random.normal(0.5);
    readings.emplace_back(random.normal_vector(Pair(2, 300)));
    readings.back()[0] += x;
    readings.back()[1] += 1000 * x;
  }
  const Run run = [&](const Triple& p, Likelihood& total) {
    Level kf(0, 0);
    const Walk walk(1, p[0]);
    const Gauge metres(1, p[1]);
    const Gauge millimetres(1000, p[2]);
    for (std::size_t k = 0; k < readings.size(); ++k) {
      total.add(kf.predict(walk));
      total.add(kf.update(metres, readings[k][0]));
      if (k % 2 == 0) total.add(kf.update(millimetres, readings[k][1]));
    }
  };
  const Triple truth(0.25, 4, 90000);
  const auto fit = kalman::fit_noise(Triple(2.5, 0.4, 900000), run);
  REQUIRE(fit.converged);
  for (int i = 0; i < 3; ++i) {
    CHECK_THAT(fit.parameters[i], WithinAbs(truth[i], 3 * fit.standard_errors[i]));
    CHECK(fit.standard_errors[i] < 0.4 * truth[i]);
  }
}

TEST_CASE("Fitted variances, a correlation and their errors are those of the sample") {
  const Samples samples;
  const Run run = [&](const Triple& p, Likelihood& total) { samples.add(p[0], p[1], p[2], total); };
  const auto fit = kalman::fit_noise(Triple(1, 1, 0.9), with_correlation, run);
  REQUIRE(fit.converged);
  const Mat& S = samples.mean_square;
  const test::Real rho = S(0, 1) / std::sqrt(S(0, 0) * S(1, 1));
  const Mat best = test::column({S(0, 0), S(1, 1), rho});
  const Mat errors = test::column({S(0, 0) / 10, S(1, 1) / 10, (1 - rho * rho) / std::sqrt(200)});
  for (int i = 0; i < 3; ++i) {
    CHECK(test::close(fit.parameters[i], best(i), 1e-4));
    CHECK(test::close(fit.standard_errors[i], errors(i), 1e-3));
  }
}

TEST_CASE("A fit does not claim parameters that the run cannot fix") {
  const Samples samples;
  const int way = GENERATE(0, 1, 2);
  const double off = GENERATE(0.1, 1.0, 10.0);
  CAPTURE(way, off);
  // The third parameter has no effect, or only in a sum or a product with the first.
  const auto first = [&](const Triple& p) {
    return way == 0 ? p[0] : way == 1 ? p[0] + p[2] : p[0] * p[2];
  };
  const Run run = [&](const Triple& p, Likelihood& total) {
    samples.add(first(p), p[1], 0, total);
  };
  const auto fit = kalman::fit_noise(Triple(1e6 * off, 1e-5, way == 1 ? 3e5 : 2), run);
  CHECK(fit.status == Status::ok);
  CHECK_FALSE(fit.converged);
  CHECK(std::isinf(fit.standard_errors[2]));
  CHECK(test::close(first(fit.parameters), samples.mean_square(0, 0), 1e-4));
}

TEST_CASE("A variance that is best at 0 ends near 0, and the others are found") {
  // A series that alternates is the opposite of a drift. Without drift, R is its sample variance.
  std::vector<double> series(100);
  for (std::size_t k = 0; k < series.size(); ++k) series[k] = k % 2 == 0 ? 3 : 7;
  const double start = GENERATE(1e-20, 0.1, 1.0, 30.0);
  const auto fit = fit_level(series, {start, 1});
  CHECK(fit.converged);
  CHECK(fit.parameters[0] > 0);
  CHECK(fit.parameters[0] < 1e-6);
  CHECK_THAT(fit.parameters[1], WithinRel(400.0 / 99, 1e-4));
  CHECK(std::isinf(fit.standard_errors[0]));
  CHECK_THAT(fit.standard_errors[1], WithinRel(400.0 / 99 * std::sqrt(2.0 / 99), 1e-3));
}

TEST_CASE("A fit refuses a start out of range, and a run that is refused there") {
  const std::vector<double> series{1, 2, 4};
  for (const double bad : {0.0, -1.0, test::nan, test::inf})
    CHECK(fit_level(series, {bad, 1}).status == Status::invalid_argument);
  const Run nothing = [](const Triple&, Likelihood&) {};
  CHECK(kalman::fit_noise(Triple(1, 1, 1), with_correlation, nothing).status ==
        Status::invalid_argument);
  CHECK_FALSE(kalman::fit_noise(Triple(1, 1, 0), with_correlation, nothing).converged);
  const auto fit = fit_level({1, test::nan, 4}, {2, 3});
  CHECK(fit.status == Status::not_finite);
  CHECK_FALSE(fit.converged);
  CHECK(Mat(fit.parameters) == test::column({2, 3}));
}

TEST_CASE("A likelihood that grows without bound is no converged fit") {
  CHECK_FALSE(fit_level(std::vector<double>(20, 5.0), {1, 1}).converged);
}

TEST_CASE("A float filter can be fitted") {
  const Samples samples;
  const auto fit =
      kalman::fit_noise(kalman::Vector<float, 1>(1.0F), [&](const auto& p, auto& total) {
        kalman::KalmanFilter<float, 1> kf(0, 0);
        for (const Pair& z : samples.readings)
          total.add(kf.update(kalman::LinearSensor<float, 1, 1>(1, p[0]), z[0]));
      });
  REQUIRE(fit.converged);
  // A fifth of the standard error.
  CHECK(test::close(fit.parameters, samples.mean_square(0, 0), 0.02));
}
