// A constant has the derivative 0, whatever is done to it.
#include <kalman/filters/extended.hpp>

#include <cmath>

#include "support/catch.hpp"
#include "support/mat.hpp"

namespace test::constant {
namespace {

TEMPLATE_TEST_CASE("a function of a constant is a constant where it has no derivative", "",
                   (kalman::Dual<double, 2>), (kalman::Dual<float, 12>)) {
  using D = TestType;
  const D x = D::variable(-0.25, 0);
  const D y = D::variable(2, 1);
  const int spelling = GENERATE(range(0, 10));
  CAPTURE(spelling);
  const D zeros[] = {D(0),          max(x, 0),
                     fmax(0, x),    fmin(D(0), y),
                     ceil(x),       trunc(x) * round(x),
                     floor(y) - 2,  copysign(0, x),
                     pow(y, 0) - 1, min(sqrt(y - 2) + 1, 0)};
  const D zero = zeros[spelling] + 0;
  const D one = zero + 1;
  const D results[] = {sqrt(zero),           cbrt(zero),         pow(zero, 0.25),
                       pow(zero, y),         pow(-one, one),     hypot(zero, zero),
                       hypot(zero, 0, 0),    atan2(zero, zero),  asin(one),
                       acos(-one),           acosh(one),         tanh(atanh(one)),
                       exp(log(zero) * one), exp(log1p(-one)),   atan(1 / zero),
                       atan(one / zero),     sqrt(pow(zero, y)), zero.chain(1, HUGE_VALF)};
  for (const D& result : results) {
    CAPTURE(&result - results);
    const D sum = 3 * x + result;
    CHECK(column({sum.derivative(0), sum.derivative(1)}) == column({3, 0}));
  }
}

TEST_CASE("a tank that is clamped at empty can be predicted") {
  const auto tank = kalman::make_process(
      [](const auto& x) {
        using std::max, std::sqrt;
        return x[0] + 0.125 - 0.05 * sqrt(max(x[0], 0.0));
      },
      0.25);
  kalman::ExtendedKalmanFilter<double, 1> filter(-0.5, 1.0);
  REQUIRE(filter.predict(tank) == kalman::Status::ok);
  CHECK(filter.state()[0] == -0.375);
  CHECK(filter.covariance()(0, 0) == 1.25);
}

TEST_CASE("a clamp makes a constant in every pass of a wide state, and only a clamp does") {
  const int clamped = GENERATE(3, 35, 69);
  const double level = GENERATE(-1.0, 0.0, 4.0);
  const auto f = [&](const auto& x) {
    using std::max, std::sqrt;
    return x[1] + 2 * x[40] + 3 * x[68] + sqrt(max(x[clamped], 0.0));
  };
  kalman::Vector<double, 70> x = kalman::Vector<double, 70>::Ones();
  x[clamped] = level;
  const Mat J = kalman::jacobian(f, x);

  Mat expected(1, 70);
  expected(0, 1) = 1;
  expected(0, 40) = 2;
  expected(0, 68) = 3;
  expected(0, clamped) = level > 0 ? 0.25 : 0;
  if (level == 0) {
    CHECK(!std::isfinite(J(0, clamped)));
  } else {
    CHECK(J == expected);
  }
}

}  // namespace
}  // namespace test::constant
