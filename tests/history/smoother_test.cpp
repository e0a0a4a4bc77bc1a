#include <kalman/filters/linear.hpp>
#include <kalman/history/smoother.hpp>
#include <kalman/models/kinematic.hpp>
#include <kalman/tuning/consistency.hpp>

#include <algorithm>

#include "history/batch.hpp"
#include "history/joint_gaussian.hpp"
#include "support/allocations.hpp"
#include "support/checks.hpp"
#include "support/data.hpp"

namespace {

using kalman::Status;
using test::JointGaussian;
using test::Mat;
using test::smoothed;

using Level = kalman::KalmanFilter<double, 1, 1, 1>;
using Three = kalman::KalmanFilter<double, 3>;
using ThreeStandard = kalman::KalmanFilter<double, 3, 0, 0, kalman::Standard>;
using ThreeInFloat = kalman::KalmanFilter<float, 3, 0, 0, kalman::SquareRoot>;

kalman::LinearProcess<double, 1, 1> level_process(double F, double Q = 1) { return {F, Q, 1}; }

Level unit_level() { return {0, 1, level_process(1), kalman::LinearSensor<double, 1, 1>(1, 1)}; }

template <class Filter, class T = typename Filter::Scalar>
Filter start(const Mat& x, const Mat& P) {
  return Filter(x.as<T, 3>(), P.as<T, 3, 3>());
}

template <class Filter, class T = typename Filter::Scalar>
void predict(kalman::Smoother<Filter>& smoother, const Mat& F, const Mat& Q,
             const Mat& B = Mat(3, 1), double u = 0) {
  const kalman::LinearProcess<T, 3, 1> process(F.as<T, 3, 3>(), Q.as<T, 3, 3>(), B.as<T, 3>());
  REQUIRE(smoother.predict(process, u) == Status::ok);
}

template <class Filter, class T = typename Filter::Scalar>
void update(kalman::Smoother<Filter>& smoother, const Mat& H, const Mat& R, const Mat& z) {
  const kalman::LinearSensor<T, 3, 1> sensor(H.as<T, 1, 3>(), R.as<T, 1>());
  REQUIRE(smoother.update(sensor, z.as<T, 1>()).status() == Status::ok);
}

auto update_whole(kalman::Smoother<Three>& smoother, const Mat& H, const Mat& R, const Mat& z) {
  const kalman::LinearSensor<double, 3, 3> sensor(H.as<double, 3, 3>(), R.as<double, 3, 3>());
  return smoother.update(sensor, z.as<double, 3>(), kalman::skip_missing);
}

// For systems whose states and variances are of order 1.
template <class Filter>
void check_run(const kalman::Smoother<Filter>& smoother, const JointGaussian& joint,
               test::Real tolerance) {
  const auto run = smoothed(smoother);
  REQUIRE(static_cast<int>(run.size()) == joint.steps());
  int k = 0;
  for (const auto& step : run) {
    CAPTURE(k);
    REQUIRE(test::within(step.state, joint.state(k), tolerance));
    REQUIRE(test::within(step.covariance, joint.covariance(k), tolerance));
    for (int i = 0; i < 3; ++i) REQUIRE(step.covariance(i, i) >= 0);
    ++k;
  }
}

// Runs a system with one reading a step, with its states in every order.
template <class Filter>
void check_in_every_order(const Mat& given_F, const Mat& given_Q, const Mat& given_H, const Mat& R,
                          int steps, test::Real tolerance) {
  using T = typename Filter::Scalar;
  test::Random random(5);
  std::vector<int> order{0, 1, 2};
  do {
    const Mat F = given_F.pick(order, order).as<T, 3, 3>();
    const Mat Q = given_Q.pick(order, order).as<T, 3, 3>();
    const Mat H = given_H.pick({0}, order).as<T, 1, 3>();
    for (int trial = 0; trial < 12; ++trial) {
      CAPTURE(order, trial);
      const Mat P0 = test::random_covariance(random, 3);
      kalman::Smoother smoother(start<Filter>(Mat(3, 1), P0));
      JointGaussian joint(Mat(3, 1), P0);
      for (int k = 0; k < steps; ++k) {
        const Mat z = test::random_matrix(random, 1, 1, trial % 2 == 0 ? 1 : 0.01);
        update(smoother, H, R, z);
        joint.update(H, R, z);
        predict(smoother, F, Q);
        joint.predict(F, Q, Mat(3, 1));
      }
      check_run(smoother, joint, tolerance);
    }
  } while (std::next_permutation(order.begin(), order.end()));
}

// Each error is judged against the deviation of its state, give or take the state's own size.
template <class Filter, class T = typename Filter::Scalar>
auto check_against_batch(test::Chain chain, const std::vector<test::Real>& z,
                         test::Real tolerance = test::rounding<T>) {
  chain.F = chain.F.as<T, 3, 3>();
  kalman::Smoother smoother(start<Filter>(chain.x0, chain.P0));
  for (const test::Real reading : z) {
    update(smoother, chain.H, chain.R, reading);
    predict(smoother, chain.F, chain.G * chain.G.t());
  }
  auto run = smoothed(smoother);
  const auto expected = test::solve_batch(chain, z);
  // Variances underflow as a mode dies away.
  const Mat floor = std::numeric_limits<T>::min() / (tolerance * tolerance) * test::identity(3);
  for (std::size_t k = 0; k < z.size(); ++k) {
    CAPTURE(k);
    test::check_estimate(run[k].state, Mat(run[k].covariance) + floor,
                         {expected[k].x, expected[k].P + floor}, tolerance);
  }
  return run;
}

// Readings of the run from this first state, each with an error of up to one deviation.
std::vector<test::Real> readings_of(const test::Chain& chain, Mat truth, int steps) {
  std::vector<test::Real> z;
  for (int k = 0; k < steps; ++k, truth = chain.F * truth)
    z.push_back((chain.H * truth)(0) + std::sqrt(chain.R) * std::sin(k * k));
  return z;
}

// Three tanks in a row, which drain at these rates. It is exp(A), by its series.
Mat tanks(test::Real first, test::Real second, test::Real third) {
  const Mat A{{-first, 0, 0}, {first, -second, 0}, {0, second, -third}};
  Mat F = test::identity(3);
  for (int k = 20; k >= 1; --k) F = test::identity(3) + 1.0L / (64 * k) * A * F;
  for (int k = 0; k < 6; ++k) F = F * F;
  return F;
}

}  // namespace

