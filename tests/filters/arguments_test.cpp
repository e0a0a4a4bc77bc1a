// The ways to write a call.
#include "support/allocations.hpp"
#include "support/filters.hpp"

namespace test {
namespace {

using Eigen::Matrix2d;
using Eigen::Vector2d;

struct Plane {
  Matrix2d I = Matrix2d::Identity();
  kalman::LinearProcess<double, 2, 1> process{I, I, Vector2d(1, 2)};
  kalman::LinearSensor<double, 2, 2> sensor{I, I};
  kalman::KalmanFilter<double, 2, 2, 1> filter{Vector2d(0, 0), I, process, sensor};
};

TEST_CASE("an argument may be any Eigen expression, or a number") {
  Plane plane;
  auto& filter = plane.filter;
  REQUIRE(filter.reset(Vector2d::Ones(), Vector2d(1, 3).asDiagonal()) == Status::ok);
  REQUIRE(filter.predict(2) == Status::ok);
  check_estimate(filter, {column({3, 5}), diagonal({2, 4})}, 0);

  const double raw[] = {6, 10, 0};
  const Mat residual = column({3, 5});
  CHECK(filter.score(Eigen::Map<const Vector2d>(raw)).residual() == residual);
  CHECK(filter.score(Eigen::RowVector2d(6, 10)).residual() == residual);
  CHECK(filter.score(Eigen::Array2d(6, 10)).residual() == residual);
  CHECK(filter.score(Eigen::Vector3d(raw).head<2>()).residual() == residual);

  // Expressions of the filter's own state do not alias.
  REQUIRE(filter.update(2 * filter.state()));
  CHECK(close(filter.state(), column({5, 9}), rounding<double>));
  REQUIRE(filter.reset(filter.state().reverse(), plane.I) == Status::ok);
  CHECK(close(filter.state(), column({9, 5}), rounding<double>));
}

TEST_CASE("an argument of run-time size is checked at run time") {
  Plane plane;
  auto& filter = plane.filter;
  const Eigen::VectorXd one = Eigen::VectorXd::Ones(1), two = Eigen::VectorXd::Ones(2), none;
  const Eigen::MatrixXd square = plane.I, wide = Eigen::MatrixXd::Ones(2, 3);

  const auto before = bytes_of(filter);
  CHECK(filter.predict(two) == Status::invalid_argument);
  CHECK(filter.update(one).status() == Status::invalid_argument);
  CHECK(filter.update(none).status() == Status::invalid_argument);
  CHECK(filter.reset(one, square) == Status::invalid_argument);
  CHECK(filter.reset(two, wide) == Status::invalid_argument);
  CHECK(filter.update(decltype(plane.sensor)(wide, square), two).status() ==
        Status::invalid_argument);
  CHECK(filter.predict(decltype(plane.process)(square, wide, two)) == Status::invalid_argument);
  CHECK(bytes_of(filter) == before);

  REQUIRE(filter.predict(one) == Status::ok);
  REQUIRE(filter.update(decltype(plane.sensor)(square, square), two));
  check_estimate(filter, {column({1, 4.0L / 3}), 2.0L / 3 * identity(2)}, rounding<double>);
}

TEST_CASE("a view of run-time size is read where it lies") {
  Plane plane;
  const Eigen::MatrixXd Z = Eigen::MatrixXd::Ones(2, 3);
  const Eigen::MatrixXd R = plane.I;
  const Eigen::Map<const Eigen::Matrix2Xd> candidates(Z.data(), 2, 3);
  Eigen::VectorXd nis(3);
  bool fine = false;
  const auto column_of = [&](int k) {
    return kalman::reading(plane.sensor, Z.col(k), kalman::own_noise(R.block(0, 0, 2, 2)));
  };
  CHECK(allocations_in([&] {
          fine = plane.filter.score(plane.sensor, candidates, nis) == Status::ok &&
                 plane.filter.update_many(std::array{0, 1, 2}, column_of) &&
                 plane.filter.update(Z.col(0), kalman::own_noise(R));
        }) == 0);
  CHECK(fine);
  CHECK(close(nis, column({1, 1, 1}), rounding<double>));
  CHECK(close(plane.filter.state(), column({0.8, 0.8}), rounding<double>));
}

TEST_CASE("no model is called with an argument that is not finite") {
  both_methods<Vector2d>([](auto tag) {
    typename decltype(tag)::type filter(Vector2d(0, 0), Matrix2d::Identity());
    int calls = 0;
    const auto move = [&](const auto& x, const Vector2d& u, double dt) {
      ++calls;
      return (x + u * dt).eval();
    };
    const auto process = kalman::make_process(move, Matrix2d::Identity());
    CHECK(filter.predict(process, Vector2d(0, nan), 1.0) == Status::not_finite);
    CHECK(filter.predict(process, Vector2d(0, 0), inf) == Status::not_finite);
    CHECK(calls == 0);
  });
}

TEST_CASE("options come in any order") {
  const Plane plane;
  const Vector2d z(nan, 4);
  const auto first = plane.filter.score(z, kalman::skip_missing, Gate::nis(7), kalman::with_gain);
  const auto second = plane.filter.score(z, kalman::with_gain, Gate::nis(7), kalman::skip_missing);
  for (const auto& result : {first, second}) {
    CHECK(result.status() == Status::gated);
    CHECK_FALSE(result);
    CHECK_FALSE(result.used(0));
    CHECK(result.used(1));
    CHECK(result.gain() == diagonal({0, 0.5}));
  }
}

TEST_CASE("noise on the controls adds B W B' to Q") {
  Plane plane;
  REQUIRE(plane.filter.predict(plane.process.with_control_noise(0.5), 1) == Status::ok);
  check_estimate(plane.filter, {column({1, 2}), {{2.5, 1}, {1, 4}}}, 0);
  CHECK(plane.process.with_control_noise(-1).status() == Status::not_a_covariance);
  CHECK(plane.process.with_control_noise(nan).status() == Status::not_finite);
  CHECK(plane.process.with_control_noise(1e308).status() == Status::not_finite);
}

TEST_CASE("a trusted covariance skips only the search for a negative direction") {
  const auto verdict = [](const Mat& R) {
    return kalman::LinearSensor<double, 2, 2>(Matrix2d::Identity(),
                                              kalman::trusted(R.as<double, 2, 2>()))
        .status();
  };
  CHECK(verdict({{1, 2}, {2, 1}}) == Status::ok);
  CHECK(verdict({{1, 0.5}, {0, 1}}) == Status::not_a_covariance);
  CHECK(verdict({{1, 0}, {0, -1}}) == Status::not_a_covariance);
  CHECK(verdict({{1, nan}, {nan, 1}}) == Status::not_finite);

  Plane plane;
  REQUIRE(plane.filter.reset(Vector2d(1, 2), kalman::trusted(3 * plane.I)) == Status::ok);
  check_estimate(plane.filter, {column({1, 2}), diagonal({3, 3})}, 0);
}

TEST_CASE("independent errors give a diagonal covariance") {
  CHECK(kalman::independent(Vector2d(3, 0.5)) == diagonal({9, 0.25}));
}

TEST_CASE("a model that was never given matrices is no model") {
  Plane plane;
  CHECK(plane.filter.predict(decltype(plane.process)()) == Status::no_model);
  CHECK(plane.filter.update(decltype(plane.sensor)(), Vector2d(1, 1)).status() == Status::no_model);
}

double tripled(const Vector2d& x) { return 3 * x[0]; }

TEST_CASE("a bare function uses the filter's own Q and R") {
  const Matrix2d I = Matrix2d::Identity();
  const auto f = [](const auto& x, const Vector2d& u, double dt) {
    return kalman::vector(x[0] + dt * x[1] + u[0], x[1] + u[1]);
  };
  const auto h = [](const auto& x) { return 3 * x[0]; };
  ReferenceFilter expected{column({1, 2}), I};
  expected.predict({{1, 0.5}, {0, 1}}, 2 * identity(2), I, column({3, 4}));
  expected.update({{3, 0}}, 0.5, 7);

  const auto check = [&](auto tag) {
    using Filter = typename decltype(tag)::type;
    Filter filter(Vector2d(1, 2), I, Matrix2d(2 * I), 0.5);
    CHECK(filter.predict() == Status::no_model);
    CHECK(filter.update(7.0).status() == Status::no_model);
    REQUIRE(filter.predict(f, Vector2d(3, 4), 0.5) == Status::ok);
    REQUIRE(filter.update(h, 7.0));
    check_estimate(filter, expected, rounding<double>);

    Filter without(Vector2d(1, 2), I);
    CHECK(without.predict(f, Vector2d(3, 4), 0.5) == Status::no_model);
    CHECK(without.update(h, 7.0).status() == Status::no_model);

    Filter bad(Vector2d(1, 2), I, Matrix2d(-I), -0.5);
    CHECK(bad.status() == Status::not_a_covariance);
    CHECK(bad.predict(f, Vector2d(3, 4), 0.5) == Status::not_a_covariance);
    CHECK(bad.update(h, 7.0).status() == Status::not_a_covariance);
  };
  check(Tag<kalman::ExtendedKalmanFilter<double, 2, 1>>());
  check(Tag<kalman::UnscentedKalmanFilter<double, 2, 1>>());

  // The unscented filter takes no derivative, so a plain function will do.
  const kalman::UnscentedKalmanFilter<double, 2, 1> plain(Vector2d(1, 2), I, I, 1);
  CHECK(close(plain.score(tripled, 13.0).nis(), 10, rounding<double>));
}

}  // namespace
}  // namespace test
