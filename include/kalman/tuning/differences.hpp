// The gradient and curvature of a noisy log-likelihood, from differences that stand clear of the
// noise.
//
// A function `f` here returns an optional, which is empty outside its domain.
#pragma once

#include <kalman/core/numbers.hpp>
#include <kalman/kernels/semidefinite.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// A place, and the value of f there.
template <int N>
struct Sample {
  Vector<double, N> at;
  double value = 0;
};

template <int N>
Vector<double, N> along_axis(int axis, double length) {
  Vector<double, N> out;
  for (int i = 0; i < N; ++i) out[i] = i == axis ? length : 0;
  return out;
}

// What f gains a step ahead, and a step behind.
struct Gains {
  double ahead = 0;
  double behind = 0;
};

template <int N, class Function>
std::optional<Gains> gains_along(const Sample<N>& centre, const Vector<double, N>& step,
                                 const Function& f) {
  const std::optional<double> ahead = f(centre.at + step);
  const std::optional<double> behind = ahead ? f(centre.at - step) : std::nullopt;
  if (!ahead || !behind) return std::nullopt;
  return Gains{*ahead - centre.value, *behind - centre.value};
}

// The standard deviation of the noise in evenly spaced values. Sixth differences remove what is
// smooth, and multiply the variance of the rest by C(12, 6) = 924.
template <std::size_t Count>
double roughness(std::array<double, Count> values) {
  std::size_t count = Count;
  for (int order = 0; order < 6; ++order) {
    --count;
    for (std::size_t k = 0; k < count; ++k) values[k] = values[k + 1] - values[k];
  }
  double norm = 0;
  for (std::size_t k = 0; k < count; ++k) norm = std::hypot(norm, values[k]);
  return norm / std::sqrt(924 * static_cast<double>(count));
}

// Drops the oldest value for a new one.
template <std::size_t Count>
void slide(std::array<double, Count>& window, double value) {
  for (std::size_t i = 1; i < Count; ++i) window[i - 1] = window[i];
  window.back() = value;
}

// The noise of f within two steps of the centre. Rounding may come in stairs, smooth between their
// edges, so it must be measured over the span where it matters.
template <int N, class Function>
std::optional<double> measure_noise(const Sample<N>& centre, const Vector<double, N>& step,
                                    const Function& f) {
  static constexpr std::size_t side = 8;
  std::array<double, 2 * side + 1> values{};
  for (std::size_t k = 1; k <= side; ++k) {
    const auto gains = gains_along<N>(centre, 2 * static_cast<double>(k) / side * step, f);
    if (!gains) return std::nullopt;
    values[side + k] = gains->ahead;
    values[side - k] = gains->behind;
  }
  return roughness(values);
}

// Whether f jumps between `from` and `from + span`. The points are close, since what is smooth
// fades from sixth differences as the sixth power of their spacing, and a jump does not.
template <int N, class Function>
bool has_jump(const Vector<double, N>& from, const Vector<double, N>& span, double least,
              const Function& f) {
  constexpr int points = 48;
  std::array<double, 7> window{};
  for (int k = 0; k <= points; ++k) {
    const std::optional<double> value = f(from + static_cast<double>(k) / points * span);
    if (!value) return false;
    slide(window, *value);
    if (k >= 6 && roughness(window) > least) return true;
  }
  return false;
}

// Whether the variances at a peak are lost whole in the rounding of a vague prior. Then f is smooth
// there, but wrong, and jumps where they have grown enough to register: this looks up to 10^4 times
// as high. `growth` is 1 for each logarithm of a variance or deviation, and else 0. Over n
// readings, f falls along it as n/2 (u + exp(-u)), at a rate near its bend at the peak. Where it
// does not, these are no variances, and f may be rough.
template <int N, class Function>
bool below_first_stair(const Sample<N>& peak, const Vector<double, N>& growth, double noise,
                       const Function& f) {
  constexpr double stride = 0.25;
  const Gains near = gains_along<N>(peak, stride * growth, f).value_or(Gains{});
  const double bend = -(near.ahead + near.behind) / (stride * stride);
  std::array<double, 7> window{};
  window.back() = peak.value + near.ahead;
  for (int k = 2; k <= 36; ++k) {
    const Vector<double, N> at = peak.at + stride * k * growth;
    const std::optional<double> value = f(at);
    if (!value) return false;
    const double rate = (window.back() - *value) / stride;
    if (rate <= bend / 10 || rate >= 10 * bend) return false;
    slide(window, *value);
    const double least = 0.002 + 2e-5 * rate + 6 * noise;
    if (k >= 7 && roughness(window) > least && has_jump<N>(at, -6 * stride * growth, least, f))
      return true;
  }
  return false;
}

