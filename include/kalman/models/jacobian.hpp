// Exact Jacobians of generic functions, by dual numbers.
#pragma once

#include <kalman/kernels/block.hpp>
#include <kalman/models/space.hpp>

namespace kalman {
namespace detail {

// The space of what a model returns: a number or Eigen expression stands for a vector, and a
// quaternion for a rotation.
template <class Scalar, class Result, class Angles, class = void>
struct ResultSpace {
  static_assert(Angles::size() == 0, "kalman: with_angles is for a reading that is a vector");
  using type = Space<Result>;
};
template <class Scalar, class Angles>
struct ResultSpace<Scalar, Eigen::Quaternion<Scalar>, Angles> {
  using type = Space<Rotation<Scalar>>;
};
template <class Scalar, class Result, int... Angles>
struct ResultSpace<Scalar, Result, std::integer_sequence<int, Angles...>,
                   std::enable_if_t<is_numeric<Result>>> {
  static_assert(
      ShapeOf<Result>::rows != Eigen::Dynamic && ShapeOf<Result>::cols == 1,
      "kalman: a model must return a column of fixed size: x.template head<2>(), not x.head(2)");
  using type = VectorSpace<Scalar, ShapeOf<Result>::rows, Angles...>;
};

template <class In, class Function, class Angles = std::integer_sequence<int>, class... Args>
using OutputSpace = typename ResultSpace<
    typename In::Scalar,
    std::decay_t<std::invoke_result_t<const Function&, const typename In::Point&, const Args&...>>,
    Angles>::type;

// What a model returned, evaluated at once, with U for its scalar.
template <class Out, class U = typename Out::Scalar, class Result>
KALMAN_INLINE Lifted<Out, U> as_point(const Result& result) {
  using In = ShapeOf<Result>;
  constexpr bool fits =
      In::rows == Out::dof && In::cols == 1 && (is_eigen<Result> || is_number<Result>);
  if constexpr (!Out::flat) {
    static_assert(std::is_constructible_v<Lifted<Out, U>, const Result&>,
                  "kalman: f must return the type of the state that it was given");
    return Lifted<Out, U>(result);
  } else if constexpr (!check_size<Role::output, fits>()) {
    return {};
  } else if constexpr (is_eigen<Result>) {
    return result.template cast<U>();
  } else {
    return vector(static_cast<U>(result));
  }
}

// A function pointer, or an object with one call operator that is no template, takes no duals.
template <class Function, class = void>
inline constexpr bool is_generic = std::is_class_v<Function>;
template <class Function>
inline constexpr bool is_generic<Function, std::void_t<decltype(&Function::operator())>> = false;

template <class Out, int Cols>
struct Derivative {
  typename Out::Point value;
  using Slope = Block<typename Out::Scalar, Out::dof, Cols>;
  Slope slope;

  // Written out, so that what is about to be filled in is not cleared first.
  explicit Derivative(Unfilled) {}
  explicit Derivative(const typename Out::Point& at) : value(at) {}
  Derivative(const typename Out::Point& at, const Slope& given) : value(at), slope(given) {}
};

// The derivatives of `Count` duals as the columns of an operand: a Jacobian, transposed.
template <class T, int Size, int Count>
struct Gradients {
  using Pattern = Dense;
  static constexpr int rows = Size;
  static constexpr int cols = Count;
  static constexpr int width = Dual<T, Size>::width;
  const Vector<Dual<T, Size>, Count>& duals;

  KALMAN_INLINE T operator()(int i, int j) const { return duals.coeff(j).derivative(i); }
  KALMAN_INLINE auto pack(int i, int j) const { return duals.coeff(j).slopes_[i / width]; }
};

// A vector's value comes with its derivatives. Any other point needs a call of its own.
template <class Out, class Function, class X>
KALMAN_INLINE auto value_unless_flat([[maybe_unused]] const Function& f,
                                     [[maybe_unused]] const X& x) {
  if constexpr (Out::flat) {
    return Unfilled();
  } else {
    return as_point<Out>(f(x));
  }
}

// f(x), and the derivative of  f(x + step) - f(x)  at step = 0, with + and - those of the spaces.
// With f inlined, the optimiser sees through the duals to the plain arithmetic.
template <class In, class Out, class Function>
KALMAN_FLATTEN Derivative<Out, In::dof> differentiate(const Function& f,
                                                      const typename In::Point& x) {
  using T = typename In::Scalar;
  constexpr int n = In::dof;
  constexpr int m = Out::dof;
  constexpr int directions = lesser(n, 32);  // per call of f, which bounds the stack
  using D = Dual<T, directions>;

  Derivative<Out, n> out(value_unless_flat<Out>(f, x));
  const auto as_vector = [&](const auto& result) -> Vector<D, m> {
    if constexpr (Out::flat) {
      return as_point<Out, D>(result);
    } else {
      return minus(as_point<Out, D>(result), lift<Out, D>(out.value));
    }
  };

  const auto pass = [&](int first) {
    Vector<D, n> step;
    repeat<n>([&](int i) { step.coeffRef(i) = D::variable(empty_sum<T>(), i - first); });
    const auto moved = In::plus(x, step);
    const Vector<D, m> y = as_vector(f(moved));

    using Slice = Block<T, m, directions>;
    const auto slice = transpose_tiles<Slice>(Gradients<T, directions, m>{y});
    Slice::each([&](int i, int j) { out.slope.set_pack(i, first + j, slice.pack(i, j)); });
    if constexpr (Out::flat) repeat<m>([&](int i) { out.value.coeffRef(i) = y.coeff(i).value(); });
  };
  if constexpr (n == directions) {
    pass(0);
  } else {
    for (int k = 0; k < n; k += directions) apart([&] { pass(lesser(k, n - directions)); });
  }
  return out;
}

// The space of a point that a user passes outside any filter.
template <class X, class = void>
struct SpaceOfGiven : Space<X> {};
template <class X>
struct SpaceOfGiven<X, std::enable_if_t<is_eigen<X>>>
    : VectorSpace<typename X::Scalar, X::RowsAtCompileTime> {};

}  // namespace detail

/// The Jacobian of `f(x, args...)` in x, for a generic f: what the extended filter computes.
template <class Function, class X, class... Args>
auto jacobian(const Function& f, const X& x, const Args&... args) {
  static_assert(detail::is_generic<Function>,
                "kalman: jacobian() needs a generic function: (const auto& x)");
  using In = detail::SpaceOfGiven<X>;
  using Out = detail::OutputSpace<In, Function, std::integer_sequence<int>, Args...>;
  const auto bound = [&](const auto& at) { return f(at, args...); };
  return detail::to_eigen<typename In::Scalar>(detail::differentiate<In, Out>(bound, x).slope);
}

}  // namespace kalman
