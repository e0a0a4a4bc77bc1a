#include <kalman/filters/linear.hpp>
#include <kalman/tuning/fit_noise.hpp>

#include <algorithm>
#include <functional>
#include <utility>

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
    test::Random random(1);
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

constexpr std::array<Parameter, 3> two_of_any{Parameter::any, Parameter::any, Parameter::positive};

// The variances of the reading, level and slope of a local linear trend, after the prior P0 I.
template <class T, class Form = kalman::Joseph>
kalman::NoiseFit<T, 3> fit_trend(const std::vector<double>& series, double prior,
                                 const Triple& start) {
  using Values = kalman::Vector<T, 3>;
  using Square = kalman::Matrix<T, 2>;
  const std::function<void(const Values&, Likelihood&)> run = [&](const Values& p,
                                                                  Likelihood& total) {
    const auto P0 = static_cast<T>(prior);
    kalman::KalmanFilter<T, 2, 0, 0, Form> kf(kalman::Vector<T, 2>(0, 0), Square{{P0, 0}, {0, P0}});
    const kalman::LinearProcess<T, 2> trend(Square{{1, 1}, {0, 1}}, Square{{p[1], 0}, {0, p[2]}});
    const kalman::LinearSensor<T, 2, 1> level(kalman::Matrix<T, 1, 2>(1, 0), p[0]);
    for (std::size_t k = 0; k < series.size(); ++k) {
      const auto result = kf.update(level, static_cast<T>(series[k]));
      k < 2 ? total.add(result.status()) : total.add(result);
      total.add(kf.predict(trend));
    }
  };
  return kalman::fit_noise(Values(start.cast<T>()), run);
}

std::vector<double> simulated_trend() {
  test::Random random(3);
  std::vector<double> series;
  double level = 0;
  double slope = 0;
  for (int k = 0; k < 120; ++k) {
    series.push_back(level + random.normal(0.005));
    level += slope + random.normal(0.008);
    slope += random.normal(0.002);
  }
  return series;
}

// The answer for that series, without a filter: its second differences are a moving average of
// order 2, whose likelihood was maximised with its exact slope and curvature in numpy.
template <class T>
void check_simulated_trend(const kalman::NoiseFit<T, 3>& fit) {
  const Triple best(2.04666e-05, 7.09264e-05, 5.48023e-06);
  const Triple errors(1.39289e-05, 3.21350e-05, 3.37115e-06);
  REQUIRE(fit.converged);
  for (int i = 0; i < 3; ++i) {
    CHECK(test::within(fit.parameters[i], best[i], 0.02 * errors[i]));
    CHECK(test::close(fit.standard_errors[i], errors[i], 0.02));
  }
}

// Fits y = p0 u + p1 v + noise of variance p2 to rows (u, v, y), and compares with least squares.
void check_regression(const std::vector<Triple>& rows, const Triple& start) {
  const Run run = [&](const Triple& p, Likelihood& total) {
    Level kf(0, 0);
    const Gauge gauge(1, p[2]);
    for (const Triple& row : rows)
      total.add(kf.update(gauge, row[2] - p[0] * row[0] - p[1] * row[1]));
  };
  const auto fit = kalman::fit_noise(start, two_of_any, run);
  REQUIRE(fit.converged);

  Mat S(3, 3);
  for (const Triple& row : rows) S = S + Mat(row) * Mat(row).t();
  const auto n = static_cast<test::Real>(rows.size());
  const test::Real det = S(0, 0) * S(1, 1) - S(0, 1) * S(0, 1);
  const test::Real a = (S(1, 1) * S(0, 2) - S(0, 1) * S(1, 2)) / det;
  const test::Real b = (S(0, 0) * S(1, 2) - S(0, 1) * S(0, 2)) / det;
  const test::Real variance = (S(2, 2) - a * S(0, 2) - b * S(1, 2)) / n;
  const Mat best = test::column({a, b, variance});
  const Mat errors =
      test::column({std::sqrt(variance * S(1, 1) / det), std::sqrt(variance * S(0, 0) / det),
                    variance * std::sqrt(2 / n)});
  for (int i = 0; i < 3; ++i) {
    CHECK(test::within(fit.parameters[i], best(i), 1e-3L * errors(i)));
    CHECK(test::close(fit.standard_errors[i], errors(i), 1e-3));
  }
}

}  // namespace

