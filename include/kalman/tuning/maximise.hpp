// Newton's method with damping, on differences, for a log-likelihood of a few variables.
#pragma once

#include <kalman/tuning/differences.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

template <int N>
struct Peak : Sample<N> {
  Vector<double, N> errors = Vector<double, N>::Zero();  // roots of the diagonal of -Hessian^-1
  Vector<int, N> level = Vector<int, N>::Zero();  // 1 for a variable that f has ceased to feel
  double noise = 0;                               // the standard deviation of f's rounding
  int iterations = 0;
  bool converged = false;
};

enum class Plateau { endless, ends_in_fall, ends_in_rise };

// The search for a peak. `f` returns an optional, empty outside its domain. A variable is
// unit-free, as a logarithm is, or else has no known scale, and takes one from the curvature of f.
template <int N, class Function>
class Climb {
 public:
  using Point = Vector<double, N>;

  // `precision` is the epsilon of the arithmetic in f.
  Climb(const Point& start, const Vector<int, N>& unit_free, double precision, const Function& f)
      : f_(f), unit_free_(unit_free), precision_(precision), peak_{{start, f(start).value_or(0)}} {
    for (int i = 0; i < N; ++i) {
      steps_[i] = has_units(i) && start[i] != 0 ? magnitude(start[i]) / 10 : 0.1;
    }
  }

  Peak<N> run() {
    for (; peak_.iterations < 200; ++peak_.iterations) {
      std::optional<Quadratic<N>> model = survey();
      if (!model) break;
      find_level(*model);
      hold_level(*model);
      const std::optional<Summit<N>> summit = summit_of(*model);
      if (summit) note_inflation(*model, *summit);

      // At a maximum the curvature is definite, and Newton's step promises no gain worth having.
      const bool arrived = summit && summit->promise <= greater(1e-10, peak_.noise);
      if (!arrived && (ascend(peak_, *model) || leave_trough(*model))) continue;
      const Plateau plateau = cross_plateaus();
      if (plateau == Plateau::ends_in_rise) continue;
      peak_.converged = summit && plateau == Plateau::ends_in_fall && confirm(*summit);
      break;
    }
    return peak_;
  }

 private:
  // Of a unit-free variable: the longest difference step, and the longest move.
  static constexpr double longest_step = 0.4;
  static constexpr double longest_move = 2;
  // A loss or gain of up to this many times the noise may be chance.
  static constexpr double chance = 6;

  bool has_units(int i) const { return unit_free_[i] == 0; }

  // The second difference to aim for: that of a tenth of a standard error, or a thousand times the
  // noise. Beyond two standard errors, f is no longer the quadratic of its peak.
  double wanted_difference() const {
    const double size = magnitude(peak_.value);
    const double clear = lesser(1000 * peak_.noise * inflation_, 4 + std::sqrt(precision_) * size);
    return greater(greater(0.01, clear), 100 * precision_ * size);
  }

  void fit_steps(double wanted) {
    for (int i = 0; i < N; ++i) {
      const double longest = has_units(i) ? (std::numeric_limits<double>::max)() : longest_step;
      steps_[i] = fit_step(peak_, i, steps_[i], longest, wanted, f_);
    }
  }

  // Fits the steps to the noise and measures the noise over those steps, until they agree.
  void calibrate() {
    for (int round = 0; round < 4; ++round) {
      const double wanted = wanted_difference();
      fit_steps(wanted);
      // Shorter steps may fit between two stairs of the rounding, so old noise fades slowly, unless
      // f has risen so far that it tells nothing of this place.
      const double remembered = peak_.value - calibrated_at_ < 1 ? 0.7 * peak_.noise : 0;
      peak_.noise = greater(measure_noise(peak_, steps_, f_).value_or(0), remembered);
      calibrated_at_ = peak_.value;
      const double ratio = wanted_difference() / wanted;
      if (ratio > 0.25 && ratio < 2) break;
    }
  }

  // The quadratic at the peak. Near the edge of the domain, the steps shrink to fit.
  std::optional<Quadratic<N>> survey() {
    calibrate();
    for (int k = 0; k < 30; ++k) {
      std::optional<Quadratic<N>> model = measure_quadratic(peak_, steps_, f_);
      if (model) return model;
      steps_ /= 2;
    }
    return std::nullopt;
  }

