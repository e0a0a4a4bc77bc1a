// F P F' in SIMD vectors, for an F whose zeros are found at run time. Both products run down
// columns, so the tiles between them are transposed.
#pragma once

#include <kalman/kernels/sparse.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// F P F' where it differs from the lower triangle P.
template <class T, int N>
class ChangedRows {
  using Square = Block<T, N, N>;
  using Vec = typename Square::Vec;
  static constexpr int width = Square::width;
  static constexpr int padded = Square::packs * width;

 public:
  // F has a `sparsity` that is not crowded, and entries wherever that says.
  template <class Sparse>
  KALMAN_NOINLINE ChangedRows(const Square& P, const Sparse& F) {
    const Sparsity<N, N>& found = F.sparsity;
    moved_ = found.moved;
    each_tile(found.used | moved_, [&](int j) KALMAN_LAMBDA { mirror_columns(columns_, j, P); });

    // P F' is P, but for the moved columns.
    moved_.each([&](int j) KALMAN_LAMBDA { combine_whole(rows_, j, columns_, F); });
    Vec sum{};
    moved_.each([&](int j) KALMAN_LAMBDA {
      sum += sum_of<Square::packs>([&](int p) KALMAN_LAMBDA {
        columns_.set_pack(p * width, j, rows_.pack(p * width, j));
        return rows_.pack(p * width, j);
      });
    });

    // F P is its transpose, and (F P) F' differs from P F' only in the moved rows.
    each_tile(moved_, [&](int i) KALMAN_LAMBDA {
      KALMAN_LOOP
      for (int j = 0; j < N; j += width) {
        if (j <= i || found.used.has(j, width)) transpose_into(rows_, i, j, columns_);
      }
      moved_.each([&](int j) KALMAN_LAMBDA {
        if (j >= i + width) return;
        combine<1>(columns_, i, j, rows_, F);
        sum += columns_.pack(i, j);
      });
    });
    checksum_ = sum;
  }

  // Finite if all of the result is.
  const Vec& checksum() const { return checksum_; }

  // The rows whose variance may have changed.
  IndexSet<N> changed() const { return moved_; }

  KALMAN_INLINE void write_into(Square& P) const {
    each_tile(moved_, [&](int i) KALMAN_LAMBDA {
      KALMAN_LOOP
      for (int j = 0; j <= i; j += width) {
        repeat<width>([&](int k) KALMAN_LAMBDA {
          if (k < N % width || N % width == 0 || j + k < N)
            P.set_pack(i, j + k, rows_.pack(i, j + k));
        });
      }
    });
    moved_.each([&](int j) KALMAN_LAMBDA {
      Square::down([&](int i) KALMAN_LAMBDA {
        if (i + width > j) copy(P, i, j);
      });
    });
  }

 private:
  template <class Body>
  KALMAN_INLINE static void each_tile(const IndexSet<N>& rows, const Body& body) {
    rows.template each_pack<width>(body);
  }

  KALMAN_INLINE void copy(Square& P, int i, int j) const { P.set_pack(i, j, columns_.pack(i, j)); }

  // `Packs` packs from row i of column j of A F': the columns of A, weighted by row j of F.
  template <int Packs, class Columns, class Sparse>
  KALMAN_INLINE static void combine(Columns& out, int i, int j, const Columns& A, const Sparse& F) {
    Vec sums[std::size_t{Packs}] = {};
    const T* const top = &A(i, 0);
    F.sparsity.in_row[j].each([&](int k) KALMAN_LAMBDA {
      const T entry = F(j, k);
      const T* const column = top + std::ptrdiff_t{k} * padded;
      repeat<Packs>([&](int p) KALMAN_LAMBDA {
        sums[p] += *reinterpret_cast<const Vec*>(column + p * width) * entry;
      });
    });
    repeat<Packs>([&](int p) KALMAN_LAMBDA { out.set_pack(i + p * width, j, sums[p]); });
  }

  template <class Columns, class Sparse>
  KALMAN_INLINE static void combine_whole(Columns& out, int j, const Columns& A, const Sparse& F) {
    // As many sums at once as there are registers; the last run steps back over the one before.
    static constexpr int runs = (Square::packs + 11) / 12;
    static constexpr int packs = (Square::packs + runs - 1) / runs;
    KALMAN_LOOP
    for (int run = 0; run < runs; ++run)
      combine<packs>(out, lesser(run * packs, Square::packs - packs) * width, j, A, F);
  }

  Block<T, N, padded> columns_;  // the result's moved columns
  Block<T, N, padded> rows_;     // F P, in the packs that hold a moved row
  Vec checksum_;
  IndexSet<N> moved_;
};

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
