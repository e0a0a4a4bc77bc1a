// Evaluates the terms of a function-based model at a state: its noise, its hand-written Jacobian,
// and the function as one of the state alone or of the control alone.
#pragma once

#include <kalman/models/function.hpp>

namespace kalman::detail {

// Calls a user's function of (args...) or of (x, args...).
template <class Function, class X, class... Args>
KALMAN_INLINE auto call_for_step(const Function& f, [[maybe_unused]] const X& x,
                                 const Args&... args) {
  if constexpr (std::is_invocable_v<const Function&, const Args&...>) {
    return f(args...);
  } else {
    static_assert(
        std::is_invocable_v<const Function&, const X&, const Args&...>,
        "kalman: noise is a matrix, or a function of the step's (args...) or (x, args...)");
    return f(x, args...);
  }
}

// A covariance of N rows, or of its own size if N is 0.
template <class T, int N, class Kept, class X, class... Args>
KALMAN_INLINE decltype(auto) noise_at(const Kept& kept, const X& x, const Args&... args) {
  if constexpr (is_absent<Kept>) {
    return Noise<T, N>{{}, Status::ok};
  } else if constexpr (has_status<Kept>) {
    using Stored = std::decay_t<decltype(kept.matrix)>;
    constexpr bool fits = N == 0 || N == Stored::rows;
    if constexpr (check_scalar<T, typename Stored::Element>() &&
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

// Q, R or G Q G'.
template <class T, int N, class Model, class X, class... Args>
KALMAN_INLINE decltype(auto) additive_noise(const Model& model, const X& x, const Args&... args) {
  if constexpr (is_absent<decltype(model.G)>) {
    return noise_at<T, N>(model.noise, x, args...);
  } else {
    const auto& Q = noise_at<T, 0>(model.noise, x, args...);
    Matrix<T, N, decltype(Q.matrix)::rows> G;
    Status status = Status::ok;
    if constexpr (has_status<decltype(model.G)>) {
      status = take<Role::matrix>(model.G.matrix, G);
    } else {
      status = take<Role::matrix>(call_for_step(model.G, x, args...), G);
    }
    return add_through(Noise<T, N>{{}, status}, to_block(G), Q);
  }
}

// The model as a function of the state alone.
template <class Model, class... Args>
KALMAN_INLINE auto of_state(const Model& model, const Args&... args) {
  return [&](const auto& x) KALMAN_LAMBDA -> decltype(auto) { return model.function(x, args...); };
}

// The model as a function of its control alone, with that control and its noise W.
template <class In, class Model, class Then, class Control, class... Rest>
KALMAN_INLINE auto with_noisy_control(const Model& model, const typename In::Point& x,
                                      const Then& then, const Control& control,
                                      const Rest&... rest) {
  using T = typename In::Scalar;
  auto W = noise_at<T, 0>(model.W, x, control, rest...);
  Vector<T, decltype(W.matrix)::rows> u;
  W.status = first_failure(W.status, take<Role::control>(control, u));
  const auto of_control = [&](const auto& moved) {
    using U = typename std::decay_t<decltype(moved)>::Scalar;
    const Lifted<In, U> at = lift<In, U>(x);
    if constexpr (std::is_arithmetic_v<Control>) {
      return as_point<In, U>(model.function(at, moved[0], rest...));
    } else {
      return as_point<In, U>(model.function(at, moved, rest...));
    }
  };
  return then(of_control, u, W);
}

template <class Out, int N, class Model, class X, class... Args>
KALMAN_INLINE Derivative<Out, N> by_hand(const Model& model, Status& status, const X& x,
                                         const Args&... args) {
  Matrix<typename Out::Scalar, Out::dof, N> slope;
  status = first_failure(status, take<Role::matrix>(model.jacobian(x, args...), slope));
  return {as_point<Out>(model.function(x, args...)), to_block(slope)};
}

}  // namespace kalman::detail
