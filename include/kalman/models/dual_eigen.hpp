// Lets Eigen compute with dual numbers, and mix them with plain matrices and quaternions.
#pragma once

#include <kalman/models/dual_math.hpp>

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

namespace kalman {
namespace detail {

template <class A, class B>
using MixedOf = std::enable_if_t<!std::is_same_v<A, B>, typename DualOf<A, B>::type>;

constexpr bool is_large(int size) {
  return size == Eigen::Dynamic || size >= EIGEN_CACHEFRIENDLY_PRODUCT_THRESHOLD;
}

template <class A, class B, class = void>
inline constexpr bool is_large_product = false;
template <class A, class B>
inline constexpr bool
    is_large_product<A, B, std::void_t<typename A::PlainMatrix, typename B::PlainMatrix>> =
        std::is_base_of_v<Eigen::MatrixBase<A>, A>&& std::is_base_of_v<Eigen::MatrixBase<B>, B> &&
        (is_large(A::RowsAtCompileTime) || is_large(A::ColsAtCompileTime) ||
         is_large(B::ColsAtCompileTime));

}  // namespace detail

// Eigen's quaternions want one scalar type on both sides.
template <class A, class B, class T = detail::MixedOf<A, B>>
KALMAN_INLINE Eigen::Quaternion<T> operator*(const Eigen::Quaternion<A>& a,
                                             const Eigen::Quaternion<B>& b) {
  return {a.w() * b.w() - a.x() * b.x() - a.y() * b.y() - a.z() * b.z(),
          a.w() * b.x() + a.x() * b.w() + a.y() * b.z() - a.z() * b.y(),
          a.w() * b.y() - a.x() * b.z() + a.y() * b.w() + a.z() * b.x(),
          a.w() * b.z() + a.x() * b.y() - a.y() * b.x() + a.z() * b.w()};
}

template <class A, class V, std::enable_if_t<detail::is_eigen<V>, int> = 0,
          class T = detail::MixedOf<A, typename V::Scalar>>
KALMAN_INLINE Vector<T, 3> operator*(const Eigen::Quaternion<A>& q, const V& v) {
  return q.toRotationMatrix() * v;
}

// Eigen's blocked kernels for large products cannot mix scalar types, so a mixed product is summed
// entry by entry. The expression returned owns the result: `return A * x + b` does not dangle, and
// `x = A * x` does not alias.
template <class A, class B, std::enable_if_t<detail::is_large_product<A, B>, int> = 0,
          class T = detail::MixedOf<typename A::Scalar, typename B::Scalar>>
auto operator*(const A& a, const B& b) {
  using Result = Matrix<T, A::RowsAtCompileTime, B::ColsAtCompileTime>;
  const Result result = a.lazyProduct(b);
  return Result::NullaryExpr(result.rows(), result.cols(),
                             [result](Eigen::Index i, Eigen::Index j) { return result(i, j); });
}

}  // namespace kalman
/// @endcond
