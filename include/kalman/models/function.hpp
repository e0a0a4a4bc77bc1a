// Nonlinear models, made from a function and its noise.
//
//   auto motion = kalman::make_process(f, Q);                 // x' = f(x, args...) + noise
//   auto radar = kalman::make_sensor(h, R).with_angles<1>();  // z = h(x) + noise
//
// Write the function generically, `(const auto& x)`, and the Jacobian is automatic. Take x by
// reference, and do not return an Eigen expression of local variables: call .eval() on it.
#pragma once

#include <kalman/models/jacobian.hpp>
#include <kalman/models/noise.hpp>
#include <kalman/models/pattern.hpp>

namespace kalman {
namespace detail {

struct Absent {};
template <class T>
inline constexpr bool is_absent = std::is_same_v<T, Absent>;

struct ProcessTag {};
struct SensorTag {};

// A finite matrix, with the verdict on it.
template <class Plain>
struct Checked {
  Plain matrix;
  Status status;
};

template <class Given>
auto make_checked(const Given& given) {
  using In = ShapeOf<Given>;
  static_assert(is_eigen<Given> && In::rows != Eigen::Dynamic && In::cols != Eigen::Dynamic,
                "kalman: G must be an Eigen matrix of fixed size");
  Checked<Matrix<typename In::Scalar, In::rows, In::cols>> out;
  out.status = take_finite<Role::matrix>(given, out.matrix);
  return out;
}

template <class T, class = void>
inline constexpr bool has_status = false;
template <class T>
inline constexpr bool has_status<T, std::enable_if_t<std::is_same_v<decltype(T::status), Status>>> =
    true;

// The verdict on a matrix that a model keeps. One that is a function is judged at each step.
template <class T>
Status status_of([[maybe_unused]] const T& kept) {
  if constexpr (has_status<T>) {
    return kept.status;
  } else {
    return Status::ok;
  }
}

// A covariance, validated now, or a function that gives one later.
template <class Given>
auto keep_noise(const Given& given) {
  if constexpr (is_covariance<Given>) {
    return make_noise(given);
  } else {
    return given;
  }
}

template <class Function, class Covariance, class Jacobian = Absent, class Shape = Undeclared,
          class Gain = Absent, class ControlNoise = Absent,
          class AngleList = std::integer_sequence<int>>
struct FunctionParts {
  using Callable = std::decay_t<Function>;
  using Pattern = Shape;
  using Angles = AngleList;
  Function function;
  Covariance noise;
  Jacobian jacobian = {};
  Gain G = {};
  ControlNoise W = {};
  Status given = Status::ok;  // a ready-made model's verdict on its own arguments

  Status status() const {
    return first_failure(given, status_of(noise), status_of(G), status_of(W));
  }
};

}  // namespace detail

/// x' = f(x, args...) + w, where w has covariance Q. Made by `make_process`.
template <class Function, class Covariance, class Jacobian = detail::Absent,
          class Pattern = detail::Undeclared, class Gain = detail::Absent,
          class ControlNoise = detail::Absent>
class FunctionProcess : public detail::ProcessTag {
  using Parts = detail::FunctionParts<Function, Covariance, Jacobian, Pattern, Gain, ControlNoise>;

 public:
  /// @cond INTERNAL
  explicit FunctionProcess(const Parts& parts) : parts_(parts) {}
  /// @endcond

  /// This process with a hand-written `jacobian(x, args...)`. Then f need not be generic.
  template <class Given>
  [[nodiscard]] auto with_jacobian(Given jacobian) const {
    return rebuilt<Pattern>(jacobian, parts_.G, parts_.W);
  }

  /// This process with its Jacobian's zeros and ones known to the compiler, from text such as
  /// "1 x; 0 1". A step whose Jacobian contradicts the text answers `invalid_argument`.
  template <const char* Text>
  [[nodiscard]] auto with_pattern() const {
    return rebuilt<detail::Declared<Text>>(parts_.jacobian, parts_.G, parts_.W);
  }

  /// This process with its noise entering as G w, so that P gains G Q G' and Q may be smaller than
  /// the state. G is a matrix, or a function of `(args...)` or of `(x, args...)`.
  template <class Given>
  [[nodiscard]] auto with_noise_matrix(const Given& G) const {
    if constexpr (detail::is_numeric<Given>) {
      return rebuilt<Pattern>(parts_.jacobian, detail::make_checked(G), parts_.W);
    } else {
      return rebuilt<Pattern>(parts_.jacobian, G, parts_.W);
    }
  }

