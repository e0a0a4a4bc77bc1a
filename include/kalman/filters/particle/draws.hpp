// Random numbers, and noise of a given covariance.
#pragma once

#include <kalman/kernels/semidefinite.hpp>
#include <kalman/models/noise.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// Random numbers of our own, since the standard's distributions differ between libraries.
class Draws {
 public:
  explicit Draws(std::uint64_t seed) : state_(seed) {}

  // In [0, 1).
  double uniform() { return static_cast<double>(bits() >> 11U) * 0x1p-53; }

  double normal() {
    while (next_ == count_) out_of_line([&] { refill(); });
    return normals_[next_++];
  }

 private:
  static constexpr int batch = 64;

  // A ratio of uniforms: v / u is normal where v^2 <= -4 u^2 log u. Leva's two ellipses (1992)
  // decide all but one case in a hundred, and the logarithm never enters the number itself. In
  // batches, the quarter that is turned down costs no branch.
  void refill() {
    double u[batch], v[batch], q[batch];
    for (int k = 0; k < batch; ++k) {
      const std::uint64_t both = bits();
      u[k] = (static_cast<std::uint32_t>(both) + 0.5) * 0x1p-32;
      v[k] = (static_cast<std::uint32_t>(both >> 32U) - 0x1p31 + 0.5) * 0x1p-32 * 1.7156;
      const double a = u[k] - 0.449871;
      const double b = magnitude(v[k]) + 0.386595;
      q[k] = a * a + b * (0.196 * b - 0.25472 * a);
      normals_[k] = v[k] / u[k];
    }
    std::size_t kept = 0;
    for (int k = 0; k < batch; ++k) {
      normals_[kept] = normals_[k];
      const bool close = magnitude(q[k] - 0.2772) < 0.0013;  // the ellipses are 0.27597 and 0.27846
      kept +=
          KALMAN_RARELY(close) ? v[k] * v[k] <= -4 * u[k] * u[k] * std::log(u[k]) : q[k] < 0.2772;
    }
    next_ = 0;
    count_ = kept;
  }

  // SplitMix64, of Steele, Lea and Flood.
  std::uint64_t bits() {
    std::uint64_t z = state_ += 0x9e3779b97f4a7c15U;
    z = (z ^ (z >> 30U)) * 0xbf58476d1ce4e5b9U;
    z = (z ^ (z >> 27U)) * 0x94d049bb133111ebU;
    return z ^ (z >> 31U);
  }

  std::uint64_t state_;
  double normals_[batch] = {};
  std::size_t next_ = 0;
  std::size_t count_ = 0;
};

// Noise to draw from. A direction without noise takes no random number.
template <class T, int N>
struct Scatter {
  static constexpr int rows = N;
  Status status;
  Factor<T, N> root{};  // L, and the square roots of D
  bool diagonal = true;

  template <class Covariance>
  explicit Scatter(const Covariance& Q) : status(status_of(Q)) {
    if (status != Status::ok) return;
    root = factor_of<T>(Q);
    for (int j = 0; j < N; ++j) {
      root.d(j) = std::sqrt(root.d(j));
      for (int i = j + 1; i < N; ++i) diagonal = diagonal && root.L(i, j) == 0;
    }
  }

  // L sqrt(D) w, where w is standard normal
  Vector<T, N> draw(Draws& draws) const {
    Scalars<T, N> w;
    repeat<N, !is_large<N>>(
        [&](int j) { w(j) = root.d(j) > 0 ? root.d(j) * static_cast<T>(draws.normal()) : 0; });
    return diagonal ? to_eigen<T>(w) : to_eigen<T>(product<Arithmetic<T>>(root.L, w));
  }
};

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
