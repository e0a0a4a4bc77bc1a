// Lets Eigen compute with dual numbers, and mix them with plain matrices, rotations and
// transforms.
#pragma once

#include <kalman/derivatives/dual_math.hpp>

#include <kalman/core/hide_macros.hpp>

/// @cond INTERNAL
namespace std {

template <class T, int Size>
struct numeric_limits<kalman::Dual<T, Size>> : numeric_limits<T> {};

}  // namespace std

namespace Eigen {

template <class T, int Size>
struct NumTraits<kalman::Dual<T, Size>> : NumTraits<T> {
  using Real = kalman::Dual<T, Size>;
  using NonInteger = Real;
  using Nested = Real;
  using Literal = T;
  enum { RequireInitialization = 0, ReadCost = 1, AddCost = 1, MulCost = 2 };
};

template <class T, int Size, class Operation>
struct ScalarBinaryOpTraits<kalman::Dual<T, Size>, T, Operation> {
  using ReturnType = kalman::Dual<T, Size>;
};

template <class T, int Size, class Operation>
struct ScalarBinaryOpTraits<T, kalman::Dual<T, Size>, Operation> {
  using ReturnType = kalman::Dual<T, Size>;
};

}  // namespace Eigen

namespace KALMAN_NAMESPACE {
namespace detail {

template <class A, class B>
using MixedOf = std::enable_if_t<!std::is_same_v<A, B>, typename DualOf<A, B>::type>;

constexpr bool is_blocked(int size) {
  return size == Eigen::Dynamic || size >= EIGEN_CACHEFRIENDLY_PRODUCT_THRESHOLD;
}

template <class A, class B, class = void>
inline constexpr bool is_large_product = false;
template <class A, class B>
inline constexpr bool
    is_large_product<A, B, std::void_t<typename A::PlainMatrix, typename B::PlainMatrix>> =
        std::is_base_of_v<Eigen::MatrixBase<A>, A>&& std::is_base_of_v<Eigen::MatrixBase<B>, B> &&
        (is_blocked(A::RowsAtCompileTime) || is_blocked(A::ColsAtCompileTime) ||
         is_blocked(B::ColsAtCompileTime));

// A triangularView or a selfadjointView.
template <class A>
inline constexpr bool is_half_view =
    std::conjunction_v<std::is_class<A>, std::is_base_of<Eigen::TriangularBase<A>, A>>;

// A matrix as an expression that owns it: `return A * x + b` then does not dangle, and `x = A * x`
// does not alias.
template <class Result>
auto owning(const Result& result) {
  return Result::NullaryExpr(result.rows(), result.cols(),
                             [result](Eigen::Index i, Eigen::Index j) { return result(i, j); });
}

// A quaternion, a map of one, an AngleAxis or a Rotation2D. Eigen/Geometry need not be included.
template <class A, class = void>
inline constexpr int rotation_size = 0;
template <class A>
inline constexpr int rotation_size<A, std::void_t<typename A::RotationMatrixType>> = A::Dim;

template <class A, class = void>
inline constexpr bool is_transform = false;
template <class A>
inline constexpr bool is_transform<A, std::void_t<typename A::AffinePart>> = true;

}  // namespace detail

// Eigen's rotations and transforms want one scalar type on both sides.
template <class A, class B,
          std::enable_if_t<detail::rotation_size<A> == 3 && detail::rotation_size<B> == 3, int> = 0,
          class T = detail::MixedOf<typename A::Scalar, typename B::Scalar>>
KALMAN_INLINE Eigen::Quaternion<T> operator*(const A& first, const B& second) {
  // NOLINTBEGIN(performance-unnecessary-copy-initialization): other rotations are converted.
  const Eigen::Quaternion<typename A::Scalar> a(first);
  const Eigen::Quaternion<typename B::Scalar> b(second);
  // NOLINTEND(performance-unnecessary-copy-initialization)
  return {a.w() * b.w() - a.x() * b.x() - a.y() * b.y() - a.z() * b.z(),
          a.w() * b.x() + a.x() * b.w() + a.y() * b.z() - a.z() * b.y(),
          a.w() * b.y() - a.x() * b.z() + a.y() * b.w() + a.z() * b.x(),
          a.w() * b.z() + a.x() * b.y() - a.y() * b.x() + a.z() * b.w()};
}

template <class A, class V,
          std::enable_if_t<(detail::rotation_size<A> > 0) && detail::is_eigen<V>, int> = 0,
          class T = detail::MixedOf<typename A::Scalar, typename V::Scalar>>
KALMAN_INLINE Matrix<T, detail::rotation_size<A>, V::ColsAtCompileTime> operator*(const A& rotation,
                                                                                  const V& v) {
  return rotation.toRotationMatrix() * v;
}

template <class A, class V,
          std::enable_if_t<detail::is_transform<A> && detail::is_eigen<V>, int> = 0,
          class T = detail::MixedOf<typename A::Scalar, typename V::Scalar>>
auto operator*(const A& transform, const V& v) {
  return (transform.template cast<T>() * v.template cast<T>()).eval();
}

// Eigen's blocked kernels for large products cannot mix scalar types, so a mixed product is summed
// entry by entry.
template <class A, class B, std::enable_if_t<detail::is_large_product<A, B>, int> = 0,
          class T = detail::MixedOf<typename A::Scalar, typename B::Scalar>>
auto operator*(const A& a, const B& b) {
  return detail::owning<Matrix<T, A::RowsAtCompileTime, B::ColsAtCompileTime>>(a.lazyProduct(b));
}

// Nor can its kernels for a view of one triangle, at any size.
template <class A, class B,
          std::enable_if_t<detail::is_half_view<A> != detail::is_half_view<B> &&
                               detail::is_eigen<A> && detail::is_eigen<B>,
                           int> = 0,
          class T = detail::MixedOf<typename A::Scalar, typename B::Scalar>>
auto operator*(const A& a, const B& b) {
  const Matrix<typename A::Scalar, A::RowsAtCompileTime, A::ColsAtCompileTime>& left = a;
  const Matrix<typename B::Scalar, B::RowsAtCompileTime, B::ColsAtCompileTime>& right = b;
  return detail::owning<Matrix<T, A::RowsAtCompileTime, B::ColsAtCompileTime>>(
      left.lazyProduct(right));
}

}  // namespace KALMAN_NAMESPACE
/// @endcond

#include <kalman/core/restore_macros.hpp>
