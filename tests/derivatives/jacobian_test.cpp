// Automatic Jacobians of Eigen expressions, and the checker of hand-written ones.
#include <kalman/models/check_jacobian.hpp>
#include <kalman/spaces/rotation.hpp>

#include "derivatives/expression_cases.hpp"
#include "support/allocations.hpp"

namespace test {
namespace {

// Compares the automatic Jacobian with central differences of the same function on plain numbers.
template <class Function, int N>
void check_against_differences(const Function& f, const Vector<double, N>& x) {
  decltype(kalman::jacobian(f, x)) automatic;
  CHECK(allocations_in([&] { automatic = kalman::jacobian(f, x); }) == 0);
  for (int j = 0; j < N; ++j) {
    Vector<double, N> ahead = x, behind = x;
    ahead[j] += 0x1p-17;
    behind[j] -= 0x1p-17;
    CHECK(
        within(Mat(automatic).t().pick({j}).t(), 0x1p16 * (Mat(f(ahead)) - Mat(f(behind))), 1e-8));
  }
}

TEST_CASE("Eigen expressions mix duals with plain matrices") {
  Random random(81);
  const auto A = random_matrix(random, 3, 3).as<double, 3, 3>();
  const auto b = random_matrix(random, 3).as<double, 3>();
  const auto at = random_matrix(random, 3).as<double, 3>();
  check_against_differences(
      [&](const auto& x) { return (2.0 * b - A.transpose() * x / 3.0).eval(); }, at);
  check_against_differences([&](const auto& x) { return (b * x[0] + x * x[1]).eval(); }, at);
  check_against_differences([&](const auto& x) { return (x - b).norm() + x.dot(b) * b.dot(x); },
                            at);
  check_against_differences([&](const auto& x) { return (x.transpose() * A * x).eval(); }, at);
  check_against_differences(
      [&](const auto& x) { return b.cross(x).cross(x.normalized()).cross(b); }, at);
  check_against_differences(
      [&](const auto& x) { return (x.array().sin() * b.array()).matrix().eval(); }, at);
}

TEST_CASE("quaternions mix duals with plain numbers") {
  const Eigen::Quaterniond mount(0.5, -0.5, 0.5, 0.5);
  const Eigen::Vector3d arm(1, 2, 3);
  const auto f = [&](const auto& x) {
    using U = typename std::decay_t<decltype(x)>::Scalar;
    const auto q = Eigen::Quaternion<U>(U(1), x[0], x[1], x[2]).normalized();
    return Vector<U, 3>((mount * q) * arm + (q.conjugate() * mount) * x + mount * x);
  };
  check_against_differences(f, Eigen::Vector3d(0.3, -0.2, 0.6));
}

TEST_CASE("large products mix duals with plain matrices, and do not alias") {
  Random random(82);
  const Mat A = random_matrix(random, 12, 12);
  const auto plain = A.as<double, 12, 12>();
  const auto twice = [&](const auto& x) {
    auto y = x;
    y = plain * y;
    y = plain * y;
    return y;
  };
  CHECK(close(kalman::jacobian(twice, random_matrix(random, 12).as<double, 12>()), A * A,
              rounding<double>));
}

TEST_CASE("a Jacobian of more states than one dual number holds") {
  constexpr int n = 35;
  Random random(83);
  const Mat at = random_matrix(random, n);
  const auto f = [](const auto& x, double gain) {
    auto chain = x[0] * x[n - 1];
    for (int i = 1; i < n; ++i) chain += x[i] * x[i - 1];
    return kalman::vector(chain, gain * x[33], 1);
  };
  Mat expected(3, n);
  for (int i = 0; i < n; ++i) expected(0, i) = at((i + 1) % n) + at((i + n - 1) % n);
  expected(1, 33) = 7;
  CHECK(close(kalman::jacobian(f, at.as<double, n>(), 7.0), expected, rounding<double>));
}

TEST_CASE("the checker names the wrong entry of a hand-written Jacobian") {
  // Azimuth, elevation and range, as in Kim and Bang (2018), whose equation 28 has a slip.
  const auto h = [](const Eigen::Vector3d& d) {
    const double rho = std::hypot(d[0], d[1]);
    return Eigen::Vector3d(std::atan2(d[0], d[1]), std::atan2(d[2], rho), std::hypot(rho, d[2]));
  };
  bool slip = false;
  const auto dh = [&](const Eigen::Vector3d& d) {
    const Real x = d[0], y = d[1], z = d[2];
    const Real rho = std::hypot(x, y), r = std::hypot(rho, z);
    return Mat{{y / (rho * rho), -x / (rho * rho), 0},
               {-x * z / (rho * r * r), -y * z / (rho * r * r), slip ? 1 / rho : rho / (r * r)},
               {x / r, y / r, z / r}}
        .as<double, 3, 3>();
  };
  const auto sensor =
      kalman::make_sensor(h, identity(3).as<double, 3, 3>()).with_angles<0>().with_jacobian(dh);

  for (const double unit : {1e-9, 1.0, 1e9}) {
    CAPTURE(unit);
    const Eigen::Vector3d d(3 * unit, 4 * unit, 12 * unit);
    slip = false;
    CHECK(kalman::check_jacobian(sensor, d));
    // On the seam of the azimuth, with an entry that is zero.
    CHECK(kalman::check_jacobian(sensor, Eigen::Vector3d(0, -4 * unit, 3 * unit)));

    slip = true;
    const auto check = kalman::check_jacobian(sensor, d);
    CHECK_FALSE(check);
    CHECK(check.wrong == 1);
    CHECK(check.row == 1);
    CHECK(check.col == 2);
    CHECK(close(check.given, 0.2 / unit, 1e-12));
    CHECK(close(check.expected, 5 / 169.0 / unit, 1e-6));
  }
}

TEST_CASE("the checker takes a process's arguments, and sees small errors and NaN") {
  const auto f = [](const Eigen::Vector2d& x, double dt) {
    return Eigen::Vector2d(x[0] + dt * x[1], x[1] - dt * std::sin(x[0]));
  };
  const auto wrong_entries = [&](double factor) {
    const auto df = [&](const Eigen::Vector2d& x, double dt) {
      return Mat{{1, dt}, {-dt * std::cos(x[0]) * factor, 1}}.as<double, 2, 2>();
    };
    return kalman::check_jacobian(kalman::make_process(f).with_jacobian(df),
                                  Eigen::Vector2d(0.7, 2), 0.1)
        .wrong;
  };
  CHECK(wrong_entries(1) == 0);
  CHECK(wrong_entries(1.0001) == 1);
  CHECK(wrong_entries(-1) == 1);
  CHECK(wrong_entries(nan) == 1);
}

}  // namespace
}  // namespace test
