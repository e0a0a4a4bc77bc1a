// F P F' by the entries of F that are not zero, with no transposes.
//
// Let m be the rows of F that are not the identity's. Then A = P F(m, :)' holds the new columns m
// of P, except where they cross the rows m. There the result is the corner F(m, :) A. The rest of P
// stays. A column of A is a sum of a few columns of P, and an entry of the corner is a sum of a few
// entries of A.
#pragma once

#include <kalman/kernels/sparse.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// No entry of P exceeds its trace. So with this sum of the squares of F's entries, no sum on the
// way to F P F' exceeds N (1 + squares) trace, and 1 / epsilon is more than any N.
template <class T, int N>
KALMAN_INLINE T bound_on_sums(T squares, const Block<T, N, N>& P) {
  return (1 + squares) * trace(P) * (1 / epsilon<T>);
}

// For an F with a `sparsity`, on the scalar path.
template <class T, int N>
class FoundColumns {
 public:
  template <class Sparse>
  KALMAN_NOINLINE FoundColumns(const Block<T, N, N>& P, const Sparse& F) {
    const Sparsity<N, N>& found = F.sparsity;
    moved_ = found.moved;
    found.used.each([&](int k) KALMAN_LAMBDA {
      copy_bytes<0, N * sizeof(T)>(work_.data[k], P.data[k]);
      mirror_column(work_, k, P);
    });

    // As many sums at once as there are registers; the last run steps back over the one before.
    static constexpr int runs = (N + 23) / 24;
    static constexpr int run = (N + runs - 1) / runs;
    T squares = 0;
    int count = 0;
    moved_.each([&](int j) KALMAN_LAMBDA {
      repeat<runs, false>([&](int p) KALMAN_LAMBDA {
        const int i = lesser(p * run, N - run);
        squares += combine<run, 1, N>(&A_(i, count), &work_(i, 0), F, j);
      });
      ++count;
    });
    bound_ = bound_on_sums(squares, P);

    // Row s of the corner goes to column s of `work_`, and then to its place in A.
    int s = 0;
    moved_.each([&](int i) KALMAN_LAMBDA {
      int r = 0;
      for (; r <= s && r + 3 <= count; r += 3) combine<3, N, 1>(&work_(r, s), &A_(0, r), F, i);
      for (; r <= s; ++r) combine<1, N, 1>(&work_(r, s), &A_(0, r), F, i);
      ++s;
    });
    s = 0;
    moved_.each([&](int i) KALMAN_LAMBDA {
      T* const row = as_base(&A_(i, 0));
      for (int r = 0; r <= s; ++r) row[r * N] = work_(r, s);
      ++s;
    });
  }

  T checksum() const { return bound_; }
  IndexSet<N> changed() const { return moved_; }

  KALMAN_INLINE void write_into(Block<T, N, N>& P) const {
    int s = 0;
    moved_.each([&](int i) KALMAN_LAMBDA {
      copy_bytes<0, N * sizeof(T)>(P.data[i], A_.data[s]);
      IndexSet<N>::below(i).without(moved_).each([&](int j) KALMAN_LAMBDA { P(i, j) = A_(j, s); });
      ++s;
    });
  }

 private:
  // out[t] = the sum of F(j, k) from[t Along + k Across] over the entries of row j, for t < Count.
  // Returns the sum of their squares.
  template <int Count, int Along, int Across, class Sparse>
  KALMAN_INLINE static T combine(T* out, const T* from, const Sparse& F, int j) {
    T sums[std::size_t{Count}];
    T squares = 0;
    const auto add = [&](int k, bool first) KALMAN_LAMBDA {
      const T entry = F(j, k);
      const T* const terms = as_base(from + k * Across);
      repeat<Count, true>([&](int t) KALMAN_LAMBDA {
        sums[t] = (first ? empty_sum<T>() : sums[t]) + entry * terms[t * Along];
      });
      squares += entry * entry;
    };
    IndexSet<N> entries = F.sparsity.in_row[j];
    if (KALMAN_RARELY(entries.empty())) {
      repeat<Count, false>([&](int t) KALMAN_LAMBDA { out[t] = 0; });
      return 0;
    }
    add(entries.remove_lowest(), true);
    entries.each([&](int k) KALMAN_LAMBDA { add(k, false); });
    repeat<Count, true>([&](int t) KALMAN_LAMBDA { out[t] = sums[t]; });
    return squares;
  }

