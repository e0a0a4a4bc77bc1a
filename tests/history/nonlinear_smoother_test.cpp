#include <kalman/filters/extended.hpp>
#include <kalman/filters/linear.hpp>
#include <kalman/filters/unscented.hpp>
#include <kalman/history/smoother.hpp>
#include <kalman/spaces/rotation.hpp>

#include "history/joint_gaussian.hpp"
#include "support/so3.hpp"

namespace {

using kalman::Status;
using test::Mat;
using test::smoothed;

using Extended = kalman::ExtendedKalmanFilter<double, 1, 1>;
using Unscented = kalman::UnscentedKalmanFilter<double, 1, 1>;
using Heading = kalman::WithAngles<kalman::Vector<double, 1>, 0>;
using Attitude = kalman::Rotation<double>;

constexpr double degree = test::pi / 180;
const auto same = [](const auto& x) { return x; };

}  // namespace

TEMPLATE_TEST_CASE("Smoothing a square follows its Gaussian approximation", "", Extended,
                   Unscented) {
  // x is 3 with variance 1, so x^2 has covariance 6 with it. The tangent gives x^2 mean 9 and
  // variance 36; the true ones, which sigma points find, are 10 and 38.
  kalman::Smoother smoother(TestType(3, 1, 1, 1));
  REQUIRE(smoother.predict([](const auto& x) { return kalman::vector(x[0] * x[0]); }) ==
          Status::ok);
  REQUIRE(smoother.update(same, 14));
  const bool tangent = std::is_same_v<TestType, Extended>;
  const double S = (tangent ? 36 : 38) + 2;
  const auto run = smoothed(smoother);
  CHECK_THAT(run[0].state[0], WithinRel(3 + 6 / S * (tangent ? 5 : 4), 1e-13));
  CHECK_THAT(run[0].covariance(0), WithinRel(1 - 36 / S, 1e-13));
}

TEST_CASE("Unscented smoothing of an autoregression that is read exactly is the joint Gaussian") {
  const Mat F{{0, 1}, {0.25, 0.5}};
  const Mat Q = test::diagonal({0, 0.5});
  const auto lags = [](const auto& x) { return kalman::vector(x[1], 0.25 * x[0] + 0.5 * x[1]); };
  test::Random random(1);
  for (int trial = 0; trial < 100; ++trial) {
    const Mat x0 = test::random_matrix(random, 2);
    const Mat P0 = test::random_covariance(random, 2);
    kalman::Smoother smoother(kalman::UnscentedKalmanFilter<double, 2, 1>(
        x0.as<double, 2>(), P0.as<double, 2, 2>(), Q.as<double, 2, 2>(), 0));
    test::JointGaussian joint(x0, P0);
    for (int k = 0; k < 4; ++k) {
      const double z = random.normal();
      REQUIRE(smoother.update([](const auto& x) { return 0.75 * x[1]; }, z));
      joint.update({{0, 0.75}}, 0, z);
      REQUIRE(smoother.predict(lags) == Status::ok);
      joint.predict(F, Q, Mat(2, 1));
    }
    int k = 0;
    for (const auto& step : smoothed(smoother)) {
      CAPTURE(trial, k);
      REQUIRE(test::within(step.state, joint.state(k), test::rounding<double>));
      REQUIRE(test::within(step.covariance, joint.covariance(k++), test::rounding<double>));
    }
  }
}

TEST_CASE("Smoothing takes the short way round an angle") {
  // With P = R and no noise, both steps lie halfway between the heading and the reading.
  const double middle = GENERATE(0.0, 180.0);
  kalman::Smoother smoother(kalman::KalmanFilter<double, 1, 0, 0, kalman::Joseph, Heading>(
      (middle + 359) * degree, 0.01));
  REQUIRE(smoother.predict(kalman::LinearProcess<double, 1>(1, 0)) == Status::ok);
  const auto compass = kalman::LinearSensor<double, 1, 1>(1, 0.01).with_angles<0>();
  const double reading = GENERATE(1.0, 3.0);
  REQUIRE(smoother.update(compass, (middle + reading) * degree));
  for (const auto& step : smoothed(smoother)) {
    const double expected = (middle + (reading - 1) / 2) * degree;
    CHECK_THAT(std::remainder(step.state[0] - expected, 2 * test::pi), WithinAbs(0, 1e-14));
    CHECK(std::fabs(step.state[0]) <= test::pi);
    CHECK_THAT(step.covariance(0), WithinRel(0.005, 1e-14));
  }
}

