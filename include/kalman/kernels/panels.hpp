// Products and factors whose size is known only at run time. They go through blocks of the largest
// size in panels of a few columns, each of which is an ordinary product of fixed size.
#pragma once

#include <kalman/kernels/factor.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// The columns of a panel, and the rows of a tile of one.
inline constexpr int panel = 4;
template <class T>
inline constexpr int tile_rows = greater(greater(widest<T>, panel), lesser(2 * widest<T>, 8));

constexpr int rounded_up(int count, int step) { return (count + step - 1) / step * step; }

// The size of a block that holds up to M rows in whole tiles.
template <class T, int M>
inline constexpr int room_for = rounded_up(M, tile_rows<T>);

// The part of a block that starts at (top, left). `top` is the first row of a pack.
template <int Rows, int Cols, class A>
struct SubBlock {
  using Pattern = Dense;
  using Vec = typename A::Vec;
  static constexpr int rows = Rows;
  static constexpr int cols = Cols;
  static constexpr int width = A::width;
  A& a;
  int top;
  int left;
  KALMAN_INLINE auto operator()(int i, int j) const { return a(top + i, left + j); }
  KALMAN_INLINE Vec pack(int i, int j) const { return a.pack(top + i, left + j); }
  KALMAN_INLINE void set_pack(int i, int j, const Vec& v) { a.set_pack(top + i, left + j, v); }
};

// The panel that starts at column j.
template <class A>
KALMAN_INLINE SubBlock<A::rows, panel, A> panel_of(A& a, int j) {
  return {a, 0, j};
}

// `count` columns from `first` on, as the left operand of a product.
template <class A>
KALMAN_INLINE Leading<SubBlock<A::rows, A::cols, const A>> columns_from(const A& a, int first,
                                                                        int count) {
  return {{a, 0, first}, count};
}

// target = C + A B, or C - A B, for one panel. B is a function of (k, column of the panel).
template <bool Subtract, class Target, class C, class A, class B>
KALMAN_INLINE void accumulate_panel(Target&& target, const C& c, const A& a, const B& b) {
  accumulate<Arithmetic<decltype(a(0, 0))>, Part::whole, Subtract>(target, c, a,
                                                                   view<A::cols, panel>(b));
}

// The same for the panel at column j of a lower triangle of m rows, with `depth` columns of A.
template <bool Subtract, class Square, class A, class B>
KALMAN_INLINE void accumulate_lower_panel(Square& out, const Square& c, int j, int m, const A& a,
                                          int depth, const B& b) {
  static constexpr int tall = tile_rows<typename Square::Element>;
  KALMAN_LOOP
  for (int i = j / tall * tall; i < m; i += tall) {
    accumulate_panel<Subtract>(SubBlock<tall, panel, Square>{out, i, j},
                               SubBlock<tall, panel, const Square>{c, i, j},
                               Leading<SubBlock<tall, A::cols, const A>>{{a, i, 0}, depth}, b);
  }
}

// `factorise` for the first m rows, a whole number of panels. Only what is under the diagonal of L
// has a meaning.
template <class T, int Room, class Invert>
KALMAN_NOINLINE void factorise_panels(Factor<T, Room>& out, const Block<T, Room, Room>& a, int m,
                                      const Invert& invert) {
  using Square = Block<T, Room, Room>;
  Square LD;
  const int end = rounded_up(m, tile_rows<T>);
  for (int first = 0; first < m; first += panel) {
    accumulate_lower_panel<true>(LD, a, first, m, LD, first,
                                 [&](int k, int l) KALMAN_LAMBDA { return out.L(first + l, k); });
    const int top = first / tile_rows<T> * tile_rows<T>;
    repeat<panel>([&](int l) KALMAN_LAMBDA {
      const int j = first + l;
      out.d(j) = LD(j, j);
      const T inverse = invert(
          j, [&](int i) KALMAN_LAMBDA { return LD(i, j); }, out.d(j));
      T below[std::size_t{panel}];
      repeat<panel>([&](int k) KALMAN_LAMBDA { below[k] = LD(first + k, j) * inverse; });
      KALMAN_LOOP
      for (int i = top; i < end; i += Square::width) {
        const auto column = LD.pack(i, j);
        out.L.set_pack(i, j, column * inverse);
        repeat<panel>([&](int k) KALMAN_LAMBDA {
          if (k > l) LD.set_pack(i, first + k, LD.pack(i, first + k) - column * below[k]);
        });
      }
    });
  }
}

// `substitute` for the first m columns, a whole number of panels.
template <bool Forward, class X, class Lower>
KALMAN_NOINLINE void substitute_panels(X& out, const X& x, const Lower& L, int m) {
  for (int done = 0; done < m; done += panel) {
    const int first = Forward ? done : m - panel - done;
    const int known = Forward ? 0 : first + panel;
    const auto entry = [&](int k, int j) KALMAN_LAMBDA { return Forward ? L(j, k) : L(k, j); };
    Block<typename X::Element, X::rows, panel> rest;
    accumulate_panel<true>(rest, panel_of(x, first), columns_from(out, known, done),
                           [&](int k, int l) KALMAN_LAMBDA { return entry(known + k, first + l); });
    const auto corner = copy_as<Scalars<typename X::Element, panel, panel>>(view<panel, panel>(
        [&](int i, int j) KALMAN_LAMBDA { return i > j ? L(first + i, first + j) : 0; }));
    const auto solved = substitute<Forward>(rest, corner);
    solved.each([&](int i, int l) KALMAN_LAMBDA { out.set_pack(i, first + l, solved.pack(i, l)); });
  }
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
