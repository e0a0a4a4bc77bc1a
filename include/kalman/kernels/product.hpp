// The one matrix product: C + A B, as sums of a column of A times an entry of B.
//
// B is only read entry by entry, so it can be any view, and a transpose is free. The result is made
// in tiles that stay in registers. Small products unroll whole, and then skip what the patterns
// rule out; larger ones keep their loops, so that code does not grow with size.
#pragma once

#include <kalman/kernels/block.hpp>

namespace kalman::detail {

// How a step computes: its element type, and the most rows it puts in one SIMD vector.
template <class T, int Limit = widest<T>>
struct Arithmetic {
  using Element = T;
  static constexpr int limit = Limit;
  template <int Rows, int Cols>
  using Result = Block<T, Rows, Cols, Limit>;
};

// In a small model full of zeros and ones, scalars skip more work than vectors share.
template <class T, int States, class Slope>
using ArithmeticFor =
    Arithmetic<T, (States <= 2 || (States <= 6 && fill_of<Slope>() <= 50)) ? 1 : widest<T>>;

// A symmetric result needs only its lower triangle. What stands above it is finite but meaningless.
enum class Part { whole, lower };

template <class Out, class A, class B>
struct Tiling {
  static constexpr int registers = KALMAN_SIMD_BYTES == 64 ? 24 : 12;
  static constexpr int even_split(int count, int most) {
    const int pieces = (count + most - 1) / most;
    return (count + pieces - 1) / pieces;
  }
  static constexpr int packs = even_split(Out::packs, 4);
  static constexpr int cols = even_split(Out::cols, registers / packs);
  static constexpr int down = (Out::packs + packs - 1) / packs;
  static constexpr int across = (Out::cols + cols - 1) / cols;

  static constexpr int terms = Out::packs * Out::cols * A::cols;
  static constexpr bool patterned = !is_dense<A> || !is_dense<B>;
  static constexpr bool unroll_all = terms <= (patterned ? 1728 : 256);
  static constexpr bool unroll_tiles = unroll_all || down * across <= 12;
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

template <class With, Part part, bool Subtract, class C, class A, class B>
KALMAN_INLINE auto accumulate(const C& c, const A& given_a, const B& given_b) {
  static_assert(A::cols == B::rows && C::rows == A::rows && C::cols == B::cols);
  using Out = typename With::template Result<A::rows, B::cols>;
  using Vec = typename Out::Vec;
  using Tile = Tiling<Out, A, B>;
  const auto& a = stored_if<!Tile::unroll_all>(given_a);
  const auto& b = stored_if<!Tile::unroll_all>(given_b);
  constexpr int width = Out::width;
  const auto wanted = [](int i, int j)
                          KALMAN_LAMBDA { return part == Part::whole || i + width > j; };

  Out out;
  repeat<Tile::across, Tile::unroll_tiles>([&](int tile_col) KALMAN_LAMBDA {
    repeat<Tile::down, Tile::unroll_tiles>([&](int tile_row) KALMAN_LAMBDA {
      // In a loop every tile is whole, so the last ones step back and overlap their neighbours.
      int p0 = tile_row * Tile::packs;
      int j0 = tile_col * Tile::cols;
      if (!Tile::unroll_tiles) {
        p0 = lesser(p0, Out::packs - Tile::packs);
        j0 = lesser(j0, Out::cols - Tile::cols);
      }
      Vec sums[std::size_t{Tile::cols}][std::size_t{Tile::packs}];
      const auto in_tile = [&](const auto& body) KALMAN_LAMBDA {
        repeat<Tile::cols, true>([&](int dj) KALMAN_LAMBDA {
          repeat<Tile::packs, true>([&](int dp) KALMAN_LAMBDA {
            const int i = (p0 + dp) * width;
            const int j = j0 + dj;
            if (!Tile::unroll_tiles || (i < Out::rows && j < Out::cols)) body(sums[dj][dp], i, j);
          });
        });
      };

      in_tile([&](Vec& sum, int i, int j) KALMAN_LAMBDA {
        const bool zero =
            (Tile::unroll_tiles && !wanted(i, j)) || entry_of<C, width>(i, j) == Entry::zero;
        sum = zero ? empty_sum<Vec>() : load<Out>(c, i, j);
      });
      if (wanted((p0 + Tile::packs - 1) * width, j0)) {
        repeat<A::cols, Tile::unroll_all>([&](int k) KALMAN_LAMBDA {
          in_tile([&](Vec& sum, int i, int j) KALMAN_LAMBDA {
            const Entry left = Tile::unroll_all ? entry_of<A, width>(i, k) : Entry::value;
            const Entry right = Tile::unroll_all ? entry_of<B>(k, j) : Entry::value;
            if (Tile::unroll_tiles && !wanted(i, j)) return;
            if (left == Entry::zero || right == Entry::zero) return;
            const Vec term = left == Entry::one    ? spread<Vec>(b(k, j))
                             : right == Entry::one ? load<Out>(a, i, k)
                                                   : load<Out>(a, i, k) * b(k, j);
            sum = Subtract ? sum - term : sum + term;
          });
        });
      }
      in_tile([&](const Vec& sum, int i, int j) KALMAN_LAMBDA { out.set_pack(i, j, sum); });
    });
  });
  return out;
}

// C + A B
template <class With, Part part = Part::whole, class C, class A, class B>
KALMAN_INLINE auto add_product(const C& c, const A& a, const B& b) {
  return accumulate<With, part, false>(c, a, b);
}

// C - A B
template <class With, Part part = Part::whole, class C, class A, class B>
KALMAN_INLINE auto subtract_product(const C& c, const A& a, const B& b) {
  return accumulate<With, part, true>(c, a, b);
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
  A::each([&](int i, int j) KALMAN_LAMBDA { out.set_pack(i, j, a.pack(i, j) * scales(j)); });
  return out;
}

}  // namespace kalman::detail
