// Terrain height between the points of a grid, by a natural bicubic spline through them.
#pragma once

#include <algorithm>
#include <array>
#include <kalman/derivatives/dual.hpp>

#include "support/table.hpp"

namespace terrain {

class Terrain {
 public:
  /// The height in row j, column i lies at (i cell_x, j cell_y). The grid is at least 2 x 2.
  Terrain(const support::Grid& heights, double cell_x, double cell_y)
      : rows_(heights.rows),
        columns_(heights.columns),
        cell_x_(cell_x),
        cell_y_(cell_y),
        datum_(heights(0, 0)),
        weights_((rows_ + 2) * (columns_ + 2)) {
    const std::size_t width = columns_ + 2;
    for (std::size_t j = 0; j < rows_; ++j) {
      double* const row = &weights_[(j + 1) * width];
      for (std::size_t i = 0; i < columns_; ++i) row[i + 1] = heights(j, i) - datum_;
      fit(row, 1, columns_);
    }
    for (std::size_t i = 0; i < width; ++i) fit(&weights_[i], width, rows_);
  }

  double width() const { return cell_x_ * static_cast<double>(columns_ - 1); }
  double depth() const { return cell_y_ * static_cast<double>(rows_ - 1); }
  bool contains(double x, double y) const {
    return x >= 0 && x <= width() && y >= 0 && y <= depth();
  }

  /// NaN outside the grid. Generic, so that a filter can take its slope.
  template <class T>
  T height(const T& x, const T& y) const {
    if (!contains(kalman::value_of(x), kalman::value_of(y))) return T(support::missing);
    const auto [i, across] = basis<T>(x / cell_x_, columns_);
    const auto [j, along] = basis<T>(y / cell_y_, rows_);
    T sum = datum_;
    for (std::size_t b = 0; b < 4; ++b) {
      const double* const w = &weights_[(j + b) * (columns_ + 2) + i];
      sum += along[b] * (w[0] * across[0] + w[1] * across[1] + w[2] * across[2] + w[3] * across[3]);
    }
    return sum;
  }

 private:
  // The cell that holds `at`, and the four cubic B-splines that are not zero in it.
  template <class T>
  static std::pair<std::size_t, std::array<T, 4>> basis(const T& at, std::size_t points) {
    const std::size_t cell = std::min(static_cast<std::size_t>(kalman::value_of(at)), points - 2);
    const T u = at - static_cast<double>(cell);
    const T v = 1 - u;
    return {cell,
            {v * v * v / 6, 2.0 / 3 - u * u * (1 - u / 2), 2.0 / 3 - v * v * (1 - v / 2),
             u * u * u / 6}};
  }

  // Turns the heights h[1..n] of one line into the weights w[0..n+1] of its B-splines, in place:
  // (w[k-1] + 4 w[k] + w[k+1]) / 6 = h[k], with no curvature at either end, so there w = h.
  static void fit(double* line, std::size_t stride, std::size_t n) {
    const auto w = [&](std::size_t k) -> double& { return line[k * stride]; };
    std::vector<double> carry(n + 1, 0.0);
    for (std::size_t k = 2; k < n; ++k) {
      carry[k] = 1 / (4 - carry[k - 1]);
      w(k) = (6 * w(k) - w(k - 1)) * carry[k];
    }
    for (std::size_t k = n - 1; k >= 2; --k) w(k) -= carry[k] * w(k + 1);
    w(0) = 2 * w(1) - w(2);
    w(n + 1) = 2 * w(n) - w(n - 1);
  }

  std::size_t rows_;
  std::size_t columns_;
  double cell_x_;
  double cell_y_;
  double datum_;                 // taken off the heights, so that flat ground has no slope at all
  std::vector<double> weights_;  // with a border of one all round
};

}  // namespace terrain