TEST_CASE("The smoother uses each step's own F") {
  kalman::Smoother smoother(unit_level());
  REQUIRE(smoother.predict(level_process(1)) == Status::ok);
  REQUIRE(smoother.update(3));
  REQUIRE(smoother.predict(level_process(2)) == Status::ok);
  REQUIRE(smoother.update(18));
  const auto run = smoothed(smoother);
  REQUIRE(run.size() == 3);
  CHECK_THAT(run[0].state[0], WithinRel(3.0, 1e-14));
  CHECK_THAT(run[1].state[0], WithinRel(6.0, 1e-14));
  CHECK_THAT(run[2].state[0], WithinRel(15.0, 1e-14));
}

TEST_CASE("The smoother allows for controls, and refused steps leave no trace in it") {
  kalman::Smoother smoother(unit_level());
  CHECK(smoother.predict(test::nan) == Status::not_finite);
  CHECK(smoother.predict(level_process(1e200)) == Status::not_finite);
  CHECK(smoother.predict(level_process(1, -1)) == Status::not_a_covariance);
  REQUIRE(smoother.predict(10.0) == Status::ok);
  CHECK(smoother.update(test::nan).status() == Status::not_finite);
  REQUIRE(smoother.update(13.0));
  CHECK(smoother.step() == 1);
  CHECK_THAT(smoother.state()[0], WithinRel(12.0, 1e-14));
  CHECK_THAT(smoother.covariance()(0), WithinRel(2.0 / 3, 1e-14));
  CHECK_THAT(smoother.standard_deviations()[0], WithinRel(std::sqrt(2.0 / 3), 1e-14));
  CHECK_THAT(smoother.score(17.0).nis(), WithinRel(15.0, 1e-14));
  CHECK_THAT(kalman::nees(smoother, kalman::vector(14.0)), WithinRel(6.0, 1e-14));
  const auto run = smoothed(smoother);
  REQUIRE(run.size() == 2);
  CHECK_THAT(run[0].state[0], WithinRel(1.0, 1e-14));
  CHECK_THAT(run[1].state[0], WithinRel(12.0, 1e-14));
  CHECK_THAT(run[0].standard_deviations()[0], WithinRel(std::sqrt(2.0 / 3), 1e-14));
}

TEST_CASE("A smoother of a bad filter says so and keeps the caller's run") {
  kalman::Smoother smoother(Level(0, -1, level_process(1)));
  CHECK(smoother.predict(0.0) == Status::not_a_covariance);
  std::vector<decltype(smoother)::Step> run(4);
  CHECK(smoother.smooth(run) == Status::not_a_covariance);
  CHECK(run.size() == 4);
}

