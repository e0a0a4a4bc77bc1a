// A copy of a user's matrix that outlives it, made without the heap.
#pragma once

#include <kalman/core/types.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// For a matrix whose size is known only at run time. Up to 256 entries lie within the object.
template <class T, int Rows, int Cols>
class SmallCopy : public Eigen::Map<const Matrix<T, Rows, Cols>> {
  using View = Eigen::Map<const Matrix<T, Rows, Cols>>;
  static constexpr int room = 256;

 public:
  template <class Given>
  SmallCopy(const Given& given) : View(nullptr, given.rows(), given.cols()) {
    assign(given);
  }
  SmallCopy(const SmallCopy& other) : View(other) { assign(other.view()); }
  SmallCopy& operator=(const SmallCopy& other) {
    if (this != &other) assign(other.view());
    return *this;
  }
  ~SmallCopy() = default;

 private:
  const View& view() const { return *this; }

  template <class Given>
  void assign(const Given& given) {
    const Eigen::Index size = given.rows() * given.cols();
    if (size > room) on_heap_.resize(static_cast<std::size_t>(size));
    T* const entries = size > room ? on_heap_.data() : within_;
    Eigen::Map<Matrix<T, Rows, Cols>>(entries, given.rows(), given.cols()) = given;
    new (static_cast<View*>(this))
        View(entries, given.rows(), given.cols());  // as Eigen moves a map
  }

  T within_[room];
  std::vector<T> on_heap_;
};

template <class Given, class = void>
struct PlainCopyOf {
  using type = Given;
};
template <class Given>
struct PlainCopyOf<Given, std::enable_if_t<is_eigen<Given>>> {
  static constexpr int rows = Given::RowsAtCompileTime;
  static constexpr int cols = Given::ColsAtCompileTime;
  using type = std::conditional_t<rows == Eigen::Dynamic || cols == Eigen::Dynamic,
                                  SmallCopy<typename Given::Scalar, rows, cols>,
                                  Matrix<typename Given::Scalar, rows, cols>>;
};

// The type that holds the value of any Eigen expression, or of anything else.
template <class Given>
using PlainCopy = typename PlainCopyOf<Given>::type;

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