  Block<T, N, N> work_;  // first the columns of P that F reads, and then the corner
  Block<T, N, N> A_;
  T bound_;
  IndexSet<N> moved_;
};

// The moved rows of a pattern as lists, for loops of which the compiler knows every index.
template <class Known, int N>
struct MovedLists {
  int count = 0;
  int row[std::size_t{N}] = {};
  int length[std::size_t{N}] = {};
  unsigned char column[std::size_t{N}][std::size_t{N}] = {};  // a one first, to start the sum
  bool starts_with_one[std::size_t{N}] = {};

  constexpr MovedLists() {
    for (int i = 0; i < N; ++i) {
      if (!declared_sparsity<Known, N>.moved.has(i)) continue;
      for (const Entry kind : {Entry::one, Entry::value}) {
        for (int k = 0; k < N; ++k) {
          if (Known::at(i, k) == kind)
            column[count][length[count]++] = static_cast<unsigned char>(k);
        }
        if (kind == Entry::one) starts_with_one[count] = length[count] > 0;
      }
      row[count++] = i;
    }
  }
};

// For an F whose pattern is `Known`: the code that a generator would write, in vectors or not. It
// bounds its result beforehand, and so can work in P itself.
template <class T, int N, class Transition>
class DeclaredColumns {
  using Square = Block<T, N, N>;
  using Vec = typename Square::Vec;
  using Known = typename Transition::Pattern;
  static constexpr int width = Square::width;
  static constexpr MovedLists<Known, N> moved{};
  static constexpr int count = moved.count;
  static constexpr IndexSet<N> rows = declared_sparsity<Known, N>.moved;
  static constexpr IndexSet<N> used = declared_sparsity<Known, N>.used;

 public:
  KALMAN_INLINE DeclaredColumns(const Square& P, const Transition& F) : F_(F) {
    T squares = 0;
    each_constant<count>([&](auto row) KALMAN_LAMBDA {
      static constexpr int r = decltype(row)::value;
      T own = empty_sum<T>();  // a sum for each row, since a desktop would wait for one long sum
      repeat<moved.length[r], true>([&](int u) KALMAN_LAMBDA {
        const T entry = F(moved.row[r], moved.column[r][u]);
        if (u > 0 || !moved.starts_with_one[r]) own += entry * entry;
      });
      squares += own;
    });
    bound_ = bound_on_sums(squares, P);
  }

  Vec checksum() const { return spread<Vec>(bound_); }
  IndexSet<N> changed() const { return rows; }

  KALMAN_INLINE void write_into(Square& P) const {
    mirror_used(P);
    Columns A;
    multiply(A, P);
    write_columns(P, A);
    write_corner(P, A);
  }

 private:
  using Columns = Block<T, N, count>;

  // Fills in what lies above the diagonal, in the columns that F reads.
  KALMAN_INLINE static void mirror_used(Square& P) {
    if constexpr (has_vectors) {
      repeat<Square::packs>([&](int q) KALMAN_LAMBDA {
        if (!used.has(q * width, width)) return;
        repeat<Square::packs, (Square::packs <= 4)>([&](int p) KALMAN_LAMBDA {
          if (p <= q) mirror_tile<true>(P, q * width, p * width, P);
        });
      });
    } else {
      used.each([&](int k) KALMAN_LAMBDA { mirror_column(P, k, P); });
    }
  }

