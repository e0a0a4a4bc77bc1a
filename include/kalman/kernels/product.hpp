// The dense and patterned matrix product: C + A B, as sums of a column of A times an entry of B.
//
// B is only read entry by entry, so it can be any view, and a transpose is free. The result is made
// in tiles that stay in registers. Small products unroll whole, and then skip what the patterns
// rule out; larger ones keep their loops, so that code does not grow with size.
#pragma once

#include <kalman/kernels/triangle.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// How a step computes: its element type, and the most rows it puts in one SIMD vector.
template <class T, int Limit = widest<T>>
struct Arithmetic {
  using Element = T;
  static constexpr int limit = Limit;
  template <int Rows, int Cols>
  using Result = Block<T, Rows, Cols, Limit>;
};

// Whether a Jacobian is so full of zeros and ones that scalars skip more work than vectors share.
template <class Jacobian>
inline constexpr bool is_sparse = fill_of<Jacobian>() <= 50 && Jacobian::cols <= 16;

// The arithmetic for a Jacobian times a column or two.
template <class T, class Jacobian>
using ThinArithmetic = Arithmetic<T, (Jacobian::cols <= 2 || is_sparse<Jacobian>) ? 1 : widest<T>>;

// A symmetric result needs only its lower triangle. What stands above it means nothing.
enum class Part { whole, lower };

// The longest dense product that is faster unrolled, as measured.
#if defined(__clang__) || KALMAN_SIMD_BYTES < 32
inline constexpr int most_dense_terms = 120;
#else
inline constexpr int most_dense_terms = 30;
#endif

// An operand of which only the first `count` columns take part in a product.
template <class A>
struct Leading : A {
  int count;
};

template <class A>
inline constexpr bool is_leading = false;
template <class A>
inline constexpr bool is_leading<Leading<A>> = true;

template <class Out, class A, class B>
struct Tiling {
  // The sums of a tile, which leave enough registers for its operands.
  static constexpr int registers = KALMAN_SIMD_BYTES == 64 ? 24 : KALMAN_SIMD_BYTES == 32 ? 12 : 10;
  static constexpr int even_split(int count, int most) {
    const int pieces = (count + most - 1) / most;
    return (count + pieces - 1) / pieces;
  }
  static constexpr int packs = even_split(Out::packs, registers == 10 ? 5 : 4);
  static constexpr int cols = even_split(Out::cols, registers / packs);
  static constexpr int down = (Out::packs + packs - 1) / packs;
  static constexpr int across = (Out::cols + cols - 1) / cols;

  static constexpr int terms = Out::packs * Out::cols * A::cols;
  static constexpr bool tall = !has_vectors && is_large<Out::rows>;  // a tile's loop costs little
  static constexpr bool patterned = !is_dense<A> || !is_dense<B>;
  static constexpr bool unroll_all =
      !is_leading<A> && terms <= (patterned ? 1728 : most_dense_terms) && (patterned || !tall);

  // Narrow vectors make long code, which beyond 8 tiles is slower than a loop.
  static constexpr int most_tiles = KALMAN_SIMD_BYTES >= 32 ? 16 : has_vectors ? 8 : 2;
  static constexpr bool unroll_tiles = unroll_all || down * across <= most_tiles;
};

// A patterned operand may work its entries out from their indices, which is too slow for a loop.
template <bool Looped, class A>
KALMAN_INLINE decltype(auto) stored_if(const A& a) {
  if constexpr (Looped && !is_dense<A> && stored_width<A> == 0) {
    return copy_as<Block<std::decay_t<decltype(a(0, 0))>, A::rows, A::cols>>(a);
  } else {
    return a;
  }
}

// Calls body(k) for each column of A and row of B, for a tile that starts at column j0.
template <class Tile, class B, class A, class Body>
KALMAN_INLINE void down_rows([[maybe_unused]] const A& a, [[maybe_unused]] int j0,
                             const Body& body) {
  if constexpr (is_leading<A>) {
    KALMAN_LOOP
    for (int k = 0; k < a.count; ++k) body(k);
  } else if constexpr (is_symmetric<B> && Tile::unroll_tiles && !Tile::unroll_all) {
    // Above and below the tile's diagonal, the side of the triangle is the same for a whole loop.
    KALMAN_LOOP
    for (int k = 0; k < j0; ++k) body(k);
    repeat<Tile::cols - 1>([&](int k) KALMAN_LAMBDA {
      if (j0 + k < B::rows) body(j0 + k);
    });
    KALMAN_LOOP
    for (int k = j0 + Tile::cols - 1; k < B::rows; ++k) body(k);
  } else {
    repeat<B::rows, Tile::unroll_all>(body);
  }
}

