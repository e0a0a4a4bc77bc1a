// The matrices that the kernels work on.
//
// An operand is any type with `rows`, `cols`, a `Pattern` and `operator()(i, j)`. A Block is the
// operand that owns its numbers; the others here are views.
#pragma once

#include <kalman/kernels/lanes.hpp>
#include <kalman/kernels/pattern.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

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

  // Calls body(i, j) for each pack. In narrow vectors a loop beats the unrolled code sooner.
  template <class Body>
  KALMAN_INLINE static void each(const Body& body) {
    repeat<Cols, (Cols * packs <= (sizeof(Vec) == 16 ? 96 : 144))>(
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

// From this many states on, a step looks for the zeros of its matrices at run time. Below it the
// whole product takes less time than the search.
template <int States>
inline constexpr bool is_large = States >= 10;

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

// The pack of `Out` at (i, j) of the identity, times `scale`.
template <class Out, class Scale = int>
KALMAN_INLINE typename Out::Vec unit_pack(int i, int j, const Scale& scale = 1) {
  using Vec = typename Out::Vec;
  if constexpr (Out::width == 1) {
    return i == j ? spread<Vec>(scale) : Vec{};
  } else {
    const Vec rows =
        make_lanes<Vec>([](int l) KALMAN_LAMBDA { return static_cast<LaneOf<Vec>>(l); });
    return rows == static_cast<LaneOf<Vec>>(j - i) ? spread<Vec>(scale) : Vec{};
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
  KALMAN_THROUGH KALMAN_INLINE auto operator()(int i, int j = 0) const { return entry(i, j); }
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

// A square of zeros that needs no storage: the noise of a model that has none.
template <class T, int N>
struct Nothing {
  using Pattern = Zeros;
  static constexpr int rows = N;
  static constexpr int cols = N;
  KALMAN_INLINE T operator()(int, int) const { return 0; }
};

// An operand whose every entry is quick to read. Sparse operands overload this.
template <class A>
KALMAN_INLINE const A& dense(const A& a) {
  return a;
}

template <class A>
KALMAN_INLINE auto transposed(const A& a) {
  using Known = std::conditional_t<is_dense<A>, Dense, TransposedPattern<typename A::Pattern>>;
  return view<A::cols, A::rows, Known>([&a](int i, int j) KALMAN_LAMBDA { return a(j, i); });
}

// The transpose as a block of its own.
template <class Out, class A>
KALMAN_INLINE Out transpose_tiles(const A& a) {
  static constexpr int width = Out::width;
  static constexpr int across = (Out::cols + width - 1) / width;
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

// Columns `First` to `First + Count - 1` of a block, as a block.
template <int First, int Count, class A>
KALMAN_INLINE auto columns_of(const A& a) {
  Block<typename A::Element, A::rows, Count> out;
  out.each([&](int i, int j) KALMAN_LAMBDA { out.set_pack(i, j, a.pack(i, First + j)); });
  return out;
}

// The sum of an operand's entries.
template <class A>
auto sum_all(const A& a) {
  std::decay_t<decltype(a(0, 0))> sum{};
  for (int j = 0; j < A::cols; ++j) {
    for (int i = 0; i < A::rows; ++i) sum += a(i, j);
  }
  return sum;
}

// Whether every entry of a block is finite.
template <class A>
KALMAN_INLINE bool is_finite_block(const A& a) {
  using Vec = typename A::Vec;
  unsigned finite = all_lanes<Vec>;
  if constexpr (nan_spreads) {
    finite = set_lanes(sum_of<A::cols>([&](int j) KALMAN_LAMBDA {
                         Vec zeros = empty_sum<Vec>();
                         A::down([&](int i) KALMAN_LAMBDA { zeros += a.pack(i, j) * 0; });
                         return zeros;
                       }) == 0);
  } else {
    A::each([&](int i, int j) KALMAN_LAMBDA { finite &= finite_lanes(a.pack(i, j)); });
  }
  return finite == all_lanes<Vec>;
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
