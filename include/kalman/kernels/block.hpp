// The matrices that the kernels work on.
//
// An operand is any type with `rows`, `cols`, a `Pattern` and `operator()(i, j)`. A Block is the
// operand that owns its numbers; the others here are views.
#pragma once

#include <kalman/kernels/lanes.hpp>
#include <kalman/kernels/pattern.hpp>

namespace kalman::detail {

// Column-major, each column padded with zeros to whole SIMD vectors of at most `Limit` elements.
template <class T, int Rows, int Cols, int Limit = widest<T>, class Known = Dense>
struct Block {
  using Element = T;
  using Pattern = Known;
  static constexpr int rows = Rows;
  static constexpr int cols = Cols;
  static constexpr int width = width_for<T>(Rows, Limit);
  static constexpr int packs = (Rows + width - 1) / width;
  using Vec = Pack<T, width>;

  alignas(sizeof(Vec)) T data[std::size_t{Cols}][std::size_t{packs * width}];

  KALMAN_INLINE T& operator()(int i, int j = 0) { return data[j][i]; }
  KALMAN_INLINE const T& operator()(int i, int j = 0) const { return data[j][i]; }

  // The pack that starts at row i of column j.
  KALMAN_INLINE Vec pack(int i, int j) const {
    if constexpr (width == 1) {
      return data[j][i];
    } else {
      return *reinterpret_cast<const Vec*>(&data[j][i]);  // a vector type may alias its elements
    }
  }

  KALMAN_INLINE void set_pack(int i, int j, const Vec& value) {
    if constexpr (width == 1) {
      data[j][i] = value;
    } else {
      *reinterpret_cast<Vec*>(&data[j][i]) = value;
    }
  }

  // Calls body(i) for the first row of each pack in a column.
  template <class Body>
  KALMAN_INLINE static void down(const Body& body) {
    repeat<packs>([&](int p) KALMAN_LAMBDA { body(p * width); });
  }

  // Calls body(i, j) for each pack.
  template <class Body>
  KALMAN_INLINE static void each(const Body& body) {
    repeat<Cols, (Cols * packs <= 144)>(
        [&](int j) KALMAN_LAMBDA { down([&](int i) KALMAN_LAMBDA { body(i, j); }); });
  }