  // A = P F(m, :)'
  KALMAN_INLINE void multiply(Columns& A, const Square& P) const {
    // Scalars keep the entries of three rows of F in registers, and such rows mostly share their
    // columns. Vectors keep a run of sums there, for which an entry is spread once.
    static constexpr int group = has_vectors ? 1 : 3;
    static constexpr int runs = has_vectors ? (Square::packs + 7) / 8 : N;
    static constexpr int run = (Square::packs + runs - 1) / runs;
    each_constant<(count + group - 1) / group>([&](auto g) KALMAN_LAMBDA {
      static constexpr int first = group * decltype(g)::value;
      repeat<runs, false>([&](int p) KALMAN_LAMBDA {
        const int i = width * (run == 1 ? p : lesser(p * run, Square::packs - run));
        each_constant<lesser(group, count - first)>([&](auto t) KALMAN_LAMBDA {
          static constexpr int r = first + decltype(t)::value;
          const auto sums = row_times<r, run>(entries_of<r>(), [&](int q, int k) KALMAN_LAMBDA {
            return P.pack(i + q * width, k);
          });
          repeat<run>([&](int q) KALMAN_LAMBDA { A.set_pack(i + q * width, r, sums.of[q]); });
        });
      });
    });
    read_again(A);
  }

  // Column s of A is moved column s of P and, left of the diagonal, that row.
  KALMAN_INLINE static void write_columns(Square& P, const Columns& A) {
    repeat<count, has_vectors>([&](int s) KALMAN_LAMBDA {
      const int i = moved.row[s];
      if constexpr (has_vectors) {
        Square::down([&](int at) KALMAN_LAMBDA {
          if (at + width > i) P.set_pack(at, i, A.pack(at, s));
        });
      } else {
        copy_bytes<moved.row[0] * sizeof(T), N * sizeof(T)>(P.data[i], A.data[s]);
      }
      if constexpr (moved.row[count - 1] >= count)
        IndexSet<N>::below(i).without(rows).each([&](int j) KALMAN_LAMBDA { P(i, j) = A(j, s); });
    });
  }

  // F(m, :) A is symmetric, so of two rows the shorter one is summed over.
  KALMAN_INLINE void write_corner(Square& P, const Columns& A) const {
    each_constant<count>([&](auto row) KALMAN_LAMBDA {
      static constexpr int s = decltype(row)::value;
      const auto entries = entries_of<s>();
      repeat<count, true>([&](int r) KALMAN_LAMBDA {
        if (moved.length[s] > moved.length[r] || (moved.length[s] == moved.length[r] && r > s))
          return;
        store_scalar(
            P(moved.row[greater(r, s)], moved.row[lesser(r, s)]),
            row_times<s, 1>(entries, [&](int, int k) KALMAN_LAMBDA { return A(k, r); }).of[0]);
      });
    });
  }

  // The entries of moved row number R, in the order of its list.
  template <int R>
  KALMAN_INLINE auto entries_of() const {
    Scalars<T, greater(moved.length[R], 1)> entries{};
    repeat<moved.length[R], true>(
        [&](int u) KALMAN_LAMBDA { entries(u) = F_(moved.row[R], moved.column[R][u]); });
    return entries;
  }

  // The sums of F(i, k) term(q, k) over those entries, for q < Count.
  template <int R, int Count, class Entries, class Term>
  KALMAN_INLINE static auto row_times(const Entries& entries, const Term& term) {
    using Sum = decltype(term(0, 0));
    Several<Sum, Count> sums;
    repeat<Count>([&](int q) KALMAN_LAMBDA { sums.of[q] = empty_sum<Sum>(); });
    repeat<moved.length[R], true>([&](int u) KALMAN_LAMBDA {
      const int k = moved.column[R][u];
      const bool one = u == 0 && moved.starts_with_one[R];
      repeat<Count>([&](int q) KALMAN_LAMBDA {
        sums.of[q] = one ? term(q, k) : sums.of[q] + entries(u) * term(q, k);
      });
    });
    return sums;
  }

  const Transition& F_;
  T bound_;
};

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
