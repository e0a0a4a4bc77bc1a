// The calls that the linear, extended and unscented filters share. The equations are in step.hpp.
//
// The one rule: a filter owns the matrices of its main process and main sensor, and any call may be
// handed a model instead. A call either succeeds or leaves the filter bit for bit as it was.
#pragma once

#include <kalman/filters/calls/inside.hpp>
#include <kalman/filters/calls/updates.hpp>
#include <kalman/filters/estimate/clone.hpp>
#include <kalman/filters/estimate/steering.hpp>
#include <kalman/models/function.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE {
namespace detail {

// The state's space, or a harmless one after the message that the sizes are beyond the limit.
template <class T, int States, int Measurements, int Controls, class State>
using FilterSpace = Space<std::conditional_t<check_limits<T, States, Measurements, Controls>(),
                                             State, Vector<double, 1>>>;

}  // namespace detail

/// The calls of KalmanFilter, ExtendedKalmanFilter and UnscentedKalmanFilter, with those of
/// Updates. Use those names.
template <class Method, class T, int States, int Measurements, int Controls, class Form, class X>
class Filter : public Updates<Filter<Method, T, States, Measurements, Controls, Form, X>, T> {
  static constexpr bool within_limits = detail::check_limits<T, States, Measurements, Controls>();
  using In = detail::FilterSpace<T, States, Measurements, Controls, X>;
  static_assert(States >= 1, "kalman: a filter needs at least one state");
  static_assert(!within_limits || (In::dof == States && std::is_same_v<typename In::Scalar, T>),
                "kalman: the state's type does not have this scalar and this number of states");
  static_assert(detail::check_form<Form, States>());

  // Sigma points need a factor of P at every step, so the unscented filter keeps one in any form.
  using Kept = std::conditional_t<Method::needs_factor, SquareRoot, Form>;
  using Estimate =
      detail::Estimate<In, detail::CovarianceIn<T, In::dof, Kept>, detail::FormOf<Form>::axes>;

 public:
  using Scalar = T;                                  ///< float or double.
  using State = typename In::Point;                  ///< What `state()` returns.
  static constexpr int states = States;              ///< The number of rows of P.
  static constexpr int measurements = Measurements;  ///< The size of its own sensor's reading.
  static constexpr int controls = Controls;          ///< The size of its own process's control.

  /// @cond INTERNAL
  using StateSpace = In;
  static constexpr bool replayable = true;
  /// @endcond

  /// A filter that owns no model: every call is handed one.
  template <class Initial = State, class Covariance>
  Filter(const Initial& x0, const Covariance& P0) : estimate_(estimate_from(x0, P0)) {}

  /// A filter that owns a linear process or, for use with a bare function f, just Q.
  template <class Initial = State, class Covariance, class Process>
  Filter(const Initial& x0, const Covariance& P0, const Process& process) : Filter(x0, P0) {
    if constexpr (within_limits) stepper_.own_process(process);
  }

  /// A filter that also owns a linear sensor or, for use with a bare function h, just R.
  template <class Initial = State, class Covariance, class Process, class Sensor>
  Filter(const Initial& x0, const Covariance& P0, const Process& process, const Sensor& sensor)
      : Filter(x0, P0, process) {
    if constexpr (within_limits) stepper_.own_sensor(sensor);
  }

  /// Moves the estimate one step on. A control that is left out is zero.
  ///
  ///     predict()  predict(u)        its own linear process
  ///     predict(process, args...)    this process
  ///     predict(f, args...)          f(x, args...), with its own Q
  template <class... Args>
  KALMAN_INLINE Status predict(const Args&... args) {
    if constexpr (in_registers) {
      return stepper_.predict(estimate_, args...);
    } else {
      return detail::fused([&] { return stepper_.predict(estimate_, args...); });
    }
  }

  /// Starts again from x and P, if they are valid. The models stay.
  template <class Initial = State, class Covariance>
  Status reset(const Initial& x, const Covariance& P) {
    const Estimate estimate = estimate_from(x, P);
    if (estimate.status == Status::ok) estimate_ = estimate;
    return estimate.status;
  }

  /// Replaces x, if it is finite. P, and its factor, stay as they are.
  template <class Given = State>
  Status set_state(const Given& x) {
    return detail::set_state(estimate_, x);
  }

