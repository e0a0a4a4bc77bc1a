// A plain long-double matrix of run-time size, for expected values. It shares no arithmetic with
// the library or with Eigen, and costs next to nothing to compile.
//
//   const test::Mat F{{1, dt}, {0, 1}};
//   kalman::LinearProcess<float, 2> motion(F.as<float, 2, 2>(), ...);
//   CHECK(test::close(kf.covariance(), F * P * F.t(), 1e-6));
#pragma once

#include <Eigen/Core>
#include <cmath>
#include <cstddef>
#include <initializer_list>
#include <iosfwd>
#include <limits>
#include <string>
#include <type_traits>
#include <vector>

namespace test {

using Real = long double;

inline constexpr double nan = std::numeric_limits<double>::quiet_NaN();
inline constexpr double inf = HUGE_VAL;  // Clang warns of infinity() under -ffast-math.
inline constexpr double pi = 3.14159265358979323846;

/// Mismatched sizes and indices out of range throw, which fails the test.
class Mat {
 public:
  Mat() = default;

  /// Row after row.
  Mat(std::initializer_list<std::initializer_list<Real>> rows);

  /// A number is a 1 x 1 matrix.
  template <class Number, std::enable_if_t<std::is_arithmetic_v<Number>, int> = 0>
  Mat(Number number) : rows_(1), cols_(1), entries_(1, static_cast<Real>(number)) {}

  template <class Derived>
  Mat(const Eigen::MatrixBase<Derived>& given)
      : Mat(static_cast<int>(given.rows()), static_cast<int>(given.cols())) {
    const auto& plain = given.derived().eval();
    for (int i = 0; i < rows_; ++i) {
      for (int j = 0; j < cols_; ++j) (*this)(i, j) = plain.coeff(i, j);
    }
  }

  /// Zeros.
  explicit Mat(int rows, int cols);

  int rows() const { return rows_; }
  int cols() const { return cols_; }
  Real& operator()(int i, int j = 0) { return entries_[index(i, j)]; }
  Real operator()(int i, int j = 0) const { return entries_[index(i, j)]; }

  /// The transpose.
  Mat t() const;

  /// These rows, in this order; and these rows and columns.
  Mat pick(const std::vector<int>& rows) const;
  Mat pick(const std::vector<int>& rows, const std::vector<int>& cols) const;

  /// Rounded to a fixed-size Eigen matrix.
  template <class T, int Rows, int Cols = 1>
  Eigen::Matrix<T, Rows, Cols> as() const {
    require_size(Rows, Cols);
    Eigen::Matrix<T, Rows, Cols> out;
    for (int i = 0; i < Rows; ++i) {
      for (int j = 0; j < Cols; ++j) out.coeffRef(i, j) = static_cast<T>((*this)(i, j));
    }
    return out;
  }

  void require_size(int rows, int cols) const;

 private:
  std::size_t index(int i, int j) const;

  int rows_ = 0;
  int cols_ = 0;
  std::vector<Real> entries_;
};

Mat column(const std::vector<Real>& entries);
Mat diagonal(const std::vector<Real>& entries);
Mat identity(int size);

/// Each entry of `a` times the whole of `b`. With b = I it turns one axis's matrix into several's.
Mat kronecker(const Mat& a, const Mat& b);

Mat operator+(const Mat& a, const Mat& b);
Mat operator-(const Mat& a, const Mat& b);
Mat operator*(const Mat& a, const Mat& b);
Mat operator*(Real factor, const Mat& a);

/// Exactly equal, in size too.
bool operator==(const Mat& a, const Mat& b);
std::ostream& operator<<(std::ostream& out, const Mat& a);

/// By elimination with row exchanges.
Mat inverse(const Mat& a);
Real determinant(const Mat& a);

/// The lower triangle L with L L' = a. A pivot that is not positive gives a column of zeros.
Mat cholesky(const Mat& a);

/// The outcome of a comparison. When it fails, CHECK prints both matrices.
struct Comparison {
  bool passed;
  std::string text;
  explicit operator bool() const { return passed; }
};
std::ostream& operator<<(std::ostream& out, const Comparison& comparison);

/// No entry is further than `tolerance` from the expected one. NaN is close to nothing.
Comparison within(const Mat& actual, const Mat& expected, Real tolerance);

/// The same, with the tolerance relative to the largest expected entry.
Comparison close(const Mat& actual, const Mat& expected, Real tolerance);

/// The same, with the tolerance of entry (i, j) relative to sqrt(expected(i, i) expected(j, j)).
Comparison close_covariance(const Mat& actual, const Mat& expected, Real tolerance);

/// The tolerance for a short, well-conditioned computation in T: 500 units of rounding.
template <class T>
inline constexpr Real rounding = 500 * static_cast<Real>(std::numeric_limits<T>::epsilon());

}  // namespace test
