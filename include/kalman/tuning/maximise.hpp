// Newton's method with damping, on differences, for a smooth function of a few unit-free variables.
#pragma once

#include <kalman/kernels/semidefinite.hpp>

namespace kalman::detail {

template <int N>
struct Peak {
  Vector<double, N> at;
  double value = 0;
  Vector<double, N> variances = Vector<double, N>::Zero();  // the diagonal of -Hessian^-1
  Vector<int, N> level = Vector<int, N>::Zero();  // 1 for a variable that f has ceased to feel
  int iterations = 0;
  bool converged = false;
};

// A^-1 b, if A is positive definite.
template <int N>
std::optional<Vector<double, N>> solve_definite(const Matrix<double, N>& A,
                                                const Vector<double, N>& b) {
  bool definite = true;
  const auto factor = try_factor(to_block(A), 0.0, definite);
  for (int i = 0; i < N; ++i) definite = definite && factor.d(i) > 0;
  if (!definite) return std::nullopt;
  auto row = forward_substitute(copy_as<Scalars<double, 1, N>>(transposed(view(b))), factor.L);
  for (int i = 0; i < N; ++i) row(0, i) /= factor.d(i);
  row = back_substitute(row, factor.L);
  return to_eigen<double>(transposed(row));
}

enum class Plateau { endless, ends_in_fall, ends_in_rise };

// Walks both ways along a variable in which f is level. At a rise, the peak moves there.
template <int N, class Function>
Plateau cross_plateau(Peak<N>& peak, int variable, double least_rise, const Function& f) {
  Plateau found = Plateau::endless;
  for (const double stride : {2.0, -2.0}) {
    Vector<double, N> at = peak.at;
    for (int k = 0; k < 40; ++k) {
      at[variable] += stride;
      const std::optional<double> value = f(at);
      if (!value) break;
      if (*value > peak.value + least_rise) {
        peak.at = at;
        peak.value = *value;
        return Plateau::ends_in_rise;
      }
      if (*value < peak.value - 1) {
        found = Plateau::ends_in_fall;
        break;
      }
    }
  }
  return found;
}

// `f` is a log-likelihood. It returns an optional, empty outside its domain, and has the precision
// of Scalar.
template <class Scalar, int N, class Function>
Peak<N> maximise(const Vector<double, N>& start, const Function& f) {
  using Point = Vector<double, N>;
  constexpr double h = sizeof(Scalar) == 4 ? 0.05 : 0.002;
  constexpr double negligible = sizeof(Scalar) == 4 ? 1e-2 : 1e-4;
  constexpr double longest_step = 2;
  Peak<N> peak{start, f(start).value_or(0)};
  const auto unit = [](int i) {
    Point direction;
    for (int j = 0; j < N; ++j) direction[j] = i == j;
    return direction;
  };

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
      const auto [ahead, behind] = gains(unit(i));
      slope[i] = (ahead - behind) / (2 * h);
      bend(i, i) = -(ahead + behind) / (h * h);
      for (int j = 0; j < i; ++j) {
        const auto [up, down] = gains(unit(i) + unit(j));
        bend(i, j) = bend(j, i) = (-(up + down) / (h * h) - bend(i, i) - bend(j, j)) / 2;
      }
    }

    // Where f is level, as towards a variance of 0, differences are rounding. Hold that variable.
    for (int i = 0; i < N; ++i) {
      peak.level[i] = inside && magnitude(slope[i]) + magnitude(bend(i, i)) < negligible;
      if (peak.level[i] == 0) continue;
      slope[i] = 0;
      for (int j = 0; j < N; ++j) bend(i, j) = bend(j, i) = i == j;
    }

    // At a maximum the curvature is definite, and Newton's step promises no gain worth having.
    const std::optional<Point> newton = inside ? solve_definite(bend, slope) : std::nullopt;
    double promise = (std::numeric_limits<double>::max)();
    if (newton) promise = 0;
    bool ridge = false;
    for (int i = 0; i < N && newton; ++i) {
      promise += slope[i] * (*newton)[i];
      peak.variances[i] = solve_definite(bend, unit(i)).value_or(slope)[i];
      // Along a ridge, the curvature is no more than the error of the differences.
      ridge = ridge || peak.variances[i] * bend(i, i) > 1 / (10 * h * h);
    }
    const double noise = static_cast<double>(epsilon<Scalar>) * (magnitude(peak.value) + 1);
    const bool arrived = promise <= greater(1e-10, noise);

    // Damp ever more until a step gains.
    bool gained = false;
    for (int attempt = 0; attempt < 14 && !gained && !arrived; ++attempt) {
      Matrix<double, N> damped = bend;
      for (int i = 0; i < N && attempt > 0; ++i) {
        damped(i, i) +=
            std::ldexp(magnitude(bend(i, i)) + magnitude(slope[i]) + noise, 2 * attempt - 10);
      }
      const std::optional<Point> step = solve_definite(damped, slope);
      if (!step) continue;
      double length = longest_step;
      for (int i = 0; i < N; ++i) length = greater(length, magnitude((*step)[i]));
      const Point next = peak.at + longest_step / length * *step;
      const std::optional<double> value = f(next);
      gained = value && *value > peak.value;
      if (gained) {
        peak.at = next;
        peak.value = *value;
      }
    }

    // A level variable is at the end of its range, or far from its best value, or has no effect.
    bool fixed = true;
    for (int i = 0; i < N && !gained; ++i) {
      if (peak.level[i] == 0) continue;
      const Plateau plateau = cross_plateau(peak, i, 10 * negligible, f);
      gained = plateau == Plateau::ends_in_rise;
      fixed = fixed && plateau == Plateau::ends_in_fall;
    }
    if (gained) continue;

    peak.converged = promise < 1e-2 && fixed && !ridge;
    break;
  }
  return peak;
}

}  // namespace kalman::detail
