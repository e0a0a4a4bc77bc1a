// Rotations and poses as plain matrices, with the series of the exponential, for expected values.
#pragma once

#include <kalman/spaces/in_world.hpp>
#include <kalman/spaces/pose.hpp>

#include "support/filters.hpp"

namespace test {

using kalman::ExtendedPose;
using kalman::InWorld;
using kalman::Pose2;
using kalman::Pose3;
using kalman::Rotation;

// [R p...; 0 I]
inline Mat homogeneous(const Mat& R, const std::vector<Mat>& vectors) {
  const int axes = R.rows();
  Mat out = identity(axes + static_cast<int>(vectors.size()));
  for (int i = 0; i < axes; ++i) {
    int j = 0;
    for (; j < axes; ++j) out(i, j) = R(i, j);
    for (const Mat& p : vectors) out(i, j++) = p(i);
  }
  return out;
}

template <class T>
Mat matrix_of(const Rotation<T>& x) {
  return x.matrix();
}
template <class T>
Mat matrix_of(const Pose2<T>& x) {
  const Real a = x.heading.radians();
  return homogeneous({{std::cos(a), -std::sin(a)}, {std::sin(a), std::cos(a)}}, {x.position});
}
template <class T>
Mat matrix_of(const Pose3<T>& x) {
  return homogeneous(x.attitude.matrix(), {x.position});
}
template <class T>
Mat matrix_of(const ExtendedPose<T>& x) {
  return homogeneous(x.attitude.matrix(), {x.velocity, x.position});
}

// A group's steps, and the matrices that they stand for.
struct Algebra {
  int axes;
  int dof;

  // A step that turns by this angle.
  Mat step(Real angle, Real shift) const {
    if (axes == 2) return column({2 * shift, -shift, angle});
    Mat e(dof, 1);
    const Mat axis = shift > 0 ? column({2, -3, 6}) : column({-6, 2, 3});
    for (int i = 0; i < dof; ++i) e(i) = i < 3 ? angle * axis(i) / 7 : shift * (i * i % 7 - 2.5L);
    return e;
  }

  Mat hat(const Mat& e) const {
    const int size = axes == 2 ? 3 : 2 + dof / 3;
    Mat A(size, size);
    if (axes == 2) {
      A = {{0, -e(2), e(0)}, {e(2), 0, e(1)}, {0, 0, 0}};
    } else {
      for (int i = 0; i < 3; ++i) {
        A((i + 2) % 3, (i + 1) % 3) = e(i);
        A((i + 1) % 3, (i + 2) % 3) = -e(i);
      }
      for (int i = 3; i < dof; ++i) A(i % 3, 2 + i / 3) = e(i);
    }
    return A;
  }

  Mat exp(const Mat& e) const {
    const Mat A = hat(e);
    Mat sum = identity(A.rows());
    for (int k = 40; k >= 1; --k) sum = identity(A.rows()) + 1.0L / k * A * sum;
    return sum;
  }

  // hat(Ad e) = X hat(e) X^-1. The matrices of the unit steps are orthogonal to each other.
  Mat adjoint(const Mat& X) const {
    const auto unit = [&](int i) { return hat(identity(dof).pick({i}).t()); };
    const auto dot = [](const Mat& A, const Mat& B) {
      const Mat product = A.t() * B;
      Real trace = 0;
      for (int i = 0; i < product.rows(); ++i) trace += product(i, i);
      return trace;
    };
    Mat Ad(dof, dof);
    for (int j = 0; j < dof; ++j) {
      const Mat image = X * unit(j) * inverse(X);
      for (int i = 0; i < dof; ++i) Ad(i, j) = dot(unit(i), image) / dot(unit(i), unit(i));
    }
    return Ad;
  }

  // The last column, if there are more than the axes, is the position.
  Mat act(const Mat& X, const Mat& point) const {
    Mat out(axes, 1);
    for (int i = 0; i < axes; ++i) {
      out(i) = X.cols() > axes ? X(i, X.cols() - 1) : 0;
      for (int j = 0; j < axes; ++j) out(i) += X(i, j) * point(j);
    }
    return out;
  }
};

template <template <class> class Group>
inline constexpr Algebra algebra_of{std::is_same_v<Group<double>, Pose2<double>> ? 2 : 3,
                                    kalman::dof_of<Group<double>>};

}  // namespace test
