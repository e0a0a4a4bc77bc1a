// Covariances as models and filters take them: validated once, with the verdict kept.
#pragma once

#include <kalman/core/arguments.hpp>
#include <kalman/kernels/through.hpp>

#include <kalman/core/hide_macros.hpp>

namespace kalman {

/// A covariance that the user vouches for. See `trusted`.
template <class Plain>
struct Trusted {
  Plain matrix;  ///< The covariance.
};

/// Marks a P, Q, R or W as free of negative directions, which spares the N^3 part of its
/// validation. It is still checked for NaN, asymmetry and negative variances. For matrices built at
/// every step.
template <class Given>
auto trusted(const Given& covariance) {
  using In = detail::ShapeOf<Given>;
  using Plain = Matrix<typename In::Scalar, In::rows, In::cols>;
  return Trusted<std::conditional_t<detail::is_eigen<Given>, Plain, Given>>{covariance};
}

/// The covariance of independent errors with these standard deviations: a diagonal of their
/// squares.
template <class Deviations>
auto independent(const Eigen::MatrixBase<Deviations>& standard_deviations) {
  static constexpr int size = Deviations::SizeAtCompileTime;
  static_assert(Deviations::IsVectorAtCompileTime && size != Eigen::Dynamic,
                "kalman: independent() takes a vector of fixed size");
  return detail::diagonal_matrix<typename Deviations::Scalar, size>(
      [&](int i) { return standard_deviations[i] * standard_deviations[i]; });
}

}  // namespace kalman

namespace KALMAN_NAMESPACE {
namespace detail {

template <class T, int N>
struct Factored {
  Matrix<T, N> L;
  Vector<T, N> d;
};

}  // namespace detail

/// The covariance L diag(d) L', for any call that takes one. As from a filter's `factor()`, L is
/// lower triangular with ones on its diagonal, and d >= 0; anything else is `not_a_covariance`.
template <class Lower, class Diagonal>
auto factored(const Lower& L, const Diagonal& d) {
  using In = detail::ShapeOf<Lower>;
  using Pivots = detail::ShapeOf<Diagonal>;
  constexpr bool fits = detail::is_numeric<Lower> && detail::is_numeric<Diagonal> && In::rows > 0 &&
                        In::cols == In::rows && Pivots::rows > 0 &&
                        Pivots::rows * Pivots::cols == In::rows &&
                        (Pivots::rows == 1 || Pivots::cols == 1);
  static_assert(fits,
                "kalman: factored(L, d) takes a square matrix of fixed size, and a vector of that "
                "size");
  detail::Factored<typename In::Scalar, fits ? In::rows : 1> out;
  if constexpr (fits) {
    static_cast<void>(detail::convert<detail::Role::covariance>(L, out.L));
    static_cast<void>(detail::convert<detail::Role::covariance>(d, out.d));
  }
  return out;
}

}  // namespace KALMAN_NAMESPACE

namespace KALMAN_NAMESPACE::detail {

template <class T>
inline constexpr bool is_trusted = false;
template <class Plain>
inline constexpr bool is_trusted<Trusted<Plain>> = true;

template <class Plain>
struct Shape<Trusted<Plain>> : ShapeOf<Plain> {};

template <class T>
inline constexpr bool is_factored = false;
template <class T, int N>
inline constexpr bool is_factored<Factored<T, N>> = true;

template <class T, int N>
struct Shape<Factored<T, N>> : ShapeOf<Matrix<T, N>> {};

template <class T, int N>
Factor<T, N> to_factor(const Factored<T, N>& given) {
  return {to_block(given.L), copy_as<Scalars<T, N>>(view(given.d))};
}

// The plain matrix of a covariance. That of a bad factor is a matrix with the same fault.
template <class T, int N>
Matrix<T, N> untrusted(const Factored<T, N>& given) {
  bool valid = true;
  for (int j = 0; j < N; ++j) {
    valid &= given.d[j] >= 0;
    for (int i = 0; i <= j; ++i) valid &= given.L(i, j) == T(i == j);
  }
  const bool finite = all_finite(given.L) && all_finite(given.d);
  if (!finite || !valid) return Matrix<T, N>::Constant(finite ? -1 : not_a_number<T>);
  return to_eigen<T>(symmetric(multiplied_out(to_factor(given))));
}

template <class Given>
const auto& untrusted(const Given& given) {
  if constexpr (is_trusted<Given>) {
    return given.matrix;
  } else {
    return given;
  }
}

template <class T>
inline constexpr bool is_covariance = is_numeric<T> || is_trusted<T> || is_factored<T>;

// Sets `out` to a user's covariance, with the verdict on it.
template <bool Thorough = true, class T, int N, class Given>
void assign_noise(Noise<T, N>& out, const Given& given) {
  if constexpr (is_trusted<Given>) {
    assign_noise<false>(out, given.matrix);
  } else if constexpr (is_factored<Given>) {
    assign_noise<false>(out, untrusted(given));
    if constexpr (std::is_same_v<Given, Factored<T, N>>) out.keep_factor(to_factor(given));
  } else if constexpr (std::is_same_v<Given, Matrix<T, N>>) {
    out.validate(given, Thorough);
  } else {
    Matrix<T, N> plain;
    const Status status = convert<Role::covariance>(given, plain);
    out.validate(plain, Thorough);
    out.status = first_failure(status, out.status);
  }
}

template <class T, int N, class Given>
Noise<T, N> make_noise(const Given& given) {
  Noise<T, N> out{Unfilled()};
  assign_noise(out, given);
  return out;
}

// The same, where the covariance's own type gives the scalar and the size.
template <class Given>
auto make_noise(const Given& given) {
  using In = ShapeOf<Given>;
  static_assert(is_covariance<Given> && In::rows != Eigen::Dynamic,
                "kalman: the noise must be a number or an Eigen matrix of fixed size");
  static_assert(check_limits<typename In::Scalar, In::rows>());
  return make_noise<typename In::Scalar, In::rows>(given);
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

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
