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

// The symmetric matrix whose lower triangle is a's. Covariances are kept as that triangle alone,
// so they are exactly symmetric by construction.
template <class A>
KALMAN_INLINE auto symmetric(const A& a) {
  return view<A::rows, A::rows>([&a](int i, int j)
                                    KALMAN_LAMBDA { return i >= j ? a(i, j) : a(j, i); });
}

// The same in whole columns, for a product that runs vectors down them.
template <int Limit, class A>
KALMAN_INLINE auto mirrored(const A& a) {
  if constexpr (Limit == 1 || A::rows == 1) {
    return symmetric(a);
  } else {
    using Out = Block<typename A::Element, A::rows, A::rows, Limit>;
    using Vec = typename Out::Vec;
    constexpr int n = A::rows;
    constexpr int width = Out::width;
    Out out;
    repeat<Out::packs, (n <= 16)>([&](int q) KALMAN_LAMBDA {
      repeat<Out::packs, (n <= 16)>([&](int p) KALMAN_LAMBDA {
        if (p < q) return;
        const int i = p * width;
        const int j = q * width;
        Vec tile[std::size_t{width}];
        repeat<width>([&](int k) KALMAN_LAMBDA {
          tile[k] = j + k < n ? a.pack(i, j + k) : Vec{};
          if (p > q) out.set_pack(i, j + k, tile[k]);
        });
        transpose_tile(tile);
        repeat<width>([&](int k) KALMAN_LAMBDA {
          if (i + k >= n) return;
          out.set_pack(j, i + k,
                       p > q ? tile[k] : from_row<width>(k, 0, a.pack(i, i + k), tile[k]));
        });
      });
    });
    return out;
  }
}

template <class T, class A>
KALMAN_INLINE Matrix<T, A::rows, A::cols> to_eigen(const A& a) {
  Matrix<T, A::rows, A::cols> out;
  Scalars<T, A::rows, A::cols>::each([&](int i, int j)
                                         KALMAN_LAMBDA { out.coeffRef(i, j) = a(i, j); });
  return out;
}

template <class Known = Dense, class T, int Rows, int Cols>
KALMAN_INLINE Block<T, Rows, Cols, widest<T>, Known> to_block(const Matrix<T, Rows, Cols>& a) {
  return copy_as<Block<T, Rows, Cols, widest<T>, Known>>(view(a));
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

// The sum of a lower triangle. NaN and infinity spread through a sum, so one test covers all the
// entries; numbers so large that their sum overflows count as an overflow.
template <class A>
KALMAN_INLINE typename A::Element checksum_lower(const A& a) {
  using Vec = typename A::Vec;
  const Vec sum = sum_of<A::cols>([&](int j) KALMAN_LAMBDA {
    Vec column = empty_sum<Vec>();
    A::down([&](int i) KALMAN_LAMBDA {
      if (i + A::width > j) column += a.pack(i, j);
    });
    return column;
  });
  if constexpr (A::width == 1) {
    return sum;
  } else {
    return sum_of<A::width>([&](int i) KALMAN_LAMBDA { return sum[i]; });
  }
}

}  // namespace kalman::detail