TEMPLATE_TEST_CASE(
    "Smoothing is the joint Gaussian, with changing models and 0 to 2 updates a step", "", Three,
    ThreeStandard, ThreeInFloat) {
  test::Random random(GENERATE(1U, 2U, 3U));
  const test::System first = test::random_system(random, 3, 1);
  kalman::Smoother smoother(start<TestType>(first.x0, first.P0));
  JointGaussian joint(first.x0, first.P0);
  for (int k = 0; k < 12; ++k) {
    for (int reading = 0; reading < (k + 1) % 3; ++reading) {
      const test::System now = test::random_system(random, 3, 1);
      update(smoother, now.H, now.R, now.x0(0));
      joint.update(now.H, now.R, now.x0(0));
    }
    const test::System now = test::random_system(random, 3, 1);
    predict(smoother, now.F, now.Q, now.B, k % 3 - 1);
    joint.predict(now.F, now.Q, (k % 3 - 1) * now.B);
    // Smoothing on the way must not disturb the run.
    if (k % 5 == 1) check_run(smoother, joint, test::rounding<typename TestType::Scalar>);
  }
}

TEST_CASE("Smoothing uses the components that are there") {
  test::Random random(4);
  const test::System s = test::random_system(random, 3, 3);
  kalman::Smoother smoother(start<Three>(s.x0, s.P0));
  JointGaussian joint(s.x0, s.P0);
  for (int mask = 0; mask < 8; ++mask) {
    predict(smoother, s.F, s.Q);
    joint.predict(s.F, s.Q, Mat(3, 1));
    Mat z = test::random_matrix(random, 3);
    std::vector<int> there;
    for (int i = 0; i < 3; ++i) {
      if ((mask >> i & 1) != 0) {
        z(i) = test::nan;
      } else {
        there.push_back(i);
      }
    }
    REQUIRE(update_whole(smoother, s.H, s.R, z));
    if (!there.empty()) joint.update(s.H.pick(there), s.R.pick(there, there), z.pick(there));
  }
  check_run(smoother, joint, test::rounding<double>);
}

TEMPLATE_TEST_CASE("Smoothing is right when the predicted covariance is singular", "", Three,
                   ThreeStandard, ThreeInFloat) {
  const test::Real rounding = test::rounding<typename TestType::Scalar>;
  const Mat lags{{0.5, 0.1, 0.25}, {1, 0, 0}, {0, 1, 0}};
  const Mat shock = test::diagonal({0.53, 0, 0});

  SECTION("an autoregression, read exactly") {
    check_in_every_order<TestType>(lags, shock, {{GENERATE(1.0, 0.7), 0, 0}}, 0, 6, rounding);
  }
  SECTION("an F of low rank, and no noise") {
    const Mat F{{0.5, 0.5, 0}, {0.25, 0.25, 0}, {0, 0, 1}};
    check_in_every_order<TestType>(F, Mat(3, 3), {{1, 0.3, 0.5}}, 1, 6, rounding);
  }
  SECTION("a state that holds the last exact reading of a combination") {
    const Mat F{{0.5, 0.1, 0.25}, {1, 0, 0}, {1, 0.3, 0}};
    check_in_every_order<TestType>(F, shock, {{1, 0.3, 0}}, 0, 16, rounding);
  }
  SECTION("the same, where what rounding leaves of that state's variance underflows") {
    const Mat F{{0.5, 0.1, 0.25}, {1, 0, 0}, {1.7, 0.1, 0}};
    check_in_every_order<TestType>(F, shock, {{1.7, 0.1, 0}}, 0, 7, rounding);
  }
  SECTION("a moving average, read exactly, whose uncertainty dies away") {
    check_in_every_order<TestType>(lags, shock, {{1, 0.3, 0.02}}, 0, 16, rounding);
  }
  SECTION("a mode that decays below rounding, with no noise") {
    const Mat F{{0.55, 0.45, 0}, {0.45, 0.55, 0.1}, {0, 0, 0.8}};
    check_in_every_order<TestType>(F, Mat(3, 3), {{1, 0, 0}}, 1, 20, rounding);
  }
}