  /// Starts these entries again, decorrelated from the rest, with covariance P. `values` is a
  /// vector of them or, for the entries of one part, a value of that part's type. A rotation is
  /// reset whole. So is a pose, or just its position or velocity, whose P then lies along the
  /// body's axes; an InWorld pose only whole. Anything else is an `invalid_argument`.
  template <int Count, class Whole, class Values, class Covariance>
  Status reset(const Entries<Count, Whole>& entries, const Values& values, const Covariance& P) {
    return detail::reset_entries(estimate_, entries, values, P);
  }

  /// The entries `to` become a copy of the entries `from`, with all their covariances. What they
  /// held is forgotten. A number goes to a number, an angle to an angle, and a rotation or pose
  /// whole to one of its own type. Anything else is an `invalid_argument`, as are entries that
  /// overlap, or lie on different axes of PerAxis.
  template <int FromCount, class FromWhole, int ToCount, class ToWhole>
  Status clone(const Entries<FromCount, FromWhole>& from, const Entries<ToCount, ToWhole>& to) {
    return detail::clone_entries(estimate_, from, to);
  }

  /// Fading memory: multiplies P by a factor of at least 1.
  Status inflate(T factor) { return detail::inflate(estimate_, factor); }

  /// If this entry lies outside the bounds, moves x to the nearest point at which it does not, as P
  /// measures distance. P stays. The answer is `singular` if P says that the entry cannot move, and
  /// `invalid_argument` for an entry of a rotation. A bound may be infinite. The entry is a row, or
  /// `entries_of` a part with one. An angle goes to the nearer bound, the short way round, and a
  /// pose's position is bounded along the world's axes.
  template <class Row>
  Status keep_within(const Row& entry, T lower, T upper) {
    return detail::keep_within(estimate_, detail::row_of<In>(entry), lower, upper);
  }

  /// The verdict on the matrices that the constructor was given.
  Status status() const { return detail::first_failure(estimate_.status, stepper_.status()); }

  /// The estimate, x.
  const State& state() const { return estimate_.x; }

  /// Its covariance, P, as a copy: do not keep an `auto` expression of it. `reset` changes P.
  const Matrix<T, In::dof> covariance() const { return detail::matrix_of<T, In::dof>(estimate_.P); }

  /// The block of P for these entries, in their order. All NaN if they are not valid.
  template <int Count, class Whole>
  const Matrix<T, Count> covariance(const Entries<Count, Whole>& entries) const {
    return detail::block_of<In>(estimate_.P, entries);
  }

  /// P as L diag(d) L': a struct of the matrix `L`, which is lower triangular with ones on its
  /// diagonal, and the vector `d`. A SquareRoot or unscented filter that starts again from
  /// `state()` and `factored(L, d)` goes on to the bit as this one does, and any other to rounding.
  detail::Factored<T, In::dof> factor() const { return detail::factored_of(estimate_.P.factor()); }

  /// The square roots of P's diagonal.
  Vector<T, In::dof> standard_deviations() const {
    return detail::deviations_of<T, In::dof>(estimate_.P);
  }

 private:
  friend detail::Inside;
  friend Updates<Filter, T>;

  // The step of a tiny filter is worth inlining at every call: the estimate then stays in
  // registers, and statistics that the caller ignores are never stored.
  static constexpr bool in_registers =
      (States <= 6 || (Estimate::axes > 1 && States <= 3 * Estimate::axes)) &&
      (States <= 2 ||
       !std::is_same_v<typename detail::FormOf<Kept>::Inner, SquareRoot>)&&!Method::needs_factor;

  template <class Self, class Step, class... Args>
  KALMAN_INLINE static auto apply(Self& self, const Step& step, const Args&... args) {
    if constexpr (in_registers && !std::is_const_v<Self>) {
      return step(self.stepper_, self.estimate_, args...);
    } else {
      return detail::fused([&] { return step(self.stepper_, self.estimate_, args...); });
    }
  }

  template <class Initial, class Covariance>
  static Estimate estimate_from(const Initial& x, const Covariance& P) {
    if constexpr (within_limits) {
      return detail::make_estimate<Estimate>(x, P);
    } else {
      return {};
    }
  }

  Estimate estimate_;
  detail::Stepper<Method, typename In::Scalar, In::dof, within_limits ? Measurements : 1,
                  within_limits ? Controls : 0, In::flat>
      stepper_;
};

}  // namespace KALMAN_NAMESPACE

#include <kalman/core/restore_macros.hpp>
