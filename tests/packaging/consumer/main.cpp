// A user's program. Its argument is the package's version, which the macros must agree with.
#include <cstdio>
#include <kalman/kalman.hpp>
#include <string>

int main(int argc, char** argv) {
  const std::string version = std::to_string(KALMAN_VERSION_MAJOR) + '.' +
                              std::to_string(KALMAN_VERSION_MINOR) + '.' +
                              std::to_string(KALMAN_VERSION_PATCH);
  if (argc != 2 || version != argv[1]) {
    std::printf("The headers are version %s, and the package is not.\n", version.c_str());
    return 1;
  }

  // P = 3 + 1 after the prediction, so S = 8, K = 1/2, x = 2 + (6 - 2) / 2 = 4 and P = 2.
  // Binary floating point does all of that exactly.
  using Number = kalman::Matrix<double, 1>;
  const kalman::LinearProcess<double, 1> walk(Number(1.0), Number(1.0));
  const kalman::LinearSensor<double, 1, 1> gauge(Number(1.0), Number(4.0));
  kalman::KalmanFilter<double, 1, 1> filter(Number(2.0), Number(3.0), walk, gauge);
  if (filter.predict() != kalman::Status::ok || !filter.update(6.0)) {
    std::puts("The filter refused a valid step.");
    return 1;
  }
  const double x = filter.state()(0);
  const double P = filter.covariance()(0, 0);
  std::printf("x = %.17g (4 expected), P = %.17g (2 expected)\n", x, P);
  return x == 4.0 && P == 2.0 ? 0 : 1;
}
