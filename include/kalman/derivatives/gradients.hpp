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

// The Jacobians of M outputs in C controls, G, and in N states, F. As an operand it is F, of which
// only the moved rows may be read, and those that `Known` declares; `jacobians` gives all of both.
template <class T, int M, int N, int C, Search search, class Known = Dense>
struct Gradients {
  using Pattern = Known;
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
  int missing;  // the lowest direction, counted within a pass, that its outputs had no room for

  explicit Gradients(Unfilled) {}

  KALMAN_INLINE T operator()(int i, int j) const { return (&stored(C, i))[j]; }

  // For a function that was never called.
  KALMAN_COLD void clear() {
    stored = {};
    sparsity.clear();
    controlled = {};
  }

  KALMAN_INLINE void begin() {
    if constexpr (search != Search::nothing) {
      sparsity.clear();
      controlled = {};
    } else if constexpr (sparse) {
      stored = {};
    }
  }

  // Stores output i from the pass that starts at direction `first`. Returns its marks.
  template <class D>
  KALMAN_INLINE unsigned store_row(int i, int first, const D& output) {
    const auto& storage = storage_of(output);
    if (search == Search::identity_rows && storage.is_variable(C + i - first)) return 0;
    store(i, first, storage);
    return storage.marks();
  }

  // Stands for the passes from direction `first` up to `end`, on which no output depends.
  KALMAN_INLINE void skip([[maybe_unused]] int first, [[maybe_unused]] int end) {
    const auto clear = [&](int i) KALMAN_LAMBDA {
      for (int at = first; at < end; at += Stored::width) stored.set_pack(at, i, Vec{});
    };
    if constexpr (!sparse && search == Search::nothing) {
      for (int i = 0; i < M; ++i) clear(i);
    } else if constexpr (!sparse) {
      sparsity.moved.each(clear);
    }
  }

  KALMAN_INLINE void end() {
    if constexpr (is_straight_line<Known, N>) {
      fill_declared_rows();
    } else if constexpr (search != Search::nothing) {
      find_sparsity();
    }
  }

 private:
  static constexpr bool sparse = is_sparse_dual<dual_size(C + N)>;

  KALMAN_INLINE void find_sparsity() {
    const IndexSet<M> stored_rows = sparsity.moved;
    IndexSet<M> moved{};
    IndexSet<N> used{};
    int count = 0;
    stored_rows.each([&](int i) KALMAN_LAMBDA {
      if constexpr (!sparse) {
        sparsity.in_row[i] = {};
        note(i, nonzeros(stored, i));
      }
      const IndexSet<N> entries = sparsity.in_row[i];
      if (search == Search::identity_rows && entries.is_only(i) && !controlled.has(i) &&
          nonzero_lanes((*this)(i, i) - 1) == 0)
        return;
      moved.add(i);
      used = used | entries;
      if constexpr (!sparse) count += entries.size();
    });
    sparsity.moved = moved;
    sparsity.used = used;
    sparsity.count = count;
  }

  // A pattern stands for F's sparsity, but says nothing of G. Its moved rows are all read.
  KALMAN_INLINE void fill_declared_rows() {
    if constexpr (!sparse && C > 0) {
      IndexSet<M> found{};
      sparsity.moved.each([&](int i) KALMAN_LAMBDA {
        found.add(i, !nonzeros(stored, i).template slice<0, C>().empty());
      });
      controlled = found;
    }
    declared_sparsity<Known, N>.moved.without(sparsity.moved).each([&](int i) KALMAN_LAMBDA {
      clear_row(i);
      stored(C + i, i) = 1;
    });
  }

  template <int Size>
  KALMAN_INLINE void store(int i, int first, const DenseStorage<T, Size>& gradient) {
    if constexpr (search != Search::nothing) sparsity.moved.add(i);
    const T* const numbers = gradient.numbers();
    const bool kinked = gradient.kinked();
    if constexpr (C + N > Size) missing = lesser(missing, gradient.first_missing());
    repeat<DenseStorage<T, Size>::packs>([&](int p) KALMAN_LAMBDA {
      const int at = p * Stored::width;
      if (first + at < C + N) stored.set_pack(first + at, i, gradient.pack(numbers, at));
    });
    if (KALMAN_RARELY(kinked))
      stored.set_pack(first, i,
                      from_row<Stored::width>(1, 0, Vec{}, spread<Vec>(opaque(not_a_number<T>))));
  }

  template <int Size>
  KALMAN_NOINLINE void store(int i, int first, const SparseStorage<T, Size>& gradient) {
    if (search != Search::nothing && !sparsity.moved.has(i)) {
      sparsity.moved.add(i);
      sparsity.in_row[i] = {};
      clear_row(i);
    }
    std::uint32_t directions = gradient.scatter(as_base(&stored(first, i)), missing);
    if (KALMAN_RARELY(gradient.kinked())) {
      stored(first, i) = not_a_number<T>;
      directions |= 1U;
    }
    if constexpr (search != Search::nothing) note(i, IndexSet<C + N>::shifted(directions, first));
  }

