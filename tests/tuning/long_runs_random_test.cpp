// Whole runs of a filter: how often their residuals are called not white, and a restart midway.
#include <kalman/filters/linear.hpp>
#include <kalman/filters/unscented.hpp>
#include <kalman/spaces/rotation.hpp>
#include <kalman/tuning/whiteness.hpp>

#include "support/checks.hpp"
#include "support/seeded.hpp"

namespace long_runs_random {
namespace {

using kalman::Matrix, kalman::Status, kalman::Vector;

// Two random walks, read by three sensors that are strongly correlated and of any units. The filter
// takes Q for `misjudged` times what it is. Returns the number of runs that were called not white.
template <class T>
int alarms(int runs, double probability, double chance_missing, T misjudged) {
  test::Random random(11);
  int count = 0;
  for (int run = 0; run < runs; ++run) {
    Vector<T, 3> units;
    for (T& unit : units) unit = static_cast<T>(random.log_uniform(1e-9, 1e9));
    const Matrix<T, 3, 2> H = units.asDiagonal() * Matrix<T, 3, 2>{{1, 0}, {1, T(0.5)}, {0, 1}};
    const Matrix<T, 3> root = units.asDiagonal() * Matrix<T, 3>{{1, 0, 0}, {2, 1, 0}, {-2, 0, 1}};
    const kalman::LinearSensor<T, 2, 3> sensor(H, root * root.transpose());
    const Matrix<T, 2> I = Matrix<T, 2>::Identity();
    const kalman::LinearProcess<T, 2> walk(I, misjudged * I);

    Vector<T, 2> x = Vector<T, 2>::Zero();
    kalman::KalmanFilter<T, 2> filter(x, 0 * I);
    kalman::Whiteness whiteness(10, probability);
    bool all_ok = true;
    for (int step = 0; step < 300; ++step) {
      x += random.normal_vector<Vector<double, 2>>().cast<T>();
      Vector<T, 3> z = H * x + root * random.normal_vector<Vector<double, 3>>().cast<T>();
      for (T& component : z) component = random.chance(chance_missing) ? T(test::nan) : component;
      all_ok &= filter.predict(walk) == Status::ok;
      const auto result = filter.update(sensor, z, kalman::skip_missing);
      all_ok &= bool(result);
      whiteness.add(result);
    }
    REQUIRE(all_ok);
    count += int{!whiteness.white()};
  }
  return count;
}

// The chi-square law is only the limit for long runs: at 30 readings a lag, allow a third more.
void check_rate(int count, int runs, double rate) {
  const double expected = rate * runs;
  INFO(count << " of " << runs);
  CHECK(count > expected - 4 * std::sqrt(expected));
  CHECK(count < expected * 4 / 3 + 4 * std::sqrt(expected));
}

TEST_CASE("a right model's residuals are called not white as seldom as is stated") {
  const int runs = test::trials(1500);
  check_rate(alarms(runs, 0.99, 0, 1.0), runs, 0.01);
  check_rate(alarms(runs, 0.9, 0.3, 1.0), runs, 0.1);
  check_rate(alarms(runs, 0.9, 0.3, 1.F), runs, 0.1);
}

TEST_CASE("a Q that is far too small is found in every run") {
  const int runs = test::trials(50);
  CHECK(alarms(runs, 0.99, 0.3, 0.01) == runs);
}

// Saves a run after a vague start, exact readings and steps without noise, and resumes it.
template <class Filter>
void check_restarts(bool to_the_bit, double widest_unit, double vaguest) {
  using T = typename Filter::Scalar;
  test::Random random(5);
  const auto draw = [&] { return random.normal_vector<Vector<double, 3>>().cast<T>().eval(); };
  for (int trial = 0; trial < test::trials(300); ++trial) {
    Vector<T, 3> units;
    for (T& unit : units) unit = static_cast<T>(random.log_uniform(1 / widest_unit, widest_unit));
    Vector<T, 3> sd = units * static_cast<T>(random.log_uniform(1, vaguest));
    if (random.chance(0.3)) sd[random.below(3)] = 0;
    Filter first(draw().cwiseProduct(units), kalman::independent(sd));
    Filter again = first;
    const int saved_at = random.below(4);
    for (int step = 0; step < 5; ++step) {
      INFO("trial " << trial << ", step " << step);
      if (step == saved_at) {
        const auto [L, d] = first.factor();
        const test::Mat product =
            test::Mat(L) * test::diagonal({d[0], d[1], d[2]}) * test::Mat(L).t();
        CHECK(test::close_covariance(product, first.covariance(), test::rounding<T>));
        again = Filter(first.state(), kalman::factored(L, d));
        REQUIRE(again.status() == Status::ok);
        CHECK(test::close_covariance(again.covariance(), first.covariance(), test::rounding<T>));
      }
      Matrix<T, 3> F;
      for (int j = 0; j < 3; ++j) F.col(j) = draw().cwiseProduct(units) / units[j];
      const T noise = to_the_bit && random.chance(0.5) ? 0 : 1;
      const kalman::LinearProcess<T, 3> process(F, kalman::independent(noise * units));
      const kalman::LinearSensor<T, 3, 1> sensor(draw().cwiseQuotient(units).transpose(),
                                                 to_the_bit && random.chance(0.2) ? 0 : 1);
      const T z = draw()[0];
      CHECK(first.update(sensor, z).status() == again.update(sensor, z).status());
      CHECK(first.predict(process) == again.predict(process));
      if (!to_the_bit) continue;
      CHECK(first.state() == again.state());
      CHECK(first.covariance() == again.covariance());
    }
  }
}

TEST_CASE("a filter goes on from its factor, and a square-root one to the bit") {
  check_restarts<kalman::KalmanFilter<double, 3, 0, 0, kalman::SquareRoot>>(true, 1e9, 1e8);
  check_restarts<kalman::UnscentedKalmanFilter<float, 3>>(true, 1e9, 1e4);
  check_restarts<kalman::KalmanFilter<double, 3>>(false, 1e9, 10);
}

template <class T>
void check_saved_rotations() {
  using Rotation = kalman::Rotation<T>;
  test::Random random(9);
  Rotation R;
  int changed = 0;
  for (int trial = 0; trial < test::trials(10000); ++trial) {
    R = R.plus(random.normal_vector<Vector<double, 3>>().cast<T>().eval());
    const kalman::UnscentedKalmanFilterOn<Rotation> again(Rotation(R.quaternion()),
                                                          Matrix<T, 3>::Identity());
    changed += int{again.state().quaternion().coeffs() != R.quaternion().coeffs()};
  }
  CHECK(changed == 0);
}

TEST_CASE("a saved rotation comes back to the bit") {
  check_saved_rotations<double>();
  check_saved_rotations<float>();
}

}  // namespace
}  // namespace long_runs_random
