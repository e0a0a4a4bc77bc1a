// The filters of one group. This is step.hpp spelt for lanes: the same equations with a vector for
// an element, axis after axis, and each lane is committed or refused on its own.
#pragma once

#include <kalman/covariance/axes.hpp>
#include <kalman/covariance/equations.hpp>
#include <kalman/filters/bank/lanes.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// One axis's share of an update: the reading's components on it, in the places that H's pattern
// gives them. A place that is left over is a reading of nothing.
template <class V, int Axes, class Line>
class OnAxis {
  using H = std::decay_t<decltype(Line::slope)>;
  using Rows = std::conditional_t<Axes == 1, StateRow<1>, ReadingRow<H, Axes>>;
  static constexpr int order = H::cols / Axes;
  static constexpr int places = Axes == 1 ? H::rows : ReadingRow<H, Axes>::by_pattern.most;

 public:
  OnAxis(const Line& line, int axis) : line_(line), axis_(axis) {}

  decltype(auto) slope() const {
    if constexpr (Axes == 1) {
      return (line_.slope);
    } else {
      return view<places, order, ReadingPattern<H, Axes>>([*this](int i, int j) {
        using Number = std::decay_t<decltype(line_.slope(0, 0))>;
        return row(i) < 0 ? Number{} : line_.slope(row(i), j * Axes + axis_);
      });
    }
  }

  auto noise() const {
    return view<places, places>([*this](int i, int j) {
      using Number = std::decay_t<decltype(line_.noise(0, 0))>;
      return row(i) < 0 || row(j) < 0 ? spread<Number>(i == j) : line_.noise(row(i), row(j));
    });
  }

  template <class Residual>
  Scalars<V, 1, places> residual(const Residual& y) const {
    return copy_as<Scalars<V, 1, places>>(
        view<1, places>([&](int, int j) { return row(j) < 0 ? V{} : y(0, row(j)); }));
  }

  template <class Lower>
  KALMAN_INLINE auto innovation(const Lower& P) const {
    return FullInnovation<Arithmetic<V, 1>, order, places>(symmetric(P), slope(), noise());
  }

 private:
  int row(int place) const { return Rows::of(axis_, place); }

  const Line& line_;
  int axis_;
};

// A step writes all the lanes of one group from another, and then puts back those that it must not
// change. So the usual case copies nothing.
template <class T, int N, class Form>
struct Group {
  using V = Lanes<T>;
  using With = Arithmetic<V, 1>;
  static constexpr int axes = FormOf<Form>::axes;
  static constexpr int order = N / axes;

  Scalars<V, N> x;
  Triangles<V, N, axes> P;

  template <class Line>
  KALMAN_INLINE void predict(const Group& from, const Line& line, unsigned lanes,
                             Refusals& refusals) {
    // x = f(x)
    repeat<N>([&](int i) { x(i) = line.value(i); });
    // P = F P F' + Q
    repeat<axes>([&](int axis) KALMAN_LAMBDA {
      propagate<With>(P.of[axis], from.P.of[axis], on_axis(line.slope, axis),
                      on_axis(line.noise, axis));
    });
    settle(from, lanes & ~refusals.any(), 0, refusals);
  }

  // `limit` is the gate's, on the NIS.
  template <class Line, class Limit>
  KALMAN_INLINE void update(const Group& from, const Line& line, const Limit& limit, unsigned lanes,
                            Refusals& refusals) {
    unsigned sound = all_lanes<V>;
    V nis = empty_sum<V>();
    V inputs = empty_sum<V>();
    repeat<axes>([&](int axis) KALMAN_LAMBDA {
      const OnAxis<V, axes, Line> own(line, axis);
      // S = H P H' + R
      // K = P H' S^-1
      const auto innovation = own.innovation(from.P.of[axis]);
      const auto residual = own.residual(line.residual);
      const auto y = innovation.decorrelated(residual);
      sound &= innovation.sound;
      nis += innovation.nis(y);
      inputs += checksum(innovation, residual);

      // x = x + K y
      const auto before = view<order, 1>([&](int i, int) { return from.x(i * axes + axis); });
      const auto after = add_product<With>(before, innovation.V, transposed(y));
      repeat<order>([&](int i) { x(i * axes + axis) = after(i); });
      // P = (I - K H) P
      correct<typename FormOf<Form>::Inner, With>(P.of[axis], symmetric(from.P.of[axis]),
                                                  innovation, own.slope(), own.noise());
    });

    lanes &= ~refusals.any();
    const unsigned inside = lanes_where<Relation::at_most>(nis, spread<V>(limit));
    if (KALMAN_RARELY(lanes & ~(sound & inside & (nan_spreads ? inside : finite_lanes(nis))))) {
      refusals.add(lanes & ~sound & finite_lanes(inputs), Status::singular);
      refusals.add(lanes & ~(sound & finite_lanes(nis)), Status::not_finite);
      refusals.add(lanes & ~inside, Status::gated);
    }
    settle(from, lanes & ~refusals.any(), exact_lanes(line.noise), refusals);
  }

  // Calls found(k, nis) for each residual(k), k < count. S is factorised once for all of them.
  template <class Line, class Residuals, class Found>
  void score(const Line& line, unsigned lanes, Eigen::Index count, const Residuals& residual,
             const Found& found) const {
    const auto on = [&](int axis) { return OnAxis<V, axes, Line>(line, axis); };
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

  // Keeps those of `lanes` that are finite, and refuses the rest of them.
  KALMAN_INLINE void settle(const Group& from, unsigned lanes, unsigned exact, Refusals& refusals) {
    const V sum = sum_of<axes>([&](int axis) { return checksum_lower(P.of[axis]); });
    const unsigned kept = lanes & finite_lanes(sum + sum_of<N>(x));
    const unsigned negative =
        negative_lanes<N>([&](int i) { return P.of[i % axes](i / axes, i / axes); });
    if (KALMAN_RARELY(kept != all_lanes<V>)) {
      refusals.add(lanes & ~kept, Status::not_finite);
      put_back(from, kept);
    }
    if (KALMAN_RARELY((negative | exact) & kept)) {
      // On copies, so that the usual case can stay in registers.
      repeat<axes>([&](int axis) KALMAN_LAMBDA {
        Triangle<V, order> tidied = P.of[axis];
        tidy(tidied, diagonal<Scalars<V, order>>(from.P.of[axis]), exact,
             (negative | exact) & kept);
        P.of[axis] = tidied;
      });
    }
  }

  KALMAN_INLINE void put_back(const Group& from, unsigned except) {
    const Mask<V> kept = mask_of<T>(except);
    repeat<N>([&](int i) { x(i) = kept ? x(i) : from.x(i); });
    repeat<axes>([&](int axis) KALMAN_LAMBDA {
      repeat<order*(order + 1) / 2>(
          [&](int i) { P.of[axis].data[i] = kept ? P.of[axis].data[i] : from.P.of[axis].data[i]; });
    });
  }
};

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
