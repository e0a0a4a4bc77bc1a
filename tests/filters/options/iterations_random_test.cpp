// Iterated updates from far starts, against the cost that defines them, in long double.
#include <kalman/spaces/angle.hpp>

#include "support/filters.hpp"

namespace test::iterations {
namespace {

using kalman::Iterations;

// Two components of two states. A family is chosen at run time, so that all share their code.
struct Curve {
  enum Family { bearings, ranges, saturating, logarithms, cubic, count };
  int family;
  double unit;

  template <class X>
  auto operator()(const X& given) const {
    using std::atan, std::atan2, std::hypot, std::log, std::tanh;
    using U = typename X::Scalar;
    const U x = given[0] / static_cast<U>(unit);
    const U& y = given[1];
    switch (family) {
      case bearings:
        return Vector<U, 2>(atan2(x + 5, y), atan2(x - 5, y));
      case ranges:
        return Vector<U, 2>(hypot(x + 5, y), hypot(x - 5, y));
      case saturating:
        return Vector<U, 2>(atan(x + y), atan(x - y / 2));
      case logarithms:
        return Vector<U, 2>(log(y), log(y + x + 11));
      default:
        return Vector<U, 2>(x * x * x + x, y * y * y + x);
    }
  }
};

struct Problem {
  Curve h;
  Mat x0, P, R, z;

  Real cost(const Mat& x) const {
    const Mat r = z - Mat(h(x.as<Real, 2>()));
    return ((x - x0).t() * inverse(P) * (x - x0) + r.t() * inverse(R) * r)(0);
  }