  KALMAN_INLINE void clear_row(int i) {
    static constexpr decltype(Block<T, C + N, 1>::data) zeros = {};
    copy_bytes<0, sizeof zeros>(stored.data[i], zeros[0]);
  }

  // Row i is not zero in these directions.
  KALMAN_INLINE void note(int i, const IndexSet<C + N>& found) {
    sparsity.in_row[i] = sparsity.in_row[i] | found.template slice<C, N>();
    if constexpr (C > 0) controlled.add(i, !found.template slice<0, C>().empty());
  }
};

/// @cond INTERNAL
template <class T, int N, int C, class Known>
inline constexpr Moved moved_rows<Gradients<T, N, N, C, Search::identity_rows, Known>> =
    is_straight_line<Known, N> ? Moved::declared : Moved::found;
/// @endcond

// The columns of a sensor's Jacobian that are not zero.
template <class T, int M, int N>
KALMAN_INLINE IndexSet<N> used_columns(const Gradients<T, M, N, 0, Search::zeros>& H) {
  return H.sparsity.used;
}

// [G F]
template <class T, int M, int N, int C, Search search, class Shape>
KALMAN_INLINE Block<T, M, C + N> jacobians(const Gradients<T, M, N, C, search, Shape>& gradients) {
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
template <class T, int M, int N, int C, Search search, class Shape>
KALMAN_INLINE Block<T, M, N> dense(const Gradients<T, M, N, C, search, Shape>& gradients) {
  if constexpr (C == 0) {
    return jacobians(gradients);
  } else {
    return columns_of<C, N>(jacobians(gradients));
  }
}

// G, of which only the rows `controlled` may be read.
template <class T, int M, int N, int C, class Shape>
KALMAN_INLINE auto control_jacobian(
    const Gradients<T, M, N, C, Search::identity_rows, Shape>& both) {
  return view<M, C>([&both](int i, int j) KALMAN_LAMBDA { return both.stored(j, i); });
}

// At least the sum of the squares of G's entries, lane by lane.
template <class T, int M, int N, int C, class Shape>
KALMAN_INLINE auto control_squares(
    const Gradients<T, M, N, C, Search::identity_rows, Shape>& both) {
  static constexpr int width = Block<T, C + N, M>::width;
  Pack<T, width> sum{};
  both.controlled.each([&](int i) KALMAN_LAMBDA {
    repeat<(C + width - 1) / width>([&](int p) KALMAN_LAMBDA {
      sum += both.stored.pack(p * width, i) * both.stored.pack(p * width, i);
    });
  });
  return sum;
}

// The pattern of F, as that of the stored gradients.
template <class Known, int C>
struct GradientPattern {
  static constexpr Entry at(int i, int j) { return i < C ? Entry::value : Known::at(j, i - C); }
};

// Whether F is finite.
template <class T, int M, int N, int C, Search search, class Shape>
KALMAN_INLINE bool has_finite_entries(const Gradients<T, M, N, C, search, Shape>& F) {
  bool finite = true;
  for (int i = 0; i < M; ++i) {
    if (search == Search::identity_rows && !F.sparsity.moved.has(i)) continue;
    for (int j = 0; j < N; ++j) finite &= is_finite(F(i, j));
  }
  return finite;
}

// Whether F agrees with the pattern `Known`.
template <class Known, class T, int M, int N, int C, Search search, class Shape>
KALMAN_INLINE bool matches([[maybe_unused]] const Gradients<T, M, N, C, search, Shape>& gradients) {
  if constexpr (std::is_same_v<Known, Dense>) {
    return true;
  } else if constexpr (search != Search::identity_rows) {
    return matches<GradientPattern<Known, C>>(gradients.stored);
  } else {
    static constexpr PatternRows<Known, N> known{};
    const Sparsity<M, N>& found = gradients.sparsity;
    IndexSet<N> wrong = known.moved.without(found.moved);
    if constexpr (has_vectors) {
      Mask<typename Block<T, C + N, M>::Vec> differs{};
      found.moved.each([&](int i) KALMAN_LAMBDA {
        differs |= contradictions<GradientPattern<Known, C>>(gradients.stored, i);
      });
      wrong.add(0, set_lanes(differs) != 0);
    } else {
      found.moved.each([&](int i) KALMAN_LAMBDA {
        wrong = wrong | (found.in_row[i] & known.zeros[i]);
        known.ones[i].each(
            [&](int j) KALMAN_LAMBDA { wrong.add(0, bits_of(gradients(i, j)) != bits_of(T(1))); });
      });
    }
    return wrong.empty();
  }
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