// target = C + A B, or C - A B. The target is no operand.
template <class With, Part part, bool Subtract, class Target, class C, class A, class B>
KALMAN_INLINE void accumulate(Target& target, const C& c, const A& given_a, const B& given_b) {
  static_assert(A::cols == B::rows && C::rows == A::rows && C::cols == B::cols);
  using Out = typename With::template Result<A::rows, B::cols>;
  using Vec = typename Out::Vec;
  using Tile = Tiling<Out, A, B>;
  static constexpr int width = Out::width;
  const auto& a = stored_if<!Tile::unroll_all>(given_a);
  const auto& b = stored_if<!Tile::unroll_all>(given_b);
  const auto wanted = [](int i, int j)
                          KALMAN_LAMBDA { return part == Part::whole || i + width > j; };

  // sum += a(i.., k) b(k, j)
  const auto add_term = [&](Vec& sum, int i, int j, int k) KALMAN_LAMBDA {
    const Entry left = Tile::unroll_all ? entry_of<A, width>(i, k) : Entry::value;
    const Entry right = Tile::unroll_all ? entry_of<B>(k, j) : Entry::value;
    if (left == Entry::zero || right == Entry::zero) return;
    // In a loop, one load must serve the whole tile.
    const Vec column = Tile::unroll_all ? load<Out>(a, i, k) : in_register(load<Out>(a, i, k));
    if (left == Entry::one || right == Entry::one) {
      const Vec term = left == Entry::one ? spread<Vec>(b(k, j)) : column;
      sum = Subtract ? sum - term : sum + term;
    } else {
      // In one expression, or Clang would not fuse it.
      sum = Subtract ? sum - column * b(k, j) : sum + column * b(k, j);
    }
  };

  repeat<Tile::across * Tile::down, Tile::unroll_tiles>([&](int tile) KALMAN_LAMBDA {
    // In a loop every tile is whole, so the last ones step back and overlap their neighbours.
    const int p0 = lesser(tile % Tile::down * Tile::packs,
                          Out::packs - (Tile::unroll_tiles ? 0 : Tile::packs));
    const int j0 =
        lesser(tile / Tile::down * Tile::cols, Out::cols - (Tile::unroll_tiles ? 0 : Tile::cols));
    if (!wanted((p0 + Tile::packs - 1) * width, j0)) return;

    Vec sums[std::size_t{Tile::cols * Tile::packs}];
    const auto in_tile = [&](const auto& body) KALMAN_LAMBDA {
      repeat<Tile::cols * Tile::packs, true>([&](int t) KALMAN_LAMBDA {
        // The shorter side runs fastest, so that its operands stay in registers.
        const int i = width * (p0 + (Tile::packs <= Tile::cols ? t % Tile::packs : t / Tile::cols));
        const int j = j0 + (Tile::packs <= Tile::cols ? t / Tile::packs : t % Tile::cols);
        if (!Tile::unroll_tiles || (i < Out::rows && j < Out::cols && wanted(i, j)))
          body(sums[t], i, j);
      });
    };
    in_tile([&](Vec& sum, int i, int j) KALMAN_LAMBDA {
      sum = entry_of<C, width>(i, j) == Entry::zero ? empty_sum<Vec>() : load<Out>(c, i, j);
    });
    down_rows<Tile, B>(a, j0, [&](int k) KALMAN_LAMBDA {
      in_tile([&](Vec& sum, int i, int j) KALMAN_LAMBDA { add_term(sum, i, j, k); });
    });
    in_tile([&](const Vec& sum, int i, int j) KALMAN_LAMBDA {
      target.set_pack(i, j, part == Part::lower && Out::rows == 2 ? unpaired(sum) : sum);
    });
  });
  if (!(Tile::patterned && Tile::unroll_all) &&
      (part == Part::whole || Tile::across * Tile::down > 1)) {
    leave_in_memory(target);
  }
}

// C + A B
template <class With, Part part = Part::whole, class C, class A, class B>
KALMAN_INLINE auto add_product(const C& c, const A& a, const B& b) {
  typename With::template Result<A::rows, B::cols> out;
  accumulate<With, part, false>(out, c, a, b);
  if constexpr (part == Part::lower) clear_upper(out);
  return out;
}

// C - A B
template <class With, class C, class A, class B>
KALMAN_INLINE auto subtract_product(const C& c, const A& a, const B& b) {
  typename With::template Result<A::rows, B::cols> out;
  accumulate<With, Part::whole, true>(out, c, a, b);
  return out;
}

// The lower triangle of C + A B, straight into its place.
template <class With, class Target, class C, class A, class B>
KALMAN_INLINE void set_lower_plus(Target& target, const C& c, const A& a, const B& b) {
  accumulate<With, Part::lower, false>(target, c, a, b);
}

// The lower triangle of C - A B, straight into its place.
template <class With, class Target, class C, class A, class B>
KALMAN_INLINE void set_lower_minus(Target& target, const C& c, const A& a, const B& b) {
  accumulate<With, Part::lower, true>(target, c, a, b);
}

// A B
template <class With, Part part = Part::whole, class A, class B>
KALMAN_INLINE auto product(const A& a, const B& b) {
  return add_product<With, part>(zeros<typename With::Element, A::rows, B::cols>(), a, b);
}

// A diag(scales)
template <class A, class Scales>
KALMAN_INLINE A scale_columns(const A& a, const Scales& scales) {
  A out;
  A::each([&](int i, int j)
              KALMAN_LAMBDA { out.set_pack(i, j, unpaired(a.pack(i, j) * scales(j))); });
  leave_in_memory(out);
  return out;
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
