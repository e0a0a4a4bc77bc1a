#include "terrain_navigation/terrain.hpp"

#include "support/catch.hpp"
#include "terrain_navigation/point_mass.hpp"

using terrain::Terrain;

TEST_CASE("the terrain passes through its grid, and is NaN outside it") {
  const support::Grid grid{3, 4, {1, 7, 2, 9, 4, 4, 8, 0, 6, 3, 5, 11}};
  const Terrain map(grid, 10, 20);
  for (std::size_t j = 0; j < 3; ++j) {
    for (std::size_t i = 0; i < 4; ++i) {
      const double height = map.height(10 * static_cast<double>(i), 20 * static_cast<double>(j));
      CHECK(std::abs(height - grid(j, i)) < 1e-13);
    }
  }
  CHECK(std::isnan(map.height(-0.01, 5.0)));
  CHECK(std::isnan(map.height(5.0, 40.01)));
}

TEST_CASE("between its points the terrain is the natural cubic spline, slope and all") {
  // Through 0, 1, 0 that spline is (3 u - u^3) / 2 in the first cell. Northwards it rises by 5.
  const Terrain map({2, 3, {0, 1, 0, 5, 6, 5}}, 2, 10);
  using Dual = kalman::Dual<double, 2>;
  const Dual height = map.height(Dual::variable(1, 0), Dual::variable(4, 1));
  CHECK(std::abs(height.value() - (11.0 / 16 + 2)) < 1e-14);
  CHECK(std::abs(height.derivative(0) - 9.0 / 16) < 1e-14);
  CHECK(std::abs(height.derivative(1) - 0.5) < 1e-14);
}

TEST_CASE("on a tilted plane the point masses give the Kalman filter's answer") {
  using Eigen::Matrix2d, Eigen::Vector2d;
  struct Motion {
    static Matrix2d noise() { return Vector2d(0.25, 9).asDiagonal(); }
  };
  const Vector2d gradient(0.3, -0.4);
  const auto plane = [&](const Vector2d& at) { return kalman::vector(gradient.dot(at)); };
  Vector2d x(100, -50);
  Matrix2d P = 400 * Matrix2d::Identity();
  terrain::PointMassFilter filter(x, 20, 1, 9);
  for (const double z : {58.0, 61.0, 70.0}) {
    REQUIRE(filter.predict(Motion(), Vector2d(20, 1)) == kalman::Status::ok);
    REQUIRE(filter.update(plane, z));
    x += Vector2d(20, 1);
    P += Motion::noise();
    const Vector2d K = P * gradient / (gradient.dot(P * gradient) + 9);
    x += K * (z - gradient.dot(x));
    P -= K * (gradient.transpose() * P);
  }
  CHECK((filter.state() - x).norm() < 0.01);
  CHECK((filter.covariance() - P).norm() < 1e-3 * P.norm());

  const Vector2d before = filter.state();
  const auto off_grid = [](const Vector2d&) { return kalman::vector(support::missing); };
  CHECK(filter.update(off_grid, 1).status() == kalman::Status::not_finite);
  CHECK(filter.state() == before);
  CHECK(filter.update(plane, 1e6));
  CHECK(filter.covariance().allFinite());
}
