// The steady state, its filter and observability share a file, and so Eigen's decompositions.
#include <kalman/models/kinematic.hpp>
#include <kalman/tuning/constant_gain.hpp>
#include <kalman/tuning/observability.hpp>

#include "support/allocations.hpp"
#include "support/catch.hpp"
#include "support/reference.hpp"

namespace {

using kalman::Status;
using test::Mat;
using test::Real;

using Process = kalman::LinearProcess<double, 2, 1>;
using Sensor = kalman::LinearSensor<double, 2, 1>;

const Mat I = test::identity(2);

Process process_of(const Mat& F, const Mat& Q, const Mat& B = Mat(2, 1)) {
  return {F.as<double, 2, 2>(), Q.as<double, 2, 2>(), B.as<double, 2>()};
}
Sensor sensor_of(const Mat& H, const Mat& R) { return {H.as<double, 1, 2>(), R.as<double, 1>()}; }

auto steady(const Mat& F, const Mat& Q, const Mat& H, const Mat& R) {
  return kalman::steady_state(process_of(F, Q), sensor_of(H, R));
}

Mat predicted_after_many_steps(const Mat& F, const Mat& Q, const Mat& H, const Mat& R) {
  test::ReferenceFilter filter{Mat(2, 1), I};
  for (int k = 0; k < 600; ++k) {
    filter.update(H, R, 0);
    filter.predict(F, Q);
  }
  return filter.P;
}

template <class T = double>
auto seen(const Mat& F, const Mat& H) {
  return kalman::observability(
      kalman::LinearProcess<T, 3>(F.as<T, 3, 3>(), Mat(3, 3).as<T, 3, 3>()),
      kalman::LinearSensor<T, 3, 1>(H.as<T, 1, 3>(), 1));
}

Mat chain(Real dt) { return {{1, dt, dt * dt / 2}, {0, 1, dt}, {0, 0, 1}}; }

}  // namespace

TEST_CASE("The steady state of a delay") {
  const auto found = steady({{0, 0}, {1, 0}}, I, {{0, 1}}, 1);
  REQUIRE(found);
  CHECK(test::close(found.predicted, test::diagonal({1, 2}), 1e-15));
  CHECK(test::close(found.updated, test::diagonal({1, 2.0L / 3}), 1e-15));
  CHECK(test::close(found.gain, test::column({0, 2.0L / 3}), 1e-15));
}

TEST_CASE("The steady state is where the filter ends up, in any units") {
  test::Random random(1);
  for (int trial = 0; trial < 24; ++trial) {
    test::System s = test::random_system(random, 2, 1);
    if (trial % 2 == 1) s.F = 2 * s.F;
    if (trial % 3 == 1) s.R = 0;
    if (trial % 6 == 5) s.Q = test::diagonal({0, 1});
    const Mat P = predicted_after_many_steps(s.F, s.Q, s.H, s.R);
    for (const Real unit : {1.0L, 1e-9L, 1e12L}) {
      CAPTURE(trial, unit);
      const Mat U = test::diagonal({unit, 1e3 / unit});
      const Mat back = test::inverse(U);
      const auto found = steady(U * s.F * back, U * s.Q * U, unit * s.H * back, unit * unit * s.R);
      REQUIRE(found);
      CHECK(test::close_covariance(found.predicted, U * P * U, 1e-10));
    }
  }
}

TEST_CASE("The steady state of states that no noise reaches") {
  // An unstable one settles at (F^2 - 1) R, and a stable one at 0.
  for (const Real R : {1.0L, 1e-30L, 1e30L}) {
    const auto found = steady(test::diagonal({2, 0.5}), Mat(2, 2), {{1, 1}}, R);
    REQUIRE(found);
    CHECK(test::close(found.predicted, test::diagonal({3 * R, 0}), 1e-13));
  }
  // Exact positions and noise on the velocity alone: each reading gives the velocity before it.
  const auto found = steady({{1, 1}, {0, 1}}, test::diagonal({0, 1}), {{1, 0}}, 0);
  REQUIRE(found);
  CHECK(test::close(found.predicted, {{1, 1}, {1, 2}}, 1e-13));
}

TEST_CASE("A slow filter has the gains of Kalata's alpha-beta tracker") {
  const double index = GENERATE(1e-10, 1e-4, 1.0, 100.0);
  const auto found = kalman::steady_state(
      kalman::ConstantVelocity<double, 1>(1, kalman::piecewise_noise(index * index)),
      kalman::StateSensor<double, 2, 0>(1));
  REQUIRE(found);
  const Real r = (4.0L + index - std::sqrt(index * (8.0L + index))) / 4;
  CHECK(test::close(found.gain(0), 1 - r * r, 1e-9));
  CHECK(test::close(found.gain(1), 2 * (1 - r) * (1 - r), 1e-9));
}

