// A ready-made model of a vehicle that turns at a steady rate and speed in the plane.
//
//   using kalman::continuous_noise;
//   kalman::CoordinatedTurn<double> turn(dt, continuous_noise(0.5), continuous_noise(1e-4));
#pragma once

#include <kalman/models/function.hpp>
#include <kalman/models/kinematic.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE {
namespace detail {

// sin(a) / a. Near 0 the quotient's derivative would cancel away, so there the series stands in.
template <class U>
U sinc(const U& a) {
  using std::sin;
  const U s = a * a;
  if (s > PlainOf<U>(0.01)) return sin(a) / a;
  return 1 - s / 6 * (1 - s / 20 * (1 - s / 42 * (1 - s / 72 * (1 - s / 110))));
}

template <class T>
struct Turn {
  T dt;

  template <class X>
  auto operator()(const X& x) const {
    static_assert(X::RowsAtCompileTime == 5,
                  "kalman: a turn's state is (px, py, vx, vy, turn rate)");
    using std::cos, std::sin;
    using U = typename X::Scalar;
    // The chord points along the heading half way through the turn.
    const U half = x[4] * (dt / 2);
    const U c = cos(half);
    const U s = sin(half);
    const U vx = c * x[2] - s * x[3];
    const U vy = s * x[2] + c * x[3];
    const U chord = dt * sinc(half);
    return vector(x[0] + chord * vx, x[1] + chord * vy, c * vx - s * vy, s * vx + c * vy, x[4]);
  }
};

template <class T>
using TurnBase = FunctionProcess<Turn<T>, Noise<T, 5>>;

}  // namespace detail

/// The state is (px, py, vx, vy, turn rate), the rate in radians per unit time from x towards y. At
/// rate 0 it moves straight.
template <class Scalar>
class CoordinatedTurn : public detail::TurnBase<Scalar> {
 public:
  /// A step of dt, with white noise on the acceleration and on the change of the turn rate.
  template <class Linear, class Angular>
  CoordinatedTurn(Scalar dt, const WhiteNoise<Linear>& acceleration,
                  const WhiteNoise<Angular>& turning)
      : detail::TurnBase<Scalar>({}, detail::Turn<Scalar>{dt}, detail::Noise<Scalar, 5>()) {
    const ConstantVelocity<Scalar, 2> straight(dt, acceleration);
    const ConstantPosition<Scalar, 1> rate(dt, turning);
    Matrix<Scalar, 5> Q = Matrix<Scalar, 5>::Zero();
    Q.template topLeftCorner<4, 4>() = straight.noise();
    Q(4, 4) = rate.noise()(0, 0);
    auto& terms = this->terms_;
    detail::assign_noise(terms.additive, trusted(Q));
    terms.given = detail::first_failure(straight.status(), rate.status());
  }

  /// The same with a duration, for a state and noise whose unit of time is the second.
  template <class Rep, class Period, class Linear, class Angular>
  CoordinatedTurn(std::chrono::duration<Rep, Period> dt, const WhiteNoise<Linear>& acceleration,
                  const WhiteNoise<Angular>& turning)
      : CoordinatedTurn(detail::seconds_in<Scalar>(dt), acceleration, turning) {}
};

}  // namespace KALMAN_NAMESPACE

#include <kalman/core/restore_macros.hpp>
