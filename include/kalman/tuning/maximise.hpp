// Newton's method with damping, on differences, for a smooth function of a few unit-free variables.
#pragma once

#include <kalman/core/numbers.hpp>

#include <kalman/core/hide_macros.hpp>

#include <Eigen/Cholesky>

#include <kalman/core/restore_macros.hpp>

namespace kalman::detail {

template <int N>
struct Peak {
  Vector<double, N> at;
  double value = 0;
  Vector<double, N> variances = Vector<double, N>::Zero();  // the diagonal of -Hessian^-1
  int iterations = 0;
  bool converged = false;
};

// `f` returns an optional, empty outside its domain, and has the precision of Scalar.
template <class Scalar, int N, class Function>
Peak<N> maximise(const Vector<double, N>& start, const Function& f) {
  using Point = Vector<double, N>;
  constexpr double h = sizeof(Scalar) == 4 ? 0.05 : 0.002;
  constexpr double longest_step = 2;
  Peak<N> peak{start, f(start).value_or(0)};

  for (; peak.iterations < 200; ++peak.iterations) {
    bool inside = true;
    // What f gains on either side along a direction.
    const auto gains = [&](const Point& direction) {
      const std::optional<double> ahead = f(Point(peak.at + h * direction));
      const std::optional<double> behind = f(Point(peak.at - h * direction));
      inside = inside && ahead && behind;
      return std::pair(ahead.value_or(peak.value) - peak.value,
                       behind.value_or(peak.value) - peak.value);
    };
    Point slope;
    Matrix<double, N> bend;  // minus the Hessian
    for (int i = 0; i < N; ++i) {
      const auto [ahead, behind] = gains(Point::Unit(i));
      slope[i] = (ahead - behind) / (2 * h);
      bend(i, i) = -(ahead + behind) / (h * h);
      for (int j = 0; j < i; ++j) {
        const auto [up, down] = gains(Point::Unit(i) + Point::Unit(j));
        bend(i, j) = bend(j, i) = (-(up + down) / (h * h) - bend(i, i) - bend(j, j)) / 2;
      }
    }

    // At a maximum the curvature is definite, and Newton's step promises no gain worth having.
    Eigen::LLT<Matrix<double, N>> factor(bend);
    double promise = infinity<double>;
    if (inside && factor.info() == Eigen::Success) {
      promise = slope.dot(factor.solve(slope));
      for (int i = 0; i < N; ++i) peak.variances[i] = factor.solve(Point(Point::Unit(i)))[i];
    }
    const auto finish = [&] {
      // Along a ridge, the curvature is no more than the error of the differences.
      const bool ridge = peak.variances.cwiseProduct(bend.diagonal()).maxCoeff() > 1 / (10 * h * h);
      peak.converged = promise < 1e-2 && !ridge;
      return peak;
    };
    const double noise = static_cast<double>(epsilon<Scalar>) * (magnitude(peak.value) + 1);
    if (promise <= greater(1e-10, noise)) return finish();

    // Damp ever more until a step gains.
    const Point scale = bend.diagonal().cwiseAbs() + slope.cwiseAbs() + Point::Constant(noise);
    bool gained = false;
    for (int attempt = 0; attempt < 14 && !gained; ++attempt) {
      Matrix<double, N> damped = bend;
      if (attempt > 0) damped.diagonal() += std::ldexp(1.0, 2 * attempt - 10) * scale;
      if (factor.compute(damped).info() != Eigen::Success) continue;
      const Point step = factor.solve(slope);
      const Point next = peak.at + step * lesser(1.0, longest_step / step.cwiseAbs().maxCoeff());
      const std::optional<double> value = f(next);
      gained = value && *value > peak.value;
      if (gained) {
        peak.at = next;
        peak.value = *value;
      }
    }
    if (!gained) return finish();
  }
  return peak;
}

}  // namespace kalman::detail
