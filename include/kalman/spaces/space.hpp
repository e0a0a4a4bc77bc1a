// States and readings that need not be plain vectors.
//
// The covariance is that of a small step away from the state. A type of your own joins as a state,
// a part of one or a reading by giving the `plus` and `minus` that Angle has.
#pragma once

#include <kalman/derivatives/differentiate.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE {
namespace detail {

// A Space says how to move about among states or readings:
//
//   Point, Scalar, dof   the type, and the size of a step
//   flat                 a Point is a vector, and a step is added entry by entry
//   wraps                a long enough step comes round again
//   curved               two steps do not add up to their sum
//   built_in             `read` gives the value too
//   plus(x, step)        the point reached; its scalar is the step's, so duals can go in
//   accepts<D>()           whether they can: a user's own plus may take plain numbers only
//   beside(x, step)      the same with no angle wrapped, so that a model sees no jump
//   minus(y, x)          the step from x to y
//   normalise(x)         wraps its angles, and gives its rotations unit length
//   checksum(x)          a number that is finite if all of x is
//   sizes(x)             per entry, the magnitude that rounding error is relative to
//   turn(step)           the largest angle in a step
//   is_angle(row)        whether this entry is a plain angle
//   seed(out, x, first)  x as duals, whose entries have the directions from `first` on
//   read(y, x, row, on_row)  for a point of duals: sets x to its value, and calls on_row(row + i,
//   e)
//                          with a dual whose derivatives are those of entry i of minus(y, x)
template <class X>
struct Space;

// What a space has unless it says otherwise. `Self` has at least plus and minus.
template <class Self, class X, class T, int Dof>
struct SpaceDefaults {
  using Point = X;
  using Scalar = T;
  using Step = Vector<T, Dof>;
  static constexpr int dof = Dof;
  static constexpr bool flat = false;
  static constexpr bool wraps = false;
  static constexpr bool curved = false;
  static constexpr bool built_in = true;

  static X beside(const X& x, const Step& step) { return Self::plus(x, step); }
  static void normalise(X&) {}
  template <class>
  static constexpr bool accepts() {
    return true;
  }
  static T turn(const Step&) { return 0; }
  static constexpr bool is_angle(int) { return false; }
};

template <class S>
using Tangent = Vector<typename S::Scalar, S::dof>;

// x with U for its scalar.
template <class S, class U>
Lifted<S, U> lift(const typename S::Point& x) {
  if constexpr (is_dual<U>) {
    return seeded<S, U>(x, -2 * max_size);
  } else {
    return x;
  }
}

// A number, as a part of a struct.
template <class T>
struct NumberSpace : SpaceDefaults<NumberSpace<T>, T, T, 1> {
  template <class U>
  static U plus(const T& x, const Vector<U, 1>& step) {
    return x + step[0];
  }
  static Vector<T, 1> minus(const T& y, const T& x) { return vector(y - x); }
  static T checksum(const T& x) { return x; }
  static Vector<T, 1> sizes(const T& x) { return vector(magnitude(x)); }

  template <class D>
  static void seed(D& out, const T& x, int first) {
    make_variable(out, x, first);
  }
  template <class D, class OnRow>
  static void read(const D& y, T& x, int row, const OnRow& on_row) {
    x = y.value();
    on_row(row, y);
  }
};

template <class X>
using StepOf =
    typename decltype(std::declval<const X&>().minus(std::declval<const X&>()))::PlainObject;

// A type with its own plus and minus, of which nothing else is known. The library's own such types
// start from this and do better.
template <class X, class T = typename StepOf<X>::Scalar, int Dof = StepOf<X>::RowsAtCompileTime>
struct OwnSpace : SpaceDefaults<OwnSpace<X>, X, T, Dof> {
  using Step = Vector<T, Dof>;
  static constexpr bool curved = true;
  static constexpr bool built_in = false;

  template <class U>
  static auto plus(const X& x, const Vector<U, Dof>& step) -> decltype(x.plus(step)) {
    return x.plus(step);
  }
  static Step minus(const X& y, const X& x) { return y.minus(x); }
  template <class D>
  static constexpr bool accepts() {
    return !std::is_same_v<Lifted<OwnSpace, D>, X>;
  }
  static T checksum(const X& x) { return sizes(x).sum(); }
  static Step sizes(const X& x) {
    return minus(x, opaque(x)).cwiseAbs();  // zero, unless x holds NaN or infinity
  }

  template <class D>
  static auto stepped(const X& x, int first) {
    Vector<D, Dof> step;
    for (int i = 0; i < Dof; ++i) make_variable(step.data()[i], T(0), first + i);
    return x.plus(step);
  }
  template <class D, class Out>
  static void seed(Out& out, const X& x, int first) {
    out = stepped<D>(x, first);
  }
  template <class D, class Y, class OnRow>
  static void read(const Y& y, const X& x, int row, const OnRow& on_row) {
    const Vector<D, Dof> step = y.minus(stepped<D>(x, -2 * max_size));
    for (int i = 0; i < Dof; ++i) on_row(row + i, step.data()[i]);
  }
};

// The space of a type that no specialisation of Space names.
template <class X, class = void>
struct SpaceByMembers {
  static_assert(never<X>,
                "kalman: a state or reading must be a fixed-size vector, a struct template with "
                "`parts`, or a type with plus and minus");
};
template <class T>
struct SpaceByMembers<T, std::enable_if_t<is_number<T>>> : NumberSpace<T> {};
template <class X>
struct SpaceByMembers<X, std::void_t<StepOf<X>>> : OwnSpace<X> {};

template <class X>
struct Space : SpaceByMembers<X> {};

// A user's state or reading as a Point.
template <class S, Role role, class Given>
typename S::Point convert_point(const Given& given, [[maybe_unused]] Status& status) {
  using Point = typename S::Point;
  if constexpr (S::flat) {
    Point out;
    status = convert<role>(given, out);
    return out;
  } else {
    static_assert(std::is_constructible_v<Point, const Given&>,
                  "kalman: the state or reading is not of the type that the filter or sensor has");
    return Point(given);
  }
}

}  // namespace detail

/// The number of rows that a state or reading of type X has in a covariance.
template <class X>
inline constexpr int dof_of = detail::Space<X>::dof;

/// The point a `step` away from x: x + step for vectors.
template <class X>
X plus(const X& x, const detail::Tangent<detail::Space<X>>& step) {
  return detail::Space<X>::plus(x, step);
}

/// The step from x to y: y - x for vectors. `minus(truth, estimate)` is the error that P describes.
template <class X>
detail::Tangent<detail::Space<X>> minus(const X& y, const X& x) {
  return detail::Space<X>::minus(y, x);
}

}  // namespace KALMAN_NAMESPACE

#include <kalman/core/restore_macros.hpp>
