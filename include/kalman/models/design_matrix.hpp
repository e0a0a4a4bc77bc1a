// The design tools work in double on matrices of run-time size, so that Eigen's decompositions are
// compiled once for all models. They allocate: call them at set-up, not in a real-time loop.
#pragma once

#include <kalman/core/types.hpp>

#include <kalman/core/hide_macros.hpp>

#include <Eigen/LU>

namespace KALMAN_NAMESPACE::detail {

// A template parameter wherever it is used, so that only a call pays for compiling that code.
using DesignMatrix = Eigen::MatrixXd;

template <class Out, class In>
Out converted(const In& in) {
  Out out;
  out.resize(in.rows(), in.cols());
  for (Eigen::Index i = 0; i < in.size(); ++i)
    out.data()[i] = static_cast<typename Out::Scalar>(in.data()[i]);
  return out;
}

// Numbers from -1 to 1 without a pattern, which are the same in every run. They move a model by
// its rounding, to see whether an answer stays.
class Jitter {
 public:
  double operator()() {
    state_ = state_ * 6364136223846793005U + 1442695040888963407U;
    return std::ldexp(static_cast<double>(state_ >> 11U), -52) - 1;
  }

 private:
  std::uint64_t state_ = 1;
};

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
