// Finds a model's linearisation at a state.
//
// A linear model is its own linearisation. For a function, a filter's Method finds it: see
// by_jacobian.hpp and by_sigma_points.hpp. `P` is the covariance that will take the linearisation,
// which may want its zeros found, or for a plain linearisation what variances.hpp leaves of it.
#pragma once

#include <kalman/filters/linearise/by_differences.hpp>
#include <kalman/filters/linearise/by_integration.hpp>
#include <kalman/filters/linearise/checked_reading.hpp>
#include <kalman/filters/linearise/linearisation.hpp>
#include <kalman/filters/linearise/read_angles.hpp>
#include <kalman/filters/linearise/variances.hpp>
#include <kalman/models/linear_terms.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

struct LinearOnly {
  static constexpr bool accepts_functions = false;
  static constexpr bool needs_factor = false;
};

template <class Covariance>
inline constexpr bool searches = Covariance::searches;
template <>
inline constexpr bool searches<Absent> = false;

template <class T, int N>
inline constexpr bool searches<Variances<T, N>> = false;

template <bool Plain, class In, class Terms, class Covariance>
KALMAN_INLINE decltype(auto) plain_if(const Covariance& P) {
  if constexpr (Plain) {
    return variances_for<Terms, typename In::Scalar, In::dof>(P, [](int i) { return i; });
  } else {
    return P;
  }
}

// Whether a filter of this state and Method can take this model at all.
template <class In, class Method, class Terms>
constexpr bool check_fit() {
  if constexpr (is_on_entries<Terms>) {
    static_assert(In::flat, "kalman: on() needs a state that is a vector");
    return In::flat && check_fit<VectorSpace<typename In::Scalar, Terms::count>, Method,
                                 typename Terms::Inner>();
  } else if constexpr (Terms::linear) {
    static_assert(In::flat,
                  "kalman: a linear model needs a state that is a vector; for a state "
                  "made of parts, write the model as a function");
    return check_model<typename In::Scalar, In::dof, Terms>() && In::flat;
  } else {
    static_assert(Method::accepts_functions,
                  "kalman: KalmanFilter takes only linear models; use ExtendedKalmanFilter or "
                  "UnscentedKalmanFilter");
    static_assert(Terms::has_noise,
                  "kalman: the process has no noise; use make_process(f, Q), or go on with "
                  "with_control_noise");
    return Method::accepts_functions && Terms::has_noise;
  }
}

// Whether a linearisation of this model may be asked for.
template <class In, class Terms>
Status verdict_on(const Terms& model, bool with_noise = true) {
  if constexpr (is_on_entries<Terms>) {
    return first_failure(model.verdict(with_noise), check_entries<In::dof>(model.entries));
  } else {
    return model.verdict(with_noise);
  }
}

// A user's function is shown no NaN. That of a linear model's control shows in the result.
template <class Terms, class... Args>
KALMAN_INLINE Status check_arguments([[maybe_unused]] const Args&... args) {
  if constexpr (Terms::linear) {
    return Status::ok;
  } else {
    return require(all_arguments_finite(args...), Status::not_finite);
  }
}

// The verdict on a noise that was made at this step. One that is kept was judged before.
template <class Noise>
Status fresh_status(const std::decay_t<Noise>& noise) {
  return std::is_reference_v<Noise> ? Status::ok : status_of(noise);
}

// x' = F x + B u
template <class In, class Covariance, class Terms, class... Control>
KALMAN_INLINE auto linearise_linear_process(const Terms& process, const typename In::Point& x,
                                            const Control&... given) {
  using T = typename In::Scalar;
  // A large state is loaded in vectors next, whatever F's pattern.
  using With = std::conditional_t<(is_large<In::dof> && stored_width<decltype(process.F)> > 1),
                                  Arithmetic<T>, ThinArithmetic<T, decltype(process.F)>>;
  using Noise = decltype(process.template noise<T, In::dof>(x));
  Status status = Status::ok;
  [[maybe_unused]] const auto u = convert_control<Terms>(status, given...);
  LinearisedProcess<typename In::Point, decltype(process.template jacobian<searches<Covariance>>()),
                    Noise>
      linear{to_eigen<T>(advance<With>(process.F, process.B, view(x), (void(given), view(u))...)),
             process.template jacobian<searches<Covariance>>(),
             process.template noise<T, In::dof>(x), status};
  linear.status = first_failure(status, fresh_status<Noise>(linear.noise));
  return linear;
}

