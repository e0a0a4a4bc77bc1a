// Calls a generic function with dual numbers, for its value and its exact Jacobian.
//
// The function goes from one space to another, and the Jacobian is that of  f(x + step) - f(x)  at
// step = 0, with + and - those of the spaces. Each space knows how to seed a point of its own, and
// how to read one back.
#pragma once

#include <kalman/core/arguments.hpp>
#include <kalman/derivatives/dual_eigen.hpp>
#include <kalman/derivatives/gradients.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// A function pointer, or an object with one call operator that is no template, takes no duals.
template <class Function, class = void>
inline constexpr bool is_generic = std::is_class_v<Function>;
template <class Function>
inline constexpr bool is_generic<Function, std::void_t<decltype(&Function::operator())>> = false;

// The point of a space, with U for its scalar.
template <class S, class U>
using Lifted = decltype(S::plus(std::declval<const typename S::Point&>(),
                                std::declval<const Vector<U, S::dof>&>()));

// What a model returned, evaluated at once, with U for its scalar.
template <class Out, class U = typename Out::Scalar, class Result>
Lifted<Out, U> as_point(const Result& result) {
  using In = ShapeOf<Result>;
  constexpr bool fits =
      In::rows == Out::dof && In::cols == 1 && (is_eigen<Result> || is_number<Result>);
  if constexpr (!Out::flat) {
    static_assert(std::is_constructible_v<Lifted<Out, U>, const Result&>,
                  "kalman: f must return the type of the state that it was given");
    return Lifted<Out, U>(result);
  } else if constexpr (!check_size<Role::output, fits>()) {
    return {};
  } else if constexpr (std::is_same_v<Result, Lifted<Out, U>>) {
    return result;
  } else if constexpr (is_eigen<Result>) {
    return result.template cast<U>();
  } else {
    return vector(static_cast<U>(result));
  }
}

// x as duals, whose entries have the directions from `first` on. A model that takes its state by
// value gets this very object; it is const, so that `auto&` binds to it too. These are two
// functions, since GCC copies a result that is declared in a branch.
template <class S, class D,
          std::enable_if_t<std::is_default_constructible_v<Lifted<S, D>>, int> = 0>
const Lifted<S, D> seeded(const typename S::Point& x, int first) {
  Lifted<S, D> out;
  S::template seed<D>(out, x, first);
  return out;
}
template <class S, class D,
          std::enable_if_t<!std::is_default_constructible_v<Lifted<S, D>>, int> = 0>
const Lifted<S, D> seeded(const typename S::Point& x, int first) {
  return S::template stepped<D>(x, first);
}

// A control in which the Jacobian is wanted too. `Given` is the type that the user passed.
template <class Given, class T, int C>
struct Varied {
  Vector<T, C> u;
};

template <class D, class Argument>
KALMAN_INLINE const Argument& as_argument(const Argument& argument, int) {
  return argument;
}
template <class D, class T, int C>
KALMAN_INLINE Vector<D, C> as_variables(const Vector<T, C>& values, [[maybe_unused]] int first) {
  Vector<D, C> u;
  repeat<C>([&](int i) KALMAN_LAMBDA {
    if constexpr (is_dual<D>) {
      make_variable(u.data()[i], values.data()[i], first + i);
    } else {
      u.data()[i] = values.data()[i];
    }
  });
  return u;
}
template <class D, class Given, class T, int C>
KALMAN_INLINE auto as_argument(const Varied<Given, T, C>& control, int first) {
  if constexpr (std::is_arithmetic_v<Given>) {
    return D(as_variables<D>(control.u, first).data()[0]);
  } else {
    return as_variables<D>(control.u, first);
  }
}

// X() would first clear a struct of parts.
template <class X>
KALMAN_INLINE X unfilled() {
  X x;
  return x;
}

// The point that `differentiate` starts from. Duals give their value with their derivatives, but
// a user's own type has no way to shed them, and needs a plain call.
template <class Out, class Function, class X, class... Args>
KALMAN_INLINE typename Out::Point first_value([[maybe_unused]] const Function& f,
                                              [[maybe_unused]] const X& x,
                                              [[maybe_unused]] const Args&... args) {
  if constexpr (Out::built_in) {
    return unfilled<typename Out::Point>();
  } else {
    return as_point<Out>(f(x, as_argument<typename Out::Scalar>(args, 0)...));
  }
}

// Sets `value`, which comes from first_value, to f(x, args...), and `jacobian` to its Gradients.
// With f inlined, the optimiser sees through the duals to the plain arithmetic.
template <class In, class Out, class Jacobian, class Function, class... Args>
KALMAN_INLINE void differentiate(typename Out::Point& value, Jacobian& jacobian, const Function& f,
                                 const typename In::Point& x, const Args&... args) {
  static constexpr int directions = Jacobian::controls + In::dof;
  using D = Dual<typename In::Scalar, dual_size(directions)>;

  // One call of f, for the directions from `first` on. Returns where the next must start. Nothing
  // on the way to f is forced inline: GCC would then fail to flatten what lies beyond.
  const auto pass = [&](int first) {
    jacobian.missing = no_direction;
    const auto on_row = [&](int i, const D& y) KALMAN_LAMBDA { jacobian.store_row(i, first, y); };
    const auto read = [&](const auto& y) {
      if constexpr (std::is_same_v<std::decay_t<decltype(y)>, Lifted<Out, D>>) {
        Out::template read<D>(y, value, 0, on_row);
      } else {
        Out::template read<D>(as_point<Out, D>(y), value, 0, on_row);
      }
    };
    read(f(seeded<In, D>(x, Jacobian::controls - first), as_argument<D>(args, -first)...));
    return lesser(first + jacobian.missing, directions);
  };

  jacobian.begin();
  if constexpr (directions == dual_size(directions)) {
    fused_here([&] { return pass(0); });
  } else {
    for (int first = 0; first < directions;) {
      const int next = fused([&] { return pass(first); });
      jacobian.skip(first + directions_per_pass, next);
      first = next;
    }
  }
  jacobian.end();
}

template <class Out, int Cols>
struct Derivative {
  typename Out::Point value;
  Block<typename Out::Scalar, Out::dof, Cols> jacobian;
};

// f(x, args...) and its whole Jacobian in x.
template <class In, class Out, class Function, class... Args>
KALMAN_INLINE Derivative<Out, In::dof> derivative(const Function& f, const typename In::Point& x,
                                                  const Args&... args) {
  typename Out::Point value = first_value<Out>(f, x, args...);
  Gradients<typename In::Scalar, Out::dof, In::dof, 0, Search::nothing> jacobian{Unfilled()};
  differentiate<In, Out>(value, jacobian, f, x, args...);
  return {value, dense(jacobian)};
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
