// The vector and matrix types, and the largest size the filters take.
#pragma once

#include <kalman/core/config.hpp>

#include <kalman/core/hide_macros.hpp>

#include <Eigen/Core>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <iosfwd>
#include <limits>
#include <new>
#include <optional>
#include <tuple>
#include <type_traits>
#include <utility>
#include <variant>
#include <vector>

/// Kalman filters on fixed-size Eigen matrices.
namespace kalman {

/// Eigen's fixed-size column vector.
template <class Scalar, int Size>
using Vector = Eigen::Matrix<Scalar, Size, 1>;

/// Eigen's fixed-size matrix, square unless `Cols` is given.
template <class Scalar, int Rows, int Cols = Rows>
using Matrix = Eigen::Matrix<Scalar, Rows, Cols>;

static_assert(!Matrix<float, 2>::IsRowMajor,
              "kalman: EIGEN_DEFAULT_TO_ROW_MAJOR is not supported; row-major arguments are");

/// The most states, controls or components of a reading. Eigen holds no larger matrix of doubles.
inline constexpr int max_size = 128;

}  // namespace kalman

namespace KALMAN_NAMESPACE::detail {

template <class...>
inline constexpr bool never = false;

// An Eigen matrix, array, diagonal or expression. Found by its members, because Eigen's base
// classes do not see through a user's subclass.
template <class T, class = void>
inline constexpr bool is_eigen = false;
template <class T>
inline constexpr bool
    is_eigen<T, std::void_t<typename T::Scalar, decltype(T::RowsAtCompileTime),
                            decltype(std::declval<const T&>().derived().rows())>> = true;

template <class T>
inline constexpr bool is_numeric = std::is_arithmetic_v<T> || is_eigen<T>;

// Whether `Member<A>` names a type. It serves to tell what a user has passed.
template <template <class> class Member, class A, class = void>
inline constexpr bool has = false;
template <template <class> class Member, class A>
inline constexpr bool has<Member, A, std::void_t<Member<A>>> = true;

// Asks for an object whose every part the caller is about to fill in.
struct Unfilled {};

// Stands for a term that a model or call does not have.
struct Absent {};
template <class T>
inline constexpr bool is_absent = std::is_same_v<std::decay_t<T>, Absent>;

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
