// States and readings that are not plain vectors. Compose one from named parts:
//
//   template <class T>
//   struct Pose {
//     kalman::Vector<T, 2> position;
//     kalman::Angle<T> heading;
//     static constexpr auto parts = kalman::parts(&Pose::position, &Pose::heading);
//   };
//
// The covariance is that of a small step away from the state, with rows in the order of `parts`.
// A part is a number, a fixed-size vector, an Angle, a Rotation, another such struct, or a type of
// your own with the `plus` and `minus` that Angle has.
#pragma once

#include <kalman/core/arguments.hpp>
#include <kalman/models/angle.hpp>

namespace kalman {

template <class T>
class Rotation;

/// Lists the members that make up a state, in the order of the covariance's rows.
template <class... Members>
constexpr std::tuple<Members...> parts(Members... members) {
  return {members...};
}

namespace detail {

// A Space says how to move about among states or readings:
//
//   Point, Scalar, dof   the type, and the size of a step
//   flat                 a Point is a vector, and a step is added entry by entry
//   wraps                a long enough step comes round again
//   plus(x, step)        the point reached; its scalar is the step's, so duals can go in
//   minus(y, x)          the step from x to y
//   sizes(x)             per entry, the magnitude that rounding error is relative to, or NaN
//   turn(step)           the largest angle in a step
template <class X, class = void>
struct Space {
  static_assert(never<X>,
                "kalman: a state or reading must be a fixed-size vector, a struct template with "
                "`parts`, or a type with plus and minus");
};

template <class T, int N, int... Angles>
struct VectorSpace {
  static_assert(((Angles >= 0 && Angles < N) && ...), "kalman: an angle's index is out of range");
  using Point = Vector<T, N>;
  using Scalar = T;
  static constexpr int dof = N;
  static constexpr bool flat = true;
  static constexpr bool wraps = sizeof...(Angles) > 0;

  template <class U>
  KALMAN_INLINE static Vector<U, N> plus(const Point& x, const Vector<U, N>& step) {
    return entries<U>([&](int i) KALMAN_LAMBDA { return x.coeff(i) + step.coeff(i); });
  }
  KALMAN_INLINE static Point minus(const Point& y, const Point& x) {
    return entries<T>([&](int i) KALMAN_LAMBDA { return y.coeff(i) - x.coeff(i); });
  }
  static Point sizes(Point x) {
    for (int i = 0; i < N; ++i) x[i] = magnitude(x[i]);
    return x;
  }
  static T turn([[maybe_unused]] const Point& step) {
    T largest = 0;
    ((largest = greater(largest, magnitude(step[Angles]))), ...);
    return largest;
  }

 private:
  template <class U, class Entry>
  KALMAN_INLINE static Vector<U, N> entries(const Entry& entry) {
    Vector<U, N> out;
    repeat<N>([&](int i) KALMAN_LAMBDA { out.coeffRef(i) = entry(i); });
    ((out[Angles] = wrap_angle(out[Angles])), ...);
    return out;
  }
};

template <class T, int N>
struct Space<Vector<T, N>> : VectorSpace<T, N> {};

template <class T, int N, int... Angles>
struct Space<WithAngles<Vector<T, N>, Angles...>> : VectorSpace<T, N, Angles...> {};

// A number, as a part of a struct.
template <class T>
struct Space<T, std::enable_if_t<is_number<T>>> {
  using Point = T;
  using Scalar = T;
  static constexpr int dof = 1;
  static constexpr bool flat = false;
  static constexpr bool wraps = false;

  template <class U>
  static U plus(const T& x, const Vector<U, 1>& step) {
    return x + step[0];
  }
  static Vector<T, 1> minus(const T& y, const T& x) { return vector(y - x); }
  static Vector<T, 1> sizes(const T& x) { return vector(magnitude(x)); }
  static T turn(const Vector<T, 1>&) { return 0; }
};

template <class X>
using StepOf =
    typename decltype(std::declval<const X&>().minus(std::declval<const X&>()))::PlainObject;

// A type with its own plus and minus.
template <class X>
struct Space<X, std::void_t<StepOf<X>>> {
  using Point = X;
  using Scalar = typename StepOf<X>::Scalar;
  static constexpr int dof = StepOf<X>::RowsAtCompileTime;
  static constexpr bool flat = false;
  static constexpr bool wraps =
      std::is_same_v<X, Angle<Scalar>> || std::is_same_v<X, Rotation<Scalar>>;
  using Step = Vector<Scalar, dof>;

