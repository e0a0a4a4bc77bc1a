// Covariances as models and filters take them: validated once, with the verdict kept.
#pragma once

#include <kalman/core/arguments.hpp>
#include <kalman/kernels/validated_noise.hpp>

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

namespace KALMAN_NAMESPACE::detail {

template <class T>
inline constexpr bool is_trusted = false;
template <class Plain>
inline constexpr bool is_trusted<Trusted<Plain>> = true;

template <class Plain>
struct Shape<Trusted<Plain>> : ShapeOf<Plain> {};

template <class Given>
const auto& untrusted(const Given& given) {
  if constexpr (is_trusted<Given>) {
    return given.matrix;
  } else {
    return given;
  }
}

template <class T>
inline constexpr bool is_covariance = is_numeric<T> || is_trusted<T>;

// Sets `out` to a user's covariance, with the verdict on it.
template <bool Thorough = true, class T, int N, class Given>
void assign_noise(Noise<T, N>& out, const Given& given) {
  if constexpr (is_trusted<Given>) {
    assign_noise<false>(out, given.matrix);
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
