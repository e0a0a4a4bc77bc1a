#include <kalman/models/discretise.hpp>

#include "support/catch.hpp"
#include "support/mat.hpp"

namespace {

using kalman::Status;
using test::Mat;
using test::Real;

auto discrete(const Mat& A, const Mat& Qc, const Mat& B, double dt) {
  return kalman::discretise(A.as<double, 3, 3>(), Qc.as<double, 3, 3>(), B.as<double, 3>(), dt);
}

// Every entry to its own precision, however small.
void check_entries(const Mat& actual, const Mat& expected) {
  for (int i = 0; i < expected.rows(); ++i) {
    for (int j = 0; j < expected.cols(); ++j) {
      CAPTURE(i, j);
      CHECK(test::close(actual(i, j), static_cast<double>(expected(i, j)), test::rounding<double>));
    }
  }
}

// The integral of exp(rate t) over the step.
Real integral(Real rate, Real dt) { return rate == 0 ? dt : std::expm1(rate * dt) / rate; }

}  // namespace

TEST_CASE("A stiff decay is discretised without overflow") {
  const auto process = kalman::discretise(-1000.0, 1.0, 1);
  REQUIRE(process.status() == Status::ok);
  CHECK(process.transition()(0) == 0);
  CHECK_THAT(process.noise()(0), WithinRel(5e-4, 1e-14));
  CHECK_THAT(kalman::discretise(-1000.0F, 1.0F, 1).noise()(0), WithinRel(5e-4F, 1e-7F));
}

TEST_CASE("A chain of integrators is exact in every entry, at any step and in any units") {
  const Real t = GENERATE(1e-9, 1e-3, 0.7, 1e4);
  const Real unit = GENERATE(1.0, 1e9);
  CAPTURE(t, unit);
  const Mat U = test::diagonal({unit, 1 / unit, 1});
  const Mat back = test::inverse(U);
  const auto process =
      discrete(U * Mat{{0, 1, 0}, {0, 0, 1}, {0, 0, 0}} * back, test::diagonal({0, 0, 3}),
               test::column({0, 0, 1}), static_cast<double>(t));
  REQUIRE(process.status() == Status::ok);
  const Real t2 = t * t;
  const Real t3 = t2 * t;
  check_entries(process.transition(), U * Mat{{1, t, t2 / 2}, {0, 1, t}, {0, 0, 1}} * back);
  check_entries(process.control(), U * test::column({t3 / 6, t2 / 2, t}));
  const Mat Q{
      {t3 * t2 / 20, t2 * t2 / 8, t3 / 6}, {t2 * t2 / 8, t3 / 3, t2 / 2}, {t3 / 6, t2 / 2, t}};
  check_entries(process.noise(), 3 * U * Q * U);
}

TEST_CASE("An oscillator has its closed form") {
  const Real t = GENERATE(0.05, 1.0, 20.0);
  const Real w = 3;
  const Real c = std::cos(w * t);
  const Real s = std::sin(w * t);
  const auto process = discrete({{0, 1, 0}, {-w * w, 0, 0}, {0, 0, 0}}, test::diagonal({0, 1, 0}),
                                test::column({0, 1, 0}), static_cast<double>(t));
  const Real cross = s * s / (2 * w * w);
  const Mat Q{
      {(t - s * c / w) / (2 * w * w), cross, 0}, {cross, (t + s * c / w) / 2, 0}, {0, 0, 0}};
  const Real tolerance = test::rounding<double>;
  CHECK(test::close(process.transition(), {{c, s / w, 0}, {-w * s, c, 0}, {0, 0, 1}}, tolerance));
  CHECK(test::close(process.control(), test::column({(1 - c) / (w * w), s / w, 0}), tolerance));
  CHECK(test::close_covariance(process.noise(), Q, tolerance));
}

TEST_CASE("A slow mode keeps its digits beside a fast one that drives it") {
  const Real fast = GENERATE(-10.0, -1e4, -1e12);
  const Mat rates = test::column({-0.0009765625, fast, 0.5});
  const Mat modes{{1, 1, 0}, {0, 1, 0}, {0, 0, 1}};
  const Mat back = test::inverse(modes);
  const Mat density{{2, 1, 0.5}, {1, 3, 0}, {0.5, 0, 1}};
  Mat A(3, 3);
  Mat F(3, 3);
  Mat B(3, 1);
  Mat Q(3, 3);
  for (int i = 0; i < 3; ++i) {
    A(i, i) = rates(i);
    F(i, i) = std::exp(2 * rates(i));
    B(i) = integral(rates(i), 2);
    for (int j = 0; j < 3; ++j) Q(i, j) = density(i, j) * integral(rates(i) + rates(j), 2);
  }
  const auto process =
      discrete(modes * A * back, modes * density * modes.t(), modes * test::column({1, 1, 1}), 2);
  check_entries(process.transition(), modes * F * back);
  check_entries(process.control(), modes * B);
  CHECK(test::close_covariance(process.noise(), modes * Q * modes.t(), test::rounding<double>));
}

TEST_CASE("Noises that cancel give a valid process") {
  // The third state integrates 3 x0 - x1, which the one noise never moves.
  const Mat A{{-0.3, 0, 0}, {0, -0.3, 0}, {3, -1, 0}};
  for (int k = 1; k < 30; ++k) {
    const auto process = discrete(A, {{1, 3, 0}, {3, 9, 0}, {0, 0, 0}}, Mat(3, 1), 0.07 * k);
    REQUIRE(process.status() == Status::ok);
    CHECK_THAT(process.noise()(2, 2), WithinAbs(0, 1e-13));
  }
}

TEST_CASE("A step of 0 changes nothing, and bad input to discretise is reported") {
  const Mat I = test::identity(3);
  const Mat B = test::column({1, 2, 3});
  const auto still = discrete(-5 * I, I, B, 0);
  CHECK(Mat(still.transition()) == I);
  CHECK(Mat(still.noise()) == Mat(3, 3));
  CHECK(Mat(still.control()) == Mat(3, 1));
  CHECK(Mat(discrete(I, Mat(3, 3), B, 1).noise()) == Mat(3, 3));
  CHECK(discrete(I, I, B, -1).status() == Status::invalid_argument);
  CHECK(discrete(I, I, B, test::nan).status() == Status::not_finite);
  CHECK(discrete(I, I, B, 1000).status() == Status::not_finite);
  // Only Q overflows, or only in float.
  CHECK(discrete(I, I, B, 400).status() == Status::not_finite);
  CHECK(kalman::discretise(1.0F, 1.0F, 60).status() == Status::not_finite);
  // The phase of so many turns is lost.
  CHECK(discrete({{0, 1, 0}, {-1, 0, 0}, {0, 0, 0}}, I, B, 1e15).status() == Status::not_finite);
  CHECK(discrete(test::nan * I, I, B, 1).status() == Status::not_finite);
  CHECK(discrete(I, I, test::inf * B, 1).status() == Status::not_finite);
  CHECK(discrete(I, -1 * I, B, 1).status() == Status::not_a_covariance);
}
