// The space of vectors, some of whose entries may be angles.
#pragma once

#include <kalman/spaces/angle.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

template <class T, int N, int... Angles>
struct VectorSpace : SpaceDefaults<VectorSpace<T, N, Angles...>, Vector<T, N>, T, N> {
  static_assert(((Angles >= 0 && Angles < N) && ...), "kalman: an angle's index is out of range");
  using Point = Vector<T, N>;
  static constexpr bool flat = true;
  static constexpr bool wraps = sizeof...(Angles) > 0;

  template <class U>
  KALMAN_INLINE static Vector<U, N> plus(const Point& x, const Vector<U, N>& step) {
    Vector<U, N> out = beside(x, step);
    normalise(out);
    return out;
  }
  template <class U>
  KALMAN_INLINE static Vector<U, N> beside(const Point& x, const Vector<U, N>& step) {
    return entry_by_entry<U, N>([](const auto& a, const auto& b) { return a + b; }, x, step);
  }
  KALMAN_INLINE static Point minus(const Point& y, const Point& x) {
    Point out = entry_by_entry<T, N>([](const auto& a, const auto& b) { return a - b; }, y, x);
    normalise(out);
    return out;
  }
  template <class U>
  static void normalise([[maybe_unused]] Vector<U, N>& x) {
    (wrap_in_place(x.data()[Angles]), ...);
  }
  KALMAN_INLINE static T checksum(const Point& x) { return sum_entries(x); }
  static Point sizes(Point x) {
    for (int i = 0; i < N; ++i) x.data()[i] = magnitude(x.data()[i]);
    return x;
  }
  static T turn([[maybe_unused]] const Point& step) {
    T most = 0;
    ((most = greater(most, magnitude(step[Angles]))), ...);
    return most;
  }
  static constexpr bool is_angle([[maybe_unused]] int row) { return ((row == Angles) || ...); }

  template <class D>
  static void seed(Vector<D, N>& out, const Point& x, int first) {
    repeat<N, !is_large<N>>([&](int i) { make_variable(out.data()[i], x.data()[i], first + i); });
  }
  template <class D, class OnRow>
  KALMAN_INLINE static void read(const Vector<D, N>& y, Point& x, int row, const OnRow& on_row) {
    repeat<N, !is_large<N>>([&](int i) KALMAN_LAMBDA {
      x.data()[i] = y.data()[i].value();
      on_row(row + i, y.data()[i]);
    });
  }
};

template <class T, int N>
struct Space<Vector<T, N>> : VectorSpace<T, N> {};

template <class T, int N, int... Angles>
struct Space<WithAngles<Vector<T, N>, Angles...>> : VectorSpace<T, N, Angles...> {};

// The space of a point that a user passes outside any filter.
template <class X, class = void>
struct SpaceOfGiven : Space<X> {};
template <class X>
struct SpaceOfGiven<X, std::enable_if_t<is_eigen<X>>>
    : VectorSpace<typename X::Scalar, X::RowsAtCompileTime> {};

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
