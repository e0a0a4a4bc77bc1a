// A rotation in 3D, as a part of a state or as a reading.
//
// Its error is a small rotation vector on the right, in the body frame: truth = estimate * exp(e).
// So its rows of P, Q and R are in square radians about the body's axes. InWorld has the other
// side.
#pragma once

#include <kalman/spaces/parts.hpp>
#include <kalman/spaces/rotation_of_duals.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

template <class T>
struct Space<Rotation<T>> : OwnSpace<Rotation<T>> {
  static constexpr bool wraps = true;
  static constexpr bool built_in = true;

  static void normalise(Rotation<T>& x) { x = Rotation<T>(x.quaternion()); }
  static T checksum(const Rotation<T>& x) { return sum_entries(x.quaternion().coeffs()); }
  static Vector<T, 3> sizes(const Rotation<T>&) { return vector(T(1), T(1), T(1)); }
  static T turn(const Vector<T, 3>& step) { return std::sqrt(squared_length(step)); }

  template <class D>
  static void seed(Rotation<D>& out, const Rotation<T>& x, int first) {
    out.plain_ = x;
    repeat<3>([&](int i) KALMAN_LAMBDA { make_variable(out.turn_.data()[i], T(0), first + i); });
  }
  template <class D, class OnRow>
  static void read(const Rotation<D>& y, Rotation<T>& x, int row, const OnRow& on_row) {
    x = y.plain_;
    repeat<3>([&](int i) KALMAN_LAMBDA { on_row(row + i, y.turn_.data()[i]); });
  }
};

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
