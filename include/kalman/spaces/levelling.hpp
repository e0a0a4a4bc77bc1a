// A first attitude, from the accelerometer and perhaps the magnetometer of a body at rest.
//
//   const auto start = kalman::attitude_at_rest(force, field);
//   if (start) x0.attitude = start.attitude;
//
// The attitude turns the sensors' axes, which may be any right-handed ones, into north, east and
// down. `force` is what an accelerometer reads, so it points up: (0, 0, -9.8) when z points down.
// Only directions count, so any units will do. An acceleration of 1 m/s^2 tilts it by 6 degrees.
#pragma once

#include <kalman/core/status.hpp>
#include <kalman/spaces/rotation.hpp>

#include <kalman/core/hide_macros.hpp>

namespace kalman {

/// What `attitude_at_rest` found.
template <class T>
struct [[nodiscard]] AttitudeAtRest {
  Rotation<T> attitude;  ///< No rotation, unless the status is `ok`.
  Status status;         ///< `not_finite`, `invalid_argument` if there is no direction, or `ok`.

  /// Whether the status is `ok`.
  explicit operator bool() const { return status == Status::ok; }
};

}  // namespace kalman

namespace KALMAN_NAMESPACE::detail {

// Scales v to a largest entry of 1, so that no square overflows or vanishes.
template <class T>
Status keep_direction(Vector<T, 3>& v) {
  if (!all_finite(v)) return Status::not_finite;
  const T size = greater(magnitude(v[0]), greater(magnitude(v[1]), magnitude(v[2])));
  if (size < smallest<T>) return Status::invalid_argument;
  for (T& entry : v) entry /= size;
  return Status::ok;
}

}  // namespace KALMAN_NAMESPACE::detail

namespace kalman {

/// Roll and pitch from a specific force that is not zero. Gravity shows no heading: the yaw is 0.
template <class Force, class T = typename Force::Scalar>
AttitudeAtRest<T> attitude_at_rest(const Eigen::MatrixBase<Force>& force) {
  Vector<T, 3> up = detail::three<T>(force);
  if (const Status status = detail::keep_direction(up); status != Status::ok) return {{}, status};

  // up is along (sin pitch, -cos pitch sin roll, -cos pitch cos roll).
  const T across = std::hypot(up[1], up[2]);
  const T roll = across > 0 ? std::atan2(-up[1], -up[2]) : T(0);
  return {Rotation<T>::from_yaw_pitch_roll(0, std::atan2(up[0], across), roll), Status::ok};
}

/// The same roll and pitch, with the yaw from a magnetic field that is not vertical. `declination`
/// is how far magnetic north lies east of true north, in radians.
template <class Force, class Field, class T = typename Force::Scalar>
AttitudeAtRest<T> attitude_at_rest(const Eigen::MatrixBase<Force>& force,
                                   const Eigen::MatrixBase<Field>& field,
                                   typename Force::Scalar declination = 0) {
  const AttitudeAtRest<T> level = attitude_at_rest(force);
  Vector<T, 3> direction = detail::three<T>(field);
  const Status status =
      detail::first_failure(level.status, detail::keep_direction(direction),
                            detail::require(detail::is_finite(declination), Status::not_finite));
  if (status != Status::ok) return {{}, status};

  // Seen from the levelled body, the field's bearing is declination - yaw.
  const Vector<T, 3> m = level.attitude * direction;
  if (std::hypot(m[0], m[1]) <= detail::root_epsilon<T> * detail::magnitude(m[2]))
    return {{}, Status::invalid_argument};
  const T yaw = declination - std::atan2(m[1], m[0]);
  return {Rotation<T>::from_yaw_pitch_roll(yaw, 0, 0) * level.attitude, Status::ok};
}

}  // namespace kalman

#include <kalman/core/restore_macros.hpp>
