#include <kalman/filters/linear.hpp>
#include <kalman/tuning/online_noise.hpp>

#include "support/catch.hpp"
#include "support/reference.hpp"

namespace {

using kalman::Status;
using test::Mat;

using Pair = kalman::Vector<double, 2>;
using Filter = kalman::KalmanFilter<double, 2>;
using Noise = kalman::OnlineNoise<double, 2>;

const Mat I = test::identity(2);

Status learn(Noise& noise, Filter& kf, const Mat& H, const Mat& z, kalman::Gate gate = {}) {
  const kalman::LinearSensor<double, 2, 2> sensor(H.as<double, 2, 2>(), noise.covariance());
  return noise.add(kf.update(sensor, z.as<double, 2>(), kalman::skip_missing, gate));
}

}  // namespace

TEST_CASE("One reading moves R towards the expected square of its noise") {
  using Rows = std::vector<int>;
  const Rows there = GENERATE(Rows{0, 1}, Rows{0}, Rows{1});
  test::Random random(1);
  const test::System s = test::random_system(random, 2, 2);
  Mat z = test::column({test::nan, test::nan});
  for (const int i : there) z(i) = 3 - 5 * i;

  // The noise as two more states, which the reading sees exactly.
  test::ReferenceFilter joint{Mat(4, 1), Mat(4, 4)};
  Mat H(2, 4);
  for (int i = 0; i < 2; ++i) {
    joint.x(i) = s.x0(i);
    H(i, i + 2) = 1;
    for (int j = 0; j < 2; ++j) {
      joint.P(i, j) = s.P0(i, j);
      joint.P(i + 2, j + 2) = s.R(i, j);
      H(i, j) = s.H(i, j);
    }
  }
  joint.update(H.pick(there), Mat(2, 2).pick(there, there), z.pick(there));
  const Mat square = (joint.P + joint.x * joint.x.t()).pick({2, 3}, {2, 3});

  Filter kf(s.x0.as<double, 2>(), s.P0.as<double, 2, 2>());
  Noise noise(s.R.as<double, 2, 2>(), 4);
  REQUIRE(learn(noise, kf, s.H, z) == Status::ok);
  CHECK(test::close(noise.covariance(), 0.75L * s.R + 0.25L * square, test::rounding<double>));
}

TEST_CASE("The estimate of R follows a change, with components missing") {
  test::Random random(2);
  const kalman::LinearProcess<double, 2> walk(I.as<double, 2, 2>(), (0.01L * I).as<double, 2, 2>());
  Filter kf(Pair(0, 0), I.as<double, 2, 2>());
  Noise noise(I.as<double, 2, 2>(), 500);
  Mat x(2, 1);
  for (const Mat& R : {Mat{{1, 0.5}, {0.5, 2}}, Mat{{25, -2}, {-2, 0.5}}}) {
    bool fine = true;
    for (int k = 0; k < 6000; ++k) {
      x = x + test::random_matrix(random, 2, 1, 0.1);
      Mat z = x + test::cholesky(R) * test::random_matrix(random, 2);
      for (int i = 0; i < 2; ++i) z(i) = random.chance(0.2) ? test::nan : z(i);
      fine = fine && kf.predict(walk) == Status::ok && learn(noise, kf, I, z) == Status::ok;
    }
    REQUIRE(fine);
    // An exponential average of squares has a relative deviation of 1 / sqrt(memory).
    CHECK(test::close_covariance(noise.covariance(), R, 4 / std::sqrt(500)));
  }
}

TEST_CASE("A rise from far below H P H' is followed within a few memories, and zeros stay") {
  const test::Real quiet = GENERATE(0.0L, 4e-4L);
  CAPTURE(quiet);
  test::Random random(3);
  const kalman::LinearProcess<double, 2> walk(I.as<double, 2, 2>(), I.as<double, 2, 2>());
  Filter kf(Pair(0, 0), I.as<double, 2, 2>());
  Noise noise(test::diagonal({4e-4, quiet}).as<double, 2, 2>(), 100);
  Mat x(2, 1);
  const auto follow = [&](test::Real variance, int readings, test::Real outlier = 0) {
    const Mat root = test::diagonal({std::sqrt(variance), std::sqrt(quiet)});
    bool fine = true;
    for (int k = 0; k < readings; ++k) {
      x = x + test::random_matrix(random, 2);
      const Mat z = x + root * test::random_matrix(random, 2) + test::column({outlier, 0});
      fine = fine && kf.predict(walk) == Status::ok && learn(noise, kf, I, z) == Status::ok;
    }
    REQUIRE(fine);
    return noise.covariance();
  };
  follow(4e-4, 500);
  follow(4e-4, 1, 30);
  CHECK(test::close(follow(4e-4, 500)(0, 0), 4e-4, 0.1));
  const auto R = follow(4, 500);
  CHECK(test::close(R(0, 0), 4, 0.4));
  CHECK(test::within(R(1, 1), quiet, 0.1L * quiet));
}

TEST_CASE("A combination of components that has no noise gains none in a rise") {
  test::Random random(4);
  Noise noise(Mat{{1, 1}, {1, 1}}.as<double, 2, 2>(), 10);
  for (int k = 0; k < 100; ++k) {
    Filter kf(Pair(0, 0), I.as<double, 2, 2>());
    REQUIRE(learn(noise, kf, I, random.normal(30) * test::column({1, 1})) == Status::ok);
  }
  const Mat difference{{1, -1}};
  CHECK(noise.covariance()(0, 0) > 300);
  CHECK(test::within(difference * Mat(noise.covariance()) * difference.t(), 0, 1e-9));
}

TEST_CASE("Refused, gated and absent readings teach nothing, and a bad set-up is reported") {
  Filter kf(Pair(0, 0), I.as<double, 2, 2>());
  Noise noise(I.as<double, 2, 2>(), 10);
  CHECK(learn(noise, kf, I, test::column({test::inf, 0})) == Status::not_finite);
  CHECK(learn(noise, kf, I, test::column({9, 0}), kalman::Gate::nis(9)) == Status::gated);
  CHECK(learn(noise, kf, I, test::column({test::nan, test::nan})) == Status::ok);
  CHECK(Mat(noise.covariance()) == I);
  CHECK(Noise((-1 * I).as<double, 2, 2>(), 10).status() == Status::not_a_covariance);
  for (const double memory : {1.0, 0.0, -5.0, test::nan}) {
    Noise bad(I.as<double, 2, 2>(), memory);
    CHECK(learn(bad, kf, I, Mat(2, 1)) == Status::invalid_argument);
  }
}
