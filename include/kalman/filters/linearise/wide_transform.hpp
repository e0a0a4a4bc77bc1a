// The transform where an angle, of the state or of its image, is uncertain by more than a radian.
//
// A pair of sigma points then says little. Far out it lands anywhere on the circle, and from close
// in it would make a sine grow without bound. So the function is regressed on the many points of
// wide_points.hpp, which lie at their true distances: what is bounded stays so.
//
// An angle of the image is seen only up to whole turns. If it winds on with the state, it is
// measured from that trend, which the sigma points gave, and so keeps its variance.
#pragma once

#include <kalman/filters/linearise/sigma_images.hpp>
#include <kalman/filters/linearise/wide_points.hpp>
#include <kalman/kernels/semidefinite.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// The state is x + L sqrt(D) u, where u is standard normal.
template <class In, class Out, class Function>
class WideTransform {
  using T = typename In::Scalar;
  static constexpr int n = In::dof;
  static constexpr int m = Out::dof;
  using Points = WidePoints<T, n>;
  using Image = Tangent<Out>;

 public:
  // f = centre + mean + trend u + shared b + an error, where the harmonics b have unit covariance.
  Image mean;
  Matrix<T, m, n> trend;
  Matrix<T, m, Points::harmonics> shared;
  Matrix<T, m> error;  // its covariance

  // `sizes` are those that the images' rounding is relative to. `periods` are whole turns of the
  // components that wrap though Out does not say so.
  WideTransform(const SigmaImages<In, Out, Function>& images, const Factor<T, n>& P,
                const Image& sizes, const Image& periods)
      : images_(images), sizes_(sizes), periods_(periods) {
    for (int j = 0; j < n; ++j) {
      const auto& [ahead, behind, reach] = images[j];
      sd_[j] = reach == 0 ? 0 : std::sqrt(P.d(j));
      for (int i = 0; i < n; ++i) root_(i, j) = P.L(i, j) * sd_[j];
      lever_[j] = sd_[j] * reciprocal_or_zero(reach);
      for (int i = 0; i < m; ++i)
        trend(i, j) = reach == 0 ? 0 : (ahead[i] - behind[i]) / 2 * lever_[j];
    }
  }

  bool state_is_wide() const { return In::turn(deviations<In>(root_)) > 1; }

  bool image_is_wide() const {
    bool wide = Out::turn(deviations<Out>(trend)) > 1;
    for (int j = 0; j < n; ++j) wide = wide || (images_.pulled_in_by_image(j) && 2 * lever_[j] > 1);
    return wide;
  }

  T sd(int j) const { return sd_[j]; }

  void regress() {
    const bool by_state = state_is_wide();
    const Points points = by_state ? points_for<In>(root_) : points_for<Out>(trend);
    choose_trend(by_state);

    Matrix<T, m, n> change;
    fill(mean, 0);
    fill(change, 0);
    fill(shared, 0);
    fill(error, 0);
    each_pair(points, [&](const auto& pair, const Image& even, const Image& odd) {
      const T w = 2 * pair.weight;
      for (int i = 0; i < m; ++i) {
        mean[i] += w * even[i];
        for (int j = 0; j < n; ++j) change(i, j) += sd_[j] > 0 ? w * odd[i] * pair.u[j] : 0;
        for (int h = 0; h < Points::harmonics; ++h)
          shared(i, h) += w * (h % 2 == 0 ? even[i] : odd[i]) * pair.harmonic[h];
      }
    });
    // In a second pass, so that the error is a sum of squares and no difference.
    each_pair(points, [&](const auto& pair, Image even, Image odd) {
      for (int i = 0; i < m; ++i) {
        even[i] -= mean[i];
        for (int j = 0; j < n; ++j) odd[i] -= change(i, j) * pair.u[j];
        for (int h = 0; h < Points::harmonics; ++h)
          (h % 2 == 0 ? even[i] : odd[i]) -= shared(i, h) * pair.harmonic[h];
      }
      for (int j = 0; j < m; ++j) {
        for (int i = 0; i < m; ++i)
          error(i, j) += 2 * pair.weight * (even[i] * even[j] + odd[i] * odd[j]);
      }
    });
    for (int k = 0; k < m * n; ++k) trend.data()[k] += change.data()[k];
  }

 private:
  template <class S>
  static bool is_turn(int row) {
    return S::turn(along<S::dof>(row, 1)) > 0;
  }

  template <int Size>
  static Vector<T, Size> along(int j, T length) {
    Vector<T, Size> u;
    for (int i = 0; i < Size; ++i) u[i] = i == j ? length : 0;
    return u;
  }

