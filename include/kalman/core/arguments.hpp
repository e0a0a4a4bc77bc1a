// Turns what a user passes into the fixed-size matrix a call needs. A mistake that shows in the
// type gets a plain compile-time message; a wrong run-time size gets `invalid_argument`.
#pragma once

#include <kalman/core/numbers.hpp>
#include <kalman/core/status.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// What an argument is for, so that the message can name it.
enum class Role { state, reading, control, covariance, matrix, output };

template <class T>
struct Shape {
  using Scalar = std::conditional_t<std::is_integral_v<T>, double, T>;
  static constexpr int rows = 1;
  static constexpr int cols = 1;
};
template <class T>
struct EigenShape {
  using Scalar = typename T::Scalar;
  static constexpr int rows = T::RowsAtCompileTime;
  static constexpr int cols = T::ColsAtCompileTime;
};
template <class T>
using ShapeOf = std::conditional_t<is_eigen<T>, EigenShape<T>, Shape<T>>;

constexpr bool may_be(int given, int wanted) { return given == wanted || given == Eigen::Dynamic; }

template <Role role, bool Fits>
constexpr bool check_size() {
  static_assert(Fits || role != Role::state,
                "kalman: the state has the wrong size; it needs one entry per state of the filter");
  static_assert(Fits || role != Role::reading,
                "kalman: the reading has the wrong size; it needs one entry per component of the "
                "sensor");
  static_assert(Fits || role != Role::control,
                "kalman: the control has the wrong size; it needs one entry per column of B");
  static_assert(Fits || role != Role::covariance,
                "kalman: a covariance has the wrong size; P and Q are States x States, R is "
                "Measurements x Measurements, W is Controls x Controls");
  static_assert(Fits || role != Role::matrix,
                "kalman: a matrix has the wrong size; F is States x States, B is States x "
                "Controls, H is Measurements x States, a Jacobian is outputs x States");
  static_assert(Fits || role != Role::output,
                "kalman: the model returns the wrong size; f returns a state, h a reading");
  return Fits;
}

template <class Wanted, class Given>
constexpr bool check_scalar() {
  static_assert(std::is_same_v<Wanted, Given>,
                "kalman: float is mixed with double; filter, models and arguments need one scalar "
                "type, so convert with .cast<Scalar>(); note that vector(0, 1) is double, and "
                "vector(0.F, 1) float");
  return std::is_same_v<Wanted, Given>;
}

template <class Scalar, int... Sizes>
constexpr bool check_limits() {
  constexpr bool scalar = std::is_same_v<Scalar, float> || std::is_same_v<Scalar, double>;
  constexpr bool fixed = ((Sizes != Eigen::Dynamic) && ...);
  constexpr bool sizes = ((Sizes >= 0 && Sizes <= max_size) && ...);
  static_assert(fixed,
                "kalman: sizes are fixed at compile time, so none can be Eigen::Dynamic; for a "
                "number of readings that varies, use linearised<MaxRows>(H, R) or update_many");
  static_assert(scalar, "kalman: the scalar type must be float or double");
  static_assert(sizes || !fixed,
                "kalman: sizes are fixed at compile time, and the limit is 128 states, controls or "
                "components of a reading");
  return scalar && sizes;
}

// Copies a number or any Eigen expression into `out`. A row may stand for a column vector.
template <Role role, class Scalar, int Rows, int Cols, class Given>
KALMAN_INLINE Status convert(const Given& given, Matrix<Scalar, Rows, Cols>& out) {
  using In = ShapeOf<Given>;
  constexpr bool upright = may_be(In::rows, Rows) && may_be(In::cols, Cols);
  constexpr bool lying = Cols == 1 && In::rows == 1 && may_be(In::cols, Rows);
  constexpr bool fits = upright || lying;
  if constexpr (!is_numeric<Given>) {
    static_assert(never<Given>, "kalman: this argument must be an Eigen expression or a number");
  } else if constexpr (std::is_arithmetic_v<Given>) {
    if (check_size<role, fits>()) out.data()[0] = static_cast<Scalar>(given);
  } else if constexpr (check_size<role, fits>() && check_scalar<Scalar, typename In::Scalar>()) {
    if (given.rows() != (upright ? Rows : 1) || given.cols() != (upright ? Cols : Rows)) {
      fill(out, 0);
      return Status::invalid_argument;
    }
    out = given;
  }
  return Status::ok;
}

