// Many independent scalar readings, kept as a few that say the same: the information form, as a
// square root. Readings gather in a block, side by side in SIMD lanes, and modified Gram-Schmidt
// folds a full block into one row for each column in use. So H' R^-1 H is never formed, and no
// digits are lost to squaring it.
#pragma once

#include <kalman/kernels/factor.hpp>
#include <kalman/kernels/index_set.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// A row is a Jacobian h in N columns, then a residual y, with the weight 1 / R.
// The first `Leading` columns, which must be in use, become the first pivots.
template <class T, int N, int Leading = 0>
class Information {
  static constexpr int width = widest<T>;
  static constexpr int run = 4 * width;
  static constexpr int room = (N + 1 + (width > 1 ? 96 : 16) + run - 1) / run * run;
  using Vec = Pack<T, width>;

 public:
  // The prior variance of each column, which makes their lengths comparable whatever the units.
  T variances[std::size_t{N}] = {};

  KALMAN_INLINE const IndexSet<N>& used() const { return used_; }

  // Brings these columns into use. They were zero in all rows so far.
  KALMAN_INLINE void use(const IndexSet<N>& columns) {
    columns.without(used_).each([&](int j) KALMAN_LAMBDA { clear(j, 0); });
    used_ = used_ | columns;
  }

  // Starts a row. Its entry in every column in use is then to be set.
  KALMAN_INLINE int add(T y, T weight) {
    if (KALMAN_RARELY(count_ == room)) fold();
    numbers_[N][count_] = y;
    weights_[count_] = weight;
    return count_++;
  }

  KALMAN_INLINE T& h(int row, int j) { return numbers_[j][row]; }
  KALMAN_INLINE T h(int row, int j) const { return used_.has(j) ? numbers_[j][row] : 0; }
  KALMAN_INLINE int pivot(int row) const { return pivots_[row]; }
  KALMAN_INLINE T y(int row) const { return numbers_[N][row]; }
  KALMAN_INLINE T weight(int row) const { return weights_[row]; }
  KALMAN_INLINE int rows() const { return count_; }

  // After `fold`: the sum of y^2 / R that no state can explain.
  KALMAN_INLINE T unexplained() const { return unexplained_; }

  // Afterwards row u has a 1 in column `pivot(u)`, and a 0 in the pivots of the rows before it.
  KALMAN_NOINLINE void fold() {
    int used = 0;
    used_.each([&](int j) KALMAN_LAMBDA { pivots_[used++] = j; });
    pivots_[used] = N;
    for (int u = 0; u <= used; ++u) clear(pivots_[u], count_);
    for (int k = count_; k < room; ++k) weights_[k] = 0;
    end_ = (count_ + run - 1) / run * run;

    Column columns[std::size_t{N + 1}];
    for (int u = 0; u <= used; ++u) {
      Column& column = columns[pivots_[u]];
      column.whole = column.summed = column.left = squares(pivots_[u]);
    }
    const auto longer = [&](int i, int j) {
      return columns[i].left * variances[i] > columns[j].left * variances[j];
    };
    T lengths[std::size_t{N}];
    for (int u = 0; u < used; ++u) {
      // The longest column goes first, or a precise reading would swamp the digits of the others.
      for (int v = u + 1; v < (u < Leading ? Leading : used); ++v) {
        if (longer(pivots_[v], pivots_[u])) std::swap(pivots_[u], pivots_[v]);
      }
      const Weighted pivot = weigh(pivots_[u]);
      lengths[u] = inner(pivot.of, numbers_[pivots_[u]]);
      const T inverse = reciprocal_or_zero(lengths[u]);
      for (int v = u + 1; v <= used; ++v) {
        Column& column = columns[pivots_[v]];
        const T share = column.shares[u] = subtract_share(pivots_[v], pivots_[u], pivot, inverse);
        column.left -= share * lengths[u] * share;
        if (KALMAN_RARELY(column.left < root_epsilon<T> * column.summed))
          sum_again(pivots_[v], columns, lengths, u + 1);
      }
    }

    unexplained_ += squares(N);
    for (int u = 0; u < used; ++u) {
      weights_[u] = lengths[u];
      for (int v = 0; v <= used; ++v)
        numbers_[pivots_[v]][u] = v > u ? columns[pivots_[v]].shares[u] : T(v == u);
    }
    count_ = used;
  }

 private:
  // What a fold knows of a column. The squared lengths are weighted.
  struct Column {
    T shares[std::size_t{N}];  // of each pivot in it
    T whole;                   // its squared length at first,
    T summed;                  // when that was last summed,
    T left;                    // and now, by subtraction
  };

