// What the scalar path works out in a way of its own. With SIMD the same must hold.
#include <kalman/models/jacobian.hpp>
#include <kalman/spaces/rotation.hpp>

#include "support/catch.hpp"
#include "support/reference.hpp"

namespace test::scalar_path {
namespace {

TEMPLATE_TEST_CASE("a wrapped angle is the exact remainder", "", float, double) {
  using T = TestType;
  Random random(65);
  for (int trial = 0; trial < trials(500); ++trial) {
    const double size = random.log_uniform(1, trial % 2 == 0 ? 1e3 : 3e38);
    const auto angle = static_cast<T>(random.chance(0.5) ? size : -size);
    CHECK(kalman::wrap_angle(angle) == std::remainder(angle, 2 * static_cast<T>(pi)));
  }
  CHECK(std::isnan(kalman::wrap_angle(static_cast<T>(inf))));
}

TEST_CASE("a turn in float is right to the rounding of its angle") {
  Random random(66);
  for (int trial = 0; trial < trials(500); ++trial) {
    const auto angle = static_cast<float>(random.log_uniform(0.05, 100));
    const auto q = kalman::Rotation<float>::exp(kalman::vector(0.F, angle, 0.F)).quaternion();
    const Real half = Real{angle} / 2;
    CHECK(within(column({q.w(), q.y()}), column({std::cos(half), std::sin(half)}),
                 (2 + half) * std::numeric_limits<float>::epsilon()));
  }
}

TEST_CASE("a rotated vector keeps its derivatives and its kinks, in however many directions") {
  Random random(67);
  const auto quarter_turn = kalman::Rotation<double>::exp(kalman::vector(0.0, 0.0, pi / 2));
  const Mat R{{0, -1, 0}, {1, 0, 0}, {0, 0, 1}};
  for (int trial = 0; trial < trials(40); ++trial) {
    Mat A = random_matrix(random, 3, 40);
    const double kept = random.log_uniform(0.03, 1);
    for (int k = 0; k < 120; ++k) A(k % 3, k / 3) *= random.chance(kept);
    const int zero = random.below(40);
    const bool flattened = random.chance(0.5);
    const auto f = [&](const auto& x) {
      using std::fmax, std::hypot, std::sqrt;
      auto v = kalman::vector(0 * x[0], sqrt(fmax(x[zero] - 1, 0)), hypot(x[zero], 0));
      if (flattened) v[2] *= x[zero];
      for (int k = 0; k < 120; ++k) {
        if (A(k % 3, k / 3) != 0) v[k % 3] += static_cast<double>(A(k % 3, k / 3)) * x[k / 3];
      }
      return quarter_turn * v;
    };
    const Mat J = kalman::jacobian(f, kalman::Vector<double, 40>::Zero());
    const std::vector<int> smooth = flattened ? std::vector<int>{0, 1, 2} : std::vector<int>{0, 1};
    CHECK(within(J.pick(smooth), (R * A).pick(smooth), rounding<double>));
    CHECK(std::isnan((J.pick({2}) * J.pick({2}).t())(0)) == !flattened);
  }
}

}  // namespace
}  // namespace test::scalar_path