// The same, for a matrix that is kept: it must be finite too.
template <Role role, class Scalar, int Rows, int Cols, class Given>
Status convert_finite(const Given& given, Matrix<Scalar, Rows, Cols>& out) {
  const Status status = convert<role>(given, out);
  return first_failure(status, require(all_finite(out), Status::not_finite));
}

// Calls use(matrix) with a form of `given` whose entries can be read one by one. A map or a block
// is that already, so only another expression is evaluated.
template <class Given, class Use>
KALMAN_INLINE auto with_entries(const Given& given, const Use& use) {
  if constexpr ((int{Given::Flags} & Eigen::DirectAccessBit) != 0) {
    return use(given);
  } else {
    return use(given.eval());
  }
}

// What a step's argument may be made of, in the order in which they are tried.
template <class A>
using PartsOf = decltype(std::declval<const A&>().*std::get<0>(A::parts));
template <class A>
using QuaternionOf = decltype(std::declval<const A&>().quaternion().coeffs());
template <class A>
using CoefficientsOf = decltype(std::declval<const A&>().coeffs());
template <class A>
using RadiansOf = decltype(std::declval<const A&>().radians());
template <class A>
using CountOf = decltype(typename A::rep(std::declval<const A&>().count()));

// Whether the numbers in a model's arguments are finite. What is not known to be a control or a
// time, such as a matrix or a struct without `parts`, is the model's own business.
template <class... Args>
KALMAN_INLINE bool all_arguments_finite(const Args&... args);

// An array counts where it is a part. On its own it may be a table.
template <class A>
KALMAN_INLINE bool is_finite_part(const A& part) {
  return all_arguments_finite(part);
}
template <class A, std::size_t Count>
bool is_finite_part(const std::array<A, Count>& parts) {
  bool finite = true;
  for (const A& part : parts) finite &= is_finite_part(part);
  return finite;
}

template <class A>
KALMAN_INLINE bool is_finite_argument([[maybe_unused]] const A& a) {
  if constexpr (std::is_same_v<A, float> || std::is_same_v<A, double>) {
    return is_finite(a);
  } else if constexpr (is_eigen<A>) {
    // A control is a vector. One of run-time size may be a table instead, if it is long.
    bool finite = true;
    if constexpr (std::is_base_of_v<Eigen::DenseBase<A>, A> &&
                  (A::RowsAtCompileTime == 1 || A::ColsAtCompileTime == 1)) {
      if (a.size() > max_size) return true;
      with_entries(a, [&](const auto& v) {
        for (Eigen::Index i = 0; i < v.size(); ++i) finite &= is_finite_argument(v.coeff(i));
      });
    }
    return finite;
  } else if constexpr (has<PartsOf, A>) {
    return std::apply([&](auto... members) { return (is_finite_part(a.*members) && ...); },
                      A::parts);
  } else if constexpr (has<QuaternionOf, A>) {
    return is_finite_argument(a.quaternion());
  } else if constexpr (has<CoefficientsOf, A>) {
    return is_finite_argument(a.coeffs());
  } else if constexpr (has<RadiansOf, A>) {
    return is_finite_argument(a.radians());
  } else if constexpr (has<CountOf, A>) {
    return is_finite_argument(a.count());
  } else {
    return true;
  }
}

template <class... Args>
KALMAN_INLINE bool all_arguments_finite(const Args&... args) {
  return (is_finite_argument(args) && ...);
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
