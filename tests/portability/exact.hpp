// One dense predict and update of any size, whose answer is exact in double.
//
// All inputs are small whole numbers. R is chosen to make S = s W, where s is a power of two and
// W(i, j) = min(i, j) + 1 has an inverse of whole numbers, so the textbook equations never round.
#pragma once

#include <cmath>
#include <cstddef>
#include <vector>

namespace portability {

/// A matrix whose size is no template parameter, so that its arithmetic is compiled once.
class Table {
 public:
  Table() = default;

  template <class Entry>
  Table(int rows, int cols, const Entry& entry) : rows_(rows), cols_(cols) {
    for (int j = 0; j < cols; ++j) {
      for (int i = 0; i < rows; ++i) entries_.push_back(entry(i, j));
    }
  }

  int rows() const { return rows_; }
  int cols() const { return cols_; }
  double operator()(int i, int j = 0) const {
    const int index = j * rows_ + i;
    return entries_[static_cast<std::size_t>(index)];
  }

  Table transposed() const {
    return {cols_, rows_, [&](int i, int j) { return (*this)(j, i); }};
  }

  Table plus(const Table& other, double weight = 1) const {
    return {rows_, cols_, [&](int i, int j) { return (*this)(i, j) + weight * other(i, j); }};
  }

  Table operator*(const Table& other) const {
    return {rows_, other.cols_, [&](int i, int j) {
              double sum = 0;
              for (int k = 0; k < cols_; ++k) sum += (*this)(i, k) * other(k, j);
              return sum;
            }};
  }

  /// The same numbers as a fixed-size Eigen matrix.
  template <class Fixed>
  Fixed as() const {
    Fixed out;
    for (std::size_t i = 0; i < entries_.size(); ++i)
      out.data()[i] = static_cast<typename Fixed::Scalar>(entries_[i]);
    return out;
  }

 private:
  int rows_ = 0;
  int cols_ = 0;
  std::vector<double> entries_;
};

/// x' = F x + b and z = H x, with the estimate and the NIS after one step.
struct Problem {
  Table x0, P0, F, b, Q, H, R, z;
  Table predicted_x, predicted_P, x, P;
  double nis = 0;

  Problem(int n, int m) {
    unsigned seed = 1;
    const auto draw = [&seed](int, int) {
      seed = seed * 1664525U + 1013904223U;
      return static_cast<int>((seed >> 16U) % 5U) - 2;
    };
    x0 = {n, 1, draw};
    P0 = {n, n, [](int i, int j) { return i == j ? 3 + i % 3 : 1; }};
    F = {n, n, draw};
    b = {n, 1, draw};
    Q = {n, n, [](int i, int j) { return i == j ? 4 : 2; }};
    H = {m, n, draw};
    z = {m, 1, [](int i, int) { return 100 - 30 * i; }};

    predicted_x = (F * x0).plus(b);
    predicted_P = (F * P0 * F.transposed()).plus(Q);
    const Table C = predicted_P * H.transposed();
    const Table HC = H * C;

    // W has no eigenvalue below 1/4, so this s leaves R positive definite.
    double trace = 0;
    for (int i = 0; i < m; ++i) trace += HC(i, i);
    double s = 1;
    while (s <= 4 * trace) s *= 2;
    R = {m, m, [&](int i, int j) { return s * ((i < j ? i : j) + 1) - HC(i, j); }};
    const Table inverse_S(m, m, [&](int i, int j) {
      if (i == j) return (i == m - 1 ? 1 : 2) / s;
      return i - j == 1 || j - i == 1 ? -1 / s : 0;
    });

    const Table y = z.plus(H * predicted_x, -1);
    const Table K = C * inverse_S;
    x = predicted_x.plus(K * y);
    P = predicted_P.plus(K * C.transposed(), -1);
    nis = (y.transposed() * inverse_S * y)(0);
  }
};

}  // namespace portability