TEST_CASE("The fit finds the Nile's variances from ten times off, and from far further", "[data]") {
  const auto log = test::read_data("nile/nile.csv");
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
  test::Random random(2);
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

TEST_CASE(
    "A variance that starts tiny is found along its ridge with another, unless that is flat") {
  const double spread = GENERATE(0.0, 0.03);
  const double tiny = GENERATE(1e-6, 1e-12);
  CAPTURE(spread, tiny);
  // R = p0 + p1 w, with two values of w. Both mean squares are met by p0 = p1 = 1/2.
  const Run run = [&](const Triple& p, Likelihood& total) {
    Level kf(0, 0);
    for (const double w : {1 - spread, 1 + spread}) {
      const auto result = kf.update(Gauge(1, p[0] + p[1] * w), std::sqrt(0.5 + 0.5 * w));
      for (int k = 0; k < 2000; ++k) total.add(result);
    }
    total.add(kf.update(Gauge(1, p[2]), 1.0));
  };
  const auto fit = kalman::fit_noise(Triple(1, tiny, 1), run);
  CHECK(fit.status == Status::ok);
  CHECK(fit.converged == (spread > 0));
  if (spread > 0) CHECK(test::close(fit.parameters, test::column({0.5, 0.5, 1}), 1e-2));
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

TEST_CASE("A variance and a standard deviation are fitted together, without wild trials") {
  test::Random random(6);
  std::vector<double> series;
  double x = 0;
  for (int k = 0; k < 2000; ++k) {
    x += random.normal(0.3);
    series.push_back(x + random.normal(10));
  }
  double largest = 0;
  const std::function<void(const Pair&, Likelihood&)> run = [&](const Pair& p, Likelihood& total) {
    largest = std::max(largest, p[1]);
    Level kf(0, 0);
    const Walk walk(1, p[0]);
    const Gauge gauge(1, p[1] * p[1]);
    for (const double z : series) {
      total.add(kf.predict(walk));
      total.add(kf.update(gauge, z));
    }
  };
  const auto fit = kalman::fit_noise(Pair(0.1, 10), run);
  REQUIRE(fit.converged);
  CHECK_THAT(fit.parameters[0], WithinAbs(0.09, 3 * fit.standard_errors[0]));
  CHECK_THAT(fit.parameters[1], WithinAbs(10, 3 * fit.standard_errors[1]));
  CHECK(largest < 1e4 * fit.parameters[1]);
}

TEST_CASE("A fit may leave out gross outliers, but not readings that a larger noise explains") {
  // Twenty readings of size 1, and twenty of another size.
  const auto fit_beside = [](double other) {
    return kalman::fit_noise(kalman::vector(1.0), [other](const auto& p, Likelihood& total) {
      std::vector<double> readings(20, 1.0);
      readings.resize(40, other);
      const Gauge gauge(1, p[0]);
      Level kf(0, 0);
      total.add(kf.update_many(
          readings, [&](double z) { return kalman::reading(gauge, z); }, kalman::Gate::nis(16)));
    });
  };
  CHECK(fit_beside(1000).converged);
  CHECK_THAT(fit_beside(1000).parameters[0], WithinRel(1, 1e-4));
  CHECK(fit_beside(8).status == Status::ok);
  CHECK_FALSE(fit_beside(8).converged);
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

TEST_CASE("The trend of real GDP is fitted through the rounding of a vague prior", "[data]") {
  std::vector<double> series = test::read_data("econometrics/macrodata.csv")["realgdp"];
  for (double& z : series) z = std::log(z);
  const double prior = GENERATE(1e6, 1e7);
  const double start = GENERATE(1e-6, 1e-4);
  CAPTURE(prior, start);
  const auto fit = fit_trend<double>(series, prior, {start, start, start});
  REQUIRE(fit.converged);
  CHECK_THAT(fit.parameters[2], WithinRel(4.281e-6, 2e-3));
  CHECK_THAT(fit.standard_errors[2], WithinRel(3.27e-6, 1e-2));
}

TEST_CASE("A simulated trend is fitted through the rounding of a vague prior") {
  const double prior = GENERATE(1e6, 1e7, 1e8);
  const double start = GENERATE(1e-6, 1e-3);
  CAPTURE(prior, start);
  check_simulated_trend(fit_trend<double>(simulated_trend(), prior, {start, start, start}));
}

TEST_CASE("A trend is fitted in float, in the square root form") {
  check_simulated_trend(
      fit_trend<float, kalman::SquareRoot>(simulated_trend(), 1e6, {1e-4, 1e-4, 1e-4}));
}

TEST_CASE("A fit whose variances drown in the rounding of the prior has not converged") {
  const double prior = GENERATE(1e11, 1e12, 1e15);
  CAPTURE(prior);
  const auto fit = fit_trend<double>(simulated_trend(), prior, {1e-4, 1e-4, 1e-4});
  CHECK_FALSE(fit.converged);
  CHECK(std::isinf(fit.standard_errors[2]));
}

TEST_CASE("The coefficients of an AR(2) are those of least squares, in any units") {
  const double unit = GENERATE(1e-6, 1.0, 1e6);
  const double start = GENERATE(0.0, -3.0);
  CAPTURE(unit, start);
  test::Random random(4);
  std::vector<Triple> rows;
  double last = 0;
  double before = 0;
  for (int k = 0; k < 200; ++k) {
    const double y = 1.39 * last - 0.69 * before + random.normal(15);
    // The coefficients become 1.39 unit and -0.69 / unit.
    rows.emplace_back(last / unit, before * unit, y);
    before = std::exchange(last, y);
  }
  check_regression(rows, {start, start, 1});
}

TEST_CASE("An offset and a drift are fitted though they are almost collinear") {
  const double offset = GENERATE(0.0, -1e4);
  test::Random random(5);
  std::vector<Triple> rows;
  for (int year = 2000; year < 2030; ++year)
    rows.emplace_back(1, year, offset + 0.1 * year + random.normal());
  check_regression(rows, {0, 0, 1});
}

TEST_CASE("A fit does not claim parameters of any sign that the run cannot fix") {
  const Samples samples;
  const int way = GENERATE(0, 1, 2);
  const double start = GENERATE(0.0, 7.0);
  CAPTURE(way, start);
  // The second parameter has no effect, or only in a sum or a product with the first.
  const Run run = [&](const Triple& p, Likelihood& total) {
    const double mean = way == 0 ? p[0] : way == 1 ? p[0] + p[1] : p[0] * p[1];
    Level kf(mean, 0);
    for (const Pair& z : samples.readings) total.add(kf.update(Gauge(1, p[2]), z[0] + 500));
  };
  const auto fit = kalman::fit_noise(Triple(start, 1, 1e6), two_of_any, run);
  CHECK(fit.status == Status::ok);
  CHECK_FALSE(fit.converged);
}

TEST_CASE("A parameter that counts only by its square leaves a start of 0") {
  const Samples samples;
  const Run run = [&](const Triple& p, Likelihood& total) {
    samples.add(5e5 + p[0] * p[0], p[2], std::tanh(p[1]), total);
  };
  const auto fit = kalman::fit_noise(Triple(0, 0, 1e-6), two_of_any, run);
  REQUIRE(fit.converged);
  CHECK(test::close(5e5 + std::pow(fit.parameters[0], 2), samples.mean_square(0, 0), 1e-4));
}