TEST_CASE("Smoothing carries a correction of attitude back through a turn") {
  // A quarter turn about z takes an error e in the body to A e, so this is linear in the errors.
  using Vector3 = kalman::Vector<double, 3>;
  const Attitude first = Attitude::exp(Vector3(2, -1, 2));
  const Attitude turn = Attitude::exp(Vector3(0, 0, test::pi / 2));
  const Mat A{{0, 1, 0}, {-1, 0, 0}, {0, 0, 1}};
  const Mat P0 = test::diagonal({0.01, 0.04, 0.09});
  const Mat noise = 0.01L * test::identity(3);
  const Vector3 seen(0.1, -0.2, 0.15);

  kalman::Smoother smoother(kalman::ExtendedKalmanFilterOn<Attitude, 3>(
      first, P0.as<double, 3, 3>(), noise.as<double, 3, 3>(), noise.as<double, 3, 3>()));
  REQUIRE(smoother.predict([&](const auto& q) { return q * turn; }) == Status::ok);
  REQUIRE(smoother.update(same, (first * turn).plus(seen)));

  test::JointGaussian errors(Mat(3, 1), P0);
  errors.predict(A, noise, Mat(3, 1));
  errors.update(test::identity(3), noise, seen);
  const auto run = smoothed(smoother);
  CHECK(test::close(run[0].state.minus(first), errors.state(0), 1e-13));
  CHECK(test::close(run[0].covariance, errors.covariance(0), 1e-13));
  CHECK_THAT(run[0].state.quaternion().norm(), WithinRel(1.0, 1e-15));
}

TEST_CASE("Smoothing carries an iterated update of a rotation back to the batch solution") {
  // With no process noise there is one unknown, the first attitude.
  namespace so3 = test::so3;
  constexpr so3::Frame body = so3::Frame::body;
  test::Random random(GENERATE(1U, 2U, 3U));
  const Mat x0 = test::random_matrix(random, 3);
  const Mat P0 = 0.25L * test::random_covariance(random, 3);
  const Mat R = 0.125L * test::random_covariance(random, 3);
  const Mat rate = test::random_matrix(random, 3);
  const Mat turn = so3::exp(rate);
  const Mat z = so3::exp(x0) * so3::exp(test::random_matrix(random, 3, 1, 0.6)) * turn;
  const Attitude first = Attitude::exp(x0.as<double, 3>());

  kalman::Smoother smoother(kalman::ExtendedKalmanFilterOn<Attitude, 3>(
      first, P0.as<double, 3, 3>(), Mat(3, 3).as<double, 3, 3>(), R.as<double, 3, 3>()));
  const auto spin = [&](const auto& q) { return q * Attitude::exp(rate.as<double, 3>()); };
  const auto read = [&](const Attitude& reading, int passes) {
    REQUIRE(smoother.update(same, reading, kalman::Iterations::at_most(passes)));
  };
  REQUIRE(smoother.predict(spin) == Status::ok);
  read(Attitude::exp(so3::log(z).as<double, 3>()), 50);

  const so3::Term prior{[&](const Mat& at) { return so3::minus(body, at, so3::exp(x0)); }, P0};
  const so3::Term seen{[&](const Mat& at) { return so3::minus(body, z, at * turn); }, R};
  const so3::Optimum best = so3::least_squares(body, so3::exp(x0), {prior, seen});
  const test::Real settled = std::sqrt(test::rounding<double> / 50);

  // A later reading that agrees moves nothing, and adds its information.
  const bool later = GENERATE(false, true);
  Mat P = best.covariance;
  if (later) {
    read(smoother.filter().state(), 1);
    P = test::inverse(test::inverse(P) + turn * test::inverse(R) * turn.t());
  }
  const auto run = smoothed(smoother);
  CHECK(test::within(run[0].state.matrix(), best.rotation, settled));
  CHECK(test::within(run[1].state.matrix(), best.rotation * turn, settled));
  CHECK(test::close_covariance(run[1].covariance, turn.t() * P * turn, settled));
  CHECK(test::close_covariance(run[0].covariance, P, settled));
}

