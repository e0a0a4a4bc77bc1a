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

template <class T, int N, class Given>
Noise<T, N> make_noise(const Given& given) {
  Matrix<T, N> plain;
  Status status = Status::ok;
  if constexpr (is_trusted<Given>) {
    status = take<Role::covariance>(given.matrix, plain);
  } else {
    status = take<Role::covariance>(given, plain);
  }
  if (status == Status::ok) status = check_covariance(to_block(plain), !is_trusted<Given>);
  return {copy_as<Block<T, N, N>>(symmetric(view(plain))), status};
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
template <class T, int N, int K, class Gain>
Noise<T, N> add_through(const Noise<T, N>& Q, const Gain& G, const Noise<T, K>& W) {
  using With = Arithmetic<T>;
  const auto lower =
      add_product<With, Part::lower>(Q.matrix, product<With>(G, W.matrix), transposed(G));
  const Status finite = require(is_finite(checksum_lower(lower)), Status::not_finite);
  return {copy_as<Block<T, N, N>>(mirrored<With::limit>(lower)),
          first_failure(Q.status, W.status, finite)};
}

}  // namespace detail
}  // namespace kalman
