// A ready-made radar, sonar or laser sensor.
//
//   kalman::RangeBearingSensor<double, 2> radar(R, site);
#pragma once

#include <kalman/models/function.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE {
namespace detail {

template <class T, int Axes>
struct RangeBearing {
  Vector<T, Axes> site;

  template <class X>
  auto operator()(const X& x) const {
    static_assert(X::RowsAtCompileTime >= Axes, "kalman: the state must start with the position");
    using std::atan2, std::sqrt;
    using U = typename X::Scalar;
    const U dx = x[0] - site[0];
    const U dy = x[1] - site[1];
    const U square = dx * dx + dy * dy;
    // At the sensor, or straight above it, there is no bearing.
    const U bearing = square > 0 ? atan2(dy, dx) : U(not_a_number<T>);
    if constexpr (Axes == 2) {
      return vector(sqrt(square), bearing);
    } else {
      const U dz = x[2] - site[2];
      return vector(sqrt(square + dz * dz), bearing, atan2(dz, sqrt(square)));
    }
  }
};

template <class T, int Axes>
using RangeBearingBase =
    FunctionSensor<RangeBearing<T, Axes>, Noise<T, Axes>, Absent, Undeclared, 1>;

}  // namespace detail

/// Reads (range, bearing) in 2D and (range, bearing, elevation) in 3D, of a vector state that
/// starts with the position. The bearing runs from the x axis towards y and wraps; the elevation is
/// from the x-y plane towards z. A target that has no bearing gives `not_finite`.
template <class Scalar, int Axes>
class RangeBearingSensor : public detail::RangeBearingBase<Scalar, Axes> {
  static_assert(Axes == 2 || Axes == 3, "kalman: a range-bearing sensor has 2 or 3 axes");

 public:
  /// A sensor at `site`, whose noise has covariance R.
  template <class Covariance, std::enable_if_t<detail::is_covariance<Covariance>, int> = 0>
  explicit RangeBearingSensor(const Covariance& R,
                              const Vector<Scalar, Axes>& site = Vector<Scalar, Axes>::Zero())
      : detail::RangeBearingBase<Scalar, Axes>({}, detail::RangeBearing<Scalar, Axes>{site},
                                               detail::make_noise<Scalar, Axes>(R)) {
    this->terms_.given = detail::require(detail::all_finite(site), Status::not_finite);
  }
};

}  // namespace KALMAN_NAMESPACE

#include <kalman/core/restore_macros.hpp>
