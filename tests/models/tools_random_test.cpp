// What a model is set up with: frames, levelling, the check of Jacobians and discretisation.
#include <kalman/models/check_jacobian.hpp>
#include <kalman/models/discretise.hpp>
#include <kalman/spaces/geodesy.hpp>
#include <kalman/spaces/levelling.hpp>

#include "support/catch.hpp"
#include "support/reference.hpp"

namespace test::tools_random {
namespace {

constexpr Real degree = 3.14159265358979323846264338327950288L / 180;

// A turn about one axis.
Mat turn(int axis, Real angle) {
  const int i = (axis + 1) % 3;
  const int j = (axis + 2) % 3;
  Mat out = identity(3);
  out(i, i) = out(j, j) = std::cos(angle);
  out(j, i) = std::sin(angle);
  out(i, j) = -out(j, i);
  return out;
}

Mat axes_at(const kalman::Geodetic& place) {
  return turn(2, place.longitude_deg * degree) * turn(1, -(place.latitude_deg + 90) * degree);
}

// The point of the meridian's ellipse at the reduced latitude, and then up.
Mat from_centre(const kalman::Geodetic& place) {
  const Real a = 6378137;
  const Real b = a * (1 - 1 / 298.257223563L);
  const Real latitude = place.latitude_deg * degree;
  const Real reduced = std::atan2(b * std::sin(latitude), a * std::cos(latitude));
  return turn(2, place.longitude_deg * degree) *
             column({a * std::cos(reduced), 0, b * std::sin(reduced)}) +
         axes_at(place) * column({0, 0, -place.height});
}

// Also at the poles, deep in the Earth and beyond the Moon.
kalman::Geodetic random_place(Random& random) {
  const double from_pole = random.chance(0.1) ? 0 : random.log_uniform(1e-12, 90);
  const double latitude = random.chance(0.5) ? random.uniform(0, 90) : 90 - from_pole;
  return {random.chance(0.5) ? latitude : -latitude, random.uniform(-360, 360),
          random.chance(0.3) ? -random.uniform(6e6, 6.25e6) : random.log_uniform(1e-9, 1e9)};
}

TEST_CASE("A local frame is exact anywhere, both ways") {
  Random random(1);
  for (int trial = 0; trial < trials(500); ++trial) {
    const kalman::Geodetic origin = random_place(random);
    const kalman::Geodetic place = random_place(random);
    const kalman::LocalFrame frame(origin);
    const Mat ned = axes_at(origin).t() * (from_centre(place) - from_centre(origin));
    const Real tolerance = 1e-14 * (6.4e6 + std::abs(origin.height) + std::abs(place.height));
    CAPTURE(trial);
    CHECK(within(frame.to_ned(place), ned, tolerance));
    CHECK(within(frame.rotation_from(place), axes_at(origin).t() * axes_at(place), 1e-14));
    const kalman::Geodetic found = frame.to_geodetic(ned.as<double, 3>());
    CHECK(within(from_centre(found), from_centre(place), tolerance));
    CHECK(within(found.height, place.height, tolerance));
  }
}

TEMPLATE_TEST_CASE("The attitude at rest is the one that made the readings", "", double, float) {
  using T = TestType;
  Random random(2);
  for (int trial = 0; trial < trials(500); ++trial) {
    const Real steep = pi / 2 - random.log_uniform(1e-17, 1);
    const Real pitch = trial % 3 == 0 ? steep : trial % 3 == 1 ? -steep : random.uniform(-1, 1);
    const Real roll = trial % 7 == 0 ? pi : random.uniform(-pi, pi);
    const Mat attitude = turn(2, random.uniform(-pi, pi)) * turn(1, pitch) * turn(0, roll);
    const Real declination = random.uniform(-7, 7);
    const Real dip = random.uniform(-1.4, 1.4);
    const Mat force = attitude.t() * column({0, 0, -random.log_uniform(1e-9, 1e9)});
    const Mat field = attitude.t() * turn(2, declination) * turn(1, dip) *
                      column({random.log_uniform(1e-9, 1e9), 0, 0});
    CAPTURE(trial);
    const auto found =
        kalman::attitude_at_rest(force.as<T, 3>(), field.as<T, 3>(), static_cast<T>(declination));
    REQUIRE(found.status == kalman::Status::ok);
    CHECK(within(found.attitude.matrix(), attitude, rounding<T>));
  }
}

TEMPLATE_TEST_CASE("A right Jacobian passes, and one wrong entry is found", "", double, float) {
  using T = TestType;
  using Pair = kalman::Vector<T, 2>;
  Random random(3);
  for (int trial = 0; trial < trials(300); ++trial) {
    // In some trials the first entry is tiny by accident, and no sign of its unit.
    const bool tiny = trial % 3 == 0;
    const auto a = static_cast<T>(tiny ? 1 : random.log_uniform(1e-9, 1e9));
    const auto b = static_cast<T>(random.log_uniform(1e-9, 1e9));
    const auto first = static_cast<T>(tiny ? random.log_uniform(1e-30, 1) : random.uniform(0.1, 1));
    const Pair x(a * first, b * static_cast<T>(random.uniform(0.1, 1)));
    const int wrong = random.below(5);
    const auto h = [&](const Pair& at) {
      return Pair(b * std::exp(at[0] / a + at[1] / b), 3 + std::sin(at[0] / a) - at[1] / b);
    };
    const auto dh = [&](const Pair& at) {
      const T e = std::exp(at[0] / a + at[1] / b);
      kalman::Matrix<T, 2> H{{b * e / a, e}, {std::cos(at[0] / a) / a, -1 / b}};
      if (wrong < 4) H(wrong / 2, wrong % 2) *= trial % 2 == 0 ? T(1.1) : T(0);
      return H;
    };
    CAPTURE(trial, wrong, x[0], x[1], a, b);
    const auto check = kalman::check_jacobian(
        kalman::make_sensor(h, kalman::Matrix<T, 2>::Identity().eval()).with_jacobian(dh), x);
    CHECK(check.wrong == (wrong < 4 ? 1 : 0));
    if (wrong < 4) CHECK(2 * check.row + check.col == wrong);
  }
}

TEST_CASE("A Jacobian is judged rightly though its function cancels inside") {
  using Pair = kalman::Vector<double, 2>;
  constexpr double radius = 6371000;
  constexpr double sea_level = 101325;
  // A height above a sphere, and a barometer's, of an offset in pressure.
  const auto h = [&](const Pair& at) {
    return Pair(std::hypot(at[0], at[1] + radius) - radius,
                44330 * (1 - std::pow((sea_level + at[0]) / sea_level, 0.1903)) + at[1]);
  };
  Random random(4);
  for (int trial = 0; trial < trials(300); ++trial) {
    Pair x;
    x[0] = random.log_uniform(30, 1e4);
    x[1] = random.log_uniform(1e-3, 1e4);
    const int wrong = random.below(8);
    const auto dh = [&](const Pair& at) {
      const double range = std::hypot(at[0], at[1] + radius);
      const double fall = 44330 * 0.1903 / sea_level * std::pow(1 + at[0] / sea_level, -0.8097);
      kalman::Matrix<double, 2> H{{at[0] / range, (at[1] + radius) / range}, {-fall, 1}};
      if (wrong < 4) H(wrong / 2, wrong % 2) *= trial % 2 == 0 ? 1.1 : 0;
      return H;
    };
    CAPTURE(trial, wrong, x[0], x[1]);
    const auto check = kalman::check_jacobian(
        kalman::make_sensor(h, Eigen::Matrix2d::Identity().eval()).with_jacobian(dh), x);
    CHECK(check.wrong == (wrong < 4 ? 1 : 0));
    if (wrong < 4) CHECK(2 * check.row + check.col == wrong);
  }
}

TEST_CASE("A Jacobian must have a ripple that is far from the origin") {
  Random random(5);
  for (int trial = 0; trial < trials(100); ++trial) {
    // An eccentric encoder after many turns.
    const double angle = 2 * static_cast<double>(pi) * std::floor(random.log_uniform(1, 1e5));
    const double eccentricity = trial % 2 == 0 ? 0.1 : 0;
    const auto h = [](const kalman::Vector<double, 1>& x) { return x[0] + 0.1 * std::sin(x[0]); };
    const auto dh = [&](const kalman::Vector<double, 1>& x) {
      return kalman::vector(1 + eccentricity * std::cos(x[0]));
    };
    CAPTURE(trial, angle);
    CHECK(kalman::check_jacobian(kalman::make_sensor(h, 1.0).with_jacobian(dh),
                                 kalman::vector(angle + random.uniform(-1, 1)))
              .wrong == trial % 2);
  }
}

TEMPLATE_TEST_CASE("A discretised model is the sum of its series", "", double, float) {
  using T = TestType;
  Random random(8);
  for (int trial = 0; trial < trials(60); ++trial) {
    Mat A = random_matrix(random, 4, 4);
    // Half are triangular, with one eigenvalue four times.
    for (int i = 0; i < 4 && trial % 2 == 0; ++i) {
      for (int j = 0; j <= i; ++j) A(i, j) = i == j ? -(trial % 3) : 0;
    }
    const Mat Qc = random_low_rank(random, 4, 1 + trial % 4);
    const Real dt = random.log_uniform(1e-9, 1);
    // dF/dt = A F and dQ/dt = A Q + Q A' + Qc, term by term.
    Mat F(4, 4);
    Mat Q(4, 4);
    Mat integral(4, 4);
    Mat F_term = identity(4);
    Mat Q_term = dt * Qc;
    for (int k = 1; k < 80; ++k) {
      F = F + F_term;
      integral = integral + dt / k * F_term;
      Q = Q + Q_term;
      F_term = dt / k * (A * F_term);
      Q_term = dt / (k + 1) * (A * Q_term + Q_term * A.t());
    }
    const double most = sizeof(T) == 4 ? 1e6 : 1e9;
    Mat U(4, 4);
    for (int i = 0; i < 4; ++i) U(i, i) = random.log_uniform(1 / most, most);
    const Mat back = inverse(U);
    CAPTURE(trial, dt);
    const auto process =
        kalman::discretise((U * A * back).as<T, 4, 4>(), (U * Qc * U).as<T, 4, 4>(),
                           U.as<T, 4, 4>(), static_cast<double>(dt));
    REQUIRE(process.status() == kalman::Status::ok);
    CHECK(close(back * Mat(process.transition()) * U, F, rounding<T>));
    CHECK(close(back * Mat(process.control()), integral, rounding<T>));
    CHECK(close(back * Mat(process.noise()) * back, Q, rounding<T>));
  }
}

TEST_CASE("A stiff exchange is discretised to five digits, or refused") {
  Random random(9);
  for (int trial = 0; trial < trials(100); ++trial) {
    // Two tanks level out at once. Their total stays, and sums the noise.
    const Real a = random.log_uniform(1e3, 1e25);
    const Real b = a * (1 << random.below(3));
    const auto process = kalman::discretise(Mat{{-a, b}, {a, -b}}.as<double, 2, 2>(),
                                            Eigen::Matrix2d::Identity(), 1);
    CAPTURE(a, b);
    if (a > 1e8 && process.status() == kalman::Status::not_finite) continue;
    REQUIRE(process.status() == kalman::Status::ok);
    const Mat ones{{1, 1}};
    CHECK(close(process.transition(), 1 / (a + b) * column({b, a}) * ones, 1e-5));
    CHECK(close(ones * Mat(process.noise()) * ones.t(), 2, 1e-5));
  }
}

}  // namespace
}  // namespace test::tools_random
