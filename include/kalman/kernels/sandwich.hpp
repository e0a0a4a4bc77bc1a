// Products with a symmetric matrix that is kept as its lower triangle.
#pragma once

#include <kalman/kernels/product.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// P in whole columns, for a product with `Jacobian` that runs vectors down them.
template <class With, class Jacobian, class Lower>
KALMAN_INLINE auto mirrored(const Lower& P) {
  if constexpr (With::limit == 1 || Lower::rows == 1) {
    return symmetric(P);
  } else {
    return mirror_tiles<!is_sparse<Jacobian>>(P);
  }
}

// F P, in whichever way suits the sizes and F's pattern.
template <class With, class Transition, class Lower>
KALMAN_INLINE auto times_symmetric(const Transition& F, const Lower& P) {
  using Square = typename With::template Result<Lower::rows, Lower::rows>;
  using Tile = Tiling<Square, Transition, Lower>;
  if constexpr (Square::width > 1 && Tile::unroll_all && is_sparse<Transition>) {
    // A pattern saves the most on the side that is read entry by entry: F P = (P F')'.
    return transpose_tiles<Square>(product<With>(mirrored<With, Transition>(P), transposed(F)));
  } else if constexpr (Tile::unroll_tiles) {
    return product<With>(F, symmetric(P));
  } else {
    return product<With>(F, mirrored<With, Transition>(P));
  }
}

template <class A>
inline constexpr bool is_block = false;
template <class T, int Rows, int Cols, int Limit, class Known>
inline constexpr bool is_block<Block<T, Rows, Cols, Limit, Known>> = true;

// Calls change(copy) on a copy of a lower triangle, which then replaces it. A rare call that took
// the address of the triangle itself would keep it out of registers on the common path too.
template <class Lower, class Change>
KALMAN_INLINE void change_aside(Lower& P, const Change& change) {
  if constexpr (sizeof(Lower) > 1024 || !is_block<Lower>) {
    change(P);
  } else {
    Lower copy;
    store_lower(copy, P);
    change(copy);
    Lower::each_lower([&](int i, int j) KALMAN_LAMBDA { P.set_pack(i, j, copy.pack(i, j)); });
  }
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
