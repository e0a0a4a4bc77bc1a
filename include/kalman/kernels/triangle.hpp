// Lower triangles. A covariance is kept as that triangle alone, so it is exactly symmetric by
// construction.
#pragma once

#include <kalman/kernels/packed_eigen.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// The symmetric matrix whose lower triangle is a's.
template <class A>
struct Symmetric {
  using Pattern = Dense;
  static constexpr int rows = A::rows;
  static constexpr int cols = A::rows;
  const A& lower;
  KALMAN_INLINE auto operator()(int i, int j) const { return i >= j ? lower(i, j) : lower(j, i); }
};

template <class A>
KALMAN_INLINE Symmetric<A> symmetric(const A& a) {
  return {a};
}

template <class A>
inline constexpr bool is_symmetric = false;
template <class A>
inline constexpr bool is_symmetric<Symmetric<A>> = true;

// The tile of symmetric(a) at (j, i), from that at (i, j), on or below the diagonal.
template <bool InPlace = false, class T, int N>
KALMAN_INLINE void mirror_tile(Block<T, N, N>& out, int i, int j, const Block<T, N, N>& a) {
  using Vec = typename Block<T, N, N>::Vec;
  static constexpr int width = Block<T, N, N>::width;
  Vec tile[std::size_t{width}];
  repeat<width>([&](int k) KALMAN_LAMBDA {
    tile[k] = j + k < N ? a.pack(i, j + k) : Vec{};
    if (i > j && !InPlace) out.set_pack(i, j + k, tile[k]);
  });
  transpose_tile(tile);
  repeat<width>([&](int k) KALMAN_LAMBDA {
    if (i + k >= N) return;
    out.set_pack(j, i + k, i > j ? tile[k] : from_row<width>(k, 0, a.pack(i, i + k), tile[k]));
  });
}

// out = symmetric(a)
template <class T, int N>
KALMAN_INLINE void mirror_into(Block<T, N, N>& out, const Block<T, N, N>& a) {
  using Out = Block<T, N, N>;
  repeat<Out::packs, (N <= 16)>([&](int q) KALMAN_LAMBDA {
    repeat<Out::packs, (N <= 16)>([&](int p) KALMAN_LAMBDA {
      if (p >= q) mirror_tile(out, p * Out::width, q * Out::width, a);
    });
  });
}

// symmetric(a) as a block. If not all of it will be read, what is not is never made.
template <bool AllRead = true, class T, int N>
KALMAN_INLINE Block<T, N, N> mirror_tiles(const Block<T, N, N>& a) {
  Block<T, N, N> out;
  mirror_into(out, a);
  if (AllRead) leave_in_memory(out);
  return out;
}

// Copies the tile of `from` at (j, i), transposed, to (i, j) of `to`, whose columns are padded as
// its rows are. Columns that `from` lacks count as zeros.
template <class To, class From>
KALMAN_INLINE void transpose_into(To& to, int i, int j, const From& from) {
  using Vec = typename To::Vec;
  static constexpr int width = To::width;
  Vec tile[std::size_t{width}];
  repeat<width>([&](int k) KALMAN_LAMBDA {
    const bool there = From::cols % width == 0 || k < From::cols % width || i + k < From::cols;
    tile[k] = there ? from.pack(j, i + k) : Vec{};
  });
  transpose_tile(tile);
  repeat<width>([&](int k) KALMAN_LAMBDA { to.set_pack(i, j + k, tile[k]); });
}

// The columns of symmetric(P) from j on that make one tile's width.
template <class Out, class T, int N>
KALMAN_INLINE void mirror_columns(Out& out, int j, const Block<T, N, N>& P) {
  static constexpr int width = Out::width;
  KALMAN_LOOP
  for (int i = 0; i <= j; i += width) transpose_into(out, i, j, P);
  repeat<width>([&](int k) KALMAN_LAMBDA {
    if (k < N % width || N % width == 0 || j + k < N)
      out.set_pack(j, j + k, from_row<width>(k, 0, P.pack(j, j + k), out.pack(j, j + k)));
  });
  // Through a register, or the compiler would call memmove for each column.
  KALMAN_LOOP
  for (int i = j + width; i < N; i += width)
    repeat<width>([&](int k)
                      KALMAN_LAMBDA { out.set_pack(i, j + k, in_register(P.pack(i, j + k))); });
}

