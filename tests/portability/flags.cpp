// A short program for flags that change what a number is: those that rule out NaN without saying so
// in a macro, and those that give Eigen less alignment than the instruction set has.

#include <kalman/filters/extended.hpp>

#include "check.hpp"

int main() {
  using namespace portability;
  const Inputs<double, 3, 2> in;
  kalman::ExtendedKalmanFilter<double, 3> filter(in.x0, in.P0, in.Q);
  const kalman::LinearProcess<double, 3, 1> linear(in.F, in.Q, in.b);
  // Its duals lie on the heap.
  const auto f = [&](const auto& x, double u) {
    using T = typename std::decay_t<decltype(x)>::Scalar;
    const Eigen::Matrix<T, Eigen::Dynamic, 1> moved = in.F * x;
    return kalman::vector(moved[0] + u * in.b[0], moved[1] + u * in.b[1], moved[2] + u * in.b[2]);
  };
  for (const double bad : non_finite<double>()) {
    CHECK(filter.predict(linear, bad) == kalman::Status::not_finite);
    CHECK(filter.predict(f, bad) == kalman::Status::not_finite);
  }
  CHECK(filter.predict(f, 1.0) == kalman::Status::ok);
  CHECK(holds(filter, in.exact.predicted_x, in.exact.predicted_P));
  return verdict();
}
