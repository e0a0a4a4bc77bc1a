#include <kalman/spaces/pose.hpp>

#include "support/any_filter.hpp"

namespace test {
namespace {

// The scaled unscented transform as Wan and van der Merwe give it: 2 n + 1 points and their
// weights.
struct Transformed {
  Mat mean, covariance, cross;
};

Transformed transform(const ReferenceFilter& in, const Mat& A, const Mat& bend,
                      const kalman::SigmaPoints<Real>& tuning = {}) {
  const int n = in.x.rows();
  const Real spread = tuning.alpha * tuning.alpha * (n + tuning.kappa);
  const Mat root = cholesky(spread * in.P).t();
  std::vector<Mat> points{in.x};
  for (int j = 0; j < n; ++j) {
    points.push_back(in.x + root.pick({j}).t());
    points.push_back(in.x - root.pick({j}).t());
  }
  const auto image = [&](const Mat& x) {
    Mat squares = x;
    for (int i = 0; i < n; ++i) squares(i) *= x(i);
    return A * x + bend * squares;
  };
  const auto weight = [&](const Mat& x) {
    return &x == &points[0] ? 1 - n / spread : 0.5L / spread;
  };

  Transformed out{Mat(A.rows(), 1), Mat(A.rows(), A.rows()), Mat(n, A.rows())};
  for (const Mat& x : points) out.mean = out.mean + weight(x) * image(x);
  for (const Mat& x : points) {
    const Real w =
        weight(x) + (&x == &points[0] ? 1 - tuning.alpha * tuning.alpha + tuning.beta : 0);
    const Mat offset = image(x) - out.mean;
    out.covariance = out.covariance + w * offset * offset.t();
    out.cross = out.cross + w * (x - in.x) * offset.t();
  }
  return out;
}

TEST_CASE("the unscented filter is the textbook's sigma-point filter") {
  FOR_EVERY_KIND(kind);
  if (kind.method != Method::unscented) return;
  Random random(41);
  for (int round = 0; round < 9; ++round) {
    CAPTURE(round);
    System s = random_system(random, 3, 1 + round % 3);
    if (round >= 6) s.P0 = {{1, 2, 0}, {2, 4, 0}, {0, 0, 1}};  // semi-definite
    const Mat f_bend = random_matrix(random, 3, 3, 0.1);
    const Mat h_bend = random_matrix(random, s.H.rows(), 3, 0.2);
    const auto filter = kind.bare(s.x0, s.P0);
    ReferenceFilter expected{s.x0, s.P0};
    for (int step = 0; step < 3; ++step) {
      const Transformed moved = transform(expected, s.F, f_bend);
      expected = {moved.mean, moved.covariance + s.Q};
      REQUIRE(filter->predict({s.F, s.Q, {}, f_bend}) == Status::ok);
      check_estimate(*filter, expected, kind.tolerance());

      const Mat z = random_matrix(random, s.H.rows());
      const Transformed seen = transform(expected, s.H, h_bend);
      const Innovation said = innovation_of(z - seen.mean, seen.covariance + s.R, seen.cross);
      expected = {expected.x + said.K * said.residual, expected.P - said.K * said.S * said.K.t()};
      check_innovation(filter->update({s.H, s.R, h_bend}, z), said, kind.tolerance());
      check_estimate(*filter, expected, kind.tolerance());
    }
  }
}

TEST_CASE("the unscented square of a Gaussian has the exact mean and variance") {
  FOR_EVERY_KIND(kind);
  if (kind.method != Method::unscented) return;
  const auto filter = kind.bare(3, 1);
  REQUIRE(filter->predict({0, 0, 0, 1}) == Status::ok);
  check_estimate(*filter, {10, 38}, kind.tolerance());
}

TEST_CASE("the mean does not drift under the identity") {
  FOR_EVERY_KIND(kind);
  // At a power of two, the numbers are spaced differently on the two sides.
  for (const Real x : {1000.0L, 1024.0L}) {
    const auto filter = kind.bare(x, 0.7);
    for (int step = 0; step < 1000; ++step) REQUIRE(filter->predict({1, 0}) == Status::ok);
    CHECK(filter->state() == x);
    CHECK(close(filter->covariance(), 0.7, 1e-3));
  }
}

TEST_CASE("the unscented filter accepts Iterations, and makes one pass") {
  const auto square = kalman::make_sensor([](const auto& x) { return x[0] * x[0]; }, 2.0);
  kalman::UnscentedKalmanFilter<double, 1> filter(3, 1);
  CHECK(filter.update(square, 20, kalman::Iterations::at_most(5)).iterations() == 1);
  // The reading's mean is 10, its variance 38 + 2, and its covariance with the state 6.
  check_estimate(filter, {4.5, 0.1L}, rounding<double>);
}

TEST_CASE("sigma points can be changed, to values that keep P a covariance") {
  using Filter = kalman::UnscentedKalmanFilter<double, 2>;
  const ReferenceFilter start{column({1, -2}), {{2, 0.5}, {0.5, 1}}};
  const auto f = [](const auto& x) { return kalman::vector(x[0] + x[1] * x[1], x[0] * x[0]); };
  Filter filter(start.x.as<double, 2>(), start.P.as<double, 2, 2>());

  const auto before = bytes_of(filter);
  CHECK(filter.set_sigma_points({0, 2, 0}) == Status::invalid_argument);
  CHECK(filter.set_sigma_points({1, 2, -2}) == Status::invalid_argument);
  CHECK(filter.set_sigma_points({1, 0, -1}) == Status::invalid_argument);
  CHECK(filter.set_sigma_points({1, nan, 0}) == Status::not_finite);
  CHECK(bytes_of(filter) == before);

  using Points = kalman::SigmaPoints<double>;
  for (const Points& points : {Points{1, 0, 1}, Points{0.25, 2, 0}, Points{1.5, 3, -1}}) {
    CAPTURE(points.alpha);
    Filter tuned = filter;
    REQUIRE(tuned.set_sigma_points(points) == Status::ok);
    REQUIRE(tuned.predict(kalman::make_process(f, kalman::Matrix<double, 2>::Zero())) ==
            Status::ok);
    const Transformed moved = transform(start, diagonal({1, 0}), {{0, 1}, {1, 0}},
                                        {points.alpha, points.beta, points.kappa});
    check_estimate(tuned, {moved.mean, moved.covariance}, rounding<double>);
  }
}

TEST_CASE("a step of one metre along an unknown heading ends within one metre") {
  using Planar = kalman::WithAngles<kalman::Vector<double, 2>, 1>;
  const auto f = [](const auto& x) { return kalman::vector(x[0] + std::sin(x[1]), x[1]); };
  const double variance = GENERATE(25, 100, 1e4);
  kalman::UnscentedKalmanFilterOn<Planar> filter({0, 1}, kalman::vector(0, variance).asDiagonal());
  auto reader = filter;
  REQUIRE(filter.predict(kalman::make_process(f, kalman::Matrix<double, 2>::Zero())) == Status::ok);
  CHECK(within(filter.state(), column({0, 1}), 0.003));
  CHECK(close_covariance(filter.covariance(), diagonal({0.5, variance}), 0.003));
  CHECK(close(filter.covariance()(1, 1), variance, rounding<double>));

  // A compass that wraps its own answer is still linear in the heading.
  const auto compass = [](const auto& x) { return kalman::wrap_angle(x[1] + 2); };
  REQUIRE(reader.update(kalman::make_sensor(compass, variance), -3.0));
  check_estimate(reader, {column({0, 1 + (2 * pi - 6) / 2}), diagonal({0, variance / 2})},
                 rounding<double>);
}

TEST_CASE("with a wide heading, update_many of one reading equals update") {
  using Planar = kalman::WithAngles<kalman::Vector<double, 2>, 1>;
  const auto sensor =
      kalman::make_sensor([](const auto& x) { return x[0] * (1 + std::cos(x[1])); }, 0.01);
  kalman::UnscentedKalmanFilterOn<Planar> one({1, 1}, kalman::vector(4, 100).asDiagonal());
  auto many = one;
  REQUIRE(one.update(sensor, 2.0));
  REQUIRE(many.update_many(std::array{2.0}, [&](double z) { return kalman::reading(sensor, z); }));
  check_estimate(many, {one.state(), one.covariance()}, rounding<double>);
}

TEST_CASE("sigma points move a pose whose heading is wide exactly") {
  // x exp(e) u = x u exp(Ad e), which for a step of 1 ahead adds the turn to the side.
  using Pose = kalman::Pose2<double>;
  const Mat P = diagonal({1, 4, 100}), F{{1, 0, 0}, {0, 1, 1}, {0, 0, 1}};
  kalman::UnscentedKalmanFilterOn<Pose> filter(Pose(), P.as<double, 3, 3>());
  const auto f = [](const Pose& x) { return x.plus(kalman::vector(1, 0, 0)); };
  REQUIRE(filter.predict(kalman::make_process(f, kalman::Matrix<double, 3>::Zero())) == Status::ok);
  CHECK(within(filter.state().minus(Pose()), column({1, 0, 0}), rounding<double>));
  CHECK(close_covariance(filter.covariance(), F * P * F.t(), rounding<double>));
}

TEMPLATE_TEST_CASE("a reading of yaw with the nose straight up leaves the tilt uncertain", "",
                   float, double) {
  using T = TestType;
  using Rotation = kalman::Rotation<T>;
  const auto yaw = [](const Rotation& x) { return x.yaw_pitch_roll()[0]; };
  for (const T start : {T(0), T(0.7), T(-2)}) {
    kalman::UnscentedKalmanFilterOn<Rotation> filter(
        Rotation::from_yaw_pitch_roll(start, T(pi / 2), 0), (0.0009L * identity(3)).as<T, 3, 3>());
    const auto result =
        filter.update(kalman::make_sensor(yaw, T(0.01)).template with_angles<0>(), T(0.1));
    REQUIRE(result);
    // Yaw is then the direction of the tilt: anywhere on the circle, and silent on its size.
    CHECK(result.covariance()(0, 0) < T(pi * pi));
    CHECK(filter.standard_deviations().minCoeff() > T(0.01));
  }
}

}  // namespace
}  // namespace test