// y = z - H x
template <class In, class Covariance, class Terms, class AnyReading>
KALMAN_INLINE auto linearise_linear_sensor(const Terms& sensor, const typename In::Point& x,
                                           const AnyReading& reading) {
  using T = typename In::Scalar;
  using With = ThinArithmetic<T, decltype(sensor.H)>;
  using Noise = decltype(reading.noise(sensor, x));
  LinearisedSensor<T, decltype(sensor.template jacobian<searches<Covariance>>()), Noise> linear{
      {}, sensor.template jacobian<searches<Covariance>>(), reading.noise(sensor, x), Status::ok};
  linear.residual = linear_residual<With>(view(reading.z), product<With>(linear.jacobian, view(x)));
  wrap_named_angles(linear.residual, sensor);
  linear.status = fresh_status<Noise>(linear.noise);
  return linear;
}

// A model on some entries gets its linearisation in their own small space, and that is then
// widened. Sigma points must lie in the whole space, so that Method takes such a model as it is.
template <class Method, class Terms>
inline constexpr bool is_widened = is_on_entries<Terms> && (Terms::linear || !Method::needs_factor);

template <class In, class Method, class Terms, class Covariance, class... Args>
KALMAN_INLINE auto linearise_raw_process(const Method& method, const Terms& process,
                                         const typename In::Point& x,
                                         [[maybe_unused]] const Covariance& P,
                                         const Args&... args) {
  using T = typename In::Scalar;
  if constexpr (is_widened<Method, Terms>) {
    const auto& entries = process.entries;
    const auto small = linearise_raw_process<VectorSpace<T, Terms::count>>(
        method, process.inner, gathered(x, entries), variances_on<T>(process, P), args...);
    return LinearisedProcess<typename In::Point, Embedded<T, In::dof, decltype(small.slope), 1>,
                             Embedded<T, In::dof, decltype(small.noise), 0>>{
        scattered(x, entries, small.value),
        {small.slope, entries.rows},
        {small.noise, entries.rows},
        small.status};
  } else if constexpr (Terms::linear) {
    return linearise_linear_process<In, Covariance>(process, x, args...);
  } else if constexpr (is_continuous<Terms> && Method::needs_factor) {
    return sample_continuous<In>(method, process, x, P, args...);
  } else if constexpr (is_continuous<Terms>) {
    return process_by_integration<In>(process, x, P, args...);
  } else if constexpr (has_numeric_jacobian<Terms> && !Method::needs_factor) {
    return process_by_differences<In>(process, x, P, args...);
  } else {
    return method.template linearise_process<In>(process, x, P, args...);
  }
}

template <class In, class Method, class Terms, class Covariance, class AnyReading>
KALMAN_INLINE auto linearise_raw_sensor(const Method& method, const Terms& sensor,
                                        const typename In::Point& x,
                                        [[maybe_unused]] const Covariance& P,
                                        const AnyReading& reading) {
  using T = typename In::Scalar;
  if constexpr (is_widened<Method, Terms>) {
    const auto small = linearise_raw_sensor<VectorSpace<T, Terms::count>>(
        method, sensor.inner, gathered(x, sensor.entries), variances_on<T>(sensor, P), reading);
    return LinearisedSensor<T, Narrow<T, AnyReading::m, In::dof, Terms::count>,
                            decltype(small.noise)>{
        small.residual, in_columns<T, In::dof>(small.jacobian, sensor.entries), small.noise,
        small.status};
  } else if constexpr (Terms::linear) {
    return linearise_linear_sensor<In, Covariance>(sensor, x, reading);
  } else if constexpr (has_numeric_jacobian<Terms> && !Method::needs_factor) {
    return sensor_by_differences<In>(sensor, x, P, reading);
  } else {
    return method.template linearise_sensor<In>(sensor, x, P, reading);
  }
}

template <class In, class Method, class Terms, class Covariance, class... Args>
KALMAN_INLINE auto linearise_process(const Method& method, const Terms& process,
                                     const typename In::Point& x, const Covariance& P,
                                     const Args&... args) {
  auto linear = linearise_raw_process<In>(method, process, x, P, args...);
  In::normalise(linear.value);
  return linear;
}

// A `Plain` linearisation has a dense Jacobian, whatever form P is in. Unless `Blanked`, the
// missing rows are left as they come, for a caller that passes over them.
template <class In, bool Plain = false, bool Blanked = true, class Method, class Terms,
          class Covariance, class AnyReading>
KALMAN_INLINE auto linearise_sensor(const Method& method, const Terms& sensor,
                                    const typename In::Point& x, const Covariance& P,
                                    const AnyReading& reading) {
  auto linear = linearise_raw_sensor<In>(method, sensor, x, plain_if<Plain, In, Terms>(P), reading);
  wrap_read_angles<In>(linear.residual, linear.jacobian, sensor, reading, x, P);
  if constexpr (AnyReading::skipping && Blanked) {
    return without_missing(linear, reading.present);
  } else {
    return linear;
  }
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
