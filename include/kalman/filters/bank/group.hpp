// The filters of one group. This is step.hpp spelt for lanes: the same equations with a vector for
// an element, axis after axis, and each lane is committed or refused on its own.
#pragma once

#include <kalman/covariance/axes.hpp>
#include <kalman/covariance/equations.hpp>
#include <kalman/filters/bank/track_lanes.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// One axis's share of an update: the reading's components on it, in the places that H's pattern
// gives them. A place that is left over is a reading of nothing.
template <class V, int Axes, class Linearisation>
class OnAxis {
  using H = std::decay_t<decltype(Linearisation::jacobian)>;
  using Rows = std::conditional_t<Axes == 1, StateRow<1>, ReadingRow<H, Axes>>;
  static constexpr int order = H::cols / Axes;
  static constexpr int places = Axes == 1 ? H::rows : ReadingRow<H, Axes>::by_pattern.most;

 public:
  OnAxis(const Linearisation& linear, int axis) : linear_(linear), axis_(axis) {}

  decltype(auto) jacobian() const {
    if constexpr (Axes == 1) {
      return (linear_.jacobian);
    } else {
      return view<places, order, ReadingPattern<H, Axes>>([*this](int i, int j) {
        using Number = std::decay_t<decltype(linear_.jacobian(0, 0))>;
        return row(i) < 0 ? Number{} : linear_.jacobian(row(i), j * Axes + axis_);
      });
    }
  }

  auto noise() const {
    return view<places, places>([*this](int i, int j) {
      using Number = std::decay_t<decltype(linear_.noise(0, 0))>;
      return row(i) < 0 || row(j) < 0 ? spread<Number>(i == j) : linear_.noise(row(i), row(j));
    });
  }

  template <class Residual>
  Scalars<V, 1, places> residual(const Residual& y) const {
    return copy_as<Scalars<V, 1, places>>(
        view<1, places>([&](int, int j) { return row(j) < 0 ? V{} : y(0, row(j)); }));
  }

  template <class Lower>
  KALMAN_INLINE auto innovation(const Lower& P) const {
    return FullInnovation<Arithmetic<V, 1>, order, places>(symmetric(P), jacobian(), noise());
  }

 private:
  int row(int place) const { return Rows::of(axis_, place); }

  const Linearisation& linear_;
  int axis_;
};

// What an update made of each lane's reading.
template <class V>
struct LaneStatistics {
  unsigned sound = all_lanes<V>;  // S could be factorised
  unsigned inside = 0;            // of the gate
  V nis = empty_sum<V>();
  V inputs = empty_sum<V>();  // finite if S and y are
  bool finished = true;

  void refuse(unsigned lanes, Refusals& refusals) const {
    refusals.add(lanes & ~sound & finite_lanes(inputs), Status::singular);
    refusals.add(lanes & ~(sound & finite_lanes(nis)), Status::not_finite);
    refusals.add(lanes & ~inside, Status::gated);
  }
};

// `predict` and `update` write all the lanes of one group from another. Then either every lane is
// `plain`, or `settle` sees to those that are not.
template <class T, int N, class Form>
struct TrackGroup {
  using V = TrackLanes<T>;
  using With = Arithmetic<V, 1>;
  static constexpr int axes = FormOf<Form>::axes;
  static constexpr int order = N / axes;

  Scalars<V, N> x;
  PackedPerAxis<V, N, axes> P;

  template <class Linearisation>
  KALMAN_INLINE void predict(const TrackGroup& from, const Linearisation& linear) {
    // x = f(x)
    repeat<N>([&](int i) { x(i) = linear.value(i); });
    // P = F P F' + Q
    repeat<axes>([&](int axis) KALMAN_LAMBDA {
      propagate<With>(P.of[axis], from.P.of[axis], on_axis(linear.jacobian, axis),
                      on_axis(linear.noise, axis));
    });
  }

