// Covariances as models and filters take them: validated once, with the verdict kept.
#pragma once

#include <kalman/core/arguments.hpp>
#include <kalman/kernels/semidefinite.hpp>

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
  constexpr int size = Deviations::SizeAtCompileTime;
  static_assert(Deviations::IsVectorAtCompileTime && size != Eigen::Dynamic,
                "kalman: independent() takes a vector of fixed size");
  Matrix<typename Deviations::Scalar, size> covariance;
  detail::fill(covariance, 0);
  for (int i = 0; i < size; ++i) covariance(i, i) = standard_deviations[i] * standard_deviations[i];
  return covariance;
}

namespace detail {

template <class T>
inline constexpr bool is_trusted = false;
template <class Plain>
inline constexpr bool is_trusted<Trusted<Plain>> = true;

template <class Plain>
struct Shape<Trusted<Plain>> : ShapeOf<Plain> {};

template <class T>
inline constexpr bool is_covariance = is_numeric<T> || is_trusted<T>;

template <class T, int N>
struct Noise {
  Block<T, N, N> matrix{};  // whole, and exactly symmetric
  Status status = Status::no_model;
};

// A Noise that is kept elsewhere.
template <class T, int N>
struct NoiseView {
  const Block<T, N, N>& matrix;
  Status status;
};

template <bool Thorough, class T, int N>
Noise<T, N> validate(const Matrix<T, N>& plain) {
  const Block<T, N, N> given = to_block(plain);
  Noise<T, N> out{mirror_tiles(given), Status::ok};
  out.status = check_covariance<Thorough>(given, out.matrix);
  return out;
}

template <class T, int N, bool Thorough = true, class Given>
Noise<T, N> make_noise(const Given& given) {
  if constexpr (is_trusted<Given>) {
    return make_noise<T, N, false>(given.matrix);
  } else if constexpr (std::is_same_v<Given, Matrix<T, N>>) {
    return validate<Thorough>(given);
  } else {
    Matrix<T, N> plain;
    const Status status = take<Role::covariance>(given, plain);
    return status == Status::ok ? validate<Thorough>(plain) : Noise<T, N>{{}, status};
  }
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

// Q + G W G': noise of covariance W that enters through G.
template <class Base, class Gain, class T, int K>
Noise<T, Gain::rows> add_through(const Base& Q, const Gain& G, const Noise<T, K>& W) {
  using With = Arithmetic<T>;
  const auto lower =
      add_product<With, Part::lower>(Q.matrix, product<With>(G, W.matrix), transposed(G));
  const Status finite = require(is_finite_lower(lower), Status::not_finite);
  return {mirror_tiles(lower), first_failure(Q.status, W.status, finite)};
}

}  // namespace detail
}  // namespace kalman