  /// This process with noise of covariance W on its first argument, the control, in which f must be
  /// generic too. W is a matrix, or a function of `(args...)` or of `(x, args...)`.
  template <class Given>
  [[nodiscard]] auto with_control_noise(const Given& W) const {
    return rebuilt<Pattern>(parts_.jacobian, parts_.G, detail::keep_noise(W));
  }

  /// The verdict on the matrices that were given.
  Status status() const { return parts_.status(); }

  /// f(x, args...), to simulate with.
  template <class X, class... Args>
  auto operator()(const X& x, const Args&... args) const {
    return detail::as_point<detail::SpaceOfGiven<X>>(parts_.function(x, args...));
  }

 private:
  friend detail::Access;

  template <class NewPattern, class NewJacobian, class NewGain, class NewControlNoise>
  auto rebuilt(NewJacobian jacobian, const NewGain& G, const NewControlNoise& W) const {
    return FunctionProcess<Function, Covariance, NewJacobian, NewPattern,
                           std::decay_t<const NewGain&>, NewControlNoise>(
        {parts_.function, parts_.noise, jacobian, G, W, parts_.given});
  }

  Parts parts_;
};

/// z = h(x) + v, where v has covariance R. Made by `make_sensor`.
template <class Function, class Covariance, class Jacobian = detail::Absent,
          class Pattern = detail::Undeclared, int... Angles>
class FunctionSensor : public detail::SensorTag {
  using Parts = detail::FunctionParts<Function, Covariance, Jacobian, Pattern, detail::Absent,
                                      detail::Absent, std::integer_sequence<int, Angles...>>;

 public:
  /// @cond INTERNAL
  explicit FunctionSensor(const Parts& parts) : parts_(parts) {}
  /// @endcond

  /// This sensor with the given components of its reading as angles, whose residuals wrap.
  template <int... Indices>
  [[nodiscard]] auto with_angles() const {
    return rebuilt<Pattern, Indices...>(parts_.jacobian);
  }

  /// This sensor with a hand-written `jacobian(x)`. Then h need not be generic.
  template <class Given>
  [[nodiscard]] auto with_jacobian(Given jacobian) const {
    return rebuilt<Pattern>(jacobian);
  }

  /// This sensor with its Jacobian's zeros and ones known to the compiler, from text such as
  /// "x x 0 0". A step whose Jacobian contradicts the text answers `invalid_argument`.
  template <const char* Text>
  [[nodiscard]] auto with_pattern() const {
    return rebuilt<detail::Declared<Text>>(parts_.jacobian);
  }

  /// The verdict on R.
  Status status() const { return parts_.status(); }

  /// h(x), to simulate with.
  template <class X>
  auto operator()(const X& x) const {
    using Out = detail::OutputSpace<detail::SpaceOfGiven<X>, Function, typename Parts::Angles>;
    return detail::as_point<Out>(parts_.function(x));
  }

 private:
  friend detail::Access;

  template <class NewPattern, int... More, class NewJacobian>
  auto rebuilt(NewJacobian jacobian) const {
    return FunctionSensor<Function, Covariance, NewJacobian, NewPattern, Angles..., More...>(
        {parts_.function, parts_.noise, jacobian, {}, {}, parts_.given});
  }

  Parts parts_;
};

/// A process from `f(x, args...)`. Q is a matrix, or a function of the step's `(args...)` or of
/// `(x, args...)`, whose result is validated at each step.
template <class Function, class Covariance>
auto make_process(Function f, const Covariance& Q) {
  auto noise = detail::keep_noise(Q);
  return FunctionProcess<Function, decltype(noise)>({std::move(f), std::move(noise)});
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
  return FunctionSensor<Function, decltype(noise)>({std::move(h), std::move(noise)});
}

/// @cond INTERNAL
template <class Function>
auto make_sensor(Function h) {
  static_assert(detail::never<Function>, "kalman: a sensor needs its noise: make_sensor(h, R)");
  return make_sensor(std::move(h), 0);
}
/// @endcond

}  // namespace kalman