TEST_CASE("Every smoothed step of an attitude that never moves is the last") {
  // Its corrections are large and about different axes, so they do not add up as vectors.
  test::Random random(GENERATE(1U, 2U, 3U));
  const kalman::Matrix<double, 3> I = kalman::Matrix<double, 3>::Identity();
  kalman::Smoother smoother(kalman::ExtendedKalmanFilterOn<Attitude, 3>(Attitude(), I, 0 * I, I));
  for (int step = 0; step < 6; ++step) {
    REQUIRE(smoother.predict(same) == Status::ok);
    for (int k = random.below(4); k > 0; --k) {
      const Attitude z = Attitude::exp(random.normal_vector<kalman::Vector<double, 3>>(0.7));
      REQUIRE(smoother.update(same, z, kalman::Iterations::at_most(1 + 9 * random.below(2))));
    }
    if (step == 3) REQUIRE(smoother.inflate(1) == Status::ok);
  }
  for (const auto& step : smoothed(smoother)) {
    CHECK(test::within(step.state.matrix(), smoother.state().matrix(), test::rounding<double>));
    CHECK(test::close(step.covariance, smoother.covariance(), test::rounding<double>));
  }
}

TEST_CASE("An attitude whose P is singular is not blown up on the way back") {
  // Only a turn about one oblique axis is unknown, and the noise of each step is about another.
  using Vector3 = kalman::Vector<double, 3>;
  test::Random random(GENERATE(1U, 2U, 3U, 4U, 5U, 6U));
  const int passes = GENERATE(1, 10);
  const auto axis = random.normal_vector<Vector3>(0.1);
  const auto other = random.normal_vector<Vector3>(0.1);
  const Attitude turn = Attitude::exp(random.normal_vector<Vector3>());
  const kalman::Matrix<double, 3> R = 0.01 * kalman::Matrix<double, 3>::Identity();
  kalman::Smoother smoother(kalman::ExtendedKalmanFilterOn<Attitude, 3>(
      Attitude(), axis * axis.transpose(), other * other.transpose(), R));
  REQUIRE(smoother.predict([&](const auto& q) { return q * turn; }) == Status::ok);
  for (int k = 0; k < 3; ++k) {
    const Attitude z = turn.plus(random.normal_vector<Vector3>(0.1));
    const auto result = smoother.update(same, z, kalman::Iterations::at_most(passes));
    REQUIRE(result);
    CHECK(result.converged() == (passes > 1));
  }
  const auto first = smoothed(smoother)[0];
  CHECK(first.state.log().norm() < 4 * axis.norm());
  CHECK(first.covariance.trace() < axis.squaredNorm());
}

TEST_CASE("Smoothing carries back only as much of a step as the iteration took") {
  kalman::Smoother smoother(kalman::ExtendedKalmanFilter<double, 1>(10, 100));
  const auto h = [](const auto& x) {
    using std::atan;
    return atan(x[0]);
  };
  REQUIRE(smoother.predict(kalman::LinearProcess<double, 1>(1, 0)) == Status::ok);
  REQUIRE(smoother.update(kalman::make_sensor(h, 1e-4), 0,
                          kalman::Iterations::at_most(GENERATE(2, 3, 20))));
  CHECK(test::within(smoothed(smoother)[0].state, smoother.state(), 10 * test::rounding<double>));
}