  // The least cost near x, by a compass search along the axes of `spread`. It needs no derivative.
  Real least_near(Mat x, const Mat& spread) const {
    const Mat axes = cholesky(spread);
    Real least = cost(x);
    for (Real step = 0.0625; step > 1e-7;) {
      const Real before = least;
      for (const Mat& way : {column({1, 0}), column({-1, 0}), column({0, 1}), column({0, -1})}) {
        const Mat next = x + step * (axes * way);
        if (!(cost(next) < least)) continue;
        x = next;
        least = cost(x);
      }
      step *= least < before ? 1 : 0.5;
    }
    return least;
  }
};

template <class T>
Problem random_problem(Random& random) {
  const auto rounded = [](const Mat& a) { return Mat(a.as<T, 2, 2>()); };
  const double unit = std::exp2(random.below(61) - 30);
  Problem p{{random.below(Curve::count), unit}, {}, {}, {}, {}};
  const Mat U = diagonal({unit, 1});
  const Real x = random.uniform(-4, 4);
  const Mat truth = column({x, random.uniform(2, 20)});
  const Real sd = random.log_uniform(0.3, sizeof(T) == 4 ? 30 : 1000);
  Mat start = truth + sd * random_matrix(random, 2);
  start(0) = p.h.family == Curve::logarithms ? std::max(start(0), Real{-10}) : start(0);
  start(1) = std::max(std::abs(start(1)), Real{1});
  p.x0 = (U * start).as<T, 2>();
  p.P = rounded(sd * sd * (U * random_covariance(random, 2) * U));
  const Real noise = random.log_uniform(1e-3, 0.1);
  p.R = rounded(noise * noise * random_covariance(random, 2));
  const Real outlier = random.chance(0.1) ? 30 : 1;
  const Mat error = outlier * noise * random_matrix(random, 2);
  p.z = (Mat(p.h((U * truth).as<Real, 2>())) + error).as<T, 2>();
  return p;
}

template <class Filter>
void check_descent() {
  using T = typename Filter::Scalar;
  Random random(1);
  const int count = trials(300);
  int settled = 0;
  for (int trial = 0; trial < count; ++trial) {
    const Problem p = random_problem<T>(random);
    const int bound = trial % 3 == 0 ? 2 + random.below(4) : 100;
    CAPTURE(trial, p.h.family, bound, p.x0, p.P, p.R, p.z);
    const auto sensor = kalman::make_sensor(p.h, p.R.as<T, 2, 2>());
    const Vector<T, 2> z = p.z.as<T, 2>();

    const auto check = [&](const Filter& filter, const auto& result) {
      if (result.status() == Status::singular) return;  // a vague prior, in a form without a factor
      REQUIRE(result.status() == Status::ok);
      CHECK(result.iterations() <= bound);
      const Real cost = p.cost(filter.state());
      CHECK(cost <= p.cost(p.x0) * (1 + rounding<T>));
      if (!result.converged()) return;
      settled += int{bound == 100};
      // A few roundings of x, or of the way to it, cost this much. To that comes the thousandth of
      // a standard deviation, by which the last step may fall short many times over.
      const Mat information = inverse(filter.covariance());
      Real rounded = 0;
      for (const int k : {0, 1}) {
        const Real size = std::abs(filter.state()[k]) + std::abs(filter.state()[k] - p.x0(k));
        rounded += 4 * std::numeric_limits<T>::epsilon() * size * std::sqrt(information(k, k));
      }
      const Real excess = cost - p.least_near(filter.state(), filter.covariance());
      CHECK(std::sqrt(excess) <= 0.01 + rounded);
    };
    Filter one(p.x0.as<T, 2>(), p.P.as<T, 2, 2>());
    Filter many = one;
    check(one, one.update(sensor, z, Iterations::at_most(bound)));
    const auto to_reading = [&](int) { return kalman::reading(sensor, z); };
    check(many, many.update_many(std::array<int, 1>{}, to_reading, Iterations::at_most(bound)));
  }
  // To say that it has not converged is no way out.
  CHECK(settled > 0.9 * 2 * (count * 2 / 3.0));
}

TEST_CASE(
    "an iterated update never ends higher than it began, and has converged only at a minimum") {
  check_descent<kalman::ExtendedKalmanFilter<double, 2>>();
  check_descent<kalman::ExtendedKalmanFilter<float, 2, 0, 0, SquareRoot>>();
}

TEST_CASE("bearings find a target from a guess far out") {
  Random random(2);
  for (int trial = 0; trial < trials(300); ++trial) {
    const Real far = random.log_uniform(30, 1000);
    const Real x = random.uniform(-10, 10);
    const Mat truth = column({x, random.uniform(5, 30)});
    const Curve h{Curve::bearings, 1};
    const Problem p{h, column({0, far}), far * far * identity(2), 1e-4 * identity(2),
                    h(truth.as<double, 2>())};
    CAPTURE(trial, far, truth);
    kalman::ExtendedKalmanFilter<double, 2> filter(p.x0.as<double, 2>(), p.P.as<double, 2, 2>());
    CHECK(filter
              .update(kalman::make_sensor(h, p.R.as<double, 2, 2>()), p.z.as<double, 2>(),
                      Iterations::at_most(50))
              .converged());
    CHECK(p.cost(filter.state()) <= p.cost(truth));
  }
}

TEST_CASE("an exact reading is met, from a start at which Newton's method diverges") {
  Random random(3);
  int settled = 0;
  for (int trial = 0; trial < trials(100); ++trial) {
    const Curve h{Curve::saturating, 1};
    const Mat truth = random_matrix(random, 2);
    const Real sd = random.log_uniform(1, 100);
    const Mat start = sd * random_matrix(random, 2);
    CAPTURE(trial, start, truth);
    kalman::ExtendedKalmanFilter<double, 2> filter(start.as<double, 2>(),
                                                   (sd * sd * identity(2)).as<double, 2, 2>());
    const auto result = filter.update(kalman::make_sensor(h, Mat(2, 2).as<double, 2, 2>()),
                                      h(truth.as<double, 2>()), Iterations::at_most(100));
    REQUIRE(result.status() == Status::ok);
    settled += int{result.converged()};
    if (result.converged()) CHECK(within(filter.state(), truth, 1e-9));
  }
  CHECK(settled > 0.9 * trials(100));
}

}  // namespace
}  // namespace test::iterations
