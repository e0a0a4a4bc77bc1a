// The unscented filter against the textbook's weighted sums, and with wide angles against the exact
// moments of sines. Also yaw, pitch and roll, whose derivatives sigma points do without.
#include <kalman/filters/extended.hpp>
#include <kalman/filters/unscented.hpp>
#include <kalman/spaces/rotation.hpp>

#include "support/catch.hpp"
#include "support/seeded.hpp"
#include "support/so3.hpp"

namespace test::unscented_random {
namespace {

using kalman::Matrix, kalman::Rotation, kalman::Status, kalman::Vector, kalman::vector;

// A position and a heading. The models have one type, so that each filter is compiled once.
template <class T>
using Robot = kalman::UnscentedKalmanFilterOn<kalman::WithAngles<Vector<T, 3>, 2>>;
template <class T, int M>
using Model = std::function<Vector<T, M>(const Vector<T, 3>&)>;

// A covariance with these deviations, and correlations of up to about 0.9.
Mat correlated(Random& random, const std::vector<Real>& sd) {
  Mat A = identity(3);
  for (int k = 0; k < 9; ++k) A(k % 3, k / 3) += random.uniform(-0.3, 0.3);
  Mat P = A * A.t();
  const Mat scale = diagonal(
      {sd[0] / std::sqrt(P(0, 0)), sd[1] / std::sqrt(P(1, 1)), sd[2] / std::sqrt(P(2, 2))});
  return scale * P * scale;
}

struct Moments {
  Mat mean, covariance, cross;
};

// Wan and van der Merwe's 2 n + 1 points, with the default settings.
Moments weighted_sums(const Mat& x, const Mat& P, const std::function<Mat(const Mat&)>& f) {
  const Mat root = cholesky(3 * P).t();
  std::vector<Mat> steps;
  steps.reserve(6);
  for (int j = 0; j < 6; ++j) steps.push_back((j < 3 ? 1 : -1) * root.pick({j % 3}).t());
  Mat mean = 0 * f(x);
  for (const Mat& step : steps) mean = mean + 1 / 6.0L * f(x + step);
  Moments out{mean, 2 * (f(x) - mean) * (f(x) - mean).t(), Mat(3, mean.rows())};
  for (const Mat& step : steps) {
    const Mat offset = f(x + step) - mean;
    out.covariance = out.covariance + 1 / 6.0L * offset * offset.t();
    out.cross = out.cross + 1 / 6.0L * step * offset.t();
  }
  return out;
}

TEMPLATE_TEST_CASE("with a narrow heading the unscented filter is the textbook's, in any unit", "",
                   float, double) {
  using T = TestType;
  Random random(1);
  for (int trial = 0; trial < trials(300); ++trial) {
    CAPTURE(trial);
    const auto unit = static_cast<T>(random.log_uniform(1e-9, 1e9));
    const Mat units = diagonal({unit, unit, 1});
    const auto f = [=](const auto& x) {
      return std::decay_t<decltype(x)>(x[0] + unit * std::cos(x[2]),
                                       x[1] + x[0] * std::sin(x[2]) / 2, x[2] + T(0.5));
    };
    const auto h = [=](const auto& x) {
      return Vector<std::decay_t<decltype(x[0])>, 2>(x[0] * std::cos(x[2]) + x[1], x[2]);
    };
    const auto exactly = [](const auto& g) {
      return [g](const Mat& x) { return g(x.as<Real, 3>()); };
    };
    const Real heading = random.chance(0.5) ? pi - random.uniform(0, 0.6) : random.uniform(-20, 20);
    const Mat start = units * column({random.uniform(-1, 1), 1, heading});
    const Mat spread = units * correlated(random, {1, 0.5, random.uniform(0.2, 0.9)}) * units;
    Robot<T> filter(start.as<T, 3>(), spread.as<T, 3, 3>());
    const auto check = [&](Mat x, const Mat& P, Real size) {
      x(2) = filter.state()[2] + std::remainder(x(2) - filter.state()[2], 2 * pi);
      CHECK(within(inverse(units) * (filter.state() - x), Mat(3, 1), size * rounding<T>));
      CHECK(close_covariance(filter.covariance(), P, rounding<T>));
    };

    const Mat Q = 0.01L * units * units;
    const Moments moved = weighted_sums(filter.state(), filter.covariance(), exactly(f));
    REQUIRE(filter.predict(kalman::make_process(Model<T, 3>(f), Q.as<T, 3, 3>())) == Status::ok);
    check(moved.mean, moved.covariance + Q, 1);

    const Mat x = filter.state(), P = filter.covariance();
    const Mat R = diagonal({Real(unit) * unit, 0.25});
    const Moments seen = weighted_sums(x, P, exactly(h));
    const Real miss = random.log_uniform(1, 1e6);
    const Mat y = column({miss * unit, random.uniform(-3, 3)});
    const Mat z = seen.mean + y + column({0, 2 * pi * random.below(3)});
    const Mat S = seen.covariance + R, K = seen.cross * inverse(S);
    const auto result = filter.update(
        kalman::make_sensor(Model<T, 2>(h), R.as<T, 2, 2>()).template with_angles<1>(),
        z.as<T, 2>());
    REQUIRE(result);
    CHECK(close_covariance(result.covariance(), S, rounding<T>));
    check(x + K * y, P - K * S * K.t(), miss);
  }
}

// For a normal x, the mean of exp(i a) is exp(i mean - variance / 2), and by Stein's lemma the
// covariance of x with g(a) is cov(x, a) E g'(a). Here the image is A x + B (cos a, sin a).
Moments of_sines(const Mat& x, const Mat& P, const Mat& A, const Mat& B) {
  const Real c = std::cos(x(2)), s = std::sin(x(2)), r = std::exp(-P(2, 2) / 2);
  const Real c2 = std::cos(2 * x(2)) * std::pow(r, 4), s2 = std::sin(2 * x(2)) * std::pow(r, 4);
  const Mat mean = column({r * c, r * s});
  const Mat sines = 0.5L * Mat{{1 + c2, s2}, {s2, 1 - c2}} - mean * mean.t();
  const Mat cross = P.pick({2}).t() * Mat{{-r * s, r * c}} * B.t();
  return {A * x + B * mean, A * P * A.t() + A * cross + cross.t() * A.t() + B * sines * B.t(),
          P * A.t() + cross};
}

TEMPLATE_TEST_CASE("with a wide heading the unscented filter has the moments of its sines", "",
                   float, double) {
  using T = TestType;
  Random random(2);
  // The grid ends at four deviations, beyond which lies 0.1% of the variance.
  const Real tail = 0.003;
  for (int trial = 0; trial < trials(100); ++trial) {
    const auto unit = static_cast<T>(random.log_uniform(1e-9, 1e9));
    const Real sd = random.log_uniform(1.01, sizeof(T) == 4 ? 1e3 : 1e9);
    CAPTURE(trial, sd);
    const Mat units = diagonal({unit, unit, 1});
    const Mat start = units * column({1, -2, random.uniform(-pi, pi)});
    const Mat spread = units * correlated(random, {0.3, 0.1, sd}) * units;
    Robot<T> filter(start.as<T, 3>(), spread.as<T, 3, 3>());
    Robot<T> other = filter;
    const Mat x = filter.state(), P = filter.covariance();

    const Model<T, 3> f = [=](const auto& at) {
      return vector(at[0] + unit * std::cos(at[2]), at[1] + unit * std::sin(at[2]),
                    kalman::wrap_angle(at[2] + std::sin(at[2]) / 4));
    };
    const Moments moved = of_sines(x, P, identity(3), {{unit, 0}, {0, unit}, {0, 0.25}});
    REQUIRE(filter.predict(kalman::make_process(f, Mat(3, 3).as<T, 3, 3>())) == Status::ok);
    Mat error = inverse(units) * (filter.state() - moved.mean);
    error(2) = std::remainder(error(2), 2 * pi);
    CHECK(within(error, Mat(3, 1), tail));
    CHECK(close_covariance(filter.covariance(), moved.covariance, tail));

    const Model<T, 2> h = [=](const auto& at) {
      return vector(at[0] + unit * std::sin(at[2]), at[2]);
    };
    const Moments seen = of_sines(x, P, {{1, 0, 0}, {0, 0, 1}}, {{0, unit}, {0, 0}});
    const Mat R = diagonal({0.01L * unit * unit, 0.25});
    const auto result = other.update(
        kalman::make_sensor(h, R.as<T, 2, 2>()).template with_angles<1>(), seen.mean.as<T, 2>());
    REQUIRE(result);
    CHECK(within(diagonal({1 / unit, 1}) * result.residual(), Mat(2, 1), tail));
    CHECK(close_covariance(result.covariance(), seen.covariance + R, tail));
  }
}

TEMPLATE_TEST_CASE("what is bounded stays so, however sigma points are set and whatever is wide",
                   "", float, double) {
  using T = TestType;
  Random random(3);
  for (int trial = 0; trial < trials(100); ++trial) {
    // The second entry is a rate, which turns the heading. One of the two is wide, or both are.
    const Real heading = random.log_uniform(0.01, 1e4);
    const Real rate = random.log_uniform(heading < 2 ? 6 : 0.01, 1e4);
    CAPTURE(trial, heading, rate);
    const Mat P = correlated(random, {1, rate, heading});
    Robot<T> filter(column({0, 0.5, random.uniform(-pi, pi)}).as<T, 3>(), P.as<T, 3, 3>());
    if (random.chance(0.3)) REQUIRE(filter.set_sigma_points({T(0.1), 2, 0}) == Status::ok);
    const auto frequency = static_cast<T>(random.uniform(0.3, 3));
    const Model<T, 3> f = [=](const auto& x) {
      return vector(std::sin(frequency * (x[2] + x[1])), x[1], x[2] + x[1]);
    };
    REQUIRE(filter.predict(kalman::make_process(f, Mat(3, 3).as<T, 3, 3>())) == Status::ok);
    const Mat F{{0, 1, 0}, {0, 1, 1}}, found = filter.covariance();
    CHECK(found(0, 0) + std::pow(filter.state()[0], 2) <= 1);
    CHECK(close_covariance(found.pick({1, 2}, {1, 2}), F * P * F.t(), 10 * rounding<T>));
  }
}

template <class T>
struct Body {
  Rotation<T> attitude;
  Vector<T, 3> position;
  static constexpr auto parts = kalman::parts(&Body::attitude, &Body::position);
};

TEST_CASE("a step along a wide attitude is no longer than it is, and the attitude stays as wide") {
  Random random(4);
  for (int trial = 0; trial < trials(50); ++trial) {
    const Real sd = random.log_uniform(1.01, 1e4);
    const bool yaw_only = random.chance(0.5);
    CAPTURE(trial, sd, yaw_only);
    const Mat P = yaw_only ? diagonal({0, 0, sd * sd}) : correlated(random, {sd, 2 * sd, sd});
    const auto start = Rotation<double>::exp(random.normal_vector<Eigen::Vector3d>(2));
    const Eigen::Vector3d spin = random.normal_vector<Eigen::Vector3d>();
    kalman::UnscentedKalmanFilterOn<Body<double>> filter(
        {start, vector(0, 0, 0)}, kronecker(diagonal({1, 0}), P).as<double, 6, 6>());
    const auto f = [&](const Body<double>& x) {
      return Body<double>{x.attitude.plus(spin), x.position + x.attitude * vector(1, 0, 0)};
    };
    REQUIRE(filter.predict(kalman::make_process(f, Mat(6, 6).as<double, 6, 6>())) == Status::ok);
    const Mat found = filter.covariance(), F = so3::exp(spin).t();
    CHECK(close(found.pick({0, 1, 2}, {0, 1, 2}), F * P * F.t(), 10 * rounding<double>));
    // The step has length 1 at every point.
    const Real square =
        found(3, 3) + found(4, 4) + found(5, 5) + filter.state().position.squaredNorm();
    CHECK(within(square, 1, sd * rounding<double>));
    if (yaw_only)
      CHECK(within(filter.state().position, std::exp(-sd * sd / 2) * Mat(start * vector(1, 0, 0)),
                   0.003));
  }
}

TEMPLATE_TEST_CASE("yaw, pitch and roll have their derivatives, or at the poles none", "", float,
                   double) {
  using T = TestType;
  Random random(5);
  for (int trial = 0; trial < trials(500); ++trial) {
    const bool locked = random.chance(0.3);
    const Real gap = locked ? 0 : random.log_uniform(sizeof(T) == 4 ? 1e-4 : 1e-9, 1.5);
    const auto pitch = static_cast<T>((random.chance(0.5) ? 1 : -1) * (pi / 2 - gap));
    const auto yaw = static_cast<T>(random.uniform(-pi, pi));
    const auto roll = static_cast<T>(random.uniform(-pi, pi));
    const int k = random.below(3);
    CAPTURE(trial, gap, k);
    const auto start = Rotation<T>::from_yaw_pitch_roll(yaw, pitch, roll);
    const Mat P = correlated(random, {0.03, 0.03, 0.5});
    const kalman::ExtendedKalmanFilterOn<Rotation<T>> filter(start, P.as<T, 3, 3>());
    const auto h = [k](const auto& x) { return x.yaw_pitch_roll()[k]; };
    const auto result = filter.score(kalman::make_sensor(h, T(0.01)), T(0));
    REQUIRE(result.status() == (locked ? Status::not_finite : Status::ok));
    if (locked) continue;

    // The textbook's rates of the three angles, for rates about the body's axes.
    const Real s = std::sin(Real(roll)), c = std::cos(Real(roll));
    const Real secant = 1 / std::cos(Real(pitch)), tangent = std::tan(Real(pitch));
    const Mat H =
        Mat{{0, s * secant, c * secant}, {0, c, -s}, {1, s * tangent, c * tangent}}.pick({k});
    const Real size = (H * H.t())(0);
    CHECK(within(result.covariance(), H * P * H.t() + 0.01, size * rounding<T> / gap));
    const Real angle = column({yaw, pitch, roll})(k);
    CHECK(within(std::remainder(result.residual()[0] + angle, 2 * pi), 0, rounding<T> / gap));
  }
}

}  // namespace
}  // namespace test::unscented_random
