// Eigen's views of one triangle, in products with dual numbers.
#include <kalman/models/jacobian.hpp>

#include "support/catch.hpp"
#include "support/reference.hpp"

namespace test::views {
namespace {

template <int N>
void check_views() {
  Random random(17);
  const Mat whole = random_matrix(random, N, N);
  Mat lower(N, N);
  Mat symmetric(N, N);
  Mat unit_upper = identity(N);
  for (int i = 0; i < N; ++i) {
    for (int j = 0; j <= i; ++j) lower(i, j) = symmetric(i, j) = symmetric(j, i) = whole(i, j);
    for (int j = i + 1; j < N; ++j) unit_upper(i, j) = whole(i, j);
  }
  const auto A = whole.as<double, N, N>();
  const auto b = random_matrix(random, N).as<double, N>();
  const auto jacobian = [&](const auto& f) { return Mat(kalman::jacobian(f, b)); };

  CHECK(jacobian([&](const auto& x) {
          return (A.template selfadjointView<Eigen::Lower>() * x + b).eval();
        }) == symmetric);
  CHECK(jacobian([&](const auto& x) {
          return (A.template triangularView<Eigen::Lower>() * x).eval();
        }) == lower);
  CHECK(jacobian([&](const auto& x) {
          return (x.transpose() * A.template triangularView<Eigen::UnitUpper>()).transpose().eval();
        }) == unit_upper.t());
}

TEST_CASE("a model may multiply by a selfadjointView or a triangularView") {
  check_views<3>();
  check_views<12>();
}

}  // namespace
}  // namespace test::views
