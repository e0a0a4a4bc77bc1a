// Rotations as matrices in long double, and least squares on them. No quaternion and no derivative
// by formula is used, so they share nothing with the library.
#pragma once

#include <cmath>
#include <functional>

#include "support/mat.hpp"

namespace test::so3 {

/// Rodrigues' formula.
inline Mat exp(const Mat& v) {
  const Real angle = std::hypot(v(0), v(1), v(2));
  if (angle == 0) return identity(3);
  const Mat K = 1 / angle * Mat{{0, -v(2), v(1)}, {v(2), 0, -v(0)}, {-v(1), v(0), 0}};
  return identity(3) + std::sin(angle) * K + (1 - std::cos(angle)) * K * K;
}

/// For a turn that is not close to a half one.
inline Mat log(const Mat& R) {
  const Mat v = 0.5L * column({R(2, 1) - R(1, 2), R(0, 2) - R(2, 0), R(1, 0) - R(0, 1)});
  const Real sine = std::hypot(v(0), v(1), v(2));
  return sine == 0 ? v : std::atan2(sine, (R(0, 0) + R(1, 1) + R(2, 2) - 1) / 2) / sine * v;
}

/// The frame that an error is in.
enum class Frame { body, world };

inline Mat plus(Frame frame, const Mat& R, const Mat& step) {
  return frame == Frame::body ? R * exp(step) : exp(step) * R;
}

inline Mat minus(Frame frame, const Mat& R, const Mat& origin) {
  return log(frame == Frame::body ? origin.t() * R : R * origin.t());
}

using Function = std::function<Mat(const Mat&)>;

/// The slope at zero of a column in three numbers, by central differences: good to about 1e-12.
inline Mat slope(const Function& f) {
  const Real h = 0x1p-21;
  Mat J(f(Mat(3, 1)).rows(), 3);
  for (int j = 0; j < 3; ++j) {
    const Mat step = h * identity(3).pick({j}).t();
    const Mat change = f(step) - f(-1 * step);
    for (int i = 0; i < J.rows(); ++i) J(i, j) = change(i) / (2 * h);
  }
  return J;
}

/// A term r' covariance^-1 r of a cost, where r is a function of a rotation.
struct Term {
  Function residual;
  Mat covariance;
};

struct Optimum {
  Mat rotation;
  Mat covariance;  ///< The inverse of the Gauss-Newton Hessian, for a step from `rotation`.
};

/// Gauss-Newton, with each step taken from the last rotation and not from the prior.
inline Optimum least_squares(Frame frame, const Mat& start, const std::vector<Term>& terms) {
  Optimum best{start, {}};
  for (int pass = 0; pass < 100; ++pass) {
    Mat hessian(3, 3);
    Mat gradient(3, 1);
    for (const Term& term : terms) {
      const Mat J =
          slope([&](const Mat& e) { return term.residual(plus(frame, best.rotation, e)); });
      const Mat weighted = J.t() * inverse(term.covariance);
      hessian = hessian + weighted * J;
      gradient = gradient + weighted * term.residual(best.rotation);
    }
    best.covariance = inverse(hessian);
    const Mat step = -1 * best.covariance * gradient;
    best.rotation = plus(frame, best.rotation, step);
    if (std::hypot(step(0), step(1), step(2)) < 1e-11L) break;
  }
  return best;
}

}  // namespace test::so3