TEMPLATE_TEST_CASE("A stiff chain with no noise smooths to the batch solution", "", Three,
                   ThreeStandard, ThreeInFloat) {
  const Mat truth = test::column({105, 5, 5});
  test::Chain chain{test::column({100, 0, 0}),
                    100 * test::identity(3),
                    tanks(0.05L, 2, 0.05L),
                    Mat(3, 1),
                    {{0, 0, 1}},
                    0.01L};
  const auto run = check_against_batch<TestType>(chain, readings_of(chain, truth, 20));
  CHECK(test::within(run[0].state[2], 5.0104668,
                     5e-8 + 5 * test::rounding<typename TestType::Scalar>));

  test::Random random(8);
  const auto rate = [&] { return std::pow(10.0, random.uniform(-2, 1)); };
  for (int trial = 0; trial < 20; ++trial) {
    chain.F = tanks(rate(), 2 + rate(), 0.1 * rate());
    CAPTURE(chain.F);
    check_against_batch<TestType>(chain, readings_of(chain, truth, 20));
  }
}

TEMPLATE_TEST_CASE("Smoothing goes back through a mode whose variance has underflowed", "", Three,
                   ThreeInFloat) {
  const Mat truth = test::column({105, 5, 5});
  const test::Chain chain{test::column({100, 0, 0}),
                          100 * test::identity(3),
                          tanks(0.01L, 4, 0.02L),
                          Mat(3, 1),
                          {{0, 0, 1}},
                          0.01L};
  check_against_batch<TestType>(chain, readings_of(chain, truth, 120));
}

TEMPLATE_TEST_CASE("A run after a vague prior smooths to the batch solution", "", Three,
                   ThreeInFloat) {
  constexpr test::Real epsilon = std::numeric_limits<typename TestType::Scalar>::epsilon();
  const test::Real vague = GENERATE(1e2L, 1e6L, 10 / epsilon);
  const test::Real shock = GENERATE(0.0L, 0.125L);
  // A reading of the velocity leaves the position vague for good.
  const Mat H = GENERATE(Mat{{1, 0, 0}}, Mat{{0, 1, 0}});
  CAPTURE(vague, shock, H);
  const test::Chain chain{Mat(3, 1),
                          vague * test::identity(3),
                          {{1, 1, 0.5}, {0, 1, 1}, {0, 0, 1}},
                          shock * test::column({0.5, 1, 1}),
                          H,
                          0x1p-6L};
  // A factor holds deviations, so its rounding error grows with their ratio.
  check_against_batch<TestType>(chain, readings_of(chain, test::column({3, 2, 1}), 12),
                                (500 + std::sqrt(vague / chain.R)) * epsilon);
}

TEST_CASE("A vague prior and a precise sensor smooth to the least-squares line") {
  kalman::Smoother smoother(kalman::KalmanFilter<double, 2>(
      kalman::Vector<double, 2>(0, 0), test::diagonal({1e12, 1e12}).as<double, 2, 2>()));
  const kalman::StateSensor<double, 2, 0> sensor(1e-6);
  test::Random random(6);
  Mat A(10, 2);
  Mat z(10, 1);
  for (int k = 0; k < 10; ++k) {
    const kalman::ConstantVelocity<double, 1> motion(k > 0, kalman::continuous_noise(0.0));
    REQUIRE(smoother.predict(motion) == Status::ok);
    A(k, 0) = 1;
    A(k, 1) = k;
    z(k) = 3 + 2 * k + random.normal(1e-3);
    REQUIRE(smoother.update(sensor, static_cast<double>(z(k))));
  }
  const Mat weight = test::inverse(A.t() * A);
  const auto run = smoothed(smoother);
  for (std::size_t k = 0; k < run.size(); ++k) {
    const Mat F{{1, k == 0 ? 0 : k - 1.0L}, {0, 1}};
    CHECK(test::within(run[k].state, F * weight * A.t() * z, test::rounding<double>));
    CHECK(test::close_covariance(run[k].covariance, 1e-6L * (F * weight * F.t()),
                                 test::rounding<double>));
  }
}

