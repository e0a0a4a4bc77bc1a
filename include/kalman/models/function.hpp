// Nonlinear models, made from a function and its noise.
//
//   auto motion = kalman::make_process(f, Q);                 // x' = f(x, args...) + noise
//   auto radar = kalman::make_sensor(h, R).with_angles<1>();  // z = h(x) + noise
//
// Write the function generically, `(const auto& x)`, and the Jacobian is automatic. Take x by
// reference, and do not return an Eigen expression of local variables: call .eval() on it.
//
// Noise that can be called with the step's `(args...)` is called so. With `predict(motion, dt)`, a
// Q of one argument therefore gets dt; that of `with_noise` always gets the state.
#pragma once

#include <kalman/models/function_terms.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE {

/// x' = f(x, args...) + w, where w has covariance Q. Made by `make_process`.
/// It has `status()` and `on(entries)`, as a LinearProcess does.
template <class Function, class Covariance, class Jacobian = detail::Absent,
          class Pattern = detail::Undeclared, class Gain = detail::Absent,
          class ControlNoise = detail::Absent>
class FunctionProcess
    : public detail::Model<detail::FunctionTerms<detail::Job::process, Function, Covariance,
                                                 Jacobian, Pattern, Gain, ControlNoise>> {
 public:
  /// @cond INTERNAL
  using FunctionProcess::Model::Model;
  /// @endcond

  /// This process with a hand-written `jacobian(x, args...)`. Then f need not be generic.
  template <class Given>
  [[nodiscard]] auto with_jacobian(Given jacobian) const {
    return rebuilt<Pattern>(jacobian, terms_.G, terms_.W);
  }

  /// This process with its Jacobians found by differences, so that f need not be generic. Their
  /// steps follow each entry's size and standard deviation. A pattern is then not used.
  [[nodiscard]] auto with_numeric_jacobian() const {
    return with_jacobian(detail::NumericJacobian());
  }

  /// This process with its Jacobian's zeros and ones known to the compiler, from text such as
  /// "1 x; 0 1". A step whose Jacobian contradicts the text answers `invalid_argument`.
  template <const char* Text>
  [[nodiscard]] auto with_pattern() const {
    return rebuilt<detail::Declared<Text>>(terms_.jacobian, terms_.G, terms_.W);
  }

  /// This process with its noise entering as G w, so that P gains G Q G' and Q may be smaller than
  /// the state. G is a matrix, or a function of `(args...)` or of `(x, args...)`.
  template <class Given>
  [[nodiscard]] auto with_noise_matrix(const Given& G) const {
    if constexpr (detail::is_numeric<Given>) {
      return rebuilt<Pattern>(terms_.jacobian, detail::make_checked(G), terms_.W);
    } else {
      return rebuilt<Pattern>(terms_.jacobian, G, terms_.W);
    }
  }

  /// This process with noise of covariance W on its first argument, the control, in which f must be
  /// generic too. W is a matrix, or a function of `(args...)` or of `(x, args...)`.
  template <class Given>
  [[nodiscard]] auto with_control_noise(const Given& W) const {
    return rebuilt<Pattern>(terms_.jacobian, terms_.G, detail::keep_noise(W));
  }

  /// This process with `Q(x)` in place of its Q, evaluated and validated at each step.
  template <class Given>
  [[nodiscard]] auto with_noise(Given Q) const {
    return FunctionProcess<Function, detail::OfState<Given>, Jacobian, Pattern, Gain, ControlNoise>(
        {}, terms_.function, detail::OfState<Given>{Q}, terms_.jacobian, terms_.G, terms_.W,
        terms_.given);
  }

  /// f(x, args...), to simulate with.
  template <class X, class... Args>
  auto operator()(const X& x, const Args&... args) const {
    return detail::as_point<detail::SpaceOfGiven<X>>(terms_.function(x, args...));
  }

 protected:
  /// @cond INTERNAL
  using FunctionProcess::Model::terms_;
  /// @endcond

 private:
  template <class NewPattern, class NewJacobian, class NewGain, class NewControlNoise>
  auto rebuilt(NewJacobian jacobian, const NewGain& G, const NewControlNoise& W) const {
    return FunctionProcess<Function, Covariance, NewJacobian, NewPattern,
                           std::decay_t<const NewGain&>, NewControlNoise>(
        {}, terms_.function, terms_.additive, jacobian, G, W, terms_.given);
  }
};