// Column k of symmetric(P) above the diagonal, on the scalar path. `out` may be P.
template <class T, int N>
KALMAN_INLINE void mirror_column(Block<T, N, N>& out, int k, const Block<T, N, N>& P) {
  for (int i = 0; i < k; ++i) out(i, k) = P(k, i);
}

// Column k of symmetric(a), into column `place` of `out`.
template <class Out, class A>
KALMAN_INLINE void read_column(Out& out, int place, const A& a, int k) {
  using Vec = typename A::Vec;
  A::down([&](int i) KALMAN_LAMBDA {
    Vec entries = a.pack(i, k);
    if (i < k) {
      const Vec row = make_lanes<Vec>([&](int l) KALMAN_LAMBDA {
        return i + l < A::rows ? a(k, i + l) : typename A::Element(0);
      });
      entries = from_row<A::width>(k, i, entries, row);
    }
    out.set_pack(i, place, entries);
  });
}

// The reverse: column `place` of `from` becomes row and column k of the lower triangle a.
template <class A, class From>
KALMAN_INLINE void write_column(A& a, int k, const From& from, int place) {
  A::down([&](int i) KALMAN_LAMBDA {
    if (i + A::width > k) a.set_pack(i, k, from.pack(i, place));
  });
  for (int j = 0; j < k; ++j) a(k, j) = from(j, place);
}

// The diagonal, as a column: its pack from row i on, and all of it.
template <class Out, class A>
KALMAN_INLINE typename Out::Vec diagonal_pack(const A& a, int i) {
  auto entries = load<Out>(a, i, i);
  repeat<Out::width - 1>([&](int k) KALMAN_LAMBDA {
    const int j = i + k + 1;
    if (j < A::rows) entries = from_row<Out::width>(k + 1, 0, load<Out>(a, i, j), entries);
  });
  return entries;
}

template <class Out, class A>
KALMAN_INLINE Out diagonal(const A& a) {
  Out out;
  Out::down([&](int i) KALMAN_LAMBDA { out.set_pack(i, 0, diagonal_pack<Out>(a, i)); });
  return out;
}

template <class A>
KALMAN_INLINE auto trace(const A& a) {
  return sum_of<A::rows>([&](int i) KALMAN_LAMBDA { return a(i, i); });
}

template <class Out, class A>
KALMAN_INLINE void store_lower(Out& out, const A& a) {
  A::each_lower([&](int i, int j) KALMAN_LAMBDA { store_pack(out, a, i, j); });
}

template <class A>
KALMAN_INLINE void clear_upper(A& a) {
  A::each([&](int i, int j) KALMAN_LAMBDA {
    if (i + A::width <= j) a.set_pack(i, j, typename A::Vec{});
  });
}

// The sum of a lower triangle's packs. NaN and infinity spread through a sum, so one test covers
// all the entries; numbers so large that their sum overflows count as an overflow.
template <class A>
KALMAN_INLINE typename A::Vec checksum_lower(const A& a) {
  using Vec = typename A::Vec;
  return sum_of<A::cols>([&](int j) KALMAN_LAMBDA {
    Vec column = empty_sum<Vec>();
    repeat<(A::rows + A::width - 1) / A::width>([&](int p) KALMAN_LAMBDA {
      if ((p + 1) * A::width > j) column += a.pack(p * A::width, j);
    });
    return column;
  });
}

template <class Lower>
KALMAN_INLINE bool has_negative_variance(const Lower& P) {
  using Column = Block<typename Lower::Element, Lower::rows, 1, Lower::width>;
  const auto variances = diagonal<Column>(P);
  return negative_lanes<Column::packs>(
             [&](int p) KALMAN_LAMBDA { return variances.pack(p * Column::width, 0); }) != 0;
}

// Whether a lower triangle of numbers is finite, and `also` too.
template <class A>
KALMAN_INLINE bool is_finite_lower(const A& a,
                                   typename A::Element also = empty_sum<typename A::Element>()) {
  return all_lanes_finite(checksum_lower(a) + also);
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
