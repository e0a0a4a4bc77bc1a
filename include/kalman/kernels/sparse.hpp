// F P F' for an F whose zeros are found at run time.
//
// Most rows of a real F are the identity's, and the others have a few entries each. Only the rows
// and columns of P that those others name can change, so only they are worked out. A model repeats
// its pattern from step to step, so the branches on it are predicted.
#pragma once

#include <kalman/kernels/index_set.hpp>
#include <kalman/kernels/triangle.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// Where a matrix is not zero. NaN is not zero, so no skipped entry can hide one.
template <int Rows, int Cols>
struct Sparsity {
  IndexSet<Rows> moved;                      // the rows that are not the identity's
  IndexSet<Cols> used;                       // the columns in which those rows have entries
  int count;                                 // how many entries they have
  IndexSet<Cols> in_row[std::size_t{Rows}];  // for each of them, unless the matrix is crowded

  // Whether a dense product would be faster.
  KALMAN_INLINE bool crowded() const { return 5 * count > 2 * Rows * Cols; }

  KALMAN_INLINE void clear() {
    moved = {};
    used = {};
    count = 0;
  }

  constexpr void add_row(int i, const IndexSet<Cols>& entries) {
    moved.add(i);
    used = used | entries;
    count += entries.size();
    in_row[i] = entries;
  }
};

// The rows in which column j of a block is not zero.
template <class A>
KALMAN_INLINE IndexSet<A::rows> nonzeros(const A& a, int j) {
  IndexSet<A::rows> found{};
  A::down([&](int i) KALMAN_LAMBDA { found.add(i, nonzero_lanes(a.pack(i, j))); });
  return found;
}

// Searches a square block.
template <class A>
KALMAN_NOINLINE void search(Sparsity<A::rows, A::rows>& out, const A& a) {
  static constexpr int n = A::rows;
  IndexSet<n> in_column[std::size_t{n}];
  out.count = 0;
  for (int j = 0; j < n; ++j) out.count += (in_column[j] = nonzeros(a, j)).size();
  out.moved = out.used = IndexSet<n>::below(n);
  if (out.crowded()) return;

  IndexSet<n> in_row[std::size_t{n}] = {};
  for (int j = 0; j < n; ++j) in_column[j].each([&](int i) KALMAN_LAMBDA { in_row[i].add(j); });
  out.clear();
  for (int i = 0; i < n; ++i) {
    if (!in_row[i].is_only(i) || nonzero_lanes(a(i, i) - 1) != 0) out.add_row(i, in_row[i]);
  }
}

// The Sparsity that a pattern allows.
template <class Known, int N>
constexpr Sparsity<N, N> sparsity_of_pattern() {
  Sparsity<N, N> out{};
  for (int i = 0; i < N; ++i) {
    IndexSet<N> entries{};
    for (int j = 0; j < N; ++j) entries.add(j, Known::at(i, j) != Entry::zero);
    if (!entries.is_only(i) || Known::at(i, i) != Entry::one) out.add_row(i, entries);
  }
  return out;
}

// A square operand with its Sparsity. Either may be a reference.
template <class Entries, class Found>
struct Searched {
  Entries entries;
  Found sparsity;
  KALMAN_INLINE auto operator()(int i, int j) const { return entries(i, j); }
};

template <class A>
KALMAN_INLINE Searched<A, Sparsity<A::rows, A::rows>> searched(const A& a) {
  Searched<A, Sparsity<A::rows, A::rows>> out;
  out.entries = a;
  search(out.sparsity, a);
  return out;
}

template <class Entries, class Found>
KALMAN_INLINE const auto& dense(const Searched<Entries, Found>& a) {
  return a.entries;
}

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
  KALMAN_NOINLINE void compute(const Square& P, const Sparse& F) {
    const Sparsity<N, N>& found = F.sparsity;
    moved_ = found.moved;
    each_tile(found.used | moved_, [&](int j) KALMAN_LAMBDA { mirror_columns(P, j); });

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

  // For a dense product to write all of F P F' into. `changed_whole` follows.
  Block<T, N, padded>& whole() { return columns_; }

  void changed_whole() {
    moved_ = {};
    all_ = true;
    checksum_ = sum_lower();
  }

  // Finite if all of the result is.
  const Vec& checksum() const { return checksum_; }

  // The rows whose variance may have changed.
  IndexSet<N> changed() const { return all_ ? IndexSet<N>::below(N) : moved_; }

  KALMAN_NOINLINE void write_into(Square& P) const {
    if (all_) return Square::each_lower([&](int i, int j) KALMAN_LAMBDA { copy(P, i, j); });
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
  // Calls body(i) for the first row of each pack that holds one of these rows.
  template <class Body>
  KALMAN_INLINE static void each_tile(const IndexSet<N>& rows, const Body& body) {
    KALMAN_LOOP
    for (int i = 0; i < N; i += width) {
      if (rows.has(i, width)) body(i);
    }
  }

  KALMAN_INLINE void copy(Square& P, int i, int j) const { P.set_pack(i, j, columns_.pack(i, j)); }

  KALMAN_INLINE Vec sum_lower() const {
    return sum_of<N>([&](int j) KALMAN_LAMBDA {
      Vec sum = empty_sum<Vec>();
      Square::down([&](int i) KALMAN_LAMBDA {
        if (i + width > j) sum += columns_.pack(i, j);
      });
      return sum;
    });
  }

  // The `width` columns of symmetric(P) from j on.
  KALMAN_INLINE void mirror_columns(const Square& P, int j) {
    KALMAN_LOOP
    for (int i = 0; i <= j; i += width) transpose_into(columns_, i, j, P);
    repeat<width>([&](int k) KALMAN_LAMBDA {
      if (k < N % width || N % width == 0 || j + k < N)
        columns_.set_pack(j, j + k,
                          from_row<width>(k, 0, P.pack(j, j + k), columns_.pack(j, j + k)));
    });
    KALMAN_LOOP
    for (int i = j + width; i < N; i += width)
      repeat<width>([&](int k) KALMAN_LAMBDA { columns_.set_pack(i, j + k, P.pack(i, j + k)); });
  }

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
  bool all_ = false;
};

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
