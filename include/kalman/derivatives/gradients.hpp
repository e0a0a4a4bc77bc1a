// A Jacobian as dual numbers leave it: the gradient of each output, one after another.
#pragma once

#include <kalman/derivatives/dual.hpp>
#include <kalman/kernels/matches.hpp>
#include <kalman/kernels/sparse.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// How much a Jacobian finds out about itself.
enum class Search {
  nothing,
  zeros,          // which of its entries are not zero
  identity_rows,  // that, and which rows are the identity's; those it does not store
};

// The Jacobians of M outputs in C controls, G, and in N states, F. As an operand it is F, of which
// only the moved rows may be read; `jacobians` gives all of both.
template <class T, int M, int N, int C, Search search>
struct Gradients {
  using Pattern = Dense;
  using Stored = Block<T, C + N, M>;
  using Vec = typename Stored::Vec;
  static constexpr int rows = M;
  static constexpr int cols = N;
  static constexpr int controls = C;

  // The controls come first, beside the states that they most likely move, so that one pass of a
  // model finds both.
  Stored stored;
  Sparsity<M, N> sparsity;
  IndexSet<M> controlled;  // the rows of G that are not zero

  explicit Gradients(Unfilled) {}

  KALMAN_INLINE T operator()(int i, int j) const { return (&stored(C, i))[j]; }

  // For a function that was never called.
  void clear() {
    stored = {};
    sparsity.clear();
    controlled = {};
  }

  KALMAN_INLINE void begin() {
    if constexpr (search != Search::nothing) sparsity.moved = {};
  }

  // Takes output i from the pass that starts at direction `first`. Returns its marks.
  template <class D>
  KALMAN_INLINE unsigned store_row(int i, int first, const D& output) {
    const auto& storage = storage_of(output);
    if (search == Search::identity_rows && storage.is_variable(C + i - first)) return 0;
    if constexpr (search != Search::nothing) sparsity.moved.add(i);
    const T* const numbers = storage.numbers();
    const bool kinked = storage.kinked();
    using DualStorage = std::decay_t<decltype(storage)>;
    repeat<DualStorage::packs>([&](int p) KALMAN_LAMBDA {
      const int at = p * Stored::width;
      if (first + at < C + N) stored.set_pack(first + at, i, DualStorage::pack(numbers, at));
    });
    if (KALMAN_RARELY(kinked))
      stored.set_pack(first, i,
                      from_row<Stored::width>(1, 0, Vec{}, spread<Vec>(opaque(not_a_number<T>))));
    return storage.marks();
  }

  // Stands for a pass on which no output depends.
  KALMAN_INLINE void skip(int first) {
    const auto clear = [&](int i) KALMAN_LAMBDA {
      for (int at = first; at < lesser(first + directions_per_pass, C + N); at += Stored::width)
        stored.set_pack(at, i, Vec{});
    };
    if constexpr (search == Search::nothing) {
      for (int i = 0; i < M; ++i) clear(i);
    } else {
      sparsity.moved.each(clear);
    }
  }

  KALMAN_INLINE void end() {
    if constexpr (search != Search::nothing) {
      IndexSet<M> moved{};
      IndexSet<M> in_control{};
      IndexSet<C + N> used{};
      int count = 0;
      const IndexSet<M> stored_rows = sparsity.moved;
      stored_rows.each([&](int i) KALMAN_LAMBDA {
        const IndexSet<C + N> found = nonzeros(stored, i);
        if (search == Search::identity_rows && found.is_only(C + i) &&
            nonzero_lanes(stored(C + i, i) - 1) == 0)
          return;
        moved.add(i);
        used = used | found;
        count += (sparsity.in_row[i] = found.template slice<C, N>()).size();
        if constexpr (C > 0) in_control.add(i, !found.template slice<0, C>().empty());
      });
      sparsity.moved = moved;
      sparsity.used = used.template slice<C, N>();
      sparsity.count = count;
      controlled = in_control;
    }
  }
};

// [G F]
template <class T, int M, int N, int C, Search search>
KALMAN_INLINE Block<T, M, C + N> jacobians(const Gradients<T, M, N, C, search>& gradients) {
  using Out = Block<T, M, C + N>;
  if constexpr (search != Search::identity_rows) {
    return transpose_tiles<Out>(gradients.stored);
  } else {
    Block<T, C + N, M> all;
    for (int i = 0; i < M; ++i) {
      const bool moved = gradients.sparsity.moved.has(i);
      all.down([&](int at) KALMAN_LAMBDA {
        all.set_pack(at, i, moved ? gradients.stored.pack(at, i) : typename decltype(all)::Vec{});
      });
      if (!moved) all(C + i, i) = 1;
    }
    return transpose_tiles<Out>(all);
  }
}

// F
template <class T, int M, int N, int C, Search search>
KALMAN_INLINE Block<T, M, N> dense(const Gradients<T, M, N, C, search>& gradients) {
  if constexpr (C == 0) {
    return jacobians(gradients);
  } else {
    return columns_of<C, N>(jacobians(gradients));
  }
}

// G, with the rows in which it is not zero.
template <class T, int M, int N, int C>
KALMAN_INLINE void control_jacobian(Block<T, M, C>& G, IndexSet<M>& rows,
                                    const Gradients<T, M, N, C, Search::identity_rows>& gradients) {
  G.each([&](int i, int j) KALMAN_LAMBDA { G.set_pack(i, j, typename Block<T, M, C>::Vec{}); });
  rows = gradients.controlled;
  rows.each([&](int i) KALMAN_LAMBDA {
    repeat<C>([&](int j) KALMAN_LAMBDA { G(i, j) = gradients.stored(j, i); });
  });
}

// The pattern of F, as that of the stored gradients.
template <class Known, int C>
struct GradientPattern {
  static constexpr Entry at(int i, int j) { return i < C ? Entry::value : Known::at(j, i - C); }
};

// A square pattern, row by row.
template <class Known, int N>
struct PatternRows {
  IndexSet<N> zeros[std::size_t{N}] = {};
  IndexSet<N> ones[std::size_t{N}] = {};
  IndexSet<N> moved{};  // the rows that cannot be the identity's

  constexpr PatternRows() {
    for (int i = 0; i < N; ++i) {
      for (int j = 0; j < N; ++j) {
        zeros[i].add(j, Known::at(i, j) == Entry::zero);
        ones[i].add(j, Known::at(i, j) == Entry::one);
        moved.add(i, Known::at(i, j) == (i == j ? Entry::zero : Entry::one));
      }
    }
  }
};

// Whether F agrees with the pattern `Known`.
template <class Known, class T, int M, int N, int C, Search search>
KALMAN_INLINE bool matches([[maybe_unused]] const Gradients<T, M, N, C, search>& gradients) {
  if constexpr (std::is_same_v<Known, Dense>) {
    return true;
  } else if constexpr (search != Search::identity_rows) {
    return matches<GradientPattern<Known, C>>(gradients.stored);
  } else {
    static constexpr PatternRows<Known, N> known{};
    const Sparsity<M, N>& found = gradients.sparsity;
    IndexSet<N> wrong = known.moved.without(found.moved);
    found.moved.each([&](int i) KALMAN_LAMBDA {
      wrong = wrong | (found.in_row[i] & known.zeros[i]);
      known.ones[i].each([&](int j)
                             KALMAN_LAMBDA { wrong.add(0, nonzero_lanes(gradients(i, j) - 1)); });
    });
    return wrong.empty();
  }
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
