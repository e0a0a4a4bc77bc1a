// States and readings that are composed of named parts:
//
//   template <class T>
//   struct Pose {
//     kalman::Vector<T, 2> position;
//     kalman::Angle<T> heading;
//     static constexpr auto parts = kalman::parts(&Pose::position, &Pose::heading);
//   };
//
// The covariance is that of a small step away from the state, with rows in the order of `parts`.
// A part is a number, a fixed-size vector, an Angle, a Rotation, another such struct, a type of
// your own with the `plus` and `minus` that Angle has, or a std::array of any of these.
#pragma once

#include <kalman/spaces/array.hpp>
#include <kalman/spaces/vector.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE {

/// Lists the members that make up a state, in the order of the covariance's rows.
template <class... Members>
constexpr std::tuple<Members...> parts(Members... members) {
  return {members...};
}

namespace detail {

// Part number I of a struct, with its space and its rows of a step.
template <class X, std::size_t I>
struct PartOf {
  template <class Whole>
  static constexpr auto& in(Whole& whole) {
    return whole.*std::get<I>(std::remove_const_t<Whole>::parts);
  }

  using Own = Space<std::decay_t<decltype(in(std::declval<X&>()))>>;

  template <class Member>
  static constexpr bool is([[maybe_unused]] Member member) {
    if constexpr (std::is_same_v<Member, std::decay_t<decltype(std::get<I>(X::parts))>>) {
      return member == std::get<I>(X::parts);
    } else {
      return false;
    }
  }

  static constexpr int first_row() {
    if constexpr (I == 0) {
      return 0;
    } else {
      return PartOf<X, I - 1>::row + PartOf<X, I - 1>::Own::dof;
    }
  }
  static constexpr int row = first_row();

  template <class Step>
  static Vector<typename Step::Scalar, Own::dof> rows(const Step& step) {
    Vector<typename Step::Scalar, Own::dof> out;
    repeat<Own::dof>([&](int i) { out.data()[i] = step.data()[row + i]; });
    return out;
  }

  template <class Step, class Rows>
  static void set_rows(Step& step, const Rows& given) {
    repeat<Own::dof>([&](int i) { step.data()[row + i] = given.data()[i]; });
  }
};

// Each call is made part by part.
template <template <class> class Struct, class T, class... Parts>
struct PartsSpace {
  using Point = Struct<T>;
  using Scalar = T;
  static constexpr int dof = (Parts::Own::dof + ...);
  static constexpr bool flat = false;
  static constexpr bool wraps = (Parts::Own::wraps || ...);
  static constexpr bool curved = (Parts::Own::curved || ...);
  static constexpr bool built_in = (Parts::Own::built_in && ...);
  using Step = Vector<T, dof>;

  template <class U>
  static Struct<U> plus(const Point& x, const Vector<U, dof>& step) {
    Struct<U> out;
    ((Parts::in(out) = Parts::Own::plus(Parts::in(x), Parts::rows(step))), ...);
    return out;
  }
  template <class D>
  static constexpr bool accepts() {
    return (Parts::Own::template accepts<D>() && ...);
  }
  static Point beside(const Point& x, const Step& step) {
    Point out;
    ((Parts::in(out) = Parts::Own::beside(Parts::in(x), Parts::rows(step))), ...);
    return out;
  }
  static Step minus(const Point& y, const Point& x) {
    Step out;
    (Parts::set_rows(out, Parts::Own::minus(Parts::in(y), Parts::in(x))), ...);
    return out;
  }
  static void normalise(Point& x) { (Parts::Own::normalise(Parts::in(x)), ...); }
  static T checksum(const Point& x) { return (Parts::Own::checksum(Parts::in(x)) + ...); }
  static Step sizes(const Point& x) {
    Step out;
    (Parts::set_rows(out, Parts::Own::sizes(Parts::in(x))), ...);
    return out;
  }
  static T turn(const Step& step) {
    T most = 0;
    ((most = greater(most, Parts::Own::turn(Parts::rows(step)))), ...);
    return most;
  }
  static constexpr bool is_angle(int row) {
    return ((row >= Parts::row && row < Parts::row + Parts::Own::dof &&
             Parts::Own::is_angle(row - Parts::row)) ||
            ...);
  }

  template <class D>
  static void seed(Struct<D>& out, const Point& x, int first) {
    (Parts::Own::template seed<D>(Parts::in(out), Parts::in(x), first + Parts::row), ...);
  }
  template <class D, class OnRow>
  static void read(const Struct<D>& y, Point& x, int row, const OnRow& on_row) {
    (Parts::Own::template read<D>(Parts::in(y), Parts::in(x), row + Parts::row, on_row), ...);
  }

  // The first row of the part that `member` names, or -1.
  template <class Member>
  static int row_of(Member member) {
    int row = -1;
    ((row = Parts::is(member) ? Parts::row : row), ...);
    return row;
  }
};

template <template <class> class Struct, class T, std::size_t... I>
PartsSpace<Struct, T, PartOf<Struct<T>, I>...> space_of_parts(std::index_sequence<I...>);

template <template <class> class Struct, class T>
struct SpaceByMembers<Struct<T>, std::void_t<decltype(Struct<T>::parts)>>
    : decltype(space_of_parts<Struct, T>(
          std::make_index_sequence<
              std::tuple_size_v<std::decay_t<decltype(Struct<T>::parts)>>>())) {};

}  // namespace detail
}  // namespace KALMAN_NAMESPACE

#include <kalman/core/restore_macros.hpp>
