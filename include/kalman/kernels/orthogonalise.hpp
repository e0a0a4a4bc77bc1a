// The factor of  W diag(weights) W',  for weights >= 0, without forming that sum: modified weighted
// Gram-Schmidt on the rows of W (Thornton). Each pivot is a sum of squares.
#pragma once

#include <kalman/kernels/factor.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// W, with `Rows` rows in packs of at most `Limit`. It has K full columns, and after them perhaps a
// triangle, whose column j is zero above row j.
template <class T, int Rows, int K, int TriangularCols, int Limit = widest<T>>
class WeightedColumns {
  using Column = Block<T, Rows, 1, Limit>;
  using Vec = typename Column::Vec;
  static constexpr int width = Column::width;
  static constexpr int used = K + TriangularCols;
  static constexpr bool unroll = Column::packs * used <= 16 && Rows <= 8;

  // Sums that run side by side, so that none waits for the last addition.
  static constexpr int ways = used <= 4 || Column::packs > 4 ? 1 : Column::packs > 2 ? 2 : 4;
  static constexpr int cols = unroll ? used : (used + ways - 1) / ways * ways;

 public:
  Block<T, Rows, cols, Limit> W;
  Scalars<T, cols> weights;

  KALMAN_INLINE WeightedColumns() {
    repeat<cols - used>([&](int k) KALMAN_LAMBDA {
      Column::down([&](int i) KALMAN_LAMBDA { W.set_pack(i, used + k, Vec{}); });
      weights(used + k) = 0;
    });
  }

  // Puts a block into W, from row `top`, which starts a pack, and from column `left`.
  template <class A>
  KALMAN_INLINE void place(int top, int left, const A& a) {
    A::each([&](int i, int j) KALMAN_LAMBDA { W.set_pack(top + i, left + j, a.pack(i, j)); });
  }

  // The same at the top, with the weights of its columns.
  template <class A, class Weights>
  KALMAN_INLINE void place_weighted(int left, const A& a, const Weights& given) {
    place(0, left, a);
    repeat<A::cols>([&](int j) KALMAN_LAMBDA { weights(left + j) = given(j); });
  }

  // W = L Z + what is left in W, where the rows of Z are orthogonal with squared lengths d. L has a
  // column for each of the first rows of W. Further rows ride along: they lose their share of Z.
  template <class Lower, class Pivots>
  KALMAN_INLINE void orthogonalise(Lower& L, Pivots& d) {
    // The rows above a pivot are done with. Each run of pivots leaves out more of their packs.
    static constexpr int pivot_packs = (Lower::cols + width - 1) / width;
    static constexpr int runs = lesser(pivot_packs, 4);
    run<0, runs, pivot_packs>(L, d);
  }

 private:
  // The weighted inner products of one row with the rows from `Top` on.
  template <int Top>
  struct Sums {
    static constexpr int packs = Column::packs - Top / width;
    Vec of[std::size_t{ways}][std::size_t{packs}];

    KALMAN_INLINE void clear() {
      repeat<ways * packs>([&](int s)
                               KALMAN_LAMBDA { of[s / packs][s % packs] = empty_sum<Vec>(); });
    }
  };

  template <int Run, int Runs, int PivotPacks, class Lower, class Pivots>
  KALMAN_INLINE void run(Lower& L, Pivots& d) {
    if constexpr (Run < Runs) {
      static constexpr int top = PivotPacks * Run / Runs * width;
      static constexpr int end = lesser(PivotPacks * (Run + 1) / Runs * width, Lower::cols);
      Sums<top> sums;
      sums.clear();
      each_column(top, [&](int k, int way) KALMAN_LAMBDA { add_column(sums, top, k, way); });
      repeat<end - top, unroll>(
          [&](int j) KALMAN_LAMBDA { pivot(sums, L, d, top + j, top + j + 1 < end); });
      run<Run + 1, Runs, PivotPacks>(L, d);
    }
  }

