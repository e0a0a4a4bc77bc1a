// A length has no derivative at zero, but much that is made of it has one.
#include <kalman/models/jacobian.hpp>

#include <cmath>

#include "support/catch.hpp"
#include "support/mat.hpp"

namespace test::kink {
namespace {

// A dual of 10 directions or more keeps them in another way.
TEMPLATE_TEST_CASE("a length at zero has a derivative only once it is flattened", "",
                   (kalman::Dual<double, 2>), (kalman::Dual<float, 12>)) {
  using D = TestType;
  const D x = D::variable(0, 0);
  const D y = D::variable(0, 1);
  const int spelling = GENERATE(range(0, 4));
  CAPTURE(spelling);
  const D lengths[] = {sqrt(x * x + y * y), hypot(x, y), hypot(x, y, 0), pow(x * x + y * y, 0.5)};
  const D& length = lengths[spelling];
  const auto gradient = [](const D& a) { return column({a.derivative(0), a.derivative(1)}); };
  const auto has_none = [](const D& a) { return !std::isfinite(a.derivative(0)); };

  CHECK(gradient(3 * x - length * x) == column({3, 0}));
  CHECK(gradient(y + (1 + length) * x * y) == column({0, 1}));
  CHECK(gradient(x / (1 + length)) == column({1, 0}));
  CHECK(gradient(x * exp(-length)) == column({1, 0}));
  CHECK(gradient(y + length * length) == column({0, 1}));
  CHECK(gradient(y + pow(length, 1.5)) == column({0, 1}));
  CHECK(gradient(y + cos(length)) == column({0, 1}));

  CHECK(has_none(length));
  CHECK(has_none(length + 1));
  CHECK(has_none(length * (x + 1)));
  CHECK(has_none(x / length));
  CHECK(has_none(exp(length)));
  CHECK(has_none(pow(2, length)));
  CHECK(has_none(sqrt(length)));
  CHECK(has_none(sqrt(length * length)));
  CHECK(has_none(hypot(length, x)));
  CHECK(has_none(atan2(y, x)));
  CHECK(has_none(sqrt(x) * sqrt(x)));
}

TEST_CASE("a Jacobian shows a kink in its own row, and in no other") {
  using std::hypot;
  const auto f = [](const auto& v) {
    return kalman::vector(hypot(v[0], v[1]), v[0] - hypot(v[0], v[1]) * v[1]);
  };
  const Mat J = kalman::jacobian(f, kalman::Vector<double, 2>(0, 0));
  CHECK(std::isnan(J(0, 0) + J(0, 1)));
  CHECK(J.pick({1}) == Mat{{1, 0}});
}

}  // namespace
}  // namespace test::kink
