// A rotation or pose whose error is in the world's frame: truth = exp(error) * estimate.
//
//   kalman::InWorld<kalman::Rotation<T>> attitude;  // in place of kalman::Rotation<T>
//   x.attitude = x.attitude * kalman::Rotation<T>::exp(dt * rate);
//
// Choose it when the readings are made in the body's frame, as gravity, landmarks and wheel speeds
// are. A direction that they cannot see, such as yaw, then stays where it is in P, and gains no
// false certainty. For readings made in the world's frame, such as GNSS, the plain type is better.
//
// `plus` steps in the world's frame too, so integrate a gyro with `*` as above.
#pragma once

#include <kalman/spaces/rotation.hpp>

#include <kalman/core/hide_macros.hpp>

namespace kalman {

template <class Group>
class InWorld;

/// A Rotation or pose, used like it, whose rows of P are errors about the world's axes.
template <template <class> class Group, class T>
class InWorld<Group<T>> : public Group<T> {
 public:
  /// The identity.
  InWorld() = default;

  /// The same rotation or pose.
  InWorld(const Group<T>& group) : Group<T>(group) {}

  /// From whatever makes the plain type, such as a quaternion.
  template <class Given, std::enable_if_t<std::is_convertible_v<const Given&, Group<T>> &&
                                              !std::is_base_of_v<Group<T>, Given>,
                                          int> = 0>
  InWorld(const Given& given) : Group<T>(given) {}

  /// From the members of a pose.
  template <class First, class Second, class... Rest>
  InWorld(const First& first, const Second& second, const Rest&... rest)
      : Group<T>{first, second, rest...} {}

  /// exp(delta) * this: moved by a step in the world's frame.
  template <class Derived, class U = std::common_type_t<T, typename Derived::Scalar>>
  InWorld<Group<U>> plus(const Eigen::MatrixBase<Derived>& delta) const {
    Group<U> moved =
        Group<std::common_type_t<detail::PlainOf<T>, typename Derived::Scalar>>::exp(delta) *
        plain();
    if constexpr (!detail::is_dual<U>) detail::Space<Group<U>>::normalise(moved);
    return moved;
  }

  /// log(this * origin^-1)
  template <class U>
  auto minus(const Group<U>& origin) const {
    return (plain() * origin.inverse()).log();
  }

 private:
  const Group<T>& plain() const { return *this; }
};

}  // namespace kalman

namespace KALMAN_NAMESPACE::detail {

// Next to the identity the two frames agree, so there the plain type's space does the work.
template <template <class> class Group, class T>
struct Space<InWorld<Group<T>>> : OwnSpace<InWorld<Group<T>>> {
  using Plain = Space<Group<T>>;
  using X = InWorld<Group<T>>;
  static constexpr bool wraps = true;
  static constexpr bool built_in = true;

  static X beside(const X& x, const Tangent<Plain>& step) {
    X out = x.plus(step);
    if constexpr (Plain::is_angle(Plain::dof - 1)) Plain::unwrap(out, x, step);  // a Pose2
    return out;
  }
  static void normalise(X& x) { Plain::normalise(x); }
  static T checksum(const X& x) { return Plain::checksum(x); }
  static Tangent<Plain> sizes(const X& x) { return Plain::sizes(x); }
  static T turn(const Tangent<Plain>& step) { return Plain::turn(step); }
  static constexpr bool is_angle(int row) { return Plain::is_angle(row); }

  template <class D>
  static void seed(InWorld<Group<D>>& out, const X& x, int first) {
    out = seeded<Plain, D>(Group<T>(), first) * static_cast<const Group<T>&>(x);
  }
  template <class D, class OnRow>
  static void read(const InWorld<Group<D>>& y, X& x, int row, const OnRow& on_row) {
    Group<T> identity;
    Plain::template read<D>(y, x, row, [](int, const D&) {});
    Plain::template read<D>(y * x.inverse(), identity, row, on_row);
  }
};

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
