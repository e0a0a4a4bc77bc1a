// Ready-made models of a robot in the plane: wheel odometry, and a sensor that turns with it.
//
//   kalman::Odometry<double> wheels(dt, kalman::continuous_noise(kalman::vector(5e-4, 1.6e-3)));
//   kf.predict(wheels, kalman::vector(speed, turn_rate));
//   kf.update(kalman::LandmarkSensor<double>(R, landmark), kalman::vector(range, bearing));
//
// The state is a Pose2, InWorld or not, or the vector (px, py, heading). In a larger vector, say
// where those are with `on(entries)`.
#pragma once

#include <kalman/models/kinematic.hpp>
#include <kalman/models/range_bearing.hpp>
#include <kalman/spaces/pose2.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE {
namespace detail {

// (px, py, heading)
template <class U>
Vector<U, 3> planar(const Pose2<U>& x) {
  return vector(x.position[0], x.position[1], x.heading.radians());
}
template <class X, std::enable_if_t<is_eigen<X>, int> = 0>
Vector<typename X::Scalar, 3> planar(const X& x) {
  static_assert(X::RowsAtCompileTime == 3,
                "kalman: a robot's state is a Pose2 or (px, py, heading); in a larger vector, use "
                "on(entries(...))");
  return vector(x[0], x[1], x[2]);
}

template <class T>
struct Drive {
  T dt;

  template <class X, class Control>
  auto operator()(const X& x, const Control& control) const {
    using std::cos, std::sin;
    Vector<typename ShapeOf<Control>::Scalar, 2> u;
    static_cast<void>(
        convert<Role::control>(control, u));  // the filter refuses one of another size
    const auto from = planar(x);
    const auto distance = u[0] * dt;
    const auto turn = u[1] * dt;
    // The distance is along the heading half way through the turn.
    const auto along = from[2] + turn / 2;
    auto to =
        vector(from[0] + distance * cos(along), from[1] + distance * sin(along), from[2] + turn);
    if constexpr (is_eigen<X>) {
      return to;
    } else {
      return X(Pose2<typename decltype(to)::Scalar>{vector(to[0], to[1]), to[2]});
    }
  }
};

// The range of a landmark, and its bearing less the heading.
template <class U, class Number>
Vector<U, 2> sight(const Vector<U, 3>& robot, const Number& x, const Number& y) {
  using T = PlainOf<U>;
  const Vector<U, 2> seen =
      RangeBearing<T, 2>{vector(T(0), T(0))}(vector(x - robot[0], y - robot[1]));
  return vector(seen[0], wrap_angle(seen[1] - robot[2]));
}

template <class T>
struct SightOfKnown {
  Vector<T, 2> landmark;

  template <class X>
  auto operator()(const X& x) const {
    return sight(planar(x), landmark[0], landmark[1]);
  }
};

struct SightOfUnknown {
  template <class X>
  auto operator()(const X& x) const {
    static_assert(
        ShapeOf<X>::rows == 5,
        "kalman: the state must be (px, py, heading, landmark x, landmark y); in a larger "
        "vector, use on(entries(...))");
    return sight(vector(x[0], x[1], x[2]), x[3], x[4]);
  }
};

template <class T>
using OdometryBase = FunctionProcess<Drive<T>, Absent, Absent, Undeclared, Absent, Noise<T, 2>>;

template <class T, class Sight>
using SightBase = FunctionSensor<Sight, Noise<T, 2>, Absent, Undeclared, 1>;

}  // namespace detail

/// Moves a robot by the control (speed, turn rate), the rate in radians from x towards y. For
/// wheels that report a distance and a turn, take dt = 1. The distance lies along the heading half
/// way through the turn. Both have the variance density dt under `continuous_noise`, and variance
/// dt^2 under `piecewise_noise`.
template <class Scalar>
class Odometry : public detail::OdometryBase<Scalar> {
 public:
  /// A step of dt, with white noise on the speed and the turn rate: a level for each, or one for
  /// both. A negative dt gives `invalid_argument`, and negative noise `not_a_covariance`.
  template <class Level>
  Odometry(Scalar dt, const WhiteNoise<Level>& noise)
      : detail::OdometryBase<Scalar>({}, detail::Drive<Scalar>{dt}, detail::Absent()) {
    // The distance and the turn wander as two positions do, and are dt times the control.
    const ConstantPosition<Scalar, 2> wander(dt, noise);
    Matrix<Scalar, 2> W = wander.noise();
    if (dt > 0) W = W / dt / dt;
    detail::assign_noise(this->terms_.W, trusted(W));
    this->terms_.given = wander.status();
  }

  /// The same with a duration, for a control per second.
  template <class Rep, class Period, class Level>
  Odometry(std::chrono::duration<Rep, Period> dt, const WhiteNoise<Level>& noise)
      : Odometry(detail::seconds_in<Scalar>(dt), noise) {}
};

/// Reads (range, bearing) from a robot to a landmark at a known place. The bearing runs from the
/// robot's heading, in the same sense, and wraps. A robot on the landmark gives `not_finite`.
template <class Scalar>
class LandmarkSensor : public detail::SightBase<Scalar, detail::SightOfKnown<Scalar>> {
 public:
  /// A sensor of this landmark, whose noise has covariance R.
  template <class Covariance>
  LandmarkSensor(const Covariance& R, const Vector<Scalar, 2>& landmark)
      : detail::SightBase<Scalar, detail::SightOfKnown<Scalar>>(
            {}, detail::SightOfKnown<Scalar>{landmark}, detail::make_noise<Scalar, 2>(R)) {
    this->terms_.given = detail::require(detail::all_finite(landmark), Status::not_finite);
  }
};

/// A LandmarkSensor whose landmark is estimated too. The state is (px, py, heading, landmark x,
/// landmark y), so with a map it is `sensor.on(entries(0, 1, 2, k, k + 1))`.
template <class Scalar>
class UnknownLandmarkSensor : public detail::SightBase<Scalar, detail::SightOfUnknown> {
 public:
  /// A sensor whose noise has covariance R.
  template <class Covariance, std::enable_if_t<detail::is_covariance<Covariance>, int> = 0>
  explicit UnknownLandmarkSensor(const Covariance& R)
      : detail::SightBase<Scalar, detail::SightOfUnknown>({}, detail::SightOfUnknown(),
                                                          detail::make_noise<Scalar, 2>(R)) {}
};

}  // namespace KALMAN_NAMESPACE

#include <kalman/core/restore_macros.hpp>
