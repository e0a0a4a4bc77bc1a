// The calls that the linear, extended and unscented filters share.
//
// The one rule: a filter owns the matrices of its main process and main sensor, and any call may be
// handed a model instead. A call either succeeds or leaves the filter bit for bit as it was.
#pragma once

#include <kalman/filters/step.hpp>

namespace kalman {
namespace detail {

template <class T>
inline constexpr bool is_process = is_linear_process<T> || std::is_base_of_v<ProcessTag, T>;
template <class T>
inline constexpr bool is_sensor = is_linear_sensor<T> || std::is_base_of_v<SensorTag, T>;

// Whether a call's arguments start with a model or function, and not with a control or reading.
template <class... Args>
inline constexpr bool starts_with_model = false;
template <class First, class... Rest>
inline constexpr bool starts_with_model<First, Rest...> = !is_numeric<First>;

// What a filter holds, and which model each call goes to.
template <class Method, class In, int Measurements, int Controls, class Form>
struct FilterParts {
  using T = typename In::Scalar;
  static constexpr int n = In::dof;
  static constexpr int m = greater(Measurements, 1);

  Estimate<In, Form> estimate;
  LinearProcess<T, n, Controls> process = {};
  LinearSensor<T, n, m> sensor = {};
  // The verdicts on Q and R alone, which are all that a bare function needs of the two above.
  Status Q_status = Status::no_model;
  Status R_status = Status::no_model;
  Method method = {};

  template <class Given>
  void own_process(const Given& given) {
    static_assert(is_linear_process<Given> || is_covariance<Given>,
                  "kalman: a filter owns a linear process or Q; pass a nonlinear one to predict()");
    if constexpr (is_linear_process<Given>) {
      process = given;
      Q_status = process.status();
    } else if constexpr (is_covariance<Given>) {
      static_assert(Method::takes_functions,
                    "kalman: KalmanFilter is built from (x0, P0, LinearProcess, LinearSensor)");
      const auto Q = make_noise<T, n>(given);
      Access::parts(process).Q = Q.matrix;
      Q_status = Q.status;
    }
  }

  template <class Given>
  void own_sensor(const Given& given) {
    static_assert(Measurements > 0,
                  "kalman: a filter that owns a sensor or R needs its size, Measurements");
    static_assert(is_linear_sensor<Given> || is_covariance<Given>,
                  "kalman: a filter owns a linear sensor or R; pass a nonlinear one to update()");
    if constexpr (is_linear_sensor<Given>) {
      sensor = given;
      R_status = sensor.status();
    } else if constexpr (is_covariance<Given>) {
      const auto R = make_noise<T, m>(given);
      Access::parts(sensor).R = R.matrix;
      R_status = R.status;
    }
  }

  template <class Watch, class... Args>
  KALMAN_INLINE Status predict(const Watch& watch, const Args&... args) {
    if constexpr (starts_with_model<Args...>) {
      return predict_by(watch, args...);
    } else {
      return predict_by(watch, process, args...);
    }
  }

  template <class Watch, class Model, class... Args>
  KALMAN_INLINE Status predict_by(const Watch& watch, const Model& model, const Args&... args) {
    static_assert(!is_sensor<Model>, "kalman: predict() takes a process, and this is a sensor");
    if constexpr (is_process<Model>) {
      return predict_estimate(estimate, method, watch, model, args...);
    } else {
      const FunctionParts<const Model&, NoiseView<T, n>> bare{model,
                                                              {Access::parts(process).Q, Q_status}};
      return predict_estimate(estimate, method, watch, bare, args...);
    }
  }

  // `target` is the estimate, const if the reading is only to be scored.
  template <class Target, class First, class... Rest>
  KALMAN_INLINE auto update(Target& target, const First& first, const Rest&... rest) const {
    static_assert(!is_process<First>, "kalman: update() takes a sensor, and this is a process");
    static_assert(is_numeric<First> || sizeof...(rest) > 0,
                  "kalman: update(sensor, z) needs the reading z");
    static_assert(!(is_sensor<Rest> || ...), "kalman: the sensor comes first: update(sensor, z)");
    if constexpr (is_numeric<First>) {
      static_assert(Measurements > 0,
                    "kalman: this filter's Measurements is 0, so call update(sensor, z)");
      return update_estimate(target, method, sensor, first, rest...);
    } else if constexpr (is_sensor<First>) {
      return update_estimate(target, method, first, rest...);
    } else {
      static_assert(Measurements > 0,
                    "kalman: this filter owns no R, so call update(make_sensor(h, R), z)");
      const FunctionParts<const First&, NoiseView<T, m>> bare{first,
                                                              {Access::parts(sensor).R, R_status}};
      return update_estimate(target, method, bare, rest...);
    }
  }
};

template <class AnyFilter>
using EstimateOf = decltype(Access::parts(std::declval<AnyFilter&>()).estimate);

template <class AnyFilter>
using SpaceOf = typename EstimateOf<AnyFilter>::In;

// The state's space, or a harmless one after the message that the sizes are beyond the limit.
template <class T, int States, int Measurements, int Controls, class State>
using FilterSpace = Space<std::conditional_t<check_limits<T, States, Measurements, Controls>(),
                                             State, Vector<double, 1>>>;

}  // namespace detail

/// The calls of KalmanFilter, ExtendedKalmanFilter and UnscentedKalmanFilter. Use those names.
template <class Method, class T, int States, int Measurements, int Controls, class Form, class X>
class Filter {
  static constexpr bool within_limits = detail::check_limits<T, States, Measurements, Controls>();
  using In = detail::FilterSpace<T, States, Measurements, Controls, X>;
  static_assert(States >= 1, "kalman: a filter needs at least one state");
  static_assert(!within_limits || (In::dof == States && std::is_same_v<typename In::Scalar, T>),
                "kalman: the state's type does not have this scalar and this number of states");
  static_assert(std::is_same_v<Form, Standard> || std::is_same_v<Form, Joseph> ||
                    std::is_same_v<Form, SquareRoot>,
                "kalman: the form is kalman::Standard, kalman::Joseph or kalman::SquareRoot");