/// z = h(x) + v, where v has covariance R. Made by `make_sensor`.
/// It has `status()` and `on(entries)`, as a LinearProcess does.
template <class Function, class Covariance, class Jacobian = detail::Absent,
          class Pattern = detail::Undeclared, int... Angles>
class FunctionSensor
    : public detail::Model<detail::FunctionTerms<detail::Job::sensor, Function, Covariance,
                                                 Jacobian, Pattern, detail::Absent, detail::Absent,
                                                 std::integer_sequence<int, Angles...>>> {
 public:
  /// @cond INTERNAL
  using FunctionSensor::Model::Model;
  /// @endcond

  /// This sensor with the given components of its reading as angles, whose residuals wrap.
  /// With none given, no component wraps, not even one that reads an angle of the state.
  template <int... Indices>
  [[nodiscard]] auto with_angles() const {
    if constexpr (sizeof...(Indices) > 0) {
      return rebuilt<Pattern, Indices...>(terms_.jacobian);
    } else {
      return FunctionSensor<Function, Covariance, Jacobian, Pattern>(
          {}, terms_.function, terms_.additive, terms_.jacobian, terms_.G, terms_.W, terms_.given,
          false);
    }
  }

  /// This sensor with a hand-written `jacobian(x)`. Then h need not be generic.
  template <class Given>
  [[nodiscard]] auto with_jacobian(Given jacobian) const {
    return rebuilt<Pattern>(jacobian);
  }

  /// This sensor with its Jacobian found by differences, so that h need not be generic. Their
  /// steps follow each entry's size and standard deviation. A pattern is then not used.
  [[nodiscard]] auto with_numeric_jacobian() const {
    return with_jacobian(detail::NumericJacobian());
  }

  /// This sensor with its Jacobian's zeros and ones known to the compiler, from text such as
  /// "x x 0 0". A step whose Jacobian contradicts the text answers `invalid_argument`.
  template <const char* Text>
  [[nodiscard]] auto with_pattern() const {
    return rebuilt<detail::Declared<Text>>(terms_.jacobian);
  }

  /// This sensor with `R(x)` in place of its R, evaluated and validated at each step.
  template <class Given>
  [[nodiscard]] auto with_noise(Given R) const {
    return FunctionSensor<Function, detail::OfState<Given>, Jacobian, Pattern, Angles...>(
        {}, terms_.function, detail::OfState<Given>{R}, terms_.jacobian, terms_.G, terms_.W,
        terms_.given, terms_.infers_angles);
  }

  /// h(x), to simulate with.
  template <class X>
  auto operator()(const X& x) const {
    using Out = detail::OutputSpace<detail::SpaceOfGiven<X>, Function,
                                    std::integer_sequence<int, Angles...>>;
    return detail::as_point<Out>(terms_.function(x));
  }

 protected:
  /// @cond INTERNAL
  using FunctionSensor::Model::terms_;
  /// @endcond

 private:
  template <class NewPattern, int... More, class NewJacobian>
  auto rebuilt(NewJacobian jacobian) const {
    return FunctionSensor<Function, Covariance, NewJacobian, NewPattern, Angles..., More...>(
        {}, terms_.function, terms_.additive, jacobian, terms_.G, terms_.W, terms_.given,
        terms_.infers_angles);
  }
};

/// A process from `f(x, args...)`. Q is a matrix, or a function of the step's `(args...)` or of
/// `(x, args...)`, whose result is validated at each step.
template <class Function, class Covariance>
auto make_process(Function f, const Covariance& Q) {
  auto noise = detail::keep_noise(Q);
  return FunctionProcess<Function, decltype(noise)>({}, f, noise);
}

/// A process with no noise of its own, to go on with `with_control_noise`.
template <class Function>
auto make_process(Function f) {
  return make_process(std::move(f), detail::Absent());
}

/// A sensor from `h(x)`, which returns a number, a vector, an Angle, a Rotation or a struct of
/// parts. R is a matrix, or a function of `(x)`, whose result is validated at each step.
template <class Function, class Covariance>
auto make_sensor(Function h, const Covariance& R) {
  auto noise = detail::keep_noise(R);
  return FunctionSensor<Function, decltype(noise)>({}, h, noise);
}

/// @cond INTERNAL
template <class Function>
auto make_sensor(Function h) {
  static_assert(detail::never<Function>, "kalman: a sensor needs its noise: make_sensor(h, R)");
  return make_sensor(std::move(h), 0);
}
/// @endcond

}  // namespace KALMAN_NAMESPACE

#include <kalman/core/restore_macros.hpp>
