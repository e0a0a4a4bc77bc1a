// Finds Q and R: the values of chosen parameters under which a recorded run is the most likely.
//
//   auto run = [&](const auto& p, kalman::Likelihood& total) {
//     kalman::KalmanFilter<double, 1, 1> kf(x0, P0, Process(1, p[0]), Sensor(1, p[1]));
//     for (double z : series) { total.add(kf.update(z)); total.add(kf.predict()); }
//   };
//   auto fit = kalman::fit_noise(kalman::vector(1.0, 1.0), run);
//
// The run is your own loop, so any filter, sensors and controls will do. Take outliers out first
// and use no gate: a gate makes the likelihood jump. Two parameters take some 600 runs.
//
// Rounding makes the likelihood noisy, above all in float and after a vague prior. The fit measures
// that noise and takes differences that stand clear of it; where none can, it does not converge.
// With variances of 1e-6 to 1e-4 in double, a local linear trend converges up to P0 = 1e9 I in the
// Joseph form, and still at 1e12 I in SquareRoot. Close to that limit, a variance that is only a
// fraction of its standard error above 0 may be taken for 0. Beyond 1e16 I, the Joseph form loses
// such variances whole, in every run that the fit tries, and the fit cannot see it.
#pragma once

#include <kalman/core/arguments.hpp>
#include <kalman/core/many_result.hpp>
#include <kalman/core/update_result.hpp>
#include <kalman/tuning/maximise.hpp>

#include <kalman/core/hide_macros.hpp>

namespace kalman {

/// The log-likelihood of a run, summed from its steps.
class Likelihood {
 public:
  /// Adds an update's term. A refused update spoils the run.
  template <class Scalar, int Measurements, int GainRows>
  void add(const UpdateResult<Scalar, Measurements, GainRows>& result) {
    add(result.status() == Status::gated ? Status::ok : result.status());
    if (status_ == Status::ok) sum_ += static_cast<double>(result.log_likelihood());
  }

  /// The same for `update_many`, which has no term for the readings that it gated.
  template <class Scalar>
  void add(const ManyResult<Scalar>& result) {
    left_out_ += result.gated();
    add(result.status() == Status::gated ? Status::ok : result.status());
    if (status_ == Status::ok) sum_ += static_cast<double>(result.log_likelihood());
  }

  /// Notes how a predict went. A refused one spoils the run.
  void add(Status status) { status_ = detail::first_failure(status_, status); }

  /// The first refusal, or `ok`.
  Status status() const { return status_; }

  /// The sum.
  double log_likelihood() const { return sum_; }

  /// @cond INTERNAL
  friend std::int64_t left_out_of(const Likelihood& total) { return total.left_out_; }
  /// @endcond

 private:
  double sum_ = 0;
  std::int64_t left_out_ = 0;
  Status status_ = Status::ok;
};

/// The range that a fitted parameter is kept in.
enum class Parameter {
  positive,     ///< Above 0: a variance, standard deviation or density.
  correlation,  ///< Between -1 and 1.
  any,          ///< Of any sign and size: a coefficient, a gain or an offset.
};

}  // namespace kalman

namespace KALMAN_NAMESPACE::detail {

// The search is over logarithms, and over atanh of correlations: unbounded, and free of units.
inline double to_unbounded(Parameter range, double value) {
  if (range == Parameter::any) return value;
  return range == Parameter::positive ? std::log(value) : std::atanh(value);
}

inline double from_unbounded(Parameter range, double free) {
  if (range == Parameter::any) return free;
  return range == Parameter::positive ? std::exp(free) : std::tanh(free);
}

// The derivative of from_unbounded where it gives `value`.
inline double unbounded_derivative(Parameter range, double value) {
  if (range == Parameter::any) return 1;
  return range == Parameter::positive ? value : 1 - value * value;
}

}  // namespace KALMAN_NAMESPACE::detail

