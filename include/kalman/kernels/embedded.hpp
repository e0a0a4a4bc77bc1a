// A small square matrix that stands in some rows and columns of a large one.
#pragma once

#include <kalman/kernels/product.hpp>
#include <kalman/kernels/sparse.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// The rest is `Rest` times the identity: 1 for an F, and 0 for a Q. `Small` may be a reference.
template <class T, int N, class Small, int Rest>
struct Embedded {
  static constexpr int rows = N;
  static constexpr int cols = N;
  static constexpr int count = std::decay_t<Small>::rows;
  Small small;
  std::array<int, std::size_t{count}> index;

  KALMAN_INLINE int row(int u) const { return index[static_cast<std::size_t>(u)]; }
};

template <class T, int N, class Small>
inline constexpr Moved moved_rows<Embedded<T, N, Small, 1>> = Moved::named;

template <class T, int N, class Small, int Rest>
Block<T, N, N> dense(const Embedded<T, N, Small, Rest>& a) {
  Block<T, N, N> out{};
  for (int i = 0; i < N; ++i) out(i, i) = Rest;
  for (int v = 0; v < a.count; ++v) {
    for (int u = 0; u < a.count; ++u)
      out(a.row(u), a.row(v)) = Rest == 0 ? symmetric(a.small)(u, v) : a.small(u, v);
  }
  return out;
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