  // Calls body(k, way) for every column that can be non-zero in row j.
  template <class Body>
  KALMAN_INLINE static void each_column(int j, const Body& body) {
    const int count = TriangularCols > 0 ? K + j + 1 : K;
    if constexpr (unroll) {
      repeat<used, true>([&](int k) KALMAN_LAMBDA {
        if (k < count) body(k, k % ways);
      });
    } else {
      KALMAN_LOOP
      for (int k = 0; k < count; k += ways)
        repeat<ways>([&](int way) KALMAN_LAMBDA { body(k + way, way); });
    }
  }

  // Row j of a column, in every lane.
  template <class A>
  KALMAN_INLINE static Vec entry(const A& a, int j, int k) {
    if constexpr (unroll) {
      return spread<Vec>(lane(a.pack(j / width * width, k), j % width));
    } else {
      return in_register(spread<Vec>(a(j, k)));
    }
  }

  template <int Top>
  KALMAN_INLINE void add_column(Sums<Top>& sums, int j, int k, int way) const {
    const Vec scale = entry(W, j, k);
    repeat<Sums<Top>::packs>([&](int p) KALMAN_LAMBDA {
      const Vec column = W.pack(Top + p * width, k);
      sums.of[way][p] += unroll ? column * weights(k) * scale : column * (scale * weights(k));
    });
  }

  // Takes row j, whose sums these are, out of the rows below it. If there is `more` to come, the
  // same pass over W makes the sums of the next row.
  template <int Top, class Lower, class Pivots>
  KALMAN_INLINE void pivot(Sums<Top>& sums, Lower& L, Pivots& d, int j, bool more) {
    static constexpr int packs = Sums<Top>::packs;
    Column inner;
    repeat<packs>([&](int p) KALMAN_LAMBDA {
      inner.set_pack(Top + p * width, 0,
                     sum_of<ways>([&](int way) KALMAN_LAMBDA { return sums.of[way][p]; }));
    });
    d(j) = inner(j);
    const Vec length = entry(inner, j, 0);
    const Vec inverse = KALMAN_RARELY(d(j) < smallest<T>) ? Vec{} : 1 / length;

    Vec below[std::size_t{packs}];
    repeat<Top / width>([&](int p) KALMAN_LAMBDA { L.set_pack(p * width, j, Vec{}); });
    repeat<packs>([&](int p) KALMAN_LAMBDA {
      const int i = Top + p * width;
      below[p] = i + width > j + 1 || !unroll
                     ? from_row<width>(j + 1, i, inner.pack(i, 0), Vec{}) * inverse
                     : Vec{};
      if (j == Rows - 1) below[p] = Vec{};
      L.set_pack(i, j, below[p] + unit_pack<Column>(i, j));
    });

    if (j == Rows - 1) return;
    const auto subtract_share = [&](int k) KALMAN_LAMBDA {
      const Vec share = entry(W, j, k);
      repeat<packs>([&](int p) KALMAN_LAMBDA {
        W.set_pack(Top + p * width, k, W.pack(Top + p * width, k) - below[p] * share);
      });
    };
    if (!more) return each_column(j, [&](int k, int) KALMAN_LAMBDA { subtract_share(k); });
    sums.clear();
    each_column(j + 1, [&](int k, int way) KALMAN_LAMBDA {
      if (!unroll || TriangularCols == 0 || k <= K + j) subtract_share(k);
      add_column(sums, j + 1, k, way);
    });
  }
};

// The factor of  A diag(weights) A' + base.
template <class T, int N, int K, class Weights>
KALMAN_INLINE Factor<T, N> add_columns(const Factor<T, N>& base, const Block<T, N, K>& a,
                                       const Weights& weights) {
  const auto work = [&]() KALMAN_LAMBDA {
    WeightedColumns<T, N, K, N> all;
    all.place_weighted(0, a, weights);
    all.place_weighted(K, base.L, base.d);
    Factor<T, N> out;
    all.orthogonalise(out.L, out.d);
    return out;
  };
  if constexpr (N <= 4) {
    return work();
  } else {
    return out_of_line(work);
  }
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
