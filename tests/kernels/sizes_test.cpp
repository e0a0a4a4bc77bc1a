// The unrolled kernels against the long-double filter. This folder is built optimised, once with
// SIMD and once without.
#include <kalman/models/kinematic.hpp>

#include "support/allocations.hpp"
#include "support/filters.hpp"

namespace test {
namespace {

// What one predict and one update gave.
struct Step {
  Mat x, P;
  Innovation said;
  bool ok;
  std::size_t allocations;
};

// Only this much is compiled for each size.
template <class Filter, class Process, class Sensor>
Step take_step(const ReferenceFilter& from, const Process& process, const Sensor& sensor,
               const Mat& u, const Mat& z) {
  using T = typename Filter::Scalar;
  constexpr int n = Filter::states;
  Filter filter(from.x.as<T, n>(), from.P.as<T, n, n>());
  const auto control = u.as<T, Process::controls>();
  const auto reading = z.as<T, Sensor::measurements>();

  const std::size_t before = allocations();
  const Status predicted = filter.predict(process, control);
  const auto result = filter.update(sensor, reading, kalman::with_gain);
  const std::size_t made = allocations() - before;
  return {filter.state(), filter.covariance(), innovation_of(result),
          predicted == Status::ok && result, made};
}

template <class T, int N, int M, class Kept>
Step dense_step(const System& s, const Mat& u, const Mat& z) {
  return take_step<kalman::KalmanFilter<T, N, 0, 0, Kept>>(
      {s.x0, s.P0},
      kalman::LinearProcess<T, N, 1>(s.F.as<T, N, N>(), s.Q.as<T, N, N>(), s.B.as<T, N>()),
      kalman::LinearSensor<T, N, M>(s.H.as<T, M, N>(), s.R.as<T, M, M>()), u, z);
}

// Each step starts from the last one's result.
using Stepper = Step (*)(const System&, const Mat&, const Mat&);
void check_run(Stepper stepper, System s, Random& random, Real tolerance) {
  ReferenceFilter expected{s.x0, s.P0};
  for (int count = 0; count < 6; ++count) {
    const Mat u = random_matrix(random, s.B.cols());
    const Mat z = random_matrix(random, s.H.rows());
    const Step step = stepper(s, u, z);
    REQUIRE(step.ok);
    CHECK(step.allocations == 0);
    expected.predict(s.F, s.Q, s.B, u);
    check_innovation(step.said, expected.update(s.H, s.R, z), tolerance);
    check_estimate(step.x, step.P, expected, tolerance);
    s.x0 = step.x;
    s.P0 = step.P;
  }
}

// F moves only some states, by a few entries each, and H reads only some.
void thin_out(System& s, Random& random) {
  for (int i = 0; i < s.F.rows(); ++i) {
    const bool moved = random.chance(0.4);
    const bool read = random.chance(0.4);
    for (int j = 0; j < s.F.cols(); ++j) {
      if (!moved || random.chance(0.7)) s.F(i, j) = i == j;
    }
    for (int k = 0; k < s.H.rows() && !read; ++k) s.H(k, i) = 0;
  }
}

template <class T, int N, int M>
void check_size() {
  each_form([](auto form) {
    Random random(61);
    for (int round = 0; round < 8; ++round) {
      System s = random_system(random, N, M);
      if (round == 3) s.Q = 0.03125 * random_low_rank(random, N, N / 2);
      if (round > 3) thin_out(s, random);
      check_run(dense_step<T, N, M, decltype(form)>, s, random, rounding<T>);
    }
  });
}

TEST_CASE("4 x 2 in double, which fills its vectors") { check_size<double, 4, 2>(); }
TEST_CASE("5 x 3 in float, which does not") { check_size<float, 5, 3>(); }
TEST_CASE("9 x 3 in double, whose products are cut into tiles") { check_size<double, 9, 3>(); }
TEST_CASE("19 x 9 in double, beyond the limits of unrolling") { check_size<double, 19, 9>(); }

template <class Kept>
Step structured_step(const System& s, const Mat& u, const Mat& z) {
  return take_step<kalman::KalmanFilter<double, 4, 0, 0, Kept>>(
      {s.x0, s.P0}, kalman::ConstantVelocity<double, 2>(0.5, kalman::piecewise_noise(2.0)),
      kalman::StateSensor<double, 4, 3, 0>(s.R.as<double, 2, 2>()), u, z);
}

TEST_CASE("4 x 2 with known zeros and ones") {
  each_form([](auto form) {
    Random random(62);
    System s = random_system(random, 4, 2);
    s.F = kronecker({{1, 0.5}, {0, 1}}, identity(2));
    s.B = kronecker(column({0.125, 0.5}), identity(2));
    s.Q = 2 * s.B * s.B.t();
    s.H = identity(4).pick({3, 0});
    check_run(structured_step<decltype(form)>, s, random, rounding<double>);
  });
}

}  // namespace
}  // namespace test
