// Whole runs of a filter: how often their residuals are called not white.
#include <kalman/filters/linear.hpp>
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

}  // namespace
}  // namespace long_runs_random
