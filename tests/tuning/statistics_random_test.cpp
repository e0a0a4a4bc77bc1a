// Gates, consistency checks, fitted and followed noise, against sums written out in long double.
#include <kalman/filters/linear.hpp>
#include <kalman/tuning/fit_noise.hpp>
#include <kalman/tuning/local_consistency.hpp>
#include <kalman/tuning/online_noise.hpp>

#include <algorithm>

#include "support/catch.hpp"
#include "support/reference.hpp"

namespace test::statistics_random {
namespace {

using kalman::Status;
using kalman::Verdict;

// The chance that a chi-square variable lies above x, or below it: Simpson's rule on the density
// of its logarithm, outwards from x.
Real chance_beyond(Real x, int dof, bool above) {
  const Real a = dof / 2.0L;
  const Real steepness = std::abs(x / 2 - a) + std::sqrt(x / 2) + 1;
  const Real h = (above ? 0.02L : -0.02L) / steepness;
  const Real constant = std::lgamma(a);
  const auto density = [&](int k) {
    const Real u = std::log(x / 2) + k * h;
    return std::exp(a * u - std::exp(u) - constant);
  };
  Real sum = 0;
  for (int k = 0; density(k) > 1e-13L * sum; k += 2)
    sum += density(k) + 4 * density(k + 1) + density(k + 2);
  return sum * std::abs(h) / 3;
}

TEST_CASE("Quantiles and gates leave the chance that was asked for") {
  Random random(1);
  for (int trial = 0; trial < trials(60); ++trial) {
    const int dof = static_cast<int>(random.log_uniform(1, trial % 2 == 0 ? 129 : 2e4));
    const double small = random.log_uniform(1e-15, 0.5);
    const double p = 1 - small;
    CAPTURE(dof, small);
    CHECK(close(chance_beyond(kalman::chi_square_quantile(small, dof), dof, false), small, 1e-7));
    const double limit = kalman::chi_square_quantile(p, dof);
    CHECK(close(chance_beyond(limit, dof, true), 1 - p, 1e-7));

    const auto gate = kalman::Gate::probability(p);
    CHECK(close(gate.limit(dof), limit, 1e-10));
    CHECK(close(gate.limit<float>(dof), limit, 1e-4));
    for (const double factor : {1e-9, 0.999, 1.001, 3.0, 1e9, 1e30}) {
      CHECK(gate.admits(factor * limit, dof) == (factor < 1));
      CHECK(gate.admits(static_cast<float>(factor * limit), dof) == (factor < 1));
    }
  }
}

TEST_CASE("Consistency checks are the sums of their samples") {
  Random random(2);
  for (int trial = 0; trial < trials(30); ++trial) {
    const int window = 1 + random.below(12);
    const int dof = 1 + random.below(4);
    const double scale = random.log_uniform(0.5, 2);
    kalman::WindowedConsistency check(window, 0.95);
    std::vector<Real> samples;
    Real total = 0;
    Real latest = 0;
    Real worst = 0;
    for (int k = 1; k <= 40; ++k) {
      double value = trial % 3 == 0 && k == 9 ? 1e18 : 0;
      for (int i = 0; i < dof; ++i) value += scale * std::pow(random.normal(), 2);
      REQUIRE(check.add(value, dof) == Status::ok);
      total += samples.emplace_back(value);
      latest = 0;
      for (auto it = samples.end() - std::min(k, window); it != samples.end(); ++it) latest += *it;
      worst = std::max(worst, latest);
    }
    CAPTURE(trial);
    CHECK(close(check.recent().ratio(), latest / (window * dof), rounding<double>));
    CHECK(close(check.worst().check.ratio(), worst / (window * dof), rounding<double>));
    const bool high = total > 40 * dof;
    const bool rare = chance_beyond(total, 40 * dof, high) < 0.025;
    CHECK(check.overall().verdict() == (!rare  ? Verdict::consistent
                                        : high ? Verdict::overconfident
                                               : Verdict::too_cautious));
  }
}

TEMPLATE_TEST_CASE("The NEES, each component's NIS and a followed R, in any units", "", double,
                   float) {
  using T = TestType;
  Random random(3);
  for (int trial = 0; trial < trials(100); ++trial) {
    const System s = random_system(random, 2, 2);
    const Real unit = random.log_uniform(1e-9, 1e9);
    const Mat U = diagonal({unit, 1 / unit});
    const Mat back = inverse(U);
    const Mat z = random_matrix(random, 2, 1, trial % 5 == 0 ? 1e3 : 1);
    const Real memory = random.log_uniform(2, 1e3);
    CAPTURE(trial);

    kalman::KalmanFilter<T, 2> kf(Mat(2, 1).as<T, 2>(), (U * s.P0 * U).as<T, 2, 2>());
    CHECK(close(kalman::nees(kf, (U * z).as<T, 2>()), z.t() * inverse(s.P0) * z, rounding<T>));

    kalman::OnlineNoise<T, 2> noise((U * s.R * U).as<T, 2, 2>(), static_cast<T>(memory));
    const kalman::LinearSensor<T, 2, 2> sensor((U * s.H * back).as<T, 2, 2>(), noise.covariance());
    const auto result = kf.update(sensor, (U * z).as<T, 2>());
    REQUIRE(noise.add(result) == Status::ok);
    // The expected square of the noise, from the estimate after the update.
    ReferenceFilter after{Mat(2, 1), s.P0};
    const Mat S = after.update(s.H, s.R, z).S;
    const Mat left = z - s.H * after.x;
    const Mat square = left * left.t() + s.H * after.P * s.H.t();
    CHECK(close(back * Mat(noise.covariance()) * back, s.R + 1 / memory * (square - s.R),
                rounding<T>));

    kalman::ComponentConsistency<2> where;
    where.add(result);
    for (int i = 0; i < 2; ++i) CHECK(close(where[i].ratio(), z(i) * z(i) / S(i, i), rounding<T>));
  }
}

TEST_CASE("Variances, deviations and their powers are fitted to those of the sample") {
  using Pair = kalman::Vector<double, 2>;
  Random random(4);
  for (int trial = 0; trial < trials(12); ++trial) {
    // Parameter i to the power i is a variance. The maximum is the mean square.
    const Pair power(1 + trial % 2, 1 + trial % 3);
    const int count = static_cast<int>(random.log_uniform(20, 2000));
    const double unit = random.log_uniform(1e-9, 1e9);
    std::vector<Pair> readings;
    Pair best(0, 0);
    for (int k = 0; k < count; ++k)
      best += readings.emplace_back(random.normal_vector(Pair(unit, 1 / unit))).cwiseAbs2() / count;
    Pair start;
    for (int i = 0; i < 2; ++i) {
      best[i] = std::pow(best[i], 1 / power[i]);
      start[i] = best[i] * random.log_uniform(1e-2, 1e2);
    }
    double furthest = 0;
    const auto fit = kalman::fit_noise(start, [&](const Pair& p, kalman::Likelihood& total) {
      kalman::KalmanFilter<double, 1> kf(0, 0);
      for (int i = 0; i < 2; ++i) {
        furthest = std::max(furthest, p[i] / best[i]);
        const kalman::LinearSensor<double, 1, 1> gauge(1, std::pow(p[i], power[i]));
        for (const Pair& z : readings) total.add(kf.update(gauge, z[i]));
      }
    });
    CAPTURE(trial, count, unit);
    REQUIRE(fit.converged);
    CHECK(furthest < 1e4);
    for (int i = 0; i < 2; ++i) {
      const double error = best[i] * std::sqrt(2.0 / count) / power[i];
      CHECK(within(fit.parameters[i], best[i], 1e-3 * error));
      CHECK(close(fit.standard_errors[i], error, 1e-3));
    }
  }
}

}  // namespace
}  // namespace test::statistics_random
