#include "terrain_navigation/terrain.hpp"

#include "support/catch.hpp"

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
