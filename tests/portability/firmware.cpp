// Two float filters of 4 states and 2 readings, as firmware for a Cortex-M4. start.S calls `run`.
// FORM names the covariance form; FILTERS is 1 for the linear filter, 2 for the extended, 3 for
// both.

#include <kalman/filters/extended.hpp>
#include <kalman/filters/linear.hpp>

#ifndef FORM
#define FORM Joseph
#endif
#ifndef FILTERS
#define FILTERS 3
#endif

namespace {

using State = kalman::Vector<float, 4>;
using Reading = kalman::Vector<float, 2>;
using kalman::Status;

// Every input passes through this, as through a register, so that nothing is worked out in advance.
volatile float one = 1;

template <int Rows, int Cols = Rows>
kalman::Matrix<float, Rows, Cols> diagonal(float value) {
  kalman::Matrix<float, Rows, Cols> matrix;
  for (int j = 0; j < Cols; ++j) {
    for (int i = 0; i < Rows; ++i) matrix(i, j) = one * (i == j ? value : 0);
  }
  return matrix;
}

bool near(float actual, float expected) { return std::fabs(actual - expected) < 1e-5F; }

// Both filters predict the position (3, 4) with variance 1 + 1 + 2 = 4 along each axis.
State start() { return {2 * one, 3 * one, 1 * one, 1 * one}; }

// R = 4 I puts the estimate half way to the reading, and halves the variance.
[[maybe_unused]] __attribute__((noinline)) bool linear() {
  kalman::Matrix<float, 4> F = diagonal<4>(1);
  F(0, 2) = F(1, 3) = one;
  kalman::KalmanFilter<float, 4, 2, 0, kalman::FORM> filter(
      start(), diagonal<4>(1), kalman::LinearProcess<float, 4>(F, diagonal<4>(2)),
      kalman::LinearSensor<float, 4, 2>(diagonal<2, 4>(1), diagonal<2>(4)));
  if (filter.predict() != Status::ok) return false;
  const kalman::Gate gate = kalman::Gate::probability(0.99F);
  for (float east = 50; !filter.update(Reading(east * one, 8 * one), gate); east -= 45) {
    if (east < 50) return false;
  }
  return near(filter.state()[0], 4) && near(filter.state()[1], 6) &&
         near(filter.covariance()(0, 0), 2);
}

// The same for a range of 10 in place of 5, on the predicted bearing.
[[maybe_unused]] __attribute__((noinline)) bool extended() {
  const auto move = [](const auto& x, float dt) {
    return kalman::vector(x[0] + dt * x[2], x[1] + dt * x[3], x[2], x[3]);
  };
  const auto radar = [](const auto& x) {
    using std::atan2, std::hypot;
    return kalman::vector(hypot(x[0], x[1]), atan2(x[1], x[0]));
  };
  kalman::ExtendedKalmanFilter<float, 4, 0, 0, kalman::FORM> filter(start(), diagonal<4>(1),
                                                                    diagonal<4>(2));
  const auto sensor = kalman::make_sensor(radar, diagonal<2>(4)).with_angles<1>();
  return filter.predict(move, float{one}) == Status::ok &&
         filter.update(sensor, Reading(10 * one, 0.92729522F * one)) &&
         near(filter.state()[0], 4.5F) && near(filter.state()[1], 6);
}

}  // namespace

/// 0 if the answers are right.
extern "C" int run() {
  if constexpr ((FILTERS & 1) != 0) {
    if (!linear()) return 1;
  }
  if constexpr ((FILTERS & 2) != 0) {
    if (!extended()) return 2;
  }
  return 0;
}