  // Where f is level, as towards a variance of 0, differences are rounding.
  void find_level(const Quadratic<N>& model) {
    for (int i = 0; i < N; ++i) {
      const double h = has_units(i) ? 1 : steps_[i];
      const double change = magnitude(model.gradient[i]) * h + magnitude(model.bend(i, i));
      const bool full_step = has_units(i) || h >= longest_step;
      // A bend too slight to measure well is level too, if its standard error would exceed 10.
      const double lost = greater(10 * peak_.noise, lesser(100 * peak_.noise, 1e-2 * h * h));
      peak_.level[i] = change < greater(1e-4 * h * h, full_step ? lost : 0);
    }
  }

  void hold_level(Quadratic<N>& model) const {
    for (int i = 0; i < N; ++i) {
      if (peak_.level[i] == 0) continue;
      model.gradient[i] = 0;
      for (int j = 0; j < N; ++j) model.bend(i, j) = model.bend(j, i) = i == j;
    }
  }

  // Correlation between the variables magnifies the noise in their variances by V_ii B_ii.
  void note_inflation(const Quadratic<N>& model, const Summit<N>& summit) {
    inflation_ = 1;
    for (int i = 0; i < N; ++i) {
      inflation_ = greater(inflation_, lesser(summit.variances[i] * model.bend(i, i), 1000.0));
    }
  }

  // Makes a move, given in steps, if f gains more than `least` by it.
  bool try_move(Sample<N>& from, const Point& move, double least) const {
    double length = longest_move;
    for (int i = 0; i < N; ++i) {
      if (!has_units(i)) length = greater(length, magnitude(move[i] * steps_[i]));
    }
    Point next = from.at;
    for (int i = 0; i < N; ++i) next[i] += longest_move / length * move[i] * steps_[i];
    const std::optional<double> value = f_(next);
    if (!value || *value - from.value <= least) return false;
    from = {next, *value};
    return true;
  }

  // Damps Newton's step ever more until it gains. Closely correlated variables bear very little.
  bool ascend(Sample<N>& from, const Quadratic<N>& model) const {
    for (int attempt = 0; attempt < 28; ++attempt) {
      Matrix<double, N> damped = model.bend;
      for (int i = 0; i < N && attempt > 0; ++i) {
        const double pull = has_units(i) ? 0 : magnitude(model.gradient[i]) * steps_[i];
        damped(i, i) +=
            std::ldexp(magnitude(model.bend(i, i)) + pull + peak_.noise, 2 * attempt - 34);
      }
      const std::optional<Point> move = solve_definite(damped, model.gradient);
      if (move && try_move(from, *move, 0)) return true;
    }
    return false;
  }

  // At a minimum or a saddle there is no gradient to follow, as where f is even in a variable at
  // 0.
  bool leave_trough(const Quadratic<N>& model) {
    for (int i = 0; i < N; ++i) {
      for (int j = 0; j <= i; ++j) {
        Point move = along_axis<N>(i, 1);
        if (j < i) move[j] = model.bend(i, j) > 0 ? -1 : 1;
        const bool rises = model.bend(i, i) + model.bend(j, j) < 2 * magnitude(model.bend(i, j));
        if (rises && try_move(peak_, move, least_rise())) return true;
      }
    }
    return false;
  }

  double least_rise() const { return greater(1e-3, chance * peak_.noise); }

  // Maximises f over the variables that are not level, far enough to judge a rise or a fall.
  void refit_others(Sample<N>& here) const {
    for (int k = 0; k < 8; ++k) {
      std::optional<Quadratic<N>> model = measure_quadratic(here, steps_, f_);
      if (!model) return;
      hold_level(*model);
      const double before = here.value;
      if (!ascend(here, *model) || here.value - before < least_rise()) return;
    }
  }

