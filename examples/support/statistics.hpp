// The sums behind an example's summary. A statistic of nothing is NaN.
//
//   support::Rms error;
//   error.add((estimate - truth).norm());
//   error.value();
//
//   support::StepRms by_step;      // over Monte Carlo runs
//   by_step.add(step, error_now);
//   panel.line("actual", t, by_step.values(), support::Role::truth);
#pragma once

#include <cstddef>
#include <vector>

namespace support {

/// Root mean square. A NaN marks an absent value, and is left out.
class Rms {
 public:
  void add(double value);
  double value() const;
  std::size_t count() const { return count_; }

 private:
  double squares_ = 0;
  std::size_t count_ = 0;
};

/// A root mean square for each step, taken over runs.
class StepRms {
 public:
  void add(std::size_t step, double value);
  std::vector<double> values() const;
  /// That of the last step.
  double last() const;

 private:
  std::vector<Rms> steps_;
};

/// These three leave out NaN.
double rms(const std::vector<double>& values);
double mean(const std::vector<double>& values);
double median(std::vector<double> values);

/// a - b, element by element.
std::vector<double> difference(const std::vector<double>& a, const std::vector<double>& b);

/// A track's value at time `t`, linear between its samples and NaN outside them. `times` must not
/// decrease.
double interpolate(const std::vector<double>& times, const std::vector<double>& values, double t);

}  // namespace support