TEST_CASE("Where there is no steady state, the status says so") {
  CHECK(steady(2 * I, I, {{0, 0}}, 1).status == Status::not_finite);
  CHECK(steady({{1, 1}, {0, 1}}, I, {{0, 1}}, 1).status == Status::not_finite);
  CHECK(steady(0.5L * I, I, {{0, 0}}, 0).status == Status::singular);
  CHECK(steady(I, -1 * I, {{1, 1}}, 1).status == Status::not_a_covariance);
  // The gain for a state that neither moves nor decays falls for ever.
  for (const Real R : {0.3L, 1.0L, 7.0L, 1e-5L, 1e9L}) {
    CAPTURE(R);
    CHECK(steady(test::diagonal({1, 0.5}), Mat(2, 2), {{1, 0}}, R).status == Status::not_finite);
    CHECK(steady(test::diagonal({1, 0.5}), test::diagonal({0, 1}), {{1, 1}}, R).status ==
          Status::not_finite);
    CHECK(steady({{1, 0.1}, {0, 1}}, Mat(2, 2), {{1, 0}}, R).status == Status::not_finite);
  }
}

TEST_CASE("Two walks that are read only as their sum have no steady state") {
  for (const Real q : {0.01L, 1.0L, 0.3L, 1e-9L}) {
    CAPTURE(q);
    CHECK(steady(I, q * I, {{1, 1}}, 1).status == Status::not_finite);
  }
}

TEST_CASE("The constant-gain filter is the full filter started at the steady state") {
  test::Random random(2);
  const test::System s = test::random_system(random, 2, 1);
  test::ReferenceFilter full{s.x0, predicted_after_many_steps(s.F, s.Q, s.H, s.R)};
  kalman::ConstantGainFilter<double, 2, 1, 1> filter(
      s.x0.as<double, 2>(), process_of(s.F, s.Q, s.B), sensor_of(s.H, s.R));
  for (int k = 0; k < 10; ++k) {
    const double z = random.normal();
    kalman::UpdateResult<double, 1> result;
    Status status = Status::no_model;
    CHECK(test::allocations_in([&] {
            result = filter.update(z);
            status = filter.predict(k);
          }) == 0);
    REQUIRE((result && status == Status::ok));
    CHECK(test::close(result.log_likelihood(), full.update(s.H, s.R, z).log_likelihood, 1e-12));
    full.predict(s.F, s.Q, s.B, k);
    CHECK(test::close(filter.state(), full.x, 1e-12));
  }

  const Mat before = filter.state();
  CHECK(filter.predict(test::nan) == Status::not_finite);
  CHECK(filter.update(test::inf).status() == Status::not_finite);
  CHECK(filter.update(1e6, kalman::Gate::probability(0.99)).status() == Status::gated);
  CHECK(filter.reset(kalman::Vector<double, 2>(test::nan, 0)) == Status::not_finite);
  CHECK(Mat(filter.state()) == before);
  CHECK(filter.reset(s.x0.as<double, 2>()) == Status::ok);
  CHECK(Mat(filter.state()) == s.x0);

  filter = {s.x0.as<double, 2>(), process_of(2 * I, I), sensor_of({{0, 0}}, 1)};
  CHECK(filter.predict(0) == Status::not_finite);
  CHECK(filter.update(0.0).status() == Status::not_finite);
}

TEST_CASE("Observability of a chain of integrators, at any step and in any units") {
  const Real dt = GENERATE(1e-12, 1e-3, 1.0, 1e6);
  const Real unit = GENERATE(1.0, 1e-15, 1e15);
  CAPTURE(dt, unit);
  const Mat U = test::diagonal({unit, 1, 1 / unit / unit});
  const Mat back = test::inverse(U);
  const Mat F = U * chain(dt) * back;
  CHECK(seen(F, Mat{{1, 0, 0}} * back));
  CHECK(seen(F, Mat{{0, 0, 1}} * back).rank == 1);
  CHECK(seen(F, {{0, 0, 0}}).rank == 0);
  const auto speed = seen(F, Mat{{0, 1, 0}} * back);
  CHECK(speed.rank == 2);
  CHECK(Mat(speed.blind.cwiseAbs()) == test::diagonal({1, 0, 0}));
}

