#include "support/mat.hpp"

#include <algorithm>
#include <cmath>
#include <iomanip>
#include <sstream>
#include <stdexcept>
#include <utility>

namespace test {
namespace {

template <class Entry>
Mat tabulate(int rows, int cols, const Entry& entry) {
  Mat out(rows, cols);
  for (int i = 0; i < rows; ++i) {
    for (int j = 0; j < cols; ++j) out(i, j) = entry(i, j);
  }
  return out;
}

template <class Item>
int count(const Item& items) {
  return static_cast<int>(items.size());
}

template <class Item>
Item at(const std::vector<Item>& items, int i) {
  return items.at(static_cast<std::size_t>(i));
}

// Gauss-Jordan: returns the inverse and the determinant.
std::pair<Mat, Real> eliminate(Mat a) {
  const int n = a.rows();
  a.require_size(n, n);
  Mat b = identity(n);
  Real product = 1;
  for (int j = 0; j < n; ++j) {
    int best = j;
    for (int i = j + 1; i < n; ++i) best = std::fabs(a(i, j)) > std::fabs(a(best, j)) ? i : best;
    const Real pivot = a(best, j);
    product *= best == j ? pivot : -pivot;
    for (Mat* side : {&a, &b}) {
      for (int k = 0; k < n; ++k) {
        std::swap((*side)(j, k), (*side)(best, k));
        (*side)(j, k) /= pivot;
      }
    }
    for (int i = 0; i < n; ++i) {
      const Real factor = i == j ? 0 : a(i, j);
      for (int k = 0; k < n; ++k) {
        a(i, k) -= factor * a(j, k);
        b(i, k) -= factor * b(j, k);
      }
    }
  }
  return {b, product};
}

template <class Allowed>
Comparison compare(const Mat& actual, const Mat& expected, const Allowed& allowed) {
  actual.require_size(expected.rows(), expected.cols());
  for (int i = 0; i < expected.rows(); ++i) {
    for (int j = 0; j < expected.cols(); ++j) {
      const Real miss = std::fabs(actual(i, j) - expected(i, j));
      if (std::isfinite(miss) && miss <= allowed(i, j)) continue;
      std::ostringstream text;
      text << "entry (" << i << ", " << j << ") is off by " << miss << ", beyond " << allowed(i, j)
           << "\nactual   " << actual << "\nexpected " << expected;
      return {false, text.str()};
    }
  }
  return {true, "close"};
}

}  // namespace

Mat::Mat(int rows, int cols)
    : rows_(rows), cols_(cols), entries_(static_cast<std::size_t>(rows) * std::size_t(cols)) {}

Mat::Mat(std::initializer_list<std::initializer_list<Real>> rows)
    : rows_(count(rows)), cols_(count(*rows.begin())) {
  for (const auto& row : rows) {
    require_size(rows_, count(row));
    entries_.insert(entries_.end(), row);
  }
}

std::size_t Mat::index(int i, int j) const {
  if (i < 0 || i >= rows_ || j < 0 || j >= cols_) throw std::out_of_range("no such matrix entry");
  return static_cast<std::size_t>(i) * std::size_t(cols_) + std::size_t(j);
}

void Mat::require_size(int rows, int cols) const {
  if (rows == rows_ && cols == cols_) return;
  std::ostringstream text;
  text << "a " << rows_ << " x " << cols_ << " matrix where " << rows << " x " << cols << " is due";
  throw std::invalid_argument(text.str());
}

Mat Mat::t() const {
  return tabulate(cols_, rows_, [&](int i, int j) { return (*this)(j, i); });
}

Mat Mat::pick(const std::vector<int>& rows) const {
  return tabulate(count(rows), cols_, [&](int i, int j) { return (*this)(at(rows, i), j); });
}

Mat Mat::pick(const std::vector<int>& rows, const std::vector<int>& cols) const {
  return pick(rows).t().pick(cols).t();
}

Mat column(const std::vector<Real>& entries) {
  return tabulate(count(entries), 1, [&](int i, int) { return at(entries, i); });
}

Mat diagonal(const std::vector<Real>& entries) {
  const int n = count(entries);
  return tabulate(n, n, [&](int i, int j) { return i == j ? at(entries, i) : 0; });
}

Mat identity(int size) { return diagonal(std::vector<Real>(static_cast<std::size_t>(size), 1)); }

Mat kronecker(const Mat& a, const Mat& b) {
  return tabulate(a.rows() * b.rows(), a.cols() * b.cols(), [&](int i, int j) {
    return a(i / b.rows(), j / b.cols()) * b(i % b.rows(), j % b.cols());
  });
}

Mat operator+(const Mat& a, const Mat& b) {
  b.require_size(a.rows(), a.cols());
  return tabulate(a.rows(), a.cols(), [&](int i, int j) { return a(i, j) + b(i, j); });
}

Mat operator-(const Mat& a, const Mat& b) { return a + Real{-1} * b; }

Mat operator*(const Mat& a, const Mat& b) {
  b.require_size(a.cols(), b.cols());
  return tabulate(a.rows(), b.cols(), [&](int i, int j) {
    Real sum = 0;
    for (int k = 0; k < a.cols(); ++k) sum += a(i, k) * b(k, j);
    return sum;
  });
}

Mat operator*(Real factor, const Mat& a) {
  return tabulate(a.rows(), a.cols(), [&](int i, int j) { return factor * a(i, j); });
}

bool operator==(const Mat& a, const Mat& b) {
  return a.rows() == b.rows() && a.cols() == b.cols() && within(a, b, 0).passed;
}

std::ostream& operator<<(std::ostream& out, const Mat& a) {
  out << std::setprecision(12) << '[';
  for (int i = 0; i < a.rows(); ++i) {
    for (int j = 0; j < a.cols(); ++j) out << (j > 0 ? " " : i > 0 ? "; " : "") << a(i, j);
  }
  return out << ']';
}

Mat inverse(const Mat& a) { return eliminate(a).first; }

Real determinant(const Mat& a) { return eliminate(a).second; }

Mat cholesky(const Mat& a) {
  Mat L(a.rows(), a.rows());
  for (int j = 0; j < a.rows(); ++j) {
    for (int i = j; i < a.rows(); ++i) {
      Real rest = a(i, j);
      for (int k = 0; k < j; ++k) rest -= L(i, k) * L(j, k);
      if (i == j && !(rest > 0)) break;
      L(i, j) = i == j ? std::sqrt(rest) : rest / L(j, j);
    }
  }
  return L;
}

std::ostream& operator<<(std::ostream& out, const Comparison& comparison) {
  return out << comparison.text;
}

Comparison within(const Mat& actual, const Mat& expected, Real tolerance) {
  return compare(actual, expected, [&](int, int) { return tolerance; });
}

Comparison close(const Mat& actual, const Mat& expected, Real tolerance) {
  Real largest = 0;
  for (int i = 0; i < expected.rows(); ++i) {
    for (int j = 0; j < expected.cols(); ++j)
      largest = std::max(largest, std::fabs(expected(i, j)));
  }
  return within(actual, expected, tolerance * largest);
}

Comparison close_covariance(const Mat& actual, const Mat& expected, Real tolerance) {
  return compare(actual, expected, [&](int i, int j) {
    return tolerance * std::sqrt(expected(i, i)) * std::sqrt(expected(j, j));
  });
}

}  // namespace test