// The step along an axis, up to `longest`, whose second difference is about `wanted`. The search
// starts from `step`, which also is the answer if f does not bend at any length.
template <int N, class Function>
double fit_step(const Sample<N>& centre, int axis, double step, double longest, double wanted,
                const Function& f) {
  double too_short = 0;
  double too_long = 0;
  double h = step;
  for (int k = 0; k < 40; ++k) {
    const std::optional<Gains> gains = gains_along(centre, along_axis<N>(axis, h), f);
    // The second difference goes as h^2.
    const double size = gains ? magnitude(gains->ahead + gains->behind) : 16 * wanted;
    const double factor = std::sqrt(wanted / greater(size, wanted / 1e4));
    if (factor > 0.8 && (factor < 1.25 || h >= longest)) return h;
    (factor > 1 ? too_short : too_long) = h;
    const bool bracketed = too_short > 0 && too_long > 0;
    if (bracketed && too_long < 1.5 * too_short) return too_short;
    h = bracketed ? too_short * std::sqrt(too_long / too_short)
                  : lesser(h * greater(factor, 0.01), longest);
  }
  return step;
}

// The first derivative along a step and minus the second, in units of that step.
struct Section {
  double gradient = 0;
  double bend = 0;
};

template <int N, class Function>
std::optional<Section> section_along(const Sample<N>& centre, const Vector<double, N>& step,
                                     const Function& f) {
  const std::optional<Gains> one = gains_along(centre, step, f);
  const std::optional<Gains> two = gains_along<N>(centre, 2 * step, f);
  if (!one || !two) return std::nullopt;
  // Five points, so that the error goes as h^4 and steps can be long:
  // f' = (8 (f1 - f-1) - (f2 - f-2)) / 12,  f'' = (16 (f1 + f-1) - (f2 + f-2) - 30 f0) / 12
  return Section{(8 * (one->ahead - one->behind) - (two->ahead - two->behind)) / 12,
                 (two->ahead + two->behind - 16 * (one->ahead + one->behind)) / 12};
}

// f near a centre. Each variable is in units of its own step.
template <int N>
struct Quadratic {
  Vector<double, N> steps;
  Vector<double, N> gradient;
  Matrix<double, N> bend;  // minus the Hessian
};

template <int N, class Function>
std::optional<Quadratic<N>> measure_quadratic(const Sample<N>& centre,
                                              const Vector<double, N>& steps, const Function& f) {
  Quadratic<N> out;
  out.steps = steps;
  for (int i = 0; i < N; ++i) {
    Vector<double, N> step = along_axis<N>(i, steps[i]);
    const std::optional<Section> own = section_along(centre, step, f);
    if (!own) return std::nullopt;
    out.gradient[i] = own->gradient;
    out.bend(i, i) = own->bend;
    for (int j = 0; j < i; ++j) {
      step[j] = steps[j];
      const std::optional<Section> both = section_along(centre, step, f);
      step[j] = 0;
      if (!both) return std::nullopt;
      // Along two axes at once, the bend is B_ii + 2 B_ij + B_jj.
      out.bend(i, j) = out.bend(j, i) = (both->bend - out.bend(i, i) - out.bend(j, j)) / 2;
    }
  }
  return out;
}

// A^-1 b, if A is positive definite.
template <int N>
std::optional<Vector<double, N>> solve_definite(const Matrix<double, N>& A,
                                                const Vector<double, N>& b) {
  bool definite = true;
  const auto factor = definite_factor<double>(to_block(A), definite);
  if (!definite) return std::nullopt;
  auto row = forward_substitute(copy_as<Scalars<double, 1, N>>(transposed(view(b))), factor.L);
  for (int i = 0; i < N; ++i) row(0, i) /= factor.d(i);
  row = back_substitute(row, factor.L);
  return to_eigen<double>(transposed(row));
}

// The top of a quadratic, in units of its steps.
template <int N>
struct Summit {
  Vector<double, N> move;
  Vector<double, N> variances;  // the diagonal of bend^-1
  double promise = 0;           // twice the gain of the move
};

template <int N>
std::optional<Summit<N>> summit_of(const Quadratic<N>& model) {
  const std::optional<Vector<double, N>> move = solve_definite(model.bend, model.gradient);
  if (!move) return std::nullopt;
  Summit<N> out{*move, *move};
  for (int i = 0; i < N; ++i) {
    out.variances[i] = solve_definite(model.bend, along_axis<N>(i, 1)).value_or(*move)[i];
    out.promise += model.gradient[i] * out.move[i];
  }
  return out;
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