TEMPLATE_TEST_CASE("A blind direction is found when it lies along no axis", "", double, float) {
  // Three modes in mixed coordinates, of which the sensor misses the last or none.
  const Real dt = GENERATE(1.0, 1e-2, sizeof(TestType) == 4 ? 2e-3 : 1e-6);
  test::Random random(3);
  for (int trial = 0; trial < 10; ++trial) {
    CAPTURE(dt, trial);
    const Mat U = test::diagonal({trial % 2 == 0 ? 1 : 1e6, 1, trial % 2 == 0 ? 1 : 1e-6});
    const Mat modes = U * test::random_covariance(random, 3);
    const Mat back = test::inverse(modes);
    const Mat F = modes * test::diagonal({std::exp(-dt), std::exp(dt), std::exp(-3 * dt)}) * back;
    CHECK(seen<TestType>(F, Mat{{1, 1, 1}} * back).rank == 3);
    const auto found = seen<TestType>(F, Mat{{1, 1, 0}} * back);
    REQUIRE(found.rank == 2);
    const Mat in_modes = back * Mat(found.blind).pick({0, 1, 2}, {0});
    CHECK(test::within((1 / in_modes(2)) * in_modes, test::column({0, 0, 1}),
                       test::rounding<TestType> / dt));
  }
}

TEST_CASE("A level, a slope and a season of 24 are observable in float") {
  constexpr int n = 25;
  Mat F(n, n);
  Mat H(1, n);
  F(0, 0) = F(0, 1) = F(1, 1) = H(0, 0) = H(0, 2) = 1;
  for (int j = 2; j < n; ++j) F(2, j) = -1;
  for (int j = 3; j < n; ++j) F(j, j - 1) = 1;
  const auto found = kalman::observability(
      kalman::LinearProcess<float, n>(F.as<float, n, n>(), Mat(n, n).as<float, n, n>()),
      kalman::LinearSensor<float, n, 1>(H.as<float, 1, n>(), 1));
  CHECK(found.status == Status::ok);
  CHECK(found.rank == n);
}

TEST_CASE("An oscillator that is sampled every half turn hides its rate") {
  const int half_turns = GENERATE(1, 2, 3, 21);
  CAPTURE(half_turns);
  const double w = 100 * test::pi;
  const double c = std::cos(half_turns * test::pi);
  const double s = std::sin(half_turns * test::pi);
  const auto found = seen({{c, s / w, 0}, {-w * s, c, 0}, {0, 0, 0.5}}, {{1, 0, 1}});
  CHECK(found.rank == 2);
  CHECK(test::within(found.blind.cwiseAbs(), test::Mat{{0, 0, 0}, {1, 0, 0}, {0, 0, 0}}, 1e-12));
  // After whole turns, the same F could be that of a very short step.
  CHECK(found.status == (half_turns % 2 == 1 ? Status::ok : Status::singular));
}

TEST_CASE("A tiny feedback does not pass for a loss of rank, or of the steady state") {
  const Mat F{{1, 0.1, 0}, {1e-40, 1, 0}, {0, 0, 0.5}};
  CHECK(seen(F, {{1, 0, 1}}).status == Status::singular);
  const Mat moving = F.pick({0, 1}, {0, 1});
  CHECK(test::close(steady(moving, I, {{1, 0}}, 1).predicted,
                    predicted_after_many_steps(moving, I, {{1, 0}}, 1), 1e-12));
}

TEST_CASE("Modes that differ by little more than their rounding leave the rank open") {
  const auto with_gap = [](Real gap) {
    return seen<float>(test::diagonal({0.75, 0.75 + gap, 0.25}), {{1, 1, 1}});
  };
  CHECK(with_gap(1e-3).rank == 3);
  CHECK(with_gap(1e-3).status == Status::ok);
  CHECK(with_gap(2e-6).status == Status::singular);
  CHECK(with_gap(6e-8).rank == 2);
  CHECK(with_gap(6e-8).status == Status::ok);
}

TEST_CASE("A position and a sensor's bias are blind together, and a bad model is reported") {
  const auto found = seen({{1, 0.1, 0}, {0, 1, 0}, {0, 0, 1}}, {{1, 0, 1000}});
  REQUIRE(found.rank == 2);
  CHECK_THAT(found.blind(0, 0) / found.blind(2, 0), WithinRel(-1000, 1e-12));
  CHECK(seen(chain(test::nan), {{1, 0, 0}}).status == Status::not_finite);
}
