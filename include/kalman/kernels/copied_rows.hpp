// The transition that makes some entries of the state copies of others.
#pragma once

#include <kalman/kernels/sparse.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// Row i is the identity's row `source[i]`. An entry that is a source stays as it is.
template <class T, int N>
struct CopiedRows {
  static constexpr int rows = N;
  static constexpr int cols = N;
  int source[std::size_t{N}];

  CopiedRows() {
    for (int i = 0; i < N; ++i) source[i] = i;
  }
};

template <class T, int N>
Block<T, N, N> dense(const CopiedRows<T, N>& F) {
  Block<T, N, N> out{};
  for (int i = 0; i < N; ++i) out(i, F.source[i]) = 1;
  return out;
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