namespace kalman {

/// What `fit_noise` found.
template <class Scalar, int Count>
struct NoiseFit {
  Status status = Status::ok;  ///< Not `ok` if the start was out of range or its run was refused.
  /// Whether a maximum was reached that fixes every parameter, clear of the rounding in the run.
  bool converged = false;
  int iterations = 0;                ///< The Newton steps taken.
  double log_likelihood = 0;         ///< At `parameters`.
  Vector<Scalar, Count> parameters;  ///< The best values found.
  /// From the maximum's curvature. Infinite unless converged, and for a parameter that is best at
  /// an end of its range, such as a variance of 0, which the fit leaves just short of that end.
  Vector<Scalar, Count> standard_errors;

  /// Whether the fit converged.
  explicit operator bool() const { return converged; }
};

/// Maximises the likelihood that `run(parameters, likelihood)` adds up, from `start`, with each
/// parameter kept in its range. Values under which the run is refused are stepped back from.
template <class Scalar, int Count, class Run>
NoiseFit<Scalar, Count> fit_noise(const Vector<Scalar, Count>& start,
                                  const std::array<Parameter, std::size_t{Count}>& ranges,
                                  const Run& run) {
  using Free = Vector<double, Count>;
  const auto range = [&](int i) { return ranges[static_cast<std::size_t>(i)]; };
  const auto parameters = [&](const Free& free) {
    Vector<Scalar, Count> out;
    for (int i = 0; i < Count; ++i)
      out[i] = static_cast<Scalar>(detail::from_unbounded(range(i), free[i]));
    return out;
  };
  const auto evaluate = [&](const Free& free) {
    Likelihood total;
    const Vector<Scalar, Count> values = parameters(free);
    run(values, total);
    total.add(detail::require(detail::is_finite(total.log_likelihood()), Status::not_finite));
    return total;
  };

  NoiseFit<Scalar, Count> fit;
  fit.parameters = start;
  fit.standard_errors.setConstant(detail::infinity<Scalar>);
  Free free;
  Vector<int, Count> unit_free;
  Free growth;
  for (int i = 0; i < Count; ++i) {
    free[i] = detail::to_unbounded(range(i), static_cast<double>(start[i]));
    unit_free[i] = range(i) != Parameter::any;
    growth[i] = range(i) == Parameter::positive;
  }
  fit.status = detail::all_finite(free) ? evaluate(free).status() : Status::invalid_argument;
  if (fit.status != Status::ok) return fit;

  const auto height = [&](const Free& at) {
    const Likelihood total = evaluate(at);
    return total.status() == Status::ok ? std::optional(total.log_likelihood()) : std::nullopt;
  };
  static constexpr auto precision = static_cast<double>(detail::epsilon<Scalar>);
  const detail::Peak<Count> peak = detail::Climb(free, unit_free, precision, height).run();
  // Leaving out readings flatters a noise that is too small. Only gross outliers may be missing:
  // those that a larger noise would not let in.
  const auto is_cut_by_gate = [&] {
    const std::int64_t left_out = left_out_of(evaluate(peak.at));
    return left_out > 0 && left_out != left_out_of(evaluate(peak.at + 2 * growth));
  };
  fit.converged = peak.converged && !is_cut_by_gate() &&
                  !detail::below_first_stair(peak, growth, peak.noise, height);
  fit.iterations = peak.iterations;
  fit.log_likelihood = peak.value;
  fit.parameters = parameters(peak.at);
  for (int i = 0; i < Count && fit.converged; ++i) {
    if (peak.level[i] != 0) continue;
    const double partial =
        detail::unbounded_derivative(range(i), static_cast<double>(fit.parameters[i]));
    fit.standard_errors[i] = static_cast<Scalar>(partial * peak.errors[i]);
  }
  return fit;
}

/// The same, where every parameter is positive.
template <class Scalar, int Count, class Run>
NoiseFit<Scalar, Count> fit_noise(const Vector<Scalar, Count>& start, const Run& run) {
  std::array<Parameter, std::size_t{Count}> ranges;
  ranges.fill(Parameter::positive);
  return fit_noise(start, ranges, run);
}

}  // namespace kalman

#include <kalman/core/restore_macros.hpp>
