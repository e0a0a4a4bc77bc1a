// Places on the WGS 84 ellipsoid, and a flat frame in metres to filter them in.
//
//   const kalman::LocalFrame frame({48.85, 2.29, 35});  // degrees, degrees, metres
//   auto r = kf.update(gnss, frame.to_ned({latitude, longitude, height}));
//   kalman::Geodetic place = frame.to_geodetic(position);
//
// All of it is in double, since a float holds a latitude to about half a metre. The frame is exact
// at any distance, but flat: 10 km from its origin the ground has fallen 8 m below it.
#pragma once

#include <kalman/core/status.hpp>
#include <kalman/spaces/rotation.hpp>

#include <kalman/core/hide_macros.hpp>

namespace kalman {

/// A place in WGS 84 coordinates, as a GNSS receiver gives it.
struct Geodetic {
  double latitude_deg = 0;   ///< Degrees north, from -90 to 90.
  double longitude_deg = 0;  ///< Degrees east, from -360 to 360.
  double height = 0;         ///< Metres above the ellipsoid.

  /// `not_finite`, `invalid_argument` for an angle beyond its range, or `ok`.
  Status status() const {
    using namespace detail;
    if (!is_finite(latitude_deg) || !is_finite(longitude_deg) || !is_finite(height))
      return Status::not_finite;
    return require(magnitude(latitude_deg) <= 90 && magnitude(longitude_deg) <= 360,
                   Status::invalid_argument);
  }
};

}  // namespace kalman

namespace KALMAN_NAMESPACE::detail::wgs84 {

inline constexpr double a = 6378137;            // the equator's radius, m
inline constexpr double f = 1 / 298.257223563;  // flattening
inline constexpr double e2 = f * (2 - f);       // eccentricity squared
inline constexpr double degree = pi<double> / 180;

// N = a / sqrt(1 - e^2 sin^2 latitude): from the surface to the polar axis, along the normal.
inline double normal_radius(double sine) { return a / std::sqrt(1 - e2 * sine * sine); }

// The columns are north, east and down at a place, in the Earth's axes.
inline Matrix<double, 3> axes_at(const Geodetic& place) {
  const double s = std::sin(place.latitude_deg * degree);
  const double c = std::cos(place.latitude_deg * degree);
  const double x = std::cos(place.longitude_deg * degree);
  const double y = std::sin(place.longitude_deg * degree);
  return Matrix<double, 3>{{-s * x, -y, -c * x}, {-s * y, x, -c * y}, {c, 0, -s}};
}

// r = (N + h) up - (0, 0, e^2 N sin latitude)
inline Vector<double, 3> from_centre(const Geodetic& place) {
  const Vector<double, 3> up = -axes_at(place).col(2);
  const double N = normal_radius(up[2]);
  return (N + place.height) * up - Vector<double, 3>(0, 0, e2 * N * up[2]);
}

// The same equation, solved for the place. At a distance r from the centre, each pass divides the
// latitude's error by about r / (e^2 a): 150 at the surface, and 2 or more beyond 86 km.
inline Geodetic place_at(const Vector<double, 3>& r) {
  const double from_axis = std::hypot(r[0], r[1]);
  if (!all_finite(r) || std::hypot(from_axis, r[2]) < 100e3)
    return {not_a_number<double>, not_a_number<double>, not_a_number<double>};

  // tan latitude = (z + e^2 N sin latitude) / p
  double latitude = std::atan2(r[2], (1 - e2) * from_axis);
  for (int pass = 0; pass < 64; ++pass) {
    const double sine = std::sin(latitude);
    const double next = std::atan2(r[2] + e2 * normal_radius(sine) * sine, from_axis);
    if (std::exchange(latitude, next) == next) break;
  }
  // h = p cos latitude + z sin latitude - a^2 / N, which holds at the poles too.
  const double sine = std::sin(latitude);
  const double height = from_axis * std::cos(latitude) + r[2] * sine - a * a / normal_radius(sine);
  return {greater(-90.0, lesser(latitude / degree, 90.0)), std::atan2(r[1], r[0]) / degree, height};
}

}  // namespace KALMAN_NAMESPACE::detail::wgs84

namespace kalman {

/// Turns north, east and down into east, north and up, and back again.
template <class T>
Rotation<T> ned_to_enu() {
  return Rotation<T>(Eigen::Quaternion<T>(0, 1, 1, 0));
}

/// North, east and down axes in metres, at one place. If its origin or an argument is bad, every
/// number of the answer is NaN.
class LocalFrame {
 public:
  /// The frame whose zero is `origin`.
  explicit LocalFrame(const Geodetic& origin)
      : origin_(origin),
        from_centre_(detail::wgs84::from_centre(origin)),
        axes_(detail::wgs84::axes_at(origin)) {}

  /// The verdict on the origin.
  Status status() const { return origin_.status(); }

  /// The place of the frame's zero.
  const Geodetic& origin() const { return origin_; }

  /// How far north, east and down of the origin a place is.
  Vector<double, 3> to_ned(const Geodetic& place) const {
    if (!accepts(place)) return Vector<double, 3>::Constant(detail::not_a_number<double>);
    return axes_.transpose() * (detail::wgs84::from_centre(place) - from_centre_);
  }

  /// The place at these coordinates, with a longitude from -180 to 180. A point within 100 km of
  /// the Earth's centre, where latitude loses its meaning, is a bad one.
  Geodetic to_geodetic(const Vector<double, 3>& ned) const {
    constexpr double none = detail::not_a_number<double>;
    if (status() != Status::ok) return {none, none, none};
    return detail::wgs84::place_at(from_centre_ + axes_ * ned);
  }

  /// How far east, north and up of the origin a place is.
  Vector<double, 3> to_enu(const Geodetic& place) const { return swap_axes(to_ned(place)); }

  /// The place that lies so far east, north and up of the origin, as by `to_geodetic`.
  Geodetic from_enu(const Vector<double, 3>& enu) const { return to_geodetic(swap_axes(enu)); }

  /// The matrix that turns a vector from the north, east and down of another place, such as a GNSS
  /// velocity, into this frame's.
  Matrix<double, 3> rotation_from(const Geodetic& place) const {
    if (!accepts(place)) return Matrix<double, 3>::Constant(detail::not_a_number<double>);
    return axes_.transpose() * detail::wgs84::axes_at(place);
  }

 private:
  static Vector<double, 3> swap_axes(const Vector<double, 3>& v) { return {v[1], v[0], -v[2]}; }

  bool accepts(const Geodetic& place) const {
    return status() == Status::ok && place.status() == Status::ok;
  }

  Geodetic origin_;
  Vector<double, 3> from_centre_;
  Matrix<double, 3> axes_;
};

}  // namespace kalman

#include <kalman/core/restore_macros.hpp>
