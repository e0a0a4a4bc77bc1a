#include <algorithm>
#include <kalman/filters/linear.hpp>
#include <kalman/filters/particle.hpp>
#include <kalman/models/kinematic.hpp>
#include <kalman/spaces/rotation.hpp>
#include <kalman/tuning/consistency.hpp>

#include "support/allocations.hpp"
#include "support/catch.hpp"

namespace particle_test {
namespace {

using kalman::Status, kalman::vector;
using Vector2 = kalman::Vector<double, 2>;
using Matrix2 = kalman::Matrix<double, 2>;
using Plane = kalman::ParticleFilterOn<Vector2>;
using Sensor = kalman::LinearSensor<double, 2, 2>;

constexpr double pi = 3.14159265358979323846;
constexpr double nan = std::numeric_limits<double>::quiet_NaN();

// Five standard errors of the mean of `many` draws of sd 1. A variance has sqrt(2) times that, and
// weights that leave a quarter of the particles effective double it.
constexpr int many = 10000;
constexpr double sampling = 0.05;

Matrix2 matrix(double a, double b, double c, double d) { return Matrix2{{a, b}, {c, d}}; }
Matrix2 diagonal(double a, double d) { return matrix(a, 0, 0, d); }

void check_close(const Vector2& x, const Matrix2& P, const Vector2& expected_x,
                 const Matrix2& expected_P, double tolerance) {
  for (int i = 0; i < 2; ++i) {
    CHECK_THAT(x[i], WithinAbs(expected_x[i], tolerance * std::sqrt(expected_P(i, i))));
    for (int j = 0; j < 2; ++j) {
      const double scale = std::sqrt(2 * expected_P(i, i) * expected_P(j, j));
      CHECK_THAT(P(i, j), WithinAbs(expected_P(i, j), tolerance * scale));
    }
  }
}

void check_cloud(const Plane& pf, const Vector2& x, const Matrix2& P, double tolerance = sampling) {
  check_close(pf.state(), pf.covariance(), x, P, tolerance);
}

bool same(const Plane& a, const Plane& b) {
  return a.particles() == b.particles() && a.weights() == b.weights();
}

// Models that give NaN where the first entry is negative.
Vector2 fenced(const Vector2& x) { return x[0] < 0 ? vector(nan, nan) : x; }
Matrix2 growing(const Vector2& x) { return diagonal(x[0] * x[0], x[1]); }

template <class T>
struct Pose {
  kalman::Rotation<T> attitude;
  T height;
  static constexpr auto parts = kalman::parts(&Pose::attitude, &Pose::height);
};

}  // namespace

TEST_CASE("particles are normal, and a seed fixes them") {
  // From a Python program that draws by the ratio of uniforms alone, without Leva's bounds.
  const Plane pf(vector(0, 0), diagonal(1, 1), many, 7);
  CHECK_THAT(pf.particles()[0][0], WithinRel(-0.5424719469025202, 1e-14));
  CHECK_THAT(pf.particles().back()[1], WithinRel(0.15095338393708552, 1e-14));
  CHECK_FALSE(same(pf, Plane(vector(0, 0), diagonal(1, 1), many, 8)));

  for (const double edge : {-3.0, -2.0, -1.0, 0.0, 0.5, 1.5, 2.5}) {
    double below = 0;
    for (const Vector2& x : pf.particles()) below += x[1] < edge ? 1.0 / many : 0;
    const double p = std::erfc(-edge / std::sqrt(2)) / 2;
    CHECK_THAT(below, WithinAbs(p, sampling * std::sqrt(p * (1 - p))));
  }
}

TEST_CASE("on a linear model the particle filter converges to the Kalman filter") {
  const kalman::ConstantVelocity<double, 1> motion(1, kalman::piecewise_noise(0.5));  // Q of rank 1
  const Sensor sensor(matrix(1, 0, 1, 2), matrix(2, 0.5, 0.5, 3));
  const Matrix2 P0 = matrix(1, 1, 1, 1);
  kalman::KalmanFilter<double, 2> kf(vector(0, 1), P0);
  Plane pf(vector(0, 1), P0, many, 1);
  for (const Vector2& z : {vector(1.5, 4), vector(2.5, 6), vector(5, 9), vector(7, 12)}) {
    REQUIRE(kf.predict(motion, 0.3) == Status::ok);
    REQUIRE(pf.predict(motion, 0.3) == Status::ok);
    const auto expected = kf.update(sensor, z);
    const auto result = pf.update(sensor, z);
    check_cloud(pf, kf.state(), kf.covariance(), 2 * sampling);
    check_close(result.residual(), result.covariance(), expected.residual(), expected.covariance(),
                2 * sampling);
    CHECK_THAT(result.nis(), WithinAbs(expected.nis(), 2 * sampling));
    CHECK_THAT(result.log_likelihood(), WithinAbs(expected.log_likelihood(), 2 * sampling));
  }
  CHECK(kalman::nees(pf.state(), pf.covariance(), kf.state()) < 2 * 4 * sampling * sampling);
  CHECK(pf.covariance(kalman::entries(1))(0, 0) == pf.covariance()(1, 1));
  CHECK(pf.standard_deviations()[1] == std::sqrt(pf.covariance()(1, 1)));
}

TEST_CASE("particles are weighed by the density of the reading, however far off it is") {
  const auto sensor = kalman::make_sensor(fenced, growing);
  for (const double z : {10.5, 1e4}) {
    Plane pf(vector(10, 10), diagonal(1, 1), 5, 1);
    std::vector<double> logs;
    for (const Vector2& x : pf.particles()) {
      logs.push_back(-std::pow((z - x[0]) / x[0], 2) / 2 - std::pow(9 - x[1], 2) / x[1] / 2 -
                     std::log(2 * pi * x[0] * std::sqrt(x[1]) * 5));
    }
    const double peak = *std::max_element(logs.begin(), logs.end());
    double sum = 0;
    for (const double log : logs) sum += std::exp(log - peak);

    CHECK_THAT(pf.score(sensor, vector(z, 9)).log_likelihood(),
               WithinRel(peak + std::log(sum), 1e-13));
    const kalman::UpdateResult<double, 2> result = pf.update(sensor, vector(z, 9));
    CHECK_THAT(result.log_likelihood(), WithinRel(peak + std::log(sum), 1e-13));
    for (std::size_t i = 0; i < 5; ++i)
      CHECK_THAT(pf.weights()[i], WithinAbs(std::exp(logs[i] - peak) / sum, 1e-13));
  }
}

TEST_CASE("resampling is systematic, and waits until half the particles count for nothing") {
  const auto still = kalman::make_process(fenced, diagonal(0, 0));
  for (const double R : {100.0, 0.1}) {
    Plane pf(vector(10, 0), diagonal(1, 1), 50, 1);
    REQUIRE(pf.update(Sensor(diagonal(1, 1), diagonal(R, R)), vector(10, 0)));
    const Plane before = pf;
    double squares = 0;
    for (const double w : pf.weights()) squares += w * w;
    CHECK_THAT(pf.effective_count(), WithinRel(1 / squares, 1e-13));
    REQUIRE(pf.predict(still) == Status::ok);
    CHECK(same(pf, before) == (R > 1));
    CHECK((pf.effective_count() == 50) == (R < 1));
    for (std::size_t i = 0; i < 50; ++i) {
      const auto copies =
          std::count(pf.particles().begin(), pf.particles().end(), before.particles()[i]);
      CHECK(std::abs(static_cast<double>(copies) - 50 * before.weights()[i]) < 1);
    }
  }
}

TEST_CASE("a particle whose model gives NaN gets no weight") {
  Plane moved(vector(0, 0), diagonal(1, 1), many, 1);
  Plane weighed = moved;
  REQUIRE(moved.predict(kalman::make_process(fenced, diagonal(0, 0))) == Status::ok);
  REQUIRE(weighed.update(kalman::make_sensor(fenced, diagonal(1e12, 1e12)), vector(0, 0)));
  // Half a normal density is left.
  for (const Plane& pf : {moved, weighed})
    check_cloud(pf, vector(std::sqrt(2 / pi), 0), diagonal(1 - 2 / pi, 1), 2 * sampling);
}

TEST_CASE("a refused step leaves the particles and their generator alone") {
  const auto motion = kalman::make_process(fenced, diagonal(1, 1));
  const Sensor sensor(diagonal(1, 1), diagonal(0.1, 0.1));
  Plane pf(vector(-10, 0), diagonal(1, 1), 100, 1);
  REQUIRE(pf.update(sensor, vector(-10, 0)));
  Plane twin = pf;

  const kalman::ConstantVelocity<double, 1> drift(1, kalman::piecewise_noise(1));
  CHECK(pf.predict(motion) == Status::not_finite);
  CHECK(pf.predict(drift, nan) == Status::not_finite);
  CHECK(pf.predict(kalman::make_process(fenced, diagonal(1, -1))) == Status::not_a_covariance);
  const auto refusal = [&](const auto& by, const Vector2& z) { return pf.update(by, z).status(); };
  CHECK(refusal(kalman::make_sensor(fenced, diagonal(1, 1)), vector(0, 0)) == Status::not_finite);
  CHECK(refusal(kalman::make_sensor(fenced, growing), vector(0, 0)) == Status::not_a_covariance);
  CHECK(refusal(sensor, vector(nan, 0)) == Status::not_finite);
  CHECK(refusal(Sensor(diagonal(1, 1), diagonal(1, 0)), vector(0, 0)) == Status::singular);
  CHECK(refusal(Sensor(diagonal(1, 1), matrix(0.1, 0.3, 0.3, 0.9)), vector(0, 0)) ==
        Status::singular);
  CHECK(pf.update(sensor, vector(0, 0), kalman::Gate::nis(9)).status() == Status::gated);
  CHECK(pf.update(sensor, vector(0, 0), kalman::Gate::nis(-1)).status() ==
        Status::invalid_argument);
  CHECK(pf.reset(vector(0, 0), diagonal(1, -1)) == Status::not_a_covariance);
  CHECK(same(pf, twin));

  bool ok = false;
  CHECK(test::allocations_in([&] {
          ok = pf.predict(drift, 0.0) == Status::ok && pf.update(sensor, pf.state()) &&
               pf.reset(pf.state(), Matrix2(pf.covariance())) == Status::ok;
        }) == 0);
  CHECK(ok);
  REQUIRE(twin.predict(drift, 0.0) == Status::ok);
  REQUIRE(twin.update(sensor, twin.state()));
  REQUIRE(twin.reset(twin.state(), Matrix2(twin.covariance())) == Status::ok);
  CHECK(same(pf, twin));
}

TEST_CASE("a cloud that has collapsed still has a covariance") {
  const auto still = kalman::make_process(fenced, diagonal(0, 0));
  int bad = 0;
  for (std::uint64_t seed = 0; seed < 300; ++seed) {
    Plane pf(vector(10, 0), diagonal(1, 1), 3, seed);
    REQUIRE(pf.update(Sensor(diagonal(1, 1), diagonal(1e-3, 1e-3)), vector(10, 0)));
    bad += int{std::isnan(kalman::nees(pf.state(), pf.covariance(), vector(10, 0)))};
    REQUIRE(pf.predict(still) == Status::ok);
    bad += int{std::isnan(kalman::nees(pf.state(), pf.covariance(), vector(10, 0)))};
  }
  CHECK(bad == 0);
}

TEST_CASE("a particle filter that was built badly refuses to step") {
  const auto motion = kalman::make_process(fenced, diagonal(1, 1));
  Plane empty(vector(9, 9), diagonal(1, 1), 0, 1);
  CHECK(empty.status() == Status::invalid_argument);
  CHECK(empty.reset(vector(9, 9), diagonal(1, 1)) == Status::invalid_argument);
  CHECK(empty.predict(motion) == Status::invalid_argument);

  Plane pf(vector(nan, 9), diagonal(1, 1), 1, 1);
  CHECK(pf.status() == Status::not_finite);
  CHECK(pf.reset(vector(9, 9), diagonal(1, 1)) == Status::ok);
  CHECK(pf.predict(motion) == Status::ok);
}

TEST_CASE("particles take skip_missing and own_noise") {
  Plane pf(vector(0, 0), diagonal(1, 1), many, 1);
  const Plane before = pf;
  const Sensor sensor(diagonal(1, 1), diagonal(0, 0));
  const auto noise = kalman::own_noise(matrix(nan, nan, nan, 1));
  CHECK(pf.update(sensor, vector(nan, nan), kalman::skip_missing, noise).log_likelihood() == 0);
  CHECK(same(pf, before));
  const auto result = pf.update(sensor, vector(nan, 1), kalman::skip_missing, noise);
  CHECK(result.dof() == 1);
  CHECK_THAT(result.log_likelihood(), WithinAbs(-0.25 - std::log(4 * pi) / 2, sampling));
  check_cloud(pf, vector(0, 0.5), diagonal(1, 0.5), 2 * sampling);
}

TEST_CASE("each particle draws the noise of its own state and control") {
  // With u ~ N(0, 1), u^2 has mean 1 and variance 2; a tangent at u = 0 would see neither.
  const auto squared = [](const Vector2& x, double u) { return vector(x[0] + u * u, x[1]); };
  const auto G = [](const Vector2& x, double) { return vector(0, x[0]); };
  Plane pf(vector(0, 0), diagonal(4, 0), many, 1);
  REQUIRE(
      pf.predict(kalman::make_process(squared, 0.25).with_noise_matrix(G).with_control_noise(1.0),
                 0.0) == Status::ok);
  check_cloud(pf, vector(1, 0), diagonal(6, 1), 2 * sampling);
}

TEST_CASE("particles average an angle across its seam, on some entries and in float") {
  const auto half_turn = static_cast<float>(pi);
  kalman::ParticleFilterOn<kalman::WithAngles<kalman::Vector<float, 2>, 1>> pf(
      vector(5.F, 3), kalman::independent(vector(0.F, 0.2F)), many, 1);
  const kalman::LinearProcess<float, 1, 1> turn(1, 0.05F, 1);
  const auto compass = kalman::LinearSensor<float, 1, 1>(1, 0.09F).on(kalman::entries(1));
  REQUIRE(pf.predict(turn.on(kalman::entries(1)), half_turn - 3) == Status::ok);

  // Half a turn off, the particles' residuals have both signs, and must not cancel.
  CHECK(pf.update(compass, 0.F, kalman::Gate::nis(9)).status() == Status::gated);
  const auto result = pf.update(compass, 0.2F - half_turn, kalman::Gate::nis(9));
  CHECK_THAT(result.residual()[0], WithinAbs(0.2, 0.3 * sampling));
  CHECK_THAT(pf.state()[1], WithinAbs(0.1 - pi, 0.3 * sampling));
  CHECK_THAT(pf.covariance()(1, 1), WithinRel(0.045, 2 * sampling));
  CHECK(pf.state()[0] == 5);
}

TEST_CASE("the mean of a broad heading is at its peak, wherever the heaviest particle lies") {
  // From most seeds, that particle is over a radian away.
  for (std::uint64_t seed = 0; seed < 100; ++seed) {
    const kalman::ParticleFilterOn<kalman::WithAngles<kalman::Vector<float, 2>, 1>> pf(
        vector(0.F, 0), kalman::independent(vector(0.F, 2)), 5000, seed);
    CHECK_THAT(pf.state()[1], WithinAbs(0, 0.5));
  }
}

TEST_CASE("the mean reading of a broad heading does not depend on the first particle") {
  for (std::uint64_t seed = 0; seed < 20; ++seed) {
    const kalman::ParticleFilterOn<kalman::WithAngles<kalman::Vector<float, 2>, 1>> pf(
        vector(0.F, 0), kalman::independent(vector(0.F, 1)), many, seed);
    const auto compass = kalman::LinearSensor<float, 1, 1>(1, 0.01F).on(kalman::entries(1));
    const auto result = pf.score(compass, 0.F);
    CHECK_THAT(result.residual()[0], WithinAbs(0, sampling));
    CHECK_THAT(result.covariance()(0, 0), WithinAbs(1.01, 1.5 * sampling));
  }
}

TEMPLATE_TEST_CASE("particles whose covariance would overflow are refused", "", float, double) {
  using T = TestType;
  using Filter = kalman::ParticleFilterOn<kalman::Vector<T, 2>>;
  // The two entries cancel in a sum.
  const kalman::Matrix<T, 2> P{{1, -1}, {-1, 1}};
  const kalman::Matrix<T, 2> unit = kalman::Matrix<T, 2>::Identity();
  const kalman::LinearProcess<T, 2> growth(2 * unit, 0 * unit);
  Filter pf(vector(T(0), 0), P, 20, 1);
  Status status = Status::ok;
  for (int k = 0; k < 600 && status == Status::ok; ++k) status = pf.predict(growth);
  CHECK(status == Status::not_finite);
  CHECK(pf.covariance().allFinite());
  CHECK(pf.covariance()(0, 0) > std::numeric_limits<T>::max() / 1000);

  const auto before = pf.particles();
  CHECK(pf.reset(vector(T(0), 0), std::numeric_limits<T>::max() / 4 * unit) == Status::not_finite);
  CHECK(pf.particles() == before);

  // It is the spread that counts, and not the distance from the origin.
  Filter far(vector(std::numeric_limits<T>::max() / 8, 0), unit, 20, 1);
  CHECK(far.predict(growth) == Status::ok);
  CHECK(far.covariance().allFinite());
}

TEST_CASE("the NEES of particles is that of their mean and covariance") {
  const Plane pf(vector(1, 2), diagonal(4, 1), many, 3);
  CHECK_THAT(kalman::nees(pf, vector(3.0, 2)), WithinAbs(1, 4 * sampling));
  kalman::Consistency check;
  check.add(pf, vector(3.0, 2));
  CHECK(check.dof() == 2);
  CHECK(std::isnan(kalman::nees(Plane(vector(1, 2), diagonal(4, -1), 10, 3), vector(3.0, 2))));
}

TEST_CASE("particles take a turn off only where the rest of the component is known") {
  using Cart = kalman::ParticleFilterOn<kalman::WithAngles<Vector2, 0>>;
  const kalman::LinearSensor<double, 2, 1> sum(kalman::Matrix<double, 1, 2>(1, 1), 0.25);
  const auto residual = [&](double sd) {
    return Cart(vector(0, 0), diagonal(0.01, sd * sd), many, 4).score(sum, 5.0).residual()[0];
  };
  CHECK_THAT(residual(10), WithinAbs(5, 10 * sampling));
  CHECK_THAT(residual(0.5), WithinAbs(5 - 2 * pi, sampling));
}

TEST_CASE("the particles that a sensor can see are averaged, however little they weigh") {
  Plane pf(vector(0, 0), diagonal(1, 1), many, 1);
  const auto side = [](const Vector2& x) { return x[0] < 0 ? 0.0 : 50.0; };
  REQUIRE(pf.update(kalman::make_sensor(side, 1.0), 0.0));  // leaves e^-1250 to the right half
  const auto result = pf.update(kalman::make_sensor(fenced, diagonal(1, 1)), vector(0, 0));
  check_close(result.residual(), result.covariance(), vector(-std::sqrt(2 / pi), 0),
              diagonal(2 - 2 / pi, 2), 2 * sampling);
}

TEST_CASE("a particle that was lost shows no NaN to a later model") {
  int bad_calls = 0;
  const auto watched = [&](const Vector2& x) {
    return bad_calls += int{!x.allFinite()}, fenced(x);
  };
  const auto noise = [&](const Vector2& x) { return watched(x), diagonal(1, 1); };
  Plane pf(vector(1, 0), diagonal(1, 1), 100, 1);
  for (int k = 0; k < 3; ++k) {
    REQUIRE(pf.predict(kalman::make_process(watched, noise)) == Status::ok);
    REQUIRE(pf.update(kalman::make_sensor(watched, noise), vector(1, 0)));
  }
  CHECK(bad_calls == 0);
}

TEST_CASE("particles can be structs with a rotation") {
  using Rotation = kalman::Rotation<double>;
  const Rotation start = Rotation::exp(vector(0, 0, 3.1));
  kalman::ParticleFilterOn<Pose<double>> pf({start, 2},
                                            kalman::independent(vector(0.1, 0.1, 0.1, 0)), many, 1);
  const auto tracker = kalman::make_sensor([](const Pose<double>& x) { return x.attitude; },
                                           kalman::independent(vector(0.1, 0.1, 0.1)));
  REQUIRE(pf.update(tracker, start.plus(vector(0, 0, 0.1))));
  CHECK_THAT(pf.state().attitude.minus(start)[2], WithinAbs(0.05, 0.1 * 2 * sampling));
  CHECK_THAT(pf.covariance()(2, 2), WithinRel(0.005, 3 * sampling));
  CHECK(pf.state().height == 2);
}

}  // namespace particle_test