TEST_CASE("A fixed lag gives the fixed interval's answer on the run so far, without allocating") {
  const std::size_t lag = GENERATE(0U, 1U, 4U, 30U);
  test::Random random(7);
  const test::System s = test::random_system(random, 3, 1);
  const kalman::LinearProcess<double, 3, 1> process(s.F.as<double, 3, 3>(), s.Q.as<double, 3, 3>(),
                                                    s.B.as<double, 3>());
  const kalman::LinearSensor<double, 3, 1> sensor(s.H.as<double, 1, 3>(), s.R.as<double, 1>());
  kalman::Smoother whole(start<Three>(s.x0, s.P0));
  kalman::FixedLagSmoother recent(whole.filter(), lag);
  for (std::size_t k = 1; k <= 20; ++k) {
    const kalman::Vector<double, 1> z(random.normal());
    predict(whole, s.F, s.Q, s.B, 1);
    update(whole, s.H, s.R, z);
    decltype(recent)::Step past;
    bool fine = false;
    CHECK(test::allocations_in([&] {
            fine = recent.predict(process, 1.0) == Status::ok && recent.update(sensor, z) &&
                   recent.lagged(past) == Status::ok;
          }) == 0);
    REQUIRE(fine);
    const auto expected = smoothed(whole)[k - std::min(k, lag)];
    CHECK(test::close(past.state, expected.state, test::rounding<double>));
    CHECK(test::close(past.covariance, expected.covariance, test::rounding<double>));
    CHECK(smoothed(recent).size() == std::min(k, lag) + 1);
  }
}

TEST_CASE("The smoother finds the Nile's level in 1871", "[data]") {
  const auto log = test::read_data("nile/nile.csv");
  kalman::Smoother smoother(
      Level(0, 1e7, level_process(1, 1469.1), kalman::LinearSensor<double, 1, 1>(1, 15099)));
  for (const double z : log["volume"]) {
    REQUIRE(smoother.update(z));
    REQUIRE(smoother.predict(0.0) == Status::ok);
  }
  const auto run = smoothed(smoother);
  CHECK_THAT(run[0].state[0], WithinAbs(1111.22026, 5e-6));
  CHECK_THAT(run[99].state[0], WithinAbs(798.37029, 5e-6));
}

TEST_CASE("The smoother matches KFAS on partly missing data", "[data]") {
  const auto log = test::read_data("econometrics/macrodata.csv");
  const auto answers = test::read_data("econometrics/results_smoothing_R.csv");
  const Mat I = test::identity(3);
  kalman::Smoother smoother(start<Three>(Mat(3, 1), 1e6L * I));
  for (std::size_t t = 0; t + 1 < log.rows(); ++t) {
    Mat z(3, 1);
    int i = 0;
    for (const char* name : {"realgdp", "realcons", "realinv"})
      z(i++) = log[name][t + 1] - log[name][t];
    const bool gap = t >= 119 && t < 130;
    if (t < 50 || gap) z(0) = test::nan;
    if (t >= 19 && t < 70) z(1) = test::nan;
    if ((t >= 39 && t < 90) || gap) z(2) = test::nan;
    REQUIRE(update_whole(smoother, I, I, z));
    predict(smoother, I, I);
  }
  const auto run = smoothed(smoother);
  REQUIRE(answers.rows() == 202);
  for (std::size_t t = 0; t < answers.rows(); ++t) {
    const Mat x =
        test::column({answers["alphahat1"][t], answers["alphahat2"][t], answers["alphahat3"][t]});
    CHECK(test::close(run[t].state, x, 1e-9));
    CHECK(test::close(test::determinant(run[t].covariance), answers["detV"][t], 1e-7));
  }
}

TEST_CASE("The smoother matches Stata on exact readings", "[data]") {
  const auto log = test::read_data("econometrics/results_wpi1_ar3_stata.csv");
  const std::vector<int> order = GENERATE(std::vector<int>{0, 1, 2}, std::vector<int>{2, 1, 0});
  const Mat F = Mat{{0.5270715, 0.0952613, 0.2580355}, {1, 0, 0}, {0, 1, 0}}.pick(order, order);
  const Mat Q = test::diagonal({0.5307459, 0, 0}).pick(order, order);
  Mat P = Q;
  for (int k = 0; k < 1000; ++k) P = F * P * F.t() + Q;
  kalman::Smoother smoother(start<Three>(Mat(3, 1), P));
  // Stata keeps its data in float.
  const auto wpi = [&](std::size_t t) { return double{static_cast<float>(log["wpi"][t])}; };
  for (std::size_t t = 1; t < log.rows(); ++t) {
    update(smoother, Mat{{1, 0, 0}}.pick({0}, order), 0, wpi(t) - wpi(t - 1));
    predict(smoother, F, Q);
  }
  const auto run = smoothed(smoother);
  for (std::size_t t = 1; t < log.rows(); ++t) {
    const Mat x = test::column({log["sm1"][t], log["sm2"][t], log["sm3"][t]});
    CHECK(test::within(run[t - 1].state, x.pick(order), 1e-6));
  }
}
