// The covariance of one filter in the Standard or Joseph form: the lower triangle of P itself.
//
// Every form has these calls. None but the last changes anything. For a large state, what
// the others return may be a change that is still to be worked out, which the last then does.
//
//   predicted(F, Q)                   F P F' + Q
//   transformed(F, Q)                 the same, as a change within a step
//   scaled(factor)                    factor P
//   innovation(sensor)                what a linearised sensor says: S and K
//   corrected(innovation, sensor)     (I - K H) P, in the form's own way
//   store_if_finite(next, state_sum)  keeps such a P, if it and the new state's checksum are finite
#pragma once

#include <kalman/covariance/few_columns.hpp>
#include <kalman/covariance/few_rows.hpp>
#include <kalman/covariance/wide.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// P in whole columns: those that the update will look at.
template <class With, class Observation, class Lower>
KALMAN_INLINE auto columns_for([[maybe_unused]] const Observation& H, const Lower& P) {
  if constexpr (has_vectors && changes_in_place<Observation>) {
    return columns_read(P, H);
  } else {
    return mirrored<With, Observation>(P);
  }
}

template <class With, class Observation, class T, int N>
struct ColumnsFor {
  decltype(columns_for<With>(std::declval<const Observation&>(),
                             std::declval<const Block<T, N, N>&>())) P;
};

// An innovation that keeps those columns, as `P`, for the correction.
template <class With, class Observation, class T, int N>
struct InnovationWithColumns : ColumnsFor<With, Observation, T, N>,
                               InnovationFor<With, Observation> {
  template <class Noise>
  KALMAN_INLINE InnovationWithColumns(const Block<T, N, N>& lower, const Observation& H,
                                      const Noise& R)
      : ColumnsFor<With, Observation, T, N>{columns_for<With>(H, lower)},
        InnovationFor<With, Observation>(this->P, H, R) {}
};

// A new P that has been worked out whole.
template <class Square>
struct NextCovariance {
  Square lower;
  bool exact = false;  // whether a reading with an exact component made it

  template <class T, int N>
  KALMAN_INLINE bool replace(Block<T, N, N>& P, T state_sum) const {
    if (KALMAN_RARELY(!is_finite_lower(lower, state_sum))) return false;
    if (KALMAN_RARELY(exact || has_negative_variance(lower))) {
      // Repaired on the side, so that either way the next step knows P without reading it back.
      Square repaired;
      store_lower(repaired, lower);
      repair_rounding(repaired, spilled(diagonal<Scalars<T, N>>(P)), exact);
      store_lower(P, repaired);
    } else {
      store_lower(P, lower);
    }
    return true;
  }
};

template <class T, int N, class Form>
class FullCovariance {
  // Scalars beat vectors for as long as a step's numbers fit in registers.
  template <class Jacobian>
  static constexpr bool by_scalars =
      !is_narrow<Jacobian> && !is_wide<Jacobian> &&
      (N <= 2 || (N <= 4 && is_sparse<Jacobian> && std::is_same_v<Form, Standard>));
  template <class Jacobian>
  using With = Arithmetic<T, by_scalars<Jacobian> ? 1 : widest<T>>;
  template <class Jacobian>
  using Next = NextCovariance<typename With<Jacobian>::template Result<N, N>>;

 public:
  // Whether it can use the zeros of a Jacobian, where the state is large enough to find them.
  static constexpr bool searches = true;
  static constexpr bool links_steps = false;

  void assign(const Block<T, N, N>& lower) { P_ = lower; }
  void assign(const Factor<T, N>& factor) { set_multiplied_out(P_, factor); }

  T operator()(int i, int j) const { return shown(P_, i, j); }
  void set(int i, int j, T entry) { P_(i, j) = entry; }
  Factor<T, N> factor() const { return factor_of<T>(P_); }

  template <class Transition, class Noise>
  KALMAN_INLINE auto predicted(const Transition& F, const Noise& Q) const {
    if constexpr (moved_rows<Transition> == Moved::named) {
      return NamedRows<T, N, Transition::count>(P_, F, Q);
    } else if constexpr (moved_rows<Transition> != Moved::all) {
      return sparse_rows(F, Q);
    } else {
      Next<Transition> next;
      propagate<With<Transition>>(next.lower, P_, F, Q);
      return next;
    }
  }

  template <class Linearisation, class Observation = typename Linearisation::Jacobian>
  KALMAN_INLINE auto innovation(const Linearisation& linear) const {
    return InnovationWithColumns<With<Observation>, Observation, T, N>(P_, linear.jacobian,
                                                                       linear.noise);
  }

  template <int M>
  KALMAN_INLINE WideInnovation<T, M, N> innovation(const WideReading<T, M, N>& linear) const {
    return {P_, linear};
  }

  template <class AnyInnovation, class Linearisation,
            class Observation = typename Linearisation::Jacobian>
  KALMAN_INLINE auto corrected(const AnyInnovation& innovation, const Linearisation& linear) const {
    if constexpr (changes_in_place<Observation>) {
      return few_columns<Form>(innovation, linear.jacobian, linear.noise);
    } else {
      Next<Observation> next;
      correct<Form, With<Observation>>(next.lower, innovation.P, innovation, linear.jacobian,
                                       linear.noise);
      next.exact = is_exact(linear.noise);
      return next;
    }
  }

  template <class Change>
  KALMAN_INLINE bool store_if_finite(const Change& next, T state_sum) {
    return next.replace(P_, state_sum);
  }

  template <class Transition, class Noise>
  auto transformed(const Transition& F, const Noise& Q) const {
    return predicted(F, Q);
  }

  NextCovariance<Block<T, N, N>> scaled(T factor) const {
    NextCovariance<Block<T, N, N>> next{};
    for (int j = 0; j < N; ++j) {
      for (int i = j; i < N; ++i) next.lower(i, j) = factor * P_(i, j);
    }
    return next;
  }

  // P += weight (other + offset offset'): one term of a mixture's covariance.
  void add(T weight, const FullCovariance& other, const Vector<T, N>& offset) {
    for (int j = 0; j < N; ++j) {
      for (int i = j; i < N; ++i) P_(i, j) += weight * (other.P_(i, j) + offset[i] * offset[j]);
    }
  }

 private:
  Block<T, N, N> P_{};
};

template <class Covariance>
inline constexpr bool is_full = false;
template <class T, int N, class Form>
inline constexpr bool is_full<FullCovariance<T, N, Form>> = true;

// Whether a sensor's reading of M rows is faster as a WideReading, as measured.
template <class Covariance, int M>
inline constexpr bool steps_by_panels = is_full<Covariance>&& has_vectors&& M > 16;

// A LinearisedSensor in the shape in which this covariance steps with it.
template <class Covariance, class Linearisation, class H = typename Linearisation::Jacobian>
KALMAN_INLINE decltype(auto) shaped_for(const Linearisation& linear) {
  if constexpr (steps_by_panels<Covariance, H::rows> && !is_wide<H>) {
    return gathered_rows<H::cols>(linear, linear.present);
  } else {
    return linear;
  }
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