  struct Weighted {
    alignas(sizeof(Vec)) T of[std::size_t{room}];
  };

  KALMAN_INLINE void clear(int j, int from) {
    for (int k = from; k < room; ++k) numbers_[j][k] = 0;
  }

  KALMAN_INLINE Weighted weigh(int j) const {
    Weighted out;
    for (int k = 0; k < end_; k += width)
      put_pack<width>(out.of + k,
                      load_pack<width>(weights_ + k) * load_pack<width>(numbers_[j] + k));
    return out;
  }

  KALMAN_INLINE T squares(int j) const { return inner(weigh(j).of, numbers_[j]); }

  // Makes column j orthogonal to a pivot of this inverse squared length, and returns the share.
  KALMAN_INLINE T subtract_share(int j, int pivot, const Weighted& weighted, T inverse) {
    T* const column = numbers_[j];
    const T* const along = numbers_[pivot];
    const T share = inner(weighted.of, column) * inverse;
    for (int k = 0, end = end_; k < end; k += width)
      put_pack<width>(column + k,
                      load_pack<width>(column + k) - load_pack<width>(along + k) * share);
    return share;
  }

  // Most of column j has cancelled against the first `done` pivots.
  KALMAN_NOINLINE void sum_again(int j, Column* columns, const T* lengths, int done) {
    Column& column = columns[j];
    column.left = squares(j);
    if (column.left > 0 && column.left < epsilon<T> * column.whole) {
      // A second time, which corrects the shares for the rounding of their long sums. But not y's:
      // it can lie along a short pivot, which is not quite orthogonal to the others.
      for (int u = 0; u < done; ++u) {
        const T rest =
            subtract_share(j, pivots_[u], weigh(pivots_[u]), reciprocal_or_zero(lengths[u]));
        if (j < N) column.shares[u] += rest;
      }
      drop_rounding(j, columns, lengths, done);
      column.left = squares(j);
    }
    column.summed = column.left;
  }

  // An entry that is no larger than its own rounding error is no news, however precise its reading.
  // The test is row by row, since beside such a reading all the others are as small as that.
  void drop_rounding(int j, const Column* columns, const T* lengths, int done) {
    T terms[std::size_t{room}] = {};
    const auto add_pivot = [&](int u, T share) {
      for (int k = 0; k < count_; ++k) terms[k] += magnitude(numbers_[pivots_[u]][k]) * share;
    };
    // What was subtracted, be it straight from this column or from a pivot on the way.
    for (int u = 0; u < done; ++u) {
      T share = magnitude(columns[j].shares[u]);
      for (int v = u + 1; v < done; ++v)
        share += magnitude(columns[pivots_[v]].shares[u] * columns[j].shares[v]);
      add_pivot(u, share);
    }
    // The terms of each share, which may have cancelled too.
    T of_share[std::size_t{N}];
    for (int u = 0; u < done; ++u) {
      of_share[u] = 0;
      for (int k = 0; k < count_ && lengths[u] >= smallest<T>; ++k)
        of_share[u] += weights_[k] * magnitude(numbers_[pivots_[u]][k]) / lengths[u] * terms[k];
    }
    for (int u = 0; u < done; ++u) add_pivot(u, of_share[u]);

    for (int k = 0; k < count_; ++k) {
      if (magnitude(numbers_[j][k]) <= 4 * epsilon<T> * terms[k]) numbers_[j][k] = 0;
    }
  }

  KALMAN_INLINE T inner(const T* a, const T* b) const {
    Vec sums[4] = {};
    for (int k = 0; k < end_; k += run) {
      repeat<4>([&](int s) KALMAN_LAMBDA {
        sums[s] += load_pack<width>(a + k + s * width) * load_pack<width>(b + k + s * width);
      });
    }
    const Vec sum = (sums[0] + sums[1]) + (sums[2] + sums[3]);
    return sum_of<width>([&](int l) KALMAN_LAMBDA { return lane(sum, l); });
  }

  alignas(sizeof(Vec)) T numbers_[std::size_t{N + 1}][std::size_t{room}];
  alignas(sizeof(Vec)) T weights_[std::size_t{room}];
  IndexSet<N> used_{};
  int pivots_[std::size_t{N + 1}];
  int count_ = 0;
  int end_ = 0;  // in a fold, the count rounded up to whole runs
  T unexplained_ = 0;
};

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