  // A lane that is not among `lanes`, or whose NIS exceeds `limit`, gets a gain of zero.
  template <bool Mend, bool Gating = true, class Linearisation, class Limit>
  KALMAN_INLINE LaneStatistics<V> update(const TrackGroup& from, const Linearisation& linear,
                                         const Limit& limit, unsigned lanes) {
    const auto on = [&](int axis)
                        KALMAN_LAMBDA { return OnAxis<V, axes, Linearisation>(linear, axis); };
    // S = H P H' + R
    auto innovations = made_for<axes>(
        [&](int axis) KALMAN_LAMBDA { return on(axis).innovation(from.P.of[axis]); });
    const auto decorrelated = [&](int axis) KALMAN_LAMBDA {
      return innovations.of[axis].decorrelated(on(axis).residual(linear.residual));
    };
    LaneStatistics<V> found;
    repeat<axes>([&](int axis) KALMAN_LAMBDA {
      found.sound &= innovations.of[axis].sound;
      found.nis += innovations.of[axis].nis(decorrelated(axis));
      found.inputs += checksum(innovations.of[axis], on(axis).residual(linear.residual));
    });
    found.inside = lanes_where<Relation::at_most>(found.nis, spread<V>(limit));

    const unsigned accepted = Gating ? lanes & found.inside : lanes;
    repeat<axes>([&](int axis) KALMAN_LAMBDA {
      auto& innovation = innovations.of[axis];
      auto y = decorrelated(axis);
      // K = P H' S^-1
      repeat<decltype(y)::cols>([&](int j) KALMAN_LAMBDA { y(0, j) = only_in(accepted, y(0, j)); });
      innovation.V = scale_columns(innovation.U, [&](int j) KALMAN_LAMBDA {
        return only_in(accepted, innovation.inverse_d(j));
      });
      // x = x + K y
      const auto before = view<order, 1>([&](int i, int) { return from.x(i * axes + axis); });
      const auto after = add_product<With>(before, innovation.V, transposed(y));
      repeat<order>([&](int i) { x(i * axes + axis) = after(i); });
      // P = (I - K H) P
      found.finished &= correct<typename FormOf<Form>::Inner, With, Mend, true>(
          P.of[axis], symmetric(from.P.of[axis]), innovation, on(axis).jacobian(),
          on(axis).noise());
    });
    return found;
  }

  // The lanes that are finite, with no negative variance.
  KALMAN_INLINE unsigned plain() const { return finite() & ~negative(); }

  // Keeps those of `lanes` that are finite and not refused yet, and puts the others back as they
  // are in `from`. The lanes in `exact` have had an exact reading.
  KALMAN_INLINE void settle(const TrackGroup& from, unsigned lanes, unsigned exact,
                            Refusals& refusals) {
    refusals.add(lanes & ~finite(), Status::not_finite);
    const unsigned kept = lanes & ~refusals.any();
    const unsigned to_repair = (negative() | exact) & kept;
    if (KALMAN_RARELY(kept != all_lanes<V>)) copy_lanes(from, ~kept);
    if (KALMAN_RARELY(to_repair)) {
      // On copies, so that the usual case can stay in registers.
      repeat<axes>([&](int axis) KALMAN_LAMBDA {
        PackedLower<V, order> repaired = P.of[axis];
        repair_rounding(repaired, diagonal<Scalars<V, order>>(from.P.of[axis]), exact, to_repair);
        P.of[axis] = repaired;
      });
    }
  }

  // Copies these lanes.
  KALMAN_INLINE void copy_lanes(const TrackGroup& from, unsigned lanes = all_lanes<V>) {
    const auto each = [&](const auto& copy) KALMAN_LAMBDA {
      repeat<N>([&](int i) KALMAN_LAMBDA { copy(x(i), from.x(i)); });
      repeat<axes>([&](int axis) KALMAN_LAMBDA {
        repeat<order*(order + 1) / 2, (order <= 12)>(
            [&](int i) KALMAN_LAMBDA { copy(P.of[axis].data[i], from.P.of[axis].data[i]); });
      });
    };
    if (KALMAN_RARELY(lanes != all_lanes<V>)) {
      const Mask<V> accepted = mask_of<T>(lanes);
      read_again(*this);
      each([&](V& to, const V& given) KALMAN_LAMBDA { to = accepted ? given : to; });
    } else {
      each([](V& to, const V& given) KALMAN_LAMBDA { to = given; });
    }
  }

  // Calls found(k, nis) for each residual(k), k < count. S is factorised once for all of them.
  template <class Linearisation, class Residuals, class Found>
  void score(const Linearisation& linear, unsigned lanes, Eigen::Index count,
             const Residuals& residual, const Found& found) const {
    const auto on = [&](int axis) { return OnAxis<V, axes, Linearisation>(linear, axis); };
    const auto innovations =
        made_for<axes>([&](int axis) { return on(axis).innovation(P.of[axis]); });
    repeat<axes>([&](int axis) { lanes &= innovations.of[axis].sound; });
    for (Eigen::Index k = 0; k < count; ++k) {
      const auto y = residual(k);
      const V nis = sum_of<axes>([&](int axis) {
        return innovations.of[axis].nis(innovations.of[axis].decorrelated(on(axis).residual(y)));
      });
      found(k, mask_of<T>(lanes & finite_lanes(nis)) ? nis : spread<V>(infinity<T>));
    }
  }

 private:
  template <class A>
  static decltype(auto) on_axis(const A& a, [[maybe_unused]] int axis) {
    if constexpr (axes == 1) {
      return a;
    } else {
      return view<order, order, SquarePattern<A, axes>>(
          [&a, axis](int i, int j) { return a(i * axes + axis, j * axes + axis); });
    }
  }

  KALMAN_INLINE unsigned finite() const {
    const V sum = sum_of<axes>([&](int axis) { return checksum_lower(P.of[axis]); });
    return finite_lanes(sum + sum_of<N>(x));
  }

  KALMAN_INLINE unsigned negative() const {
    return negative_lanes<N>([&](int i) { return P.of[i % axes](i / axes, i / axes); });
  }
};

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
