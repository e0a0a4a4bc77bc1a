// What all poses share: steps on the right, and their space.
//
// A pose of duals is just its members as duals. To first order a step e turns the attitude R by its
// own rows and moves each vector by R times its rows. So a pose is seeded and read as a struct of
// parts is, with the derivatives of its vectors turned between the body's axes and the world's.
#pragma once

#include <kalman/spaces/parts.hpp>
#include <kalman/spaces/turn.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// Lets a pose of plain numbers T stand for a constant one of duals D.
template <class T, class D>
using IfDualOf = std::enable_if_t<is_dual<D> && std::is_same_v<PlainOf<D>, T>, int>;

// x exp(step)
template <template <class> class Pose, class T, class Derived>
auto step_from(const Pose<T>& x, const Eigen::MatrixBase<Derived>& step) {
  using U = std::common_type_t<PlainOf<T>, typename Derived::Scalar>;
  auto moved = x * Pose<U>::exp(step);
  if constexpr (!is_dual<T> && !is_dual<U>) Space<Pose<U>>::normalise(moved);  // against drift
  return moved;
}

// The same values, with R times the derivatives.
template <class T, class D, int N>
Vector<D, N> with_turned_derivatives(const Matrix<T, N>& R, const Vector<D, N>& duals) {
  const D* const v = duals.data();
  Vector<D, N> out;
  repeat<N>([&](int i) {
    const T* const row = R.data() + i;
    if constexpr (N == 2) {
      out.data()[i] = v[0].chain(v[i].value(), row[0], v[1], row[2]);
    } else {
      combine(out.data()[i], v[i].value(), row[0], v[0], row[3], v[1], row[6], v[2]);
    }
  });
  return out;
}

// The space of a pose whose members are numbered I: one that turns, and vectors. `axes_of(x)` is
// the matrix of the first, whose columns are the body's axes.
template <template <class> class Pose, class T, std::size_t... I>
struct PoseSpace : PartsSpace<Pose, T, PartOf<Pose<T>, I>...> {
  using X = Pose<T>;
  using Members = PartsSpace<Pose, T, PartOf<X, I>...>;
  using Step = typename Members::Step;
  static constexpr bool curved = true;

  template <class U>
  static Pose<U> plus(const X& x, const Vector<U, Members::dof>& step) {
    return x.plus(step);
  }
  static X beside(const X& x, const Step& step) {
    X out = x.plus(step);
    unwrap(out, x, step);
    return out;
  }
  static Step minus(const X& y, const X& x) { return y.minus(x); }

  // Gives `moved`, which is a step from x, the heading that it would have without wrapping.
  static void unwrap(X& moved, const X& x, const Step& step) {
    each_member([&](auto member) {
      using Member = decltype(member);
      if constexpr (!Member::Own::flat && !Member::Own::curved)
        Member::in(moved) = Member::Own::beside(Member::in(x), Member::rows(step));
    });
  }

  // Turning a vector spreads the rounding of its largest entry to all of them.
  static Step sizes(const X& x) {
    Step out = Members::sizes(x);
    each_member([&](auto member) {
      using Member = decltype(member);
      const T size = sum_entries(Member::rows(out));
      if constexpr (Member::Own::flat)
        repeat<Member::Own::dof>([&](int i) { out[Member::row + i] = size; });
    });
    return out;
  }

  // dp = R e
  template <class D>
  static void seed(Pose<D>& out, const X& x, int first) {
    Members::template seed<D>(out, x, first);
    const auto R = Space<X>::axes_of(x);
    each_member([&](auto member) {
      using Member = decltype(member);
      if constexpr (Member::Own::flat)
        Member::in(out) = with_turned_derivatives(R, Member::in(out));
    });
  }

  // e = R' dp
  template <class D, class OnRow>
  static void read(const Pose<D>& y, X& x, int row, const OnRow& on_row) {
    Members::template read<D>(y, x, row, [](int, const D&) {});
    const decltype(Space<X>::axes_of(x)) back = Space<X>::axes_of(x).transpose();
    each_member([&](auto member) {
      using Member = decltype(member);
      if constexpr (Member::Own::flat) {
        Member::Own::template read<D>(with_turned_derivatives(back, Member::in(y)), Member::in(x),
                                      row + Member::row, on_row);
      } else {
        Member::Own::template read<D>(Member::in(y), Member::in(x), row + Member::row, on_row);
      }
    });
  }

 private:
  template <class Visit>
  static void each_member(const Visit& visit) {
    (visit(PartOf<X, I>()), ...);
  }
};

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
