// The scalar path against the long-double filter, for a build that the tests do not make: -Os.
#include <cstdio>
#include <kalman/filters/linear.hpp>

#include "kernels/sparse_cases.hpp"

namespace {

using namespace test;

template <int N, int M, class Form>
void check_dense(Random& random, const sparse_cases::Check& check) {
  const System s = random_system(random, N, M);
  kalman::KalmanFilter<float, N, M, 1, Form> filter(
      s.x0.as<float, N>(), s.P0.as<float, N, N>(),
      kalman::LinearProcess<float, N, 1>(s.F.as<float, N, N>(), s.Q.as<float, N, N>(),
                                         s.B.as<float, N>()),
      kalman::LinearSensor<float, N, M>(s.H.as<float, M, N>(), s.R.as<float, M, M>()));
  ReferenceFilter expected{s.x0, s.P0};
  for (int step = 0; step < 4; ++step) {
    const Mat z = random_matrix(random, M);
    expected.predict(s.F, s.Q, s.B, 2);
    expected.update(s.H, s.R, z);
    const bool ok = filter.predict(2.F) == kalman::Status::ok && filter.update(z.as<float, M>());
    check(ok && close(filter.state(), expected.x, rounding<float>) &&
              close_covariance(filter.covariance(), expected.P, rounding<float>),
          "a dense filter of " + std::to_string(N) + " states");
  }
}

}  // namespace

int main() {
  int checks = 0;
  int failures = 0;
  const sparse_cases::Check check = [&](bool passed, const std::string& what) {
    ++checks;
    if (passed) return;
    ++failures;
    std::printf("FAILED: %s\n", what.c_str());
  };
  sparse_cases::check_all(trials(12), check);
  Random random(64);
  for (int round = 0; round < trials(12); ++round) {
    check_dense<2, 1, kalman::Standard>(random, check);
    check_dense<4, 2, kalman::Joseph>(random, check);
    check_dense<11, 3, kalman::SquareRoot>(random, check);
  }
  std::printf("%d checks, %d failed\n", checks, failures);
  return failures == 0 ? 0 : 1;
}
