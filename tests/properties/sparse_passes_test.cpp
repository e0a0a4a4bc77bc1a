// A model of more than 32 directions is called in several passes. Here a rotation lies across the
// border of two, and the expected Jacobians are derived by hand.
#include "sparse_rig.hpp"

namespace test::rig {
namespace {

template <class T>
struct Mapper {
  kalman::Vector<T, 31> map;
  kalman::Rotation<T> attitude;
  kalman::Vector<T, 3> position;
  static constexpr auto parts = kalman::parts(&Mapper::map, &Mapper::attitude, &Mapper::position);
};

Mat cross_with(const Mat& v) { return {{0, -v(2), v(1)}, {v(2), 0, -v(0)}, {-v(1), v(0), 0}}; }

void put_block(Mat& whole, int row, int col, const Mat& block) {
  for (int i = 0; i < 9; ++i) whole(row + i / 3, col + i % 3) = block(i / 3, i % 3);
}

// About the z axis.
Mat yawed(Real angle) {
  return {{std::cos(angle), -std::sin(angle), 0}, {std::sin(angle), std::cos(angle), 0}, {0, 0, 1}};
}

TEST_CASE("a rotation whose directions fall into two passes has its whole Jacobian") {
  using Rotation = kalman::Rotation<double>;
  Random random(95);
  const Mat map = random_matrix(random, 31);
  const Mat forward = column({1, 2, 3});
  ReferenceFilter expected{Mat(37, 1), random_covariance(random, 37)};
  kalman::ExtendedKalmanFilterOn<Mapper<double>> filter(
      Mapper<double>{map.as<double, 31>(), Rotation::exp(kalman::vector(0.0, 0.0, 0.5)), {0, 0, 0}},
      expected.P.as<double, 37, 37>());

  const auto move = [&](auto x) {
    x.position += x.attitude * forward.as<double, 3>();
    x.attitude = x.attitude * Rotation::exp(kalman::vector(0.0, 0.0, 0.25));
    return x;
  };
  REQUIRE(filter.predict(kalman::make_process(move, identity(37).as<double, 37, 37>())) ==
          Status::ok);
  Mat F = identity(37);
  put_block(F, 31, 31, yawed(0.25).t());
  put_block(F, 34, 31, -1 * (yawed(0.5) * cross_with(forward)));
  expected.predict(F, identity(37));
  CHECK(close_covariance(filter.covariance(), expected.P, rounding<double>));

  // The first landmark, as seen from the body
  const auto sight = [](const auto& x) {
    return x.attitude.inverse() * (x.map.template head<3>() - x.position).eval();
  };
  const Mat seen = yawed(0.75).t() * (map.pick({0, 1, 2}) - yawed(0.5) * forward);
  REQUIRE(filter.update(kalman::make_sensor(sight, identity(3).as<double, 3, 3>()),
                        seen.as<double, 3>()));
  Mat H(3, 37);
  put_block(H, 0, 0, yawed(0.75).t());
  put_block(H, 0, 31, cross_with(seen));
  put_block(H, 0, 34, -1 * yawed(0.75).t());
  expected.update(H, identity(3), Mat(3, 1));
  CHECK(close_covariance(filter.covariance(), expected.P, rounding<double>));
}

}  // namespace
}  // namespace test::rig
