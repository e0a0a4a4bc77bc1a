// Points that stand for N(0, I) where an angle is uncertain by more than a radian.
//
// Along one axis, that of the widest angle, they lie on a grid with normal weights. Round each node
// lies a ring, on which every coordinate is a wave with a frequency of its own. Waves are
// orthogonal, so the mean and covariance are exact, and no weight is negative.
#pragma once

#include <kalman/core/numbers.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

template <class T, int N>
class WidePoints {
  static constexpr int most = 28;  // nodes to a side: 4 deviations at the closest spacing

 public:
  // The cosine and sine of the widest angle and of its double, in turn, made orthonormal to each
  // other, to a constant and to the coordinates. They are most of what a linearisation leaves.
  static constexpr int harmonics = lesser(N + 1, 4);

  // A point u, and its mirror image -u. Each has this weight.
  struct Pair {
    Vector<T, N> u;
    T weight;
    const T* harmonic;  // at u; at -u the sines change sign
  };

  // The angle turns by `sd` along the unit vector `axis`. With `several` wide angles, each
  // coordinate is a sum of two waves, which is nearer to normal.
  WidePoints(const Vector<T, N>& axis, T sd, bool several) : axis_(axis), waves_(several ? 2 : 1) {
    const T sought = sd / 3;
    const T phase = std::fmod(sought, 2 * pi<T>);
    const T turn = even_turn(phase, sought > phase);
    spacing_ = (sought - phase + turn) / sd;
    last_ = static_cast<int>(is_finite(spacing_) ? lesser(T(most), std::ceil(4 / spacing_)) : 1);
    set_weights();
    set_harmonics(turn);
  }

  template <class Visit>
  void each_pair(const Visit& visit) const {
    const int ring = 2 * waves_ * N + 1;
    const T amplitude = std::sqrt(2 / static_cast<T>(waves_));
    for (int k = 0; k <= last_; ++k) {
      Pair pair{{}, weights_[k] / static_cast<T>(k == 0 ? 2 * ring : ring), harmonics_[k]};
      for (int place = 0; place < ring; ++place) {
        fill(pair.u, 0);
        for (int f = 1; f <= waves_ * N; ++f) {
          // Any phase will do. One that differs from node to node spreads the points.
          const T phase = T(0.754877666) * static_cast<T>((k + 1) * (f * f % 29 + 1));
          const T turns = static_cast<T>(f * place % ring) / static_cast<T>(ring);
          pair.u[(f - 1) % N] +=
              amplitude * std::cos(2 * pi<T> * (turns + (phase - std::floor(phase))));
        }
        T shift = node(k);
        for (int j = 0; j < N; ++j) shift -= axis_[j] * pair.u[j];
        for (int j = 0; j < N; ++j) pair.u[j] += shift * axis_[j];
        visit(pair);
      }
    }
  }

 private:
  // How far the angle turns from node to node, apart from whole turns. It is `phase` or less, and
  // such that neither the angle nor its double or triple comes round to the same place: either
  // small, or the golden share of a turn, forwards or back.
  static T even_turn(T phase, bool after_whole_turns) {
    const auto golden = static_cast<T>(2.39996323);
    if (phase >= 2 * pi<T> - golden) return 2 * pi<T> - golden;
    if (phase >= golden) return golden;
    return after_whole_turns ? -golden : lesser(phase, T(1.1));
  }

  T node(int k) const { return spacing_ * static_cast<T>(k); }

  // The weighted sum of an even function of the node.
  template <class Even>
  T sum(const Even& even) const {
    T total = weights_[0] * even(0);
    for (int k = 1; k <= last_; ++k) total += 2 * weights_[k] * even(k);
    return total;
  }

  // The factor 1 + c t^2 restores the little variance that lies beyond the last node.
  void set_weights() {
    const auto square = [&](int k) { return node(k) * node(k); };
    for (int k = 0; k <= last_; ++k) weights_[k] = std::exp(-square(k) / 2);
    const T c = sum([&](int k) { return 1 - square(k); }) /
                sum([&](int k) { return square(k) * (square(k) - 1); });
    for (int k = 0; k <= last_; ++k) weights_[k] *= 1 + c * square(k);
    const T total = sum([](int) { return T(1); });
    for (int k = 0; k <= last_; ++k) weights_[k] /= total;
  }

  // Gram and Schmidt. Even and odd functions are orthogonal already.
  void set_harmonics(T turn) {
    for (int h = 0; h < harmonics; ++h) {
      const bool even = h % 2 == 0;
      for (int k = 0; k <= last_; ++k) {
        const T angle = turn * static_cast<T>(h < 2 ? k : 2 * k);
        harmonics_[k][h] = even ? std::cos(angle) : std::sin(angle);
      }
      const auto remove = [&](const auto& other) {
        const T share = sum([&](int k) { return harmonics_[k][h] * other(k); });
        for (int k = 0; k <= last_; ++k) harmonics_[k][h] -= share * other(k);
      };
      remove([&](int k) { return even ? T(1) : node(k); });
      if (h >= 2) remove([&](int k) { return harmonics_[k][h - 2]; });
      const T norm = std::sqrt(sum([&](int k) { return harmonics_[k][h] * harmonics_[k][h]; }));
      for (int k = 0; k <= last_; ++k) harmonics_[k][h] /= norm;
    }
  }

  Vector<T, N> axis_;
  int waves_;
  T spacing_;
  int last_;  // the nodes go from -last to last
  T weights_[most + 1];
  T harmonics_[most + 1][std::size_t{harmonics}];
};

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