  // Sigma points need a factor of P at every step, so the unscented filter keeps one in any form.
  using Kept = std::conditional_t<Method::needs_factor, SquareRoot, Form>;

 public:
  using Scalar = T;                                  ///< float or double.
  using State = typename In::Point;                  ///< What `state()` returns.
  static constexpr int states = States;              ///< The number of rows of P.
  static constexpr int measurements = Measurements;  ///< The size of its own sensor's reading.
  static constexpr int controls = Controls;          ///< The size of its own process's control.

  /// A filter that owns no model: every call is handed one.
  template <class Initial = State, class Covariance>
  Filter(const Initial& x0, const Covariance& P0) : parts_{estimate_from(x0, P0)} {}

  /// A filter that owns a linear process or, for use with a bare function f, just Q.
  template <class Initial = State, class Covariance, class Process>
  Filter(const Initial& x0, const Covariance& P0, const Process& process) : Filter(x0, P0) {
    if constexpr (within_limits) parts_.own_process(process);
  }

  /// A filter that also owns a linear sensor or, for use with a bare function h, just R.
  template <class Initial = State, class Covariance, class Process, class Sensor>
  Filter(const Initial& x0, const Covariance& P0, const Process& process, const Sensor& sensor)
      : Filter(x0, P0, process) {
    if constexpr (within_limits) parts_.own_sensor(sensor);
  }

  /// Moves the estimate one step on. A control that is left out is zero.
  ///
  ///     predict()  predict(u)        its own linear process
  ///     predict(process, args...)    this process
  ///     predict(f, args...)          f(x, args...), with its own Q
  template <class... Args>
  KALMAN_INLINE Status predict(const Args&... args) {
    return run([&]() KALMAN_LAMBDA { return parts_.predict(detail::Unwatched(), args...); });
  }

  /// Corrects the estimate with a reading z, and returns an UpdateResult. The options are a Gate,
  /// `skip_missing`, `with_gain` and Iterations.
  ///
  ///     update(z, options...)            its own linear sensor
  ///     update(sensor, z, options...)    this sensor
  ///     update(h, z, options...)         h(x), with its own R
  template <class... Args>
  KALMAN_INLINE auto update(const Args&... args) {
    return run([&]() KALMAN_LAMBDA { return parts_.update(parts_.estimate, args...); });
  }

  /// The statistics that `update` would return, without applying the reading.
  template <class... Args>
  auto score(const Args&... args) const {
    return parts_.update(parts_.estimate, args...);
  }

  /// Starts again from x and P, if they are valid. The models stay.
  template <class Initial = State, class Covariance>
  Status reset(const Initial& x, const Covariance& P) {
    const auto estimate = estimate_from(x, P);
    if (estimate.status == Status::ok) parts_.estimate = estimate;
    return estimate.status;
  }

  /// The verdict on the matrices that the constructor was given.
  Status status() const {
    const auto given = [](Status own) { return own == Status::no_model ? Status::ok : own; };
    return detail::first_failure(parts_.estimate.status, given(parts_.Q_status),
                                 given(parts_.R_status));
  }

  /// The estimate, x.
  const State& state() const { return parts_.estimate.x; }

  /// Its covariance, P, as a copy: do not keep an `auto` expression of it. `reset` changes P.
  const Matrix<T, In::dof> covariance() const { return parts_.estimate.P.matrix(); }

  /// The square roots of P's diagonal.
  Vector<T, In::dof> standard_deviations() const {
    return parts_.estimate.P.variances().cwiseSqrt();
  }

 private:
  friend detail::Access;

  // The step of a tiny filter is worth inlining at every call: the estimate then stays in
  // registers, and statistics that the caller ignores are never stored.
  template <class Step>
  KALMAN_INLINE static auto run(const Step& step) {
    if constexpr (States <= 6 && !std::is_same_v<Kept, SquareRoot>) {
      return step();
    } else {
      return detail::apart(step);
    }
  }

  template <class Initial, class Covariance>
  static detail::Estimate<In, Kept> estimate_from(const Initial& x, const Covariance& P) {
    if constexpr (within_limits) {
      return detail::make_estimate<In, Kept>(x, P);
    } else {
      return {};
    }
  }

  detail::FilterParts<Method, In, within_limits ? Measurements : 1, within_limits ? Controls : 0,
                      Kept>
      parts_;
};

}  // namespace kalman