  template <int Rows>
  static Vector<T, Rows> times(const Matrix<T, Rows, n>& A, const Vector<T, n>& u) {
    Vector<T, Rows> out;
    fill(out, 0);
    for (int j = 0; j < n; ++j) {
      for (int i = 0; i < Rows; ++i) out[i] += A(i, j) * u[j];
    }
    return out;
  }

  // Of the step A u.
  template <class S>
  static Tangent<S> deviations(const Matrix<T, S::dof, n>& A) {
    Tangent<S> out;
    for (int i = 0; i < S::dof; ++i)
      out[i] = std::sqrt(sum_of<n>([&](int j) { return A(i, j) * A(i, j); }));
    return out;
  }

  // Points whose grid follows the widest angle of the step A u.
  template <class S>
  static Points points_for(const Matrix<T, S::dof, n>& A) {
    const Tangent<S> sd = deviations<S>(A);
    Vector<T, n> axis = along<n>(0, 1);
    T widest = 0;
    int wide = 0;
    for (int i = 0; i < S::dof; ++i) {
      if (!is_turn<S>(i)) continue;
      wide += int{sd[i] > 1};
      if (!(sd[i] > widest && is_finite(sd[i]))) continue;
      widest = sd[i];
      for (int j = 0; j < n; ++j) axis[j] = A(i, j) / widest;
    }
    return Points(axis, greater(S::turn(times(A, axis)), T(1)), wide > 1);
  }

  bool wraps(int i) const { return periods_[i] > 0 || is_turn<Out>(i); }

  // The rounding of an image at u. An angle must not pick up that of its trend either.
  T resolution(int i, const Vector<T, n>& u) const {
    const T carried = wraps(i) ? sizes_[i] : 0;
    T size = sizes_[i];
    for (int j = 0; j < n; ++j) {
      if (trend(i, j) != 0)
        size += (magnitude(trend(i, j)) + carried * lever_[j]) * magnitude(u[j]);
    }
    return 8 * epsilon<T> * size;
  }

  // The image of u, as a step from centre + offset.
  KALMAN_NOINLINE Image image(const Vector<T, n>& u, const Image& offset) const {
    Image y = images_.image_beside(times(root_, u), offset);
    for (int i = 0; i < m; ++i) {
      if (periods_[i] > 0) y[i] = std::remainder(y[i], periods_[i]);
    }
    return y;
  }

  // The same from the trend, with 0 for what is only rounding.
  Image residual(const Vector<T, n>& u) const {
    Image y = image(u, times(trend, u));
    for (int i = 0; i < m; ++i) y[i] = magnitude(y[i]) <= resolution(i, u) ? 0 : y[i];
    return y;
  }

  // Calls visit(pair, even part, odd part) with the residuals of each pair.
  template <class Visit>
  void each_pair(const Points& points, const Visit& visit) const {
    points.each_pair([&](const typename Points::Pair& pair) {
      const Image ahead = residual(pair.u);
      const Image behind = residual(-pair.u);
      visit(pair, Image((ahead + behind) / 2), Image((ahead - behind) / 2));
    });
  }

  // Measures each column's trend over a whole turn, in which what is periodic cancels. A component
  // keeps its trend if that holds over further turns. Where neither it nor a constant does, an
  // angle is taken to wind on only if the state has a wide one.
  void choose_trend(bool by_state) {
    Image none, off_trend, off_centre;
    fill(none, 0);
    fill(off_trend, 0);
    fill(off_centre, 0);
    for (int j = 0; j < n; ++j) {
      const T in = In::turn(times(root_, along<n>(j, 1)));
      const T turn = in > 1 ? in : Out::turn(times(trend, along<n>(j, 1)));
      if (!(4 * turn > pi<T>)) continue;
      T t = pi<T> / turn;
      const Image ahead = residual(along<n>(j, t));
      const Image behind = residual(along<n>(j, -t));
      for (int i = 0; i < m; ++i) trend(i, j) += (ahead[i] - behind[i]) / (2 * t);

      for (int k = 0; k < 16 && magnitude(t) <= 4; ++k, t *= T(-1.3)) {
        const Image y = residual(along<n>(j, t));
        const Image plain = image(along<n>(j, t), none);
        for (int i = 0; i < m; ++i) {
          off_trend[i] += y[i] * y[i];
          off_centre[i] += plain[i] * plain[i];
        }
      }
    }
    for (int i = 0; i < m; ++i) {
      if (off_trend[i] <= (by_state ? 2 : T(0.25)) * off_centre[i]) continue;
      for (int j = 0; j < n; ++j) trend(i, j) = 0;
    }
  }

  const SigmaImages<In, Out, Function>& images_;
  const Image& sizes_;
  const Image& periods_;
  Matrix<T, n> root_;   // L sqrt(D)
  Vector<T, n> sd_;     // sqrt(D), or 0 for a column without sigma points
  Vector<T, n> lever_;  // sd over the reach of the sigma points
};

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
