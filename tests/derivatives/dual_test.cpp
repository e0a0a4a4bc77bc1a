// Dual numbers against differences of the standard library's functions in long double.
#include <kalman/derivatives/dual_math.hpp>

#include <cmath>

#include "support/catch.hpp"
#include "support/mat.hpp"

namespace test {
namespace {

using OfTwo = Real (*)(Real, Real);

// The derivative in one argument, from five points. Its error is about 1e-14.
Real five_point_slope(OfTwo f, Real a, Real b, int argument) {
  const Real h = 0x1p-13;
  const auto at = [&](Real step) { return argument == 0 ? f(a + step, b) : f(a, b + step); };
  return (8 * (at(h) - at(-h)) - (at(2 * h) - at(-2 * h))) / (12 * h);
}

template <class T>
using Two = kalman::Dual<T, 2>;

template <class T>
void check_in(OfTwo plain, Two<T> (*dual)(Two<T>, Two<T>), Real a, Real b) {
  const Two<T> y =
      dual(Two<T>::variable(static_cast<T>(a), 0), Two<T>::variable(static_cast<T>(b), 1));
  CHECK(close(y.value(), plain(a, b), rounding<T>));
  CHECK(within(column({y.derivative(0), y.derivative(1)}),
               column({five_point_slope(plain, a, b, 0), five_point_slope(plain, a, b, 1)}),
               1e-11L + rounding<T>));
}

// The same words are compiled for long double, for which they name the functions of <cmath>, and
// for duals. The points are floats.
#define CHECK_SLOPES(expression, a_value, b_value)                             \
  do {                                                                         \
    INFO(#expression " at " #a_value ", " #b_value);                           \
    const auto f = [](auto a, [[maybe_unused]] decltype(a) b) -> decltype(a) { \
      using namespace std;                                                     \
      return expression;                                                       \
    };                                                                         \
    check_in<double>(f, f, a_value, b_value);                                  \
    check_in<float>(f, f, a_value, b_value);                                   \
  } while (false)

TEST_CASE("dual arithmetic") {
  const Real a0 = GENERATE(0.75, -1.5);
  CHECK_SLOPES(+a - b, a0, 2.25);
  CHECK_SLOPES(-a + b, a0, 2.25);
  CHECK_SLOPES(a * b, a0, 2.25);
  CHECK_SLOPES(a / b, a0, 2.25);
  CHECK_SLOPES((a + 2) * (3 + b), a0, 2.25);
  CHECK_SLOPES((a - 2) * (3 - b), a0, 2.25);
  CHECK_SLOPES(a * 2 + 3 * b, a0, 2.25);
  CHECK_SLOPES(a / 2 + 3 / b, a0, 2.25);
  CHECK_SLOPES(((a += b) *= b) -= b, a0, 2.25);
  CHECK_SLOPES((a *= a) /= b, a0, 2.25);
  CHECK_SLOPES((((a += 1) *= 3) -= 2) /= 4, a0, 2.25);
}

TEST_CASE("min and max take a dual and a constant") {
  using std::max, std::min;
  const auto a = Two<double>::variable(2, 0);
  CHECK(max(a, 0.5).derivative(0) == 1);
  CHECK(min(a, 0.5).derivative(0) == 0);
  CHECK(min(0.5, a).value() == 0.5);
  using std::clamp;
  CHECK(clamp(a, -9.0, 9.0).derivative(0) == a.derivative(0));
  CHECK(clamp(a, 0, 0.5).value() == 0.5);
  CHECK(clamp(a, 8.0, 9.0).derivative(0) == 0);
  CHECK(clamp(0.0, a, 9.0).derivative(0) == a.derivative(0));
  CHECK(clamp(a, a, a).value() == a.value());
}

TEST_CASE("dual functions of one argument") {
  const Real a0 = GENERATE(0.375, -0.625);
  CAPTURE(a0);
  CHECK_SLOPES(abs(a), a0, 0);
  CHECK_SLOPES(fabs(a), a0, 0);
  CHECK_SLOPES(sqrt(a), a0 + 2, 0);
  CHECK_SLOPES(cbrt(a), a0, 0);
  CHECK_SLOPES(exp(a), a0, 0);
  CHECK_SLOPES(exp2(a), a0, 0);
  CHECK_SLOPES(expm1(a), a0, 0);
  CHECK_SLOPES(log(a), a0 + 2, 0);
  CHECK_SLOPES(log2(a), a0 + 2, 0);
  CHECK_SLOPES(log10(a), a0 + 2, 0);
  CHECK_SLOPES(log1p(a), a0, 0);
  CHECK_SLOPES(sin(a), a0, 0);
  CHECK_SLOPES(cos(a), a0, 0);
  CHECK_SLOPES(tan(a), a0, 0);
  CHECK_SLOPES(asin(a), a0, 0);
  CHECK_SLOPES(acos(a), a0, 0);
  CHECK_SLOPES(atan(a), a0, 0);
  CHECK_SLOPES(sinh(a), a0, 0);
  CHECK_SLOPES(cosh(a), a0, 0);
  CHECK_SLOPES(tanh(a), a0, 0);
  CHECK_SLOPES(asinh(a), a0, 0);
  CHECK_SLOPES(acosh(a), a0 + 2, 0);
  CHECK_SLOPES(atanh(a), a0, 0);
  CHECK_SLOPES(erf(a), a0, 0);
  CHECK_SLOPES(erfc(a), a0, 0);
  CHECK_SLOPES(floor(a), a0, 0);
  CHECK_SLOPES(ceil(a), a0, 0);
  CHECK_SLOPES(trunc(a), a0, 0);
  CHECK_SLOPES(round(a), a0, 0);
}

TEST_CASE("dual functions of several arguments, of which some may be plain") {
  const Real a0 = GENERATE(2.75, -2.125);
  const Real b0 = GENERATE(0.75, -3.5);
  CAPTURE(a0, b0);
  CHECK_SLOPES(atan2(a, b), a0, b0);
  CHECK_SLOPES(max(a, b) + min(a, b * b), a0, b0);
  CHECK_SLOPES(atan2(a, 2) + atan2(3, b), a0, b0);
  CHECK_SLOPES(hypot(a, b), a0, b0);
  CHECK_SLOPES(hypot(a, 2) + hypot(0.5F, b), a0, b0);
  CHECK_SLOPES(hypot(a, b, a * b), a0, b0);
  CHECK_SLOPES(hypot(a, 2.0L, b), a0, b0);
  CHECK_SLOPES(pow(a, b), std::fabs(a0), b0);
  CHECK_SLOPES(pow(a, 3) + pow(2, b), a0, b0);
  CHECK_SLOPES(fmod(a, b), a0, b0);
  CHECK_SLOPES(remainder(a, b), a0, b0);
  CHECK_SLOPES(fmin(a, b), a0, b0);
  CHECK_SLOPES(fmax(a, b), a0, b0);
  CHECK_SLOPES(fmax(a, 0) + fmin(0, b), a0, b0);
  CHECK_SLOPES(copysign(a, b), a0, b0);
  CHECK_SLOPES(fma(a, b, a) + fma(2, a, 1), a0, b0);
  CHECK_SLOPES((std::max)(a, b) * (std::min)(a, b) + (std::max)(a, b), a0, b0);
}

TEST_CASE("dual functions where a careless formula has no derivative") {
  CHECK_SLOPES(pow(a, 2) + pow(a, 1) + pow(a, 0), 0, 0);
  CHECK_SLOPES(pow(0, b), 0, 2);
  CHECK_SLOPES(tanh(a), 800, 0);
  CHECK_SLOPES(atan2(a, b), 0, 2);
  CHECK_SLOPES(hypot(a, b), 0, 2);
  // A constant is a dual too, when it is kept in the model's own scalar type.
  CHECK_SLOPES(pow(a, decltype(a)(2)), -3, 0);
  const auto varying = pow(Two<double>(-3), Two<double>::variable(2, 1));
  CHECK(std::isnan(varying.derivative(1)));
}

TEST_CASE("the derivative of atan2 does not depend on the units") {
  for (const float unit : {1e-25F, 1.0F, 1e25F}) {
    const auto angle = atan2(Two<float>::variable(3, 0) * unit, Two<float>::variable(4, 1) * unit);
    CHECK(close(column({angle.derivative(0), angle.derivative(1)}), column({0.16, -0.12}),
                rounding<float>));
  }
}

TEST_CASE("duals compare and classify by their values") {
  const auto one = Two<double>::variable(1, 0);
  const auto other_one = Two<double>::variable(1, 1);
  CHECK((one == other_one && one <= other_one && one >= other_one));
  CHECK_FALSE((one != other_one || one < other_one || one > other_one));
  CHECK((one < 2 && 0.5 < one && one != 2 && 2 >= one));
  CHECK((isfinite(one) && !isnan(one) && !isinf(one)));
  CHECK((!isfinite(one * inf) && !isnan(one * inf) && isinf(one * inf)));
  CHECK((!isfinite(one * nan) && isnan(one * nan) && !isinf(one * nan)));
  CHECK(kalman::value_of(3 * one) == 3);
}

}  // namespace
}  // namespace test
