// Which axis each state and each component of a reading belongs to, under the form PerAxis.
#pragma once

#include <kalman/covariance/forms.hpp>
#include <kalman/kernels/validated_noise.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

template <class Given>
struct FormOf {
  using Inner = Given;
  static constexpr int axes = 1;
};
template <int Axes, class Form>
struct FormOf<PerAxis<Axes, Form>> {
  using Inner = Form;
  static constexpr int axes = Axes;
};

template <class Form, int States>
constexpr bool check_form() {
  using Inner = typename FormOf<Form>::Inner;
  static_assert(std::is_same_v<Inner, Standard> || std::is_same_v<Inner, Joseph> ||
                    std::is_same_v<Inner, SquareRoot>,
                "kalman: the form is kalman::Standard, kalman::Joseph or kalman::SquareRoot, or a "
                "kalman::PerAxis of one of them");
  static_assert(FormOf<Form>::axes >= 1 && States % greater(FormOf<Form>::axes, 1) == 0,
                "kalman: PerAxis needs the same number of states on every axis");
  return true;
}

// Whether a square matrix, or its lower triangle, couples no two axes.
template <int Axes, Part part, class A>
KALMAN_INLINE bool couples_no_axes(const A& a) {
  bool uncoupled = true;
  repeat<A::cols>([&](int j) {
    repeat<A::rows>([&](int i) {
      if (i % Axes != j % Axes && (part == Part::whole || i > j) &&
          entry_of<A>(i, j) != Entry::zero)
        uncoupled &= nonzero_lanes(a(i, j)) == 0;
    });
  });
  return uncoupled;
}

// The axis of each row of an H, as far as its pattern tells, and the row's place among that axis's.
template <class H, int Axes>
struct AxesByPattern {
  int axis[std::size_t{H::rows}] = {};
  int place[std::size_t{H::rows}] = {};
  int row[std::size_t{Axes}][std::size_t{H::rows}] = {};  // of an axis and place, plus 1
  int most = 0;                                           // rows on one axis
  bool known = true;

  constexpr AxesByPattern() {
    int counts[std::size_t{Axes}] = {};
    for (int i = 0; i < H::rows; ++i) {
      int found = -1;
      for (int j = 0; j < H::cols; ++j) {
        if (H::Pattern::at(i, j) == Entry::zero) continue;
        known = known && (found < 0 || found == j % Axes);
        found = j % Axes;
      }
      known = known && found >= 0;
      axis[i] = greater(found, 0);
      place[i] = counts[axis[i]]++;
      row[axis[i]][place[i]] = i + 1;
      most = greater(most, place[i] + 1);
    }
  }
};

// Deals the components of a reading out to the axes, each of which gets `places` of them. A place
// that is left over is a reading of nothing. Without a pattern, every axis has room for them all.
template <class H, int Axes>
class RowsOfAxes {
  static constexpr AxesByPattern<H, Axes> by_pattern{};
  static constexpr bool known = by_pattern.known;
  static constexpr int m = H::rows;

 public:
  static constexpr int places = known ? by_pattern.most : m;

  template <class Noise>
  RowsOfAxes([[maybe_unused]] const H& jacobian, [[maybe_unused]] const Noise& R) {
    if constexpr (!known) {
      for (int i = 0; i < m; ++i) {
        axis_[i] = -1;
        for (int j = 0; j < H::cols; ++j) {
          if (nonzero_lanes(jacobian(i, j)) == 0) continue;
          uncoupled_ &= axis_[i] < 0 || axis_[i] == j % Axes;
          axis_[i] = j % Axes;
        }
      }
      // A reading of nothing goes with one whose noise it shares.
      for (int i = 0; i < m; ++i) {
        for (int k = 0; k < m && axis_[i] < 0; ++k) {
          if (nonzero_lanes(R(i, k)) != 0) axis_[i] = axis_[k];
        }
        axis_[i] = greater(axis_[i], 0);
      }
    }
  }

  int axis(int i) const { return known ? by_pattern.axis[i] : axis_[i]; }
  int place(int i) const { return known ? by_pattern.place[i] : i; }

  // The component at this place of this axis, or -1.
  int row(int axis, int place) const {
    return known ? by_pattern.row[axis][place] - 1 : axis_[place] == axis ? place : -1;
  }

  // Whether neither H nor R couples two axes.
  template <class Noise>
  bool uncoupled(const Noise& R) const {
    if constexpr (is_validated<Noise>) {
      if (R.diagonal) return uncoupled_;
    }
    bool found = uncoupled_;
    for (int j = 0; j < m; ++j) {
      for (int i = j + 1; i < m; ++i) found &= axis(i) == axis(j) || nonzero_lanes(R(i, j)) == 0;
    }
    return found;
  }

 private:
  int axis_[std::size_t{known ? 1 : m}] = {};
  bool uncoupled_ = true;
};

// The pattern of the entries (i, j) of one axis, whichever it is. `Row` finds row i of an axis.
template <class Whole, int Axes, class Row>
struct AxisPattern {
  static constexpr Entry at(int i, int j) {
    const auto on = [&](int axis) {
      return Row::of(axis, i) < 0 ? Entry::zero : Whole::at(Row::of(axis, i), j * Axes + axis);
    };
    for (int axis = 1; axis < Axes; ++axis) {
      if (on(axis) != on(0)) return Entry::value;
    }
    return on(0);
  }
};

template <int Axes>
struct StateRow {
  static constexpr int of(int axis, int i) { return i * Axes + axis; }
};

template <class H, int Axes>
struct ReadingRow {
  static constexpr AxesByPattern<H, Axes> by_pattern{};
  static constexpr int of(int axis, int place) { return by_pattern.row[axis][place] - 1; }
};

// The patterns of one axis's share of a square matrix, and of an H.
template <class A, int Axes>
using SquarePattern =
    std::conditional_t<is_dense<A>, Dense, AxisPattern<typename A::Pattern, Axes, StateRow<Axes>>>;
template <class H, int Axes>
using ReadingPattern =
    std::conditional_t<ReadingRow<H, Axes>::by_pattern.known,
                       AxisPattern<typename H::Pattern, Axes, ReadingRow<H, Axes>>, Dense>;

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
