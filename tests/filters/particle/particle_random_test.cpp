// The particle filter against a point-mass filter, and against sums over its own particles in long
// double.
#include <algorithm>
#include <kalman/filters/particle.hpp>
#include <kalman/spaces/pose.hpp>

#include "support/catch.hpp"
#include "support/mat.hpp"
#include "support/seeded.hpp"

namespace test::particle_random {
namespace {

using kalman::Status, kalman::vector;
template <class T>
using Heading = kalman::ParticleFilterOn<kalman::WithAngles<kalman::Vector<T, 1>, 0>>;

constexpr Real turn = 2 * pi;
Real wrapped(Real angle) { return std::remainder(angle, turn); }
Real density(Real y, Real variance) {
  return std::exp(-y * y / variance / 2) / std::sqrt(turn * variance);
}

struct Mass {
  Real at, weight;
};
struct Average {
  Real mean, variance;
};

Average on_line(const std::vector<Mass>& masses) {
  Real weight = 0, sum = 0, squares = 0;
  for (const Mass& mass : masses) weight += mass.weight, sum += mass.weight * mass.at;
  for (const Mass& mass : masses) squares += mass.weight * std::pow(mass.at - sum / weight, 2);
  return {sum / weight, squares / weight};
}

// Sorts the angles, and tries every cut of the circle.
Average on_circle(std::vector<Mass> masses) {
  Real weight = 0, sum = 0, squares = 0;
  for (Mass& mass : masses) {
    mass.at = wrapped(mass.at);
    weight += mass.weight, sum += mass.weight * mass.at, squares += mass.weight * mass.at * mass.at;
  }
  std::sort(masses.begin(), masses.end(), [](auto a, auto b) { return a.at < b.at; });
  Average best{0, 100};
  for (const Mass& mass : masses) {
    const Real variance = squares / weight - std::pow(sum / weight, 2);
    if (variance < best.variance) best = {sum / weight, variance};
    sum += mass.weight * turn;
    squares += mass.weight * turn * (2 * mass.at + turn);
  }
  return best;
}

template <class Filter, class Read>
std::vector<Mass> masses_of(const Filter& pf, const Read& read) {
  std::vector<Mass> masses;
  for (std::size_t i = 0; i < pf.weights().size(); ++i)
    masses.push_back({read(pf.particles()[i]), pf.weights()[i]});
  return masses;
}

// The mean must have the least variance. Where two tie to rounding, either will do.
void check_on_circle(Real mean, Real variance, const std::vector<Mass>& masses, Real tolerance) {
  Real squares = 0, sum = 0;
  for (const Mass& mass : masses) {
    sum += mass.weight * wrapped(mass.at - mean);
    squares += mass.weight * std::pow(wrapped(mass.at - mean), 2);
  }
  // A sum in double may round once for each term, and these are as large as a turn.
  tolerance += static_cast<Real>(masses.size()) * turn * std::numeric_limits<double>::epsilon();
  const Real least = on_circle(masses).variance;
  CHECK(within(sum, 0, tolerance));
  CHECK(within(squares, least, tolerance));
  CHECK(within(variance, least, tolerance));
}

// A heading anywhere, from narrow to even, with up to four peaks.
template <class Filter, class Read>
void give_peaks(Filter& pf, Random& random, const Read& read) {
  using T = typename Filter::Scalar;
  const auto peaks = static_cast<T>(random.below(5));
  const auto h = [&](const typename Filter::State& x) { return std::cos(peaks * read(x)); };
  REQUIRE(pf.update(kalman::make_sensor(h, static_cast<T>(random.log_uniform(0.01, 1))), T(1)));
}

TEMPLATE_TEST_CASE("particles average angles to the least variance, as states and as readings", "",
                   float, double) {
  using T = TestType;
  Random random(1);
  const auto angle = [](const kalman::Vector<T, 1>& x) { return x[0]; };
  for (int trial = 0; trial < trials(150); ++trial) {
    CAPTURE(trial);
    const auto start = static_cast<T>(random.chance(0.3) ? pi : random.uniform(-pi, pi));
    const auto sd = static_cast<T>(random.log_uniform(0.05, 20));
    Heading<T> pf(start, sd * sd, 1 + random.below(1000), static_cast<std::uint64_t>(trial));
    give_peaks(pf, random, angle);
    const auto masses = masses_of(pf, angle);
    check_on_circle(pf.state()[0], pf.covariance()(0, 0), masses, rounding<T>);

    const auto z = static_cast<T>(random.uniform(-10, 10));
    const auto check = [&](const auto& result, Real unit) {
      REQUIRE(result);
      check_on_circle(z - result.residual()[0] / unit,
                      (result.covariance()(0, 0) - T(0.25)) / unit / unit, masses, rounding<T>);
    };
    const auto degree = static_cast<T>(180 / pi);
    const auto as_angle = [](const kalman::Vector<T, 1>& x) { return kalman::Angle<T>(x[0]); };
    check(pf.score(kalman::LinearSensor<T, 1, 1>(degree, T(0.25)), z * degree), degree);
    check(pf.score(kalman::make_sensor(angle, T(0.25)).template with_angles<0>(), z), 1);
    check(pf.score(kalman::make_sensor(as_angle, T(0.25)), kalman::Angle<T>(z)), 1);
  }
}

TEST_CASE("particles average rotations and poses with any heading") {
  using Rotation = kalman::Rotation<double>;
  using Pose = kalman::Pose2<double>;
  Random random(2);
  for (int trial = 0; trial < trials(30); ++trial) {
    CAPTURE(trial);
    const auto seed = static_cast<std::uint64_t>(trial);
    const double sd = random.log_uniform(0.05, 20);
    const Rotation start = Rotation::exp(random.normal_vector<Eigen::Vector3d>(2));
    const Eigen::Vector3d axis = random.normal_vector<Eigen::Vector3d>().normalized();
    const auto about_axis = [&](const Rotation& x) { return x.minus(start).dot(axis); };
    kalman::ParticleFilterOn<Rotation> pf(start, sd * sd * axis * axis.transpose(), 500, seed);
    give_peaks(pf, random, about_axis);
    const auto masses = masses_of(pf, about_axis);
    // The mean of a curved space settles to a millionth of the spread.
    check_on_circle(about_axis(pf.state()), pf.covariance().trace(), masses, 1e-5);
    const auto same = [](const auto& x) { return x; };
    const kalman::Matrix<double, 3> R = kalman::Matrix<double, 3>::Identity();
    const auto seen = pf.score(kalman::make_sensor(same, R), start);
    REQUIRE(seen);
    check_on_circle(-seen.residual().dot(axis), seen.covariance().trace() - 3, masses, 1e-5);

    // About the mean reading of a pose, the steps sum to zero and have the covariance S - R.
    const Pose origin = Pose::exp(random.normal_vector<Eigen::Vector3d>(2));
    const kalman::ParticleFilterOn<Pose> poses(origin, kalman::independent(vector(3, 1, sd)), 500,
                                               seed);
    const auto read = poses.score(kalman::make_sensor(same, R), origin);
    REQUIRE(read);
    const Pose mean = origin.plus(-read.residual());
    Mat sum(3, 1), squares(3, 3);
    for (const Pose& x : poses.particles()) {
      const Mat step = x.minus(mean);
      sum = sum + step, squares = squares + step * step.t();
    }
    CHECK(within(1 / 500.0L * sum, Mat(3, 1), 1e-5));
    CHECK(close_covariance(read.covariance(), 1 / 500.0L * squares + R, 1e-5));
    const auto heading = [&](const Pose& x) { return x.minus(origin)[2]; };
    check_on_circle(heading(mean), read.covariance()(2, 2) - 1, masses_of(poses, heading), 1e-5);
  }
}

// x' = x + a sin x + noise and z = x + b cos 2x + noise, on the line in some unit, or on the
// circle.
template <class Filter>
void check_against_grid(Random& random, bool circle) {
  using T = typename Filter::Scalar;
  static constexpr int cells = 200, count = 10000;
  const auto unit = static_cast<T>(circle ? 1 : random.log_uniform(1e-9, 1e9));
  const auto a = static_cast<T>(random.uniform(-0.5, 0.5));
  const auto b = static_cast<T>(random.uniform(-0.5, 0.5));
  const Real start = random.uniform(-pi, pi), P = random.uniform(0.1, 1), Q = 0.1L;
  const Real R = random.uniform(0.2, 1);
  const auto f = [=](auto x) { return x + a * std::sin(x); };
  const auto h = [=](auto x) { return x + b * std::cos(2 * x); };
  const auto step = [=](Real d) { return circle ? wrapped(d) : d; };
  const auto average = [=](const auto& masses) {
    return circle ? on_circle(masses) : on_line(masses);
  };
  const auto spread = [=](Real d, Real variance) {
    if (!circle) return density(d, variance);
    return density(step(d), variance) + density(turn - std::fabs(step(d)), variance);
  };
  const auto in_unit = [=](Real variance) { return static_cast<T>(variance) * unit * unit; };
  using X = typename Filter::State;
  const auto process =
      kalman::make_process([=](const X& x) { return unit * f(x[0] / unit); }, in_unit(Q));
  const auto plain =
      kalman::make_sensor([=](const X& x) { return unit * h(x[0] / unit); }, in_unit(R));

  Filter pf(static_cast<T>(start) * unit, in_unit(P), count,
            static_cast<std::uint64_t>(random.below(1 << 30)));
  std::vector<Mass> grid;
  for (int k = 0; k < cells; ++k) {
    const Real x = start + (circle ? turn : 16) * (Real(k) / cells - 0.5L);
    grid.push_back({x, spread(x - start, P)});
  }
  for (int pass = 0; pass < 2; ++pass) {
    std::vector<Mass> moved = grid, readings;
    for (Mass& mass : moved) mass.at = f(mass.at);
    Real total = 0;
    for (Mass& to : grid) {
      to.weight = 0;
      for (const Mass& from : moved) to.weight += from.weight * spread(to.at - from.at, Q);
      total += to.weight;
      readings.push_back({h(to.at), to.weight});
    }
    const Average expected = average(readings);
    const Real S = expected.variance + R;
    const Real z = expected.mean + random.uniform(-1, 1) * std::sqrt(S);
    Real likelihood = 0;
    for (Mass& mass : grid) likelihood += mass.weight *= density(step(z - h(mass.at)), R) / total;
    const Average after = average(grid);

    REQUIRE(pf.predict(process) == Status::ok);
    const auto result = [&] {
      if constexpr (std::is_same_v<Filter, Heading<T>>) {
        return pf.update(plain.template with_angles<0>(), static_cast<T>(z + 3 * turn));
      } else {
        return pf.update(plain, static_cast<T>(z) * unit);
      }
    }();
    REQUIRE(result);
    // Five standard errors, with a quarter of the particles effective.
    const Real sampling = 5 / std::sqrt(count / 4.0L);
    CHECK(
        within(step(result.residual()[0] / unit - z + expected.mean), 0, sampling * std::sqrt(S)));
    CHECK(close(result.covariance()(0, 0) / unit / unit, S, 1.5L * sampling));
    CHECK(within(result.log_likelihood(), std::log(likelihood / unit), sampling));
    CHECK(within(step(pf.state()[0] / unit - after.mean), 0, sampling * std::sqrt(after.variance)));
    CHECK(close(pf.covariance()(0, 0) / unit / unit, after.variance, 1.5L * sampling));
  }
}

TEMPLATE_TEST_CASE("particles agree with a point-mass filter", "", float, double) {
  Random random(3);
  for (int trial = 0; trial < trials(4); ++trial) {
    CAPTURE(trial);
    check_against_grid<kalman::ParticleFilterOn<kalman::Vector<TestType, 1>>>(random, false);
    check_against_grid<Heading<TestType>>(random, true);
  }
}

TEMPLATE_TEST_CASE("a gross outlier in one component leaves what the others and the past said", "",
                   float, double) {
  using T = TestType;
  using Pair = kalman::Vector<T, 2>;
  Random random(4);
  const kalman::LinearSensor<T, 2, 2> sensor(kalman::Matrix<T, 2>::Identity(),
                                             kalman::Matrix<T, 2>::Identity());
  for (int trial = 0; trial < trials(50); ++trial) {
    CAPTURE(trial);
    // The first entry is so well known that even the outlier tells particles only a little apart.
    const auto outlier = static_cast<T>(random.log_uniform(sizeof(T) == 4 ? 1e3 : 1e5, 1e15));
    kalman::ParticleFilterOn<Pair> pf(Pair(0, 0), kalman::independent(Pair(1 / outlier, 1)), 100,
                                      static_cast<std::uint64_t>(trial));
    REQUIRE(pf.update(sensor, Pair(0, 1)));
    auto expected = masses_of(pf, [&](const Pair& x) {
      return outlier * Real(x[0]) - Real(x[0]) * x[0] / 2 - std::pow(Real(x[1]) + 1, 2) / 2;
    });
    Real total = 0;
    for (Mass& mass : expected) total += mass.weight *= std::exp(mass.at);
    const auto result = pf.update(sensor, Pair(outlier, -1));
    REQUIRE(result);
    CHECK(close(result.log_likelihood(), std::log(total / turn) - Real(outlier) * outlier / 2,
                rounding<T>));
    Real worst = 0;
    for (std::size_t i = 0; i < expected.size(); ++i)
      worst = std::max(worst, std::fabs(pf.weights()[i] * total / expected[i].weight - 1));
    CHECK(within(worst, 0, rounding<T>));
  }
}

}  // namespace
}  // namespace test::particle_random
