// Turns a model and a state into (value, slope, noise), which is all that a step needs of it.
//
// The filters differ in nothing else. A Method returns `then(value, slope, noise)`, or its refusal.
// Linear models are the same for every Method; this file also has the extended filter's.
#pragma once

#include <kalman/models/evaluate.hpp>
#include <kalman/models/linear.hpp>

namespace kalman::detail {

struct LinearOnly {
  static constexpr bool takes_functions = false;
  static constexpr bool needs_factor = false;
};

// The tangent at the estimate.
struct ByJacobian {
  static constexpr bool takes_functions = true;
  static constexpr bool needs_factor = false;

  template <class In, class Out, class Model, class Covariance, class Then, class... Args>
  KALMAN_INLINE static Status linearise(const Model& model, const typename In::Point& x,
                                        const Covariance&, const Then& then, const Args&... args) {
    using T = typename In::Scalar;
    constexpr bool automatic = is_absent<decltype(model.jacobian)>;
    constexpr bool generic = is_generic<typename Model::Callable>;
    constexpr bool noisy_control = !is_absent<decltype(model.W)>;
    static_assert(generic || !automatic,
                  "kalman: the model is not generic and has no Jacobian; write its parameter as "
                  "(const auto& x), or give one with with_jacobian");
    static_assert(generic || !noisy_control,
                  "kalman: control noise needs a generic f; or else give G with with_noise_matrix");

    Status status = Status::ok;
    const Derivative<Out, In::dof> at = [&]() KALMAN_LAMBDA {
      if constexpr (!automatic) {
        return by_hand<Out, In::dof>(model, status, x, args...);
      } else if constexpr (generic) {
        return differentiate<In, Out>(of_state(model, args...), x);
      } else {
        return Derivative<Out, In::dof>{as_point<Out>(model.function(x, args...)), {}};
      }
    }();

    const auto& noise = [&]() KALMAN_LAMBDA -> decltype(auto) {
      if constexpr (noisy_control && generic) {
        // Q + G W G', where G is the slope of f in the control.
        const auto add = [&](const auto& of_control, const auto& u, const auto& W) {
          const auto G =
              differentiate<SpaceOfGiven<std::decay_t<decltype(u)>>, Out>(of_control, u).slope;
          return add_through(additive_noise<T, Out::dof>(model, x, args...), G, W);
        };
        return with_noisy_control<In>(model, x, add, args...);
      } else {
        return additive_noise<T, Out::dof>(model, x, args...);
      }
    }();
    status = first_failure(status, noise.status);
    if (KALMAN_RARELY(status != Status::ok)) return status;

    using Pattern = typename Model::Pattern::template Sized<Out::dof, In::dof>;
    if constexpr (std::is_same_v<Pattern, Dense>) {
      return then(at.value, at.slope, noise.matrix);
    } else {
      if (KALMAN_RARELY(!matches<Pattern>(at.slope))) {
        return all_finite(to_eigen<T>(at.slope)) ? Status::invalid_argument : Status::not_finite;
      }
      return then(at.value, copy_as<Block<T, Out::dof, In::dof, widest<T>, Pattern>>(at.slope),
                  noise.matrix);
    }
  }
};

template <class T>
inline constexpr bool is_function_model =
    std::is_base_of_v<ProcessTag, T> || std::is_base_of_v<SensorTag, T>;

// A function-based model's parts. The filter makes such parts itself for a bare function.
template <class Model>
KALMAN_INLINE const auto& function_parts(const Model& model) {
  if constexpr (is_function_model<Model>) {
    return Access::parts(model);
  } else {
    return model;
  }
}

// The space of a sensor's readings.
template <class In, class Sensor, class = void>
struct ReadingSpaceOf {
  using Parts = std::decay_t<decltype(function_parts(std::declval<const Sensor&>()))>;
  static_assert(std::is_invocable_v<const typename Parts::Callable&, const typename In::Point&>,
                "kalman: a sensor's function takes the state alone: h(const auto& x)");
  using type = OutputSpace<In, typename Parts::Callable, typename Parts::Angles>;
};
template <class In, class Sensor>
struct ReadingSpaceOf<In, Sensor, std::enable_if_t<is_linear_sensor<Sensor>>> {
  using type = VectorSpace<typename In::Scalar, Sensor::measurements>;
};
template <class In, class Sensor>
using ReadingSpace = typename ReadingSpaceOf<In, Sensor>::type;

template <class In, class Method, class Model>
constexpr bool check_fit() {
  if constexpr (is_linear_process<Model> || is_linear_sensor<Model>) {
    static_assert(In::flat,
                  "kalman: a linear model needs a state that is a vector; for a state "
                  "made of parts, write the model as a function");
    return check_model<typename In::Scalar, In::dof, Model>() && In::flat;
  } else {
    static_assert(Method::takes_functions,
                  "kalman: KalmanFilter takes only linear models; use ExtendedKalmanFilter or "
                  "UnscentedKalmanFilter");
    return Method::takes_functions;
  }
}

// then(x', F, Q)
template <class In, class Method, class Process, class Covariance, class Then, class... Args>
KALMAN_INLINE Status linearise_process(const Method& method, const Process& process,
                                       const typename In::Point& x, const Covariance& P,
                                       const Then& then, const Args&... args) {
  using T = typename In::Scalar;
  Status status = process.status();
  if constexpr (!check_fit<In, Method, Process>()) {
    return status;
  } else if constexpr (is_linear_process<Process>) {
    const auto& parts = Access::parts(process);
    [[maybe_unused]] const auto u = take_control<Process>(status, args...);
    if (KALMAN_RARELY(status != Status::ok)) return status;
    using With = ThinArithmetic<T, decltype(parts.F)>;
    return then(to_eigen<T>(advance<With>(parts, view(x), (void(args), view(u))...)), parts.F,
                parts.Q);
  } else {
    const auto& parts = function_parts(process);
    static_assert(!is_absent<decltype(parts.noise)> || !is_absent<decltype(parts.W)>,
                  "kalman: the process has no noise; use make_process(f, Q), or go on with "
                  "with_control_noise");
    using Callable = typename std::decay_t<decltype(parts)>::Callable;
    constexpr bool callable =
        std::is_invocable_v<const Callable&, const typename In::Point&, const Args&...>;
    static_assert(
        callable,
        "kalman: predict(f, args...) calls f(x, args...), and f does not take these arguments");
    if constexpr (callable) {
      if (status == Status::ok)
        status = method.template linearise<In, In>(parts, x, P, then, args...);
    }
    return status;
  }
}

// then(z - h(x), H, R)
template <class In, class Method, class Sensor, class Covariance, class Reading, class Then>
KALMAN_INLINE Status linearise_sensor(const Method& method, const Sensor& sensor,
                                      const typename In::Point& x, const Covariance& P,
                                      const Reading& z, const Then& then) {
  using T = typename In::Scalar;
  using Out = ReadingSpace<In, Sensor>;
  if constexpr (!check_fit<In, Method, Sensor>()) {
    return sensor.status();
  } else if constexpr (is_linear_sensor<Sensor>) {
    const auto& parts = Access::parts(sensor);
    using With = ThinArithmetic<T, decltype(parts.H)>;
    return then(linear_residual<With>(parts, view(z), product<With>(parts.H, view(x))), parts.H,
                parts.R);
  } else {
    const auto residual = [&](const auto& predicted, const auto& H, const auto& R) KALMAN_LAMBDA {
      const Tangent<Out> y = Out::minus(z, predicted);
      return then(copy_as<Scalars<T, 1, Out::dof>>(transposed(view(y))), H, R);
    };
    return method.template linearise<In, Out>(function_parts(sensor), x, P, residual);
  }
}

}  // namespace kalman::detail
