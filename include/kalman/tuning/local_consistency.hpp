// When, and in which component, does the filter's uncertainty miss its real error?
//
//   kalman::WindowedConsistency when(20);   // the last 20 updates
//   kalman::ComponentConsistency<3> where;  // each component of a reading of three
//   when.add(result);
//   where.add(result);
//
// A sum over a whole run can call a filter too cautious while it is lost for a stretch, or wrong
// along one axis. Look here before you lower Q or R.
#pragma once

#include <kalman/tuning/consistency.hpp>

#include <kalman/core/hide_macros.hpp>

namespace kalman {

/// A Consistency of the latest samples, which also remembers where they were at their worst. It
/// allocates when it is built, and `add` takes time in proportion to the window.
class WindowedConsistency {
 public:
  /// Samples that follow each other, counted from 0 as they were added.
  struct Stretch {
    std::int64_t begin = 0;  ///< The first of them.
    std::int64_t end = 0;    ///< One past the last.
    Consistency check{};     ///< Their ratio and verdict.
  };

  /// Over the last `window` >= 1 samples, with the probability of Consistency.
  explicit WindowedConsistency(int window, double probability = 0.99)
      : ring_(static_cast<std::size_t>(detail::greater(window, 0))),
        probability_(probability),
        overall_(probability) {}

  /// Consistency::add. A bad window or probability makes it answer `invalid_argument`.
  Status add(double value, int dof) {
    if (ring_.empty()) return Status::invalid_argument;
    if (const Status status = overall_.add(value, dof); status != Status::ok) return status;
    ring_[static_cast<std::size_t>(count_++ % window())] = {value, dof};

    // Summed afresh: taking a huge sample out of a running sum would leave its rounding behind.
    latest_ = {};
    for (const Sum& sample : ring_)
      latest_ = {latest_.value + sample.value, latest_.dof + sample.dof};
    if (count_ <= window() || latest_.surprise() > worst_.surprise()) {
      worst_ = latest_;
      worst_end_ = count_;
    }
    return Status::ok;
  }

  /// Adds an update's NIS. A gated reading is a sample; a refused or wholly missing one is not.
  template <class Scalar, int Measurements, int GainRows>
  void add(const UpdateResult<Scalar, Measurements, GainRows>& result) {
    if (result.dof() > 0) static_cast<void>(add(static_cast<double>(result.nis()), result.dof()));
  }

  /// Adds the NIS of the readings that `update_many` used, as one sample.
  template <class Scalar>
  void add(const ManyResult<Scalar>& result) {
    const auto dof = detail::lesser<std::int64_t>(result.dof(), (std::numeric_limits<int>::max)());
    if (dof > 0) static_cast<void>(add(static_cast<double>(result.nis()), static_cast<int>(dof)));
  }

  /// How many samples have been added.
  std::int64_t count() const { return count_; }

  /// The check of the last `window` samples, or of all while there are fewer.
  Consistency recent() const { return {probability_, latest_.value, latest_.dof}; }

  /// The check of every sample.
  const Consistency& overall() const { return overall_; }

  /// The window that was the most overconfident. The worst of many is high by chance, so its
  /// bounds are wider: a tuned filter stays within them in all windows with the given probability.
  Stretch worst() const {
    const auto windows =
        static_cast<double>(detail::greater<std::int64_t>(count_ - window() + 1, 1));
    const double each =
        detail::lesser(1 - (1 - probability_) / windows, 1 - 2 * detail::epsilon<double>);
    return {detail::greater<std::int64_t>(worst_end_ - window(), 0), worst_end_,
            Consistency(each, worst_.value, worst_.dof)};
  }

 private:
  struct Sum {
    double value = 0;
    std::int64_t dof = 0;

    // Ranks sums of unequal dof. The cube root of the ratio is close to normal, with variance
    // v = 2 / (9 dof) and mean 1 - v (Wilson and Hilferty).
    double surprise() const {
      const double v = 2 / (9 * static_cast<double>(dof));
      return (std::cbrt(value / static_cast<double>(dof)) - (1 - v)) / std::sqrt(v);
    }
  };

  std::int64_t window() const { return static_cast<std::int64_t>(ring_.size()); }

  std::vector<Sum> ring_;
  double probability_;
  Consistency overall_;
  Sum latest_;
  Sum worst_;
  std::int64_t count_ = 0;
  std::int64_t worst_end_ = 0;
};

/// One check for each component of a reading: a Consistency, or a WindowedConsistency.
template <int Measurements, class Check = Consistency>
class ComponentConsistency {
 public:
  /// Each component starts with a copy of this check.
  explicit ComponentConsistency(const Check& check = Check())
      : checks_(copies(check, std::make_index_sequence<std::size_t{Measurements}>())) {}

  /// Adds y_i^2 / S_ii for each component i that was there, also if the reading was gated.
  template <class Scalar, int GainRows>
  void add(const UpdateResult<Scalar, Measurements, GainRows>& result) {
    for (int i = 0; i < Measurements; ++i) {
      if (!result.used(i)) continue;
      const auto y = static_cast<double>(result.residual()[i]);
      const auto S = static_cast<double>(result.covariance()(i, i));
      static_cast<void>(checks_[static_cast<std::size_t>(i)].add(y / S * y, 1));
    }
  }

  /// The check of one component, for 0 <= component < Measurements.
  const Check& operator[](int component) const {
    eigen_assert(component >= 0 && component < Measurements);
    return checks_[static_cast<std::size_t>(component)];
  }

 private:
  using Checks = std::array<Check, std::size_t{Measurements}>;

  template <std::size_t... Index>
  static Checks copies(const Check& check, std::index_sequence<Index...>) {
    return {(static_cast<void>(Index), check)...};
  }

  Checks checks_;
};

}  // namespace kalman

#include <kalman/core/restore_macros.hpp>
