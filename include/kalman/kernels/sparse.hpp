// Where a large F is not the identity, as found at run time or as a pattern declares it.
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
  KALMAN_INLINE constexpr bool crowded() const { return 5 * count > 2 * Rows * Cols; }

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

// These rows of an operand, with zeros in the others.
template <class T, class A>
KALMAN_INLINE Block<T, A::rows, A::cols> picked_rows(const A& a, const IndexSet<A::rows>& rows) {
  Block<T, A::rows, A::cols> out;
  out.each([&](int i, int j) KALMAN_LAMBDA { out.set_pack(i, j, typename decltype(out)::Vec{}); });
  rows.each([&](int i) KALMAN_LAMBDA {
    repeat<A::cols>([&](int j) KALMAN_LAMBDA { out(i, j) = a(i, j); });
  });
  return out;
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

// The Sparsity that a pattern allows.
template <class Known, int N>
inline constexpr Sparsity<N, N> declared_sparsity = sparsity_of_pattern<Known, N>();

// Whether F P F' is written out term by term for this pattern. It is, unless that would be slower
// than the dense product, or run to tens of kilobytes.
template <class Known, int N>
inline constexpr bool is_straight_line =
    !declared_sparsity<Known, N>.crowded() && !declared_sparsity<Known, N>.moved.empty() &&
    declared_sparsity<Known, N>.count * declared_sparsity<Known, N>.moved.size() <= 4096;
template <int N>
inline constexpr bool is_straight_line<Dense, N> = false;

// What is known of the rows in which a transition differs from the identity. It chooses the kernel
// of a predict.
enum class Moved {
  all,       // nothing: they all count
  found,     // its `sparsity` has them
  declared,  // its pattern has them
  named,     // it is Embedded in the identity
};

template <class Transition>
inline constexpr Moved moved_rows = Moved::all;

// A square operand with its Sparsity. Either may be a reference.
template <class Entries, class Found>
struct Searched {
  using Pattern = typename std::decay_t<Entries>::Pattern;
  Entries entries;
  Found sparsity;
  KALMAN_INLINE auto operator()(int i, int j) const { return entries(i, j); }
};

template <class Entries, class Found>
inline constexpr Moved moved_rows<Searched<Entries, Found>> =
    is_straight_line<typename std::decay_t<Entries>::Pattern, std::decay_t<Entries>::rows>
        ? Moved::declared
        : Moved::found;

template <class A>
inline constexpr bool is_searched = false;
template <class Entries, class Found>
inline constexpr bool is_searched<Searched<Entries, Found>> = true;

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

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