  // The same, for the packs that reach into the lower triangle.
  template <class Body>
  KALMAN_INLINE static void each_lower(const Body& body) {
    each([&](int i, int j) KALMAN_LAMBDA {
      if (i + width > j) body(i, j);
    });
  }
};

// Tells the optimiser to read a large result back from memory. It would rather hold it in registers
// that it does not have, and pay with spills and with shuffles in place of broadcast loads.
template <class Result>
KALMAN_INLINE void leave_in_memory([[maybe_unused]] Result& result) {
#if KALMAN_SIMD_BYTES
  if constexpr (Result::width > 1 && sizeof(Result) >= 11 * sizeof(typename Result::Vec))
    asm("" : "+m"(result.data));
#endif
}

// A block that is only ever read one element at a time.
template <class T, int Rows, int Cols = 1>
using Scalars = Block<T, Rows, Cols, 1>;

template <class Operand, class = void>
inline constexpr int stored_width = 0;
template <class Operand>
inline constexpr int stored_width<Operand, std::void_t<decltype(Operand::width)>> = Operand::width;

// The pack of `Out` at (i, j), taken from any operand of the same shape.
template <class Out, class Operand>
KALMAN_INLINE typename Out::Vec load(const Operand& a, int i, int j) {
  using Vec = typename Out::Vec;
  if constexpr (Out::width == 1) {
    return spread<Vec>(a(i, j));
  } else if constexpr (stored_width<Operand> == Out::width) {
    return a.pack(i, j);
  } else {
    return make_lanes<Vec>([&](int k) KALMAN_LAMBDA {
      return i + k < Operand::rows ? a(i + k, j) : typename Out::Element(0);
    });
  }
}

template <class Out, class Operand>
KALMAN_INLINE Out copy_as(const Operand& a) {
  Out out;
  Out::each([&](int i, int j) KALMAN_LAMBDA { out.set_pack(i, j, load<Out>(a, i, j)); });
  return out;
}

// Writes a's pack at (i, j) into a block that stays in memory.
template <class Out, class A>
KALMAN_INLINE void store_pack(Out& out, const A& a, int i, int j) {
  if constexpr (A::width == 1) {
    store_scalar(out(i, j), a(i, j));
  } else {
    out.set_pack(i, j, a.pack(i, j));
  }
}

// A copy for a rare call, whose taking an address would keep the original out of registers.
template <class A>
KALMAN_INLINE A spilled(const A& a) {
  A out;
  A::each([&](int i, int j) KALMAN_LAMBDA { store_pack(out, a, i, j); });
  return out;
}

// An operand whose entries come from a function of (i, j).
template <int Rows, int Cols, class Known, class Function>
struct View {
  using Pattern = Known;
  static constexpr int rows = Rows;
  static constexpr int cols = Cols;
  Function entry;
  KALMAN_INLINE auto operator()(int i, int j = 0) const { return entry(i, j); }
};

template <int Rows, int Cols, class Known = Dense, class Function>
KALMAN_INLINE View<Rows, Cols, Known, Function> view(const Function& entry) {
  return {entry};
}

template <class T, int Rows, int Cols>
KALMAN_INLINE auto view(const Matrix<T, Rows, Cols>& a) {
  return view<Rows, Cols>([&a](int i, int j) KALMAN_LAMBDA { return a.coeff(i, j); });
}

template <class T, int Rows, int Cols>
KALMAN_INLINE auto zeros() {
  return view<Rows, Cols, Zeros>([](int, int) KALMAN_LAMBDA { return T{}; });
}

template <class A>
KALMAN_INLINE auto transposed(const A& a) {
  using Known = std::conditional_t<is_dense<A>, Dense, TransposedPattern<typename A::Pattern>>;
  return view<A::cols, A::rows, Known>([&a](int i, int j) KALMAN_LAMBDA { return a(j, i); });
}

// The transpose as a block of its own.
template <class Out, class A>
KALMAN_INLINE Out transpose_tiles(const A& a) {
  constexpr int width = Out::width;
  constexpr int across = (Out::cols + width - 1) / width;
  Out out;
  if constexpr (width == 1 || stored_width<A> != width) {
    Out::each([&](int i, int j)
                  KALMAN_LAMBDA { out.set_pack(i, j, load<Out>(transposed(a), i, j)); });
  } else {
    repeat<Out::packs * across>([&](int t) KALMAN_LAMBDA {
      const int i = t % Out::packs * width;
      const int j = t / Out::packs * width;
      typename Out::Vec tile[std::size_t{width}];
      repeat<width>([&](int k) KALMAN_LAMBDA {
        tile[k] = i + k < Out::rows ? a.pack(j, i + k) : typename Out::Vec{};
      });
      transpose_tile(tile);
      repeat<width>([&](int k) KALMAN_LAMBDA {
        if (j + k < Out::cols) out.set_pack(i, j + k, tile[k]);
      });
    });
  }
  return out;
}

// Writes an operand into an Eigen matrix, in the packs of `Source` as far as they fit.
template <class Source, class Plain, class A>
KALMAN_INLINE void write_packs(Plain& out, const A& a) {
  Source::each([&](int i, int j) KALMAN_LAMBDA {
    const auto entries = load<Source>(a, i, j);
    if (Source::width > 1 && i + Source::width <= A::rows) {
      std::memcpy(out.data() + j * A::rows + i, &entries, sizeof entries);
    } else {
      repeat<Source::width>([&](int k) KALMAN_LAMBDA {
        if (i + k < A::rows) out.coeffRef(i + k, j) = lane(entries, k);
      });
    }
  });
}

template <class T, class A>
KALMAN_INLINE Matrix<T, A::rows, A::cols> to_eigen(const A& a) {
  Matrix<T, A::rows, A::cols> out;
  write_packs<Block<T, A::rows, A::cols, greater(stored_width<A>, 1)>>(out, a);
  return out;
}

template <class Known = Dense, class T, int Rows, int Cols>
KALMAN_INLINE Block<T, Rows, Cols, widest<T>, Known> to_block(const Matrix<T, Rows, Cols>& a) {
  using Out = Block<T, Rows, Cols, widest<T>, Known>;
  Out out;
  Out::each([&](int i, int j) KALMAN_LAMBDA {
    typename Out::Vec entries;
    if (i + Out::width <= Rows) {
      std::memcpy(&entries, a.data() + j * Rows + i, sizeof entries);
    } else {
      entries = load<Out>(view(a), i, j);
    }
    out.set_pack(i, j, entries);
  });
  return out;
}

// Whether a's numbers agree with the pattern `Known`.
template <class Known, class A>
bool matches(const A& a) {
  bool agrees = true;
  if constexpr (!std::is_same_v<Known, Dense>) {
    using Patterned = Block<float, A::rows, A::cols, 1, Known>;
    Patterned::each([&](int i, int j) KALMAN_LAMBDA {
      const Entry entry = entry_of<Patterned>(i, j);
      if (entry != Entry::value) agrees &= a(i, j) == (entry == Entry::one ? 1 : 0);
    });
  }
  return agrees;
}

}  // namespace kalman::detail