  template <class U>
  KALMAN_INLINE static auto plus(const X& x, const Vector<U, dof>& step) {
    return x.plus(step);
  }
  KALMAN_INLINE static Step minus(const X& y, const X& x) { return y.minus(x); }
  static Step sizes(const X& x) {
    if constexpr (std::is_same_v<X, Angle<Scalar>>) {
      return vector(magnitude(x.radians()));
    } else if constexpr (wraps) {
      return Step::Constant(x.quaternion().squaredNorm());
    } else {
      return minus(x, opaque(x)).cwiseAbs();  // zero, unless x holds NaN or infinity
    }
  }
  static Scalar turn(const Step& step) { return wraps ? step.norm() : Scalar(0); }
};

// A struct of parts: each call is made part by part, on that part's rows of the step.
template <template <class> class Struct, class T>
struct Space<Struct<T>, std::void_t<decltype(Struct<T>::parts)>> {
  using Point = Struct<T>;
  using Scalar = T;

 private:
  template <std::size_t I, class U>
  static constexpr auto& part(U& whole) {
    return whole.*std::get<I>(std::remove_const_t<U>::parts);
  }

  template <std::size_t I>
  using PartSpace = Space<std::decay_t<decltype(part<I>(std::declval<Point&>()))>>;

  static constexpr std::size_t count = std::tuple_size_v<std::decay_t<decltype(Point::parts)>>;

  // Calls body(index, space, first row) for each part.
  template <std::size_t I = 0, class Body>
  KALMAN_INLINE static constexpr void each(const Body& body, [[maybe_unused]] int row = 0) {
    if constexpr (I < count) {
      body(std::integral_constant<std::size_t, I>(), PartSpace<I>(), row);
      each<I + 1>(body, row + PartSpace<I>::dof);
    }
  }

  template <std::size_t... I>
  static constexpr std::pair<int, bool> totals(std::index_sequence<I...>) {
    return {(PartSpace<I>::dof + ...), (PartSpace<I>::wraps || ...)};
  }

  template <class Part, class Whole>
  KALMAN_INLINE static auto rows(Whole& whole, Part, int row) {
    return whole.template segment<Part::dof>(row);
  }

 public:
  static constexpr int dof = totals(std::make_index_sequence<count>()).first;
  static constexpr bool flat = false;
  static constexpr bool wraps = totals(std::make_index_sequence<count>()).second;
  using Step = Vector<T, dof>;

  template <class U>
  KALMAN_INLINE static Struct<U> plus(const Point& x, const Vector<U, dof>& step) {
    Struct<U> out;
    each([&](auto i, auto space, int row) KALMAN_LAMBDA {
      part<i()>(out) = space.plus(part<i()>(x), rows(step, space, row).eval());
    });
    return out;
  }
  KALMAN_INLINE static Step minus(const Point& y, const Point& x) {
    Step out;
    each([&](auto i, auto space, int row)
             KALMAN_LAMBDA { rows(out, space, row) = space.minus(part<i()>(y), part<i()>(x)); });
    return out;
  }
  static Step sizes(const Point& x) {
    Step out;
    each([&](auto i, auto space, int row) { rows(out, space, row) = space.sizes(part<i()>(x)); });
    return out;
  }
  static T turn(const Step& step) {
    T largest = 0;
    each([&](auto, auto space, int row) {
      largest = greater(largest, space.turn(rows(step, space, row)));
    });
    return largest;
  }
};

template <class S>
using Tangent = Vector<typename S::Scalar, S::dof>;

// The space's Point with U for its scalar.
template <class S, class U>
using Lifted = decltype(S::plus(std::declval<const typename S::Point&>(),
                                std::declval<const Vector<U, S::dof>&>()));

// x with U for its scalar, its angles wrapped and its rotations normalised.
template <class S, class U = typename S::Scalar>
KALMAN_INLINE Lifted<S, U> lift(const typename S::Point& x) {
  Vector<U, S::dof> no_step;
  fill(no_step, 0);
  return S::plus(x, no_step);
}

// x itself, unless it has angles to wrap or rotations to normalise.
template <class S>
KALMAN_INLINE decltype(auto) wrapped(const typename S::Point& x) {
  if constexpr (S::wraps) {
    return lift<S>(x);
  } else {
    return x;
  }
}

// A number that is finite if all of x is.
template <class S>
KALMAN_INLINE typename S::Scalar checksum(const typename S::Point& x) {
  if constexpr (S::flat) {
    return sum_of<S::dof>([&](int i) KALMAN_LAMBDA { return x.coeff(i); });
  } else {
    return S::sizes(x).sum();
  }
}

// A user's state or reading as a Point.
template <class S, Role role, class Given>
KALMAN_INLINE typename S::Point take_point(const Given& given, [[maybe_unused]] Status& status) {
  using Point = typename S::Point;
  if constexpr (S::flat) {
    Point out;
    status = take<role>(given, out);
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

}  // namespace kalman
