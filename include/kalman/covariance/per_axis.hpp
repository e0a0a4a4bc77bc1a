// The covariance of one filter whose axes never touch: a small triangle whose element is a SIMD
// vector, with an axis in each lane. It has the calls of FullCovariance, and runs its equations.
#pragma once

#include <kalman/covariance/axes.hpp>
#include <kalman/covariance/equations.hpp>
#include <kalman/kernels/embedded.hpp>
#include <kalman/kernels/narrow.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// How axes lie in lanes. If one vector cannot hold them all there are several groups, and lanes
// that are left over repeat the last axis.
template <class T, int Axes>
struct AxisLayout {
  static constexpr int width = width_for<T>(Axes, widest<T>);
  static constexpr int groups = (Axes + width - 1) / width;
  using V = Pack<T, width>;
  using With = Arithmetic<V, 1>;

  // The matrix of a group whose entry (i, j) is entry(axis, i, j) in each lane.
  template <int Rows, int Cols, class Known = Dense, class Entry>
  KALMAN_INLINE static auto across(int group, const Entry& entry) {
    Block<V, Rows, Cols, 1, Known> out;
    out.each([&](int i, int j) KALMAN_LAMBDA {
      out(i, j) =
          make_lanes<V>([&](int l) { return entry(lesser(group * width + l, Axes - 1), i, j); });
    });
    return out;
  }

  // Of `all`, which has something for each group, the number that `pick` takes from the group of
  // this axis.
  template <class Groups, class Pick>
  KALMAN_INLINE static T of_axis(const Groups& all, int axis, const Pick& pick) {
    return lane(pick(all.of[axis / width]), axis % width);
  }
};

// The innovations of all the axes, with the calls of one.
template <class T, int N, int Axes, class Observation>
class AxesInnovation {
  using Layout = AxisLayout<T, Axes>;
  using V = typename Layout::V;
  using Rows = RowsOfAxes<Observation, Axes>;
  static constexpr int m = Observation::rows;
  static constexpr int order = N / Axes;
  using Jacobian = Block<V, Rows::places, order, 1, ReadingPattern<Observation, Axes>>;
  using Noise = Scalars<V, Rows::places, Rows::places>;

  struct AxisTerms {
    Jacobian H;
    Noise R;
    FullInnovation<typename Layout::With, order, Rows::places> innovation;
  };

  Rows rows_;

 public:
  Several<AxisTerms, Layout::groups> groups;
  bool sound = true;

  template <class AllAxes, class WholeNoise>
  KALMAN_INLINE AxesInnovation(const AllAxes& P, const Observation& H, const WholeNoise& R)
      : rows_(H, R), groups(made_for<Layout::groups>([&](int g) KALMAN_LAMBDA {
          const Jacobian jacobian =
              Layout::template across<Rows::places, order, typename Jacobian::Pattern>(
                  g, [&](int axis, int i, int j) {
                    return rows_.row(axis, i) < 0 ? T(0) : H(rows_.row(axis, i), j * Axes + axis);
                  });
          const Noise noise =
              Layout::template across<Rows::places, Rows::places>(g, [&](int axis, int i, int j) {
                const int a = rows_.row(axis, i);
                const int b = rows_.row(axis, j);
                return a < 0 || b < 0 ? T(i == j) : R(a, b);
              });
          return AxisTerms{jacobian, noise, {symmetric(P.of[g]), jacobian, noise}};
        })) {
    repeat<Layout::groups>([&](int g) { sound &= groups.of[g].innovation.sound == all_lanes<V>; });
  }

  KALMAN_INLINE auto decorrelated(const Scalars<T, 1, m>& y) const {
    return made_for<Layout::groups>([&](int g) KALMAN_LAMBDA {
      return groups.of[g].innovation.decorrelated(
          Layout::template across<1, Rows::places>(g, [&](int axis, int, int j) {
            return rows_.row(axis, j) < 0 ? T(0) : y(0, rows_.row(axis, j));
          }));
    });
  }

  template <class Decorrelated>
  KALMAN_INLINE T nis(const Decorrelated& w) const {
    const auto all =
        made_for<Layout::groups>([&](int g) { return groups.of[g].innovation.nis(w.of[g]); });
    return sum_of<Axes>(
        [&](int axis) { return Layout::of_axis(all, axis, [](V v) { return v; }); });
  }

  template <class Decorrelated>
  KALMAN_INLINE Scalars<T, N> correction(const Decorrelated& w) const {
    const auto all = made_for<Layout::groups>(
        [&](int g) { return groups.of[g].innovation.correction(w.of[g]); });
    return copy_as<Scalars<T, N>>(view<N, 1>([&](int i, int) {
      return Layout::of_axis(all, i % Axes, [&](const auto& step) { return step(i / Axes); });
    }));
  }

