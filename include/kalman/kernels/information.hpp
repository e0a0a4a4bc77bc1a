// Many independent scalar readings, kept as a few that say the same: the information form, as a
// square root. Readings gather in a block, side by side in SIMD lanes, and modified Gram-Schmidt
// folds a full block into one row for each column in use. So H' R^-1 H is never formed, and no
// digits are lost to squaring it.
#pragma once

#include <kalman/kernels/index_set.hpp>
#include <kalman/kernels/lanes.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// A row is a Jacobian h in N columns, then a residual y, with the weight 1 / R.
template <class T, int N>
class Information {
  static constexpr int width = widest<T>;
  static constexpr int run = 4 * width;
  static constexpr int room = (N + 1 + (width > 1 ? 96 : 16) + run - 1) / run * run;
  static constexpr T square_of_rounding = (8 * epsilon<T>)*(8 * epsilon<T>);
  using Vec = Pack<T, width>;

 public:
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
  KALMAN_INLINE T y(int row) const { return numbers_[N][row]; }
  KALMAN_INLINE T weight(int row) const { return weights_[row]; }
  KALMAN_INLINE int rows() const { return count_; }

  // After `fold`: the sum of y^2 / R that no state can explain.
  KALMAN_INLINE T unexplained() const { return unexplained_; }

  KALMAN_NOINLINE void fold() {
    int columns[std::size_t{N + 1}];
    int used = 0;
    used_.each([&](int j) KALMAN_LAMBDA { columns[used++] = j; });
    columns[used] = N;
    for (int u = 0; u <= used; ++u) clear(columns[u], count_);
    for (int k = count_; k < room; ++k) weights_[k] = 0;
    const int end = (count_ + run - 1) / run * run;

    T shares[std::size_t{N + 1}][std::size_t{N + 1}];
    for (int u = 0; u <= used; ++u) {
      const T* const pivot = numbers_[columns[u]];
      alignas(sizeof(Vec)) T weighted[std::size_t{room}];
      for (int k = 0; k < end; k += width)
        put_pack<width>(weighted + k, load_pack<width>(weights_ + k) * load_pack<width>(pivot + k));
      shares[u][u] = inner(weighted, pivot, end);
      // What the earlier columns have left of one that depends on them is rounding, and no news.
      T whole = 0;
      for (int w = 0; w < u; ++w) whole += shares[w][u] * shares[w][w] * shares[w][u];
      if (u < used && shares[u][u] < square_of_rounding * whole) shares[u][u] = 0;
      const T inverse = shares[u][u] < smallest<T> ? T(0) : 1 / shares[u][u];
      for (int v = u + 1; v <= used; ++v) {
        T* const other = numbers_[columns[v]];
        const T share = shares[u][v] = inner(weighted, other, end) * inverse;
        for (int k = 0; k < end; k += width)
          put_pack<width>(other + k,
                          load_pack<width>(other + k) - load_pack<width>(pivot + k) * share);
      }
    }

    unexplained_ += shares[used][used];
    for (int u = 0; u < used; ++u) {
      weights_[u] = shares[u][u];
      for (int v = 0; v <= used; ++v) numbers_[columns[v]][u] = v > u ? shares[u][v] : T(v == u);
    }
    count_ = used;
  }

 private:
  KALMAN_INLINE void clear(int j, int from) {
    for (int k = from; k < room; ++k) numbers_[j][k] = 0;
  }

  KALMAN_INLINE static T inner(const T* a, const T* b, int end) {
    Vec sums[4] = {};
    for (int k = 0; k < end; k += run) {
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
  int count_ = 0;
  T unexplained_ = 0;
};

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