  // Walks both ways along a variable in which f is level, in strides too short to miss a low hill.
  // The others follow, or a ridge would look like a fall. At a rise, the peak moves to its top.
  Plateau cross_plateau(int variable) {
    Sample<N> best = peak_;
    bool falls = false;
    bool ridge = false;
    for (const double stride : {0.5, -0.5}) {
      Sample<N> here = peak_;
      Point alone = peak_.at;
      for (int k = 0; k < 160 && here.value >= best.value - 1; ++k) {
        alone[variable] = here.at[variable] += stride;
        const std::optional<double> value = f_(here.at);
        if (!value) break;
        here.value = *value;
        if (here.value < best.value - least_rise()) {
          refit_others(here);
          // The variable has come to matter, but the others make up for all of it.
          ridge = ridge || (here.value > peak_.value - least_rise() &&
                            f_(alone).value_or(peak_.value) < peak_.value - 0.5);
        }
        if (here.value > best.value) best = here;
      }
      falls = falls || here.value < best.value - 1;
    }
    if (best.value <= peak_.value + least_rise())
      return falls && !ridge ? Plateau::ends_in_fall : Plateau::endless;
    peak_.at = best.at;
    peak_.value = best.value;
    return Plateau::ends_in_rise;
  }

  // A level variable is at the end of its range, or far from its best value, or has no effect.
  Plateau cross_plateaus() {
    Plateau found = Plateau::ends_in_fall;
    for (int i = 0; i < N; ++i) {
      if (peak_.level[i] == 0) continue;
      const Plateau plateau = has_units(i) ? Plateau::endless : cross_plateau(i);
      if (plateau == Plateau::ends_in_rise) return plateau;
      if (plateau == Plateau::endless) found = plateau;
    }
    return found;
  }

  // The summit as seen with `scale` times the steps. Its variances are in the unscaled steps.
  std::optional<Summit<N>> remeasure(double scale) const {
    std::optional<Quadratic<N>> model = measure_quadratic<N>(peak_, scale * steps_, f_);
    if (!model) return std::nullopt;
    hold_level(*model);
    std::optional<Summit<N>> summit = summit_of(*model);
    if (summit) summit->variances *= scale * scale;
    return summit;
  }

  // Whether the standard errors agree to a tenth.
  bool agree(const Summit<N>& a, const Summit<N>& b) const {
    for (int i = 0; i < N; ++i) {
      const double gap = magnitude(a.variances[i] - b.variances[i]);
      if (peak_.level[i] == 0 && !(gap < 0.2 * a.variances[i])) return false;
    }
    return true;
  }

  // Whether the noise leaves the standard errors good to a few percent.
  bool clear_of_noise(const Summit<N>& summit) const {
    double sum = 0;
    Point wide;
    for (int i = 0; i < N; ++i) {
      const bool level = peak_.level[i] != 0;
      // In more noise than this, a variable with a peak of its own could pass for level.
      if (level && peak_.noise > 0.005) return false;
      sum += level ? 0 : summit.variances[i];
      wide[i] = level ? 0 : steps_[i] * greater(1.0, 0.5 / std::sqrt(wanted_difference()));
      if (!has_units(i)) wide[i] = lesser(wide[i], longest_step);
    }
    // Stairs that are wider than the steps show over a whole standard error.
    const double stairs = measure_noise(peak_, wide, f_).value_or(0);
    // Each bend is off by 3 times the noise, and dV = -V dB V.
    return 3 * peak_.noise * sum < 0.1 && stairs < 0.002 + 3 * peak_.noise;
  }

  // Takes the last step on trust, since the best of noisy values is a lucky one. Then a real
  // curvature is the same as before that step, and with shorter differences; a ridge's is not.
  bool confirm(const Summit<N>& before) {
    const double slack = least_rise() + precision_ * magnitude(peak_.value);
    if (before.promise > 1e-2 + slack || !try_move(peak_, before.move, -slack)) return false;
    const std::optional<Summit<N>> after = remeasure(1);
    const std::optional<Summit<N>> closer = remeasure(0.7);
    if (!after || !closer) return false;
    for (int i = 0; i < N; ++i) peak_.errors[i] = steps_[i] * std::sqrt(after->variances[i]);
    return agree(*after, before) && agree(*after, *closer) && clear_of_noise(*after);
  }

  const Function& f_;
  Vector<int, N> unit_free_;
  double precision_;
  Peak<N> peak_;
  Point steps_;
  double calibrated_at_ = 0;  // the value of f where the noise was measured
  double inflation_ = 1;
};

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
