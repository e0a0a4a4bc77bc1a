#include "support/statistics.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "support/table.hpp"

namespace support {

void Rms::add(double value) {
  if (std::isnan(value)) return;
  squares_ += value * value;
  ++count_;
}

double Rms::value() const {
  return count_ == 0 ? missing : std::sqrt(squares_ / static_cast<double>(count_));
}

void StepRms::add(std::size_t step, double value) {
  if (step >= steps_.size()) steps_.resize(step + 1);
  steps_[step].add(value);
}

std::vector<double> StepRms::values() const {
  std::vector<double> result;
  result.reserve(steps_.size());
  for (const Rms& step : steps_) result.push_back(step.value());
  return result;
}

double StepRms::last() const { return steps_.empty() ? missing : steps_.back().value(); }

double rms(const std::vector<double>& values) {
  Rms result;
  for (const double value : values) result.add(value);
  return result.value();
}

double mean(const std::vector<double>& values) {
  double sum = 0;
  double count = 0;
  for (const double value : values) {
    if (std::isnan(value)) continue;
    sum += value;
    ++count;
  }
  return count == 0 ? missing : sum / count;
}

double median(std::vector<double> values) {
  const auto is_absent = [](double value) { return std::isnan(value); };
  values.erase(std::remove_if(values.begin(), values.end(), is_absent), values.end());
  if (values.empty()) return missing;
  const auto middle = values.begin() + static_cast<std::ptrdiff_t>(values.size() / 2);
  std::nth_element(values.begin(), middle, values.end());
  if (values.size() % 2 == 1) return *middle;
  return *middle / 2 + *std::max_element(values.begin(), middle) / 2;
}

std::vector<double> difference(const std::vector<double>& a, const std::vector<double>& b) {
  if (a.size() != b.size()) throw std::logic_error("difference: the lengths differ");
  std::vector<double> result = a;
  for (std::size_t i = 0; i < a.size(); ++i) result[i] -= b[i];
  return result;
}

double interpolate(const std::vector<double>& times, const std::vector<double>& values, double t) {
  if (times.size() != values.size()) throw std::logic_error("interpolate: the lengths differ");
  if (times.empty() || !(t >= times.front() && t <= times.back())) return missing;
  const auto i =
      static_cast<std::size_t>(std::lower_bound(times.begin(), times.end(), t) - times.begin());
  if (times[i] == t) return values[i];
  const double share = (t - times[i - 1]) / (times[i] - times[i - 1]);
  return values[i - 1] + share * (values[i] - values[i - 1]);
}

}  // namespace support