  Scalars<T, N, m> gain() const {
    const auto all =
        made_for<Layout::groups>([&](int g) { return groups.of[g].innovation.gain(); });
    return copy_as<Scalars<T, N, m>>(view<N, m>([&](int i, int j) {
      const auto entry = [&](const auto& K) { return K(i / Axes, rows_.place(j)); };
      return i % Axes == rows_.axis(j) ? Layout::of_axis(all, i % Axes, entry) : T(0);
    }));
  }

  KALMAN_INLINE T covariance(int i, int j) const {
    const auto entry = [&](const AxisTerms& group) {
      return group.innovation.covariance(rows_.place(i), rows_.place(j));
    };
    return rows_.axis(i) == rows_.axis(j) ? Layout::of_axis(groups, rows_.axis(i), entry) : T(0);
  }

  KALMAN_INLINE T pivot(int i) const {
    return Layout::of_axis(groups, rows_.axis(i), [&](const AxisTerms& group) {
      return group.innovation.pivot(rows_.place(i));
    });
  }
};

template <class T, int N, int Axes, class Form>
class AxesCovariance {
  using Layout = AxisLayout<T, Axes>;
  using V = typename Layout::V;
  using With = typename Layout::With;
  static constexpr int order = N / Axes;
  using AxisCovariance = Scalars<V, order, order>;
  using AllAxes = Several<AxisCovariance, Layout::groups>;

  struct Next {
    AllAxes lower;
    bool exact = false;
  };

 public:
  static constexpr bool searches = false;
  static constexpr bool links_steps = false;

  void assign(const Block<T, N, N>& lower) {
    P_ = made_for<Layout::groups>([&](int g) { return of_axes(g, symmetric(lower)); });
  }
  void assign(const Factor<T, N>& factor) { assign(multiplied_out(factor)); }

  T operator()(int i, int j) const {
    const auto entry = [&](const AxisCovariance& P) { return shown(P, i / Axes, j / Axes); };
    return i % Axes == j % Axes ? Layout::of_axis(P_, i % Axes, entry) : T(0);
  }
  void set(int i, int j, T entry) {
    for (int l = 0; l < Layout::groups * Layout::width && i % Axes == j % Axes; ++l) {
      if (lesser(l, Axes - 1) == i % Axes)
        set_lane(P_.of[l / Layout::width](i / Axes, j / Axes), l % Layout::width, entry);
    }
  }
  Factor<T, N> factor() const {
    return factor_of<T>(
        copy_as<Block<T, N, N>>(view<N, N>([&](int i, int j) { return (*this)(i, j); })));
  }

  template <class Transition, class Noise>
  KALMAN_INLINE Next predicted(const Transition& F, const Noise& Q) const {
    Next next;
    repeat<Layout::groups>([&](int g) KALMAN_LAMBDA {
      propagate<With>(next.lower.of[g], P_.of[g], of_axes(g, dense(F)), of_axes(g, dense(Q)));
    });
    return next;
  }

  template <class Linearisation>
  KALMAN_INLINE auto innovation(const Linearisation& linear) const {
    return AxesInnovation<T, N, Axes, typename Linearisation::Jacobian>(P_, linear.jacobian,
                                                                        linear.noise);
  }

  template <class AnyInnovation, class Linearisation>
  KALMAN_INLINE Next corrected(const AnyInnovation& innovation, const Linearisation& linear) const {
    Next next;
    repeat<Layout::groups>([&](int g) KALMAN_LAMBDA {
      const auto& group = innovation.groups.of[g];
      correct<Form, With>(next.lower.of[g], symmetric(P_.of[g]), group.innovation, group.H,
                          group.R);
    });
    next.exact = is_exact(linear.noise);
    return next;
  }

  KALMAN_INLINE bool store_if_finite(const Next& next, T state_sum) {
    const auto sum = [&](int g) { return checksum_lower(next.lower.of[g]); };
    if (KALMAN_RARELY(!all_lanes_finite(sum_of<Layout::groups>(sum) + state_sum))) return false;
    repeat<Layout::groups>([&](int g) KALMAN_LAMBDA {
      AxisCovariance lower;
      store_lower(lower, next.lower.of[g]);
      if (KALMAN_RARELY(next.exact || has_negative_variance(lower))) {
        const auto before = spilled(diagonal<Scalars<V, order>>(P_.of[g]));
        change_aside(lower, [&](AxisCovariance& copy) {
          repair_rounding(copy, before, next.exact ? ~0U : 0);
        });
      }
      store_lower(P_.of[g], lower);
    });
    return true;
  }

  template <class Transition, class Noise>
  auto transformed(const Transition& F, const Noise& Q) const {
    return predicted(F, Q);
  }

  Next scaled(T factor) const {
    Next next{P_};
    for (AxisCovariance& lower : next.lower.of)
      lower.each_lower([&](int i, int j) { lower(i, j) *= factor; });
    return next;
  }

 private:
  template <class A>
  KALMAN_INLINE static auto of_axes(int group, const A& a) {
    return Layout::template across<order, order, SquarePattern<A, Axes>>(
        group, [&](int axis, int i, int j) { return a(i * Axes + axis, j * Axes + axis); });
  }

  AllAxes P_{};
};

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
