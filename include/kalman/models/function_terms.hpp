// The terms of a model that is made from a function, and what they give at a step.
#pragma once

#include <kalman/models/jacobian.hpp>
#include <kalman/models/model.hpp>
#include <kalman/models/pattern_text.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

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
  out.status = convert_finite<Role::matrix>(given, out.matrix);
  return out;
}

// Marks a function as one of the state alone.
template <class Function>
struct OfState {
  Function function;
};

// Calls a user's function of (args...) or of (x, args...).
template <class Function, class X, class... Args>
auto call_for_step(const Function& f, [[maybe_unused]] const X& x, const Args&... args) {
  if constexpr (std::is_invocable_v<const Function&, const Args&...>) {
    return f(args...);
  } else {
    static_assert(
        std::is_invocable_v<const Function&, const X&, const Args&...>,
        "kalman: noise is a matrix, or a function of the step's (args...) or (x, args...)");
    return f(x, args...);
  }
}
template <class Function, class X, class... Args>
auto call_for_step(const OfState<Function>& f, const X& x, const Args&...) {
  return f.function(x);
}

// A covariance of N rows, or of its own size if N is 0.
template <class T, int N, class Kept, class X, class... Args>
decltype(auto) noise_at(const Kept& kept, const X& x, const Args&... args) {
  if constexpr (is_absent<Kept>) {
    return Nothing<T, N>();
  } else if constexpr (is_validated<Kept>) {
    constexpr bool fits = N == 0 || N == Kept::rows;
    if constexpr (check_scalar<T, typename Kept::Element>() &&
                  check_size<Role::covariance, fits>()) {
      return kept;
    } else {
      return Noise<T, greater(N, 1)>();
    }
  } else {
    const auto given = call_for_step(kept, x, args...);
    return make_noise<T, (N > 0 ? N : ShapeOf<std::decay_t<decltype(given)>>::rows)>(given);
  }
}

// `Function` and `Covariance` may be references: a filter makes such terms for a bare function.
template <Job Which, class Function, class Covariance, class Jacobian = Absent,
          class Shape = Undeclared, class Gain = Absent, class ControlNoise = Absent,
          class AngleList = std::integer_sequence<int>>
struct FunctionTerms {
  static constexpr Job job = Which;
  static constexpr bool linear = false;
  static constexpr bool has_noise = !is_absent<Covariance> || !is_absent<ControlNoise>;
  static constexpr bool has_control_noise = !is_absent<ControlNoise>;
  static constexpr bool has_jacobian = !is_absent<Jacobian>;
  using Callable = std::decay_t<Function>;
  using Pattern = Shape;
  using Angles = AngleList;

  Function function;
  Covariance additive;
  Jacobian jacobian = {};
  Gain G = {};
  ControlNoise W = {};
  Status given = Status::ok;  // a ready-made model's verdict on its own arguments
  bool infers_angles = true;  // whether a component may wrap that is not among `Angles`

  Status verdict(bool with_noise = true) const {
    return first_failure(given, with_noise ? status_of(additive) : Status::ok, status_of(G),
                         status_of(W));
  }

  // Q, R or G Q G'.
  template <class T, int Size, class X, class... Args>
  decltype(auto) noise(const X& x, const Args&... args) const {
    if constexpr (is_absent<Gain>) {
      return noise_at<T, Size>(additive, x, args...);
    } else {
      const auto& Q = noise_at<T, 0>(additive, x, args...);
      Matrix<T, Size, std::decay_t<decltype(Q)>::rows> gain;
      Status status = Status::ok;
      if constexpr (has_status<Gain>) {
        status = convert<Role::matrix>(G.matrix, gain);
      } else {
        status = convert<Role::matrix>(call_for_step(G, x, args...), gain);
      }
      auto sum = add_through(Nothing<T, Size>(), to_block(gain), Q);
      sum.status = first_failure(status, sum.status);
      return sum;
    }
  }

  // W
  template <class T, class X, class... Args>
  decltype(auto) control_noise(const X& x, const Args&... args) const {
    return noise_at<T, 0>(W, x, args...);
  }
};

// Stands for the Jacobian of a model that was made `with_numeric_jacobian`.
struct NumericJacobian {};

template <class Terms>
inline constexpr bool has_numeric_jacobian = false;
template <Job Which, class Function, class Covariance, class... Rest>
inline constexpr bool
    has_numeric_jacobian<FunctionTerms<Which, Function, Covariance, NumericJacobian, Rest...>> =
        true;

// Whether these are the terms of a differential equation. See continuous_terms.hpp.
template <class Terms>
inline constexpr bool is_continuous = false;

template <class Terms, int K>
inline constexpr bool has_numeric_jacobian<OnEntries<Terms, K>> = has_numeric_jacobian<Terms>;
template <class Terms, int K>
inline constexpr bool is_continuous<OnEntries<Terms, K>> = is_continuous<Terms>;

// A model's function at the whole state.
template <class Terms, class X, class... Args>
decltype(auto) call(const Terms& terms, const X& x, const Args&... args) {
  return terms.function(x, args...);
}
template <class Terms, int K, class T, int N, class... Args>
auto call(const OnEntries<Terms, K>& terms, const Vector<T, N>& x, const Args&... args) {
  using Small = VectorSpace<T, K>;
  const Vector<T, K> seen = gathered(x, terms.entries);
  if constexpr (Terms::job == Job::process) {
    return scattered(x, terms.entries, as_point<Small>(terms.inner.function(seen, args...)));
  } else {
    using Out = OutputSpace<Small, typename Terms::Callable, typename Terms::Angles>;
    return as_point<Out>(terms.inner.function(seen));
  }
}

// Whether a process's function takes these arguments.
template <class In, class Terms, class... Args>
constexpr bool check_call() {
  if constexpr (is_on_entries<Terms>) {
    return check_call<VectorSpace<typename In::Scalar, Terms::count>, typename Terms::Inner,
                      Args...>();
  } else if constexpr (Terms::linear) {
    return true;
  } else if constexpr (is_continuous<Terms>) {
    return Terms::template check_step<In, Args...>();
  } else {
    constexpr bool callable = std::is_invocable_v<const typename Terms::Callable&,
                                                  const typename In::Point&, const Args&...>;
    static_assert(
        callable,
        "kalman: predict(f, args...) calls f(x, args...), and f does not take these arguments");
    return callable;
  }
}

// A step's control, as the vector whose noise is W.
template <int Size, class T, class Given>
Varied<Given, T, Size> varied(const Given& control, Status& status) {
  Varied<Given, T, Size> out;
  status = first_failure(status, convert<Role::control>(control, out.u));
  return out;
}

// f(x, u, rest...) as a function of the vector u alone.
template <class In, class Given, class Function, class... Rest>
auto of_control(const Function& f, const typename In::Point& x, const Rest&... rest) {
  return [&](const auto& u) {
    using U = typename std::decay_t<decltype(u)>::Scalar;
    const Lifted<In, U> at = lift<In, U>(x);
    if constexpr (std::is_arithmetic_v<Given>) {
      return as_point<In, U>(f(at, u[0], rest...));
    } else {
      return as_point<In, U>(f(at, u, rest...));
    }
  };
}

// The Jacobian that a user wrote.
template <int Rows, class In, class Terms, class... Args>
Block<typename In::Scalar, Rows, In::dof> by_hand(const Terms& terms, Status& status,
                                                  const typename In::Point& x,
                                                  const Args&... args) {
  Matrix<typename In::Scalar, Rows, In::dof> given;
  status = first_failure(status, convert<Role::matrix>(terms.jacobian(x, args...), given));
  return to_block(given);
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
