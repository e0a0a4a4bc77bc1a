// Keeps Gauss-Newton going downhill, and says when it has arrived. The cost of an error state e is
//
//   c(e) = e' P^-1 e  +  r(e)' R^-1 r(e),   where r(e) = z - h(x + e).
//
// Linearised at e, it is a parabola along the step to its minimum. A share t of that step promises
// a fall of  g t (2 - t),  where g is the step's squared length in standard deviations of the new
// estimate. Far from the optimum the parabola can be badly wrong, so a trial must keep a quarter of
// its promise (Armijo's rule), or the step is shortened.
#pragma once

#include <kalman/filters/options/missing.hpp>
#include <kalman/kernels/semidefinite.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// The readings' part of the cost at one iterate.
template <class T>
struct Misfit {
  T cost = 0;
  T by_last_noise = 0;  // the same with the R of the last iterate, for an R that depends on x
  T rounding = 0;       // the cost of a residual that is nothing but rounding error
  T count = 0;

  // Adds a reading, and returns the factor of its R, whose variances are `weighed(i, variance)`.
  // `size(k)` is what the rounding error is relative to in column k of its Jacobian.
  template <class Linearisation, class AnyReading, class Terms, class Point, class Size,
            class Weighed>
  auto add(const Linearisation& linear, const AnyReading& reading,
           [[maybe_unused]] const Terms& sensor, [[maybe_unused]] const Point& last,
           const Size& size, const Weighed& weighed) {
    static constexpr int m = AnyReading::m;
    const auto factor = [&](const auto& noise) {
      Factor<T, m> R = factor_of<T>(noise);
      for (int i = 0; i < m; ++i) R.d(i) = weighed(i, R.d(i));
      return R;
    };
    const Factor<T, m> R = factor(linear.noise);
    const T own = squared_distance(linear.residual, R);
    cost += own;
    if constexpr (std::is_reference_v<decltype(reading.noise(sensor, last))>) {
      by_last_noise += own;
    } else {
      by_last_noise += squared_distance(
          linear.residual, factor(present_noise<T>(linear.present, reading.noise(sensor, last))));
    }

    const auto& H = dense(linear.jacobian);
    const auto z_sizes = AnyReading::Out::sizes(reading.z);
    for (int i = 0; i < m; ++i) {
      T terms = z_sizes[i];
      for (int k = 0; k < Linearisation::Jacobian::cols; ++k) terms += magnitude(H(i, k)) * size(k);
      rounding += 2 * epsilon<T> * terms * reciprocal_or_zero(R.d(i)) * (2 * epsilon<T> * terms);
    }
    count += m;
    return R;
  }
};

template <class T, int N>
class LineSearch {
  using Step = Vector<T, N>;

 public:
  explicit LineSearch(const Factor<T, N>& P) : P_(P) {
    if (thin_pivots(P, epsilon<T> * root_epsilon<T>).empty()) return;
    // No step can be solved for through such a pivot. A fresh factor has only its own rounding
    // there, which goes.
    P_ = factor_of<T>(multiplied_out(P));
    thin_pivots(P_, root_epsilon<T>).each([&](int j) { P_.d(j) = 0; });
  }

  // The error state that is to be tried. At first it is zero.
  Step trial() const { return share_ == 1 ? to_.e : Step(from_.e + share_ * (to_.e - from_.e)); }

  // Goes on from the trial, whose readings have this misfit, towards `aim`. `curvature(step)` is
  // (H step)' R^-1 (H step).
  template <class Curvature>
  void aim_at(const Step& aim, const Misfit<T>& misfit, const Curvature& curvature) {
    from_ = {trial(), whitened_trial()};
    to_ = {aim, whitened(aim)};
    share_ = 1;
    cost_ = from_.whitened.squaredNorm() + misfit.cost;
    last_promise_ = promise_;
    promise_ = (to_.whitened - from_.whitened).squaredNorm() + curvature(Step(to_.e - from_.e));
    rounding_ = misfit.rounding;
    // (r + error)^2 - r^2, and the error of the sum itself
    slack_ = 2 * std::sqrt(cost_) * std::sqrt(rounding_) + rounding_ +
             (16 + std::sqrt(misfit.count)) * epsilon<T> * cost_;
  }

  // Whether the step is under a thousandth of a standard deviation, or is rounding.
  bool has_converged() const { return is_finite(rounding_) && promise_ <= T(1e-6) + rounding_; }

  // Whether further steps could not add a digit either.
  bool is_done() const {
    return has_converged() && (promise_ <= epsilon<T> + rounding_ ||
                               (promise_ <= slack_ && promise_ >= last_promise_));
  }

  // Whether the trial is good enough, given its readings' misfit if the sensor has one there. If
  // not, the trial moves to where the cost seems to be least.
  bool accepts(bool has_misfit, T misfit) {
    const T rise = whitened_trial().squaredNorm() + misfit - cost_;
    const bool defined = has_misfit && is_finite(rise);
    if (defined && rise <= slack_ - promise_ * share_ * (2 - share_) / 4) return true;
    // The least of the parabola through the trial, with the cost and its derivative at the start.
    const T fall = promise_ * share_;
    share_ *= defined ? greater(T(0.1), lesser(fall / (rise + 2 * fall), T(0.5))) : T(0.5);
    if (!is_finite(promise_) || promise_ * share_ <= slack_ + epsilon<T>) share_ = 0;
    return false;
  }

  // Whether the step was shortened until its gain would be lost in rounding.
  bool is_stuck() const { return share_ == 0; }

 private:
  struct Place {
    Step e;
    Step whitened;  // its squared length is e' P^-1 e
  };

  Step whitened_trial() const { return from_.whitened + share_ * (to_.whitened - from_.whitened); }

  // D^-1/2 L^-1 e. What cancels to rounding counts for nothing, however small its variance is.
  Step whitened(Step e) const {
    for (int j = 0; j < N; ++j) {
      T terms = magnitude(e[j]);
      for (int k = 0; k < j; ++k) {
        e[j] -= P_.L(j, k) * e[k];
        terms += magnitude(P_.L(j, k) * e[k]);
      }
      if (magnitude(e[j]) <= rounding<T, N> * terms) e[j] = 0;
    }
    for (int j = 0; j < N; ++j) e[j] *= std::sqrt(reciprocal_or_zero(P_.d(j)));
    return e;
  }

  Factor<T, N> P_;
  Place from_{Step::Zero(), Step::Zero()};
  Place to_ = from_;
  T share_ = 1;
  T cost_ = 0;
  T promise_ = largest<T>;
  T last_promise_ = largest<T>;
  T rounding_ = 0;
  T slack_ = 0;
};

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
