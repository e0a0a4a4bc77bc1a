// What `update_many` returns.
#pragma once

#include <kalman/core/numbers.hpp>
#include <kalman/core/status.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

template <class Scalar>
struct ManyStatistics {
  Status status = Status::ok;
  std::int64_t used = 0;
  std::int64_t gated = 0;
  std::int64_t dof = 0;
  int iterations = 0;
  Scalar nis = 0;
  Scalar log_determinant = 0;  // of S
  bool converged = true;
  Absent gain;
  std::optional<Scalar> log_likelihood;  // where the readings' density is not normal
};

}  // namespace KALMAN_NAMESPACE::detail

namespace kalman {

/// The outcome of `update_many`. The statistics are those of the readings that were used, taken as
/// one. After a refusal the NIS is infinite and no reading counts.
template <class Scalar>
class [[nodiscard]] ManyResult {
 public:
  /// The result of an update that was refused with `status`.
  explicit ManyResult(Status status = Status::no_model) {
    statistics_.status = status;
    statistics_.nis = detail::infinity<Scalar>;
  }

  /// @cond INTERNAL
  explicit ManyResult(const detail::ManyStatistics<Scalar>& statistics) : statistics_(statistics) {}
  friend auto& statistics_of(ManyResult& result) { return result.statistics_; }
  /// @endcond

  /// `ok`, also for no readings at all; `gated` if every one was; or why all were refused.
  Status status() const { return statistics_.status; }

  /// Whether the status is `ok`.
  explicit operator bool() const { return statistics_.status == Status::ok; }

  /// How many readings were used.
  std::int64_t used() const { return statistics_.used; }

  /// How many lay outside the gate.
  std::int64_t gated() const { return statistics_.gated; }

  /// The normalised innovation squared. A well-tuned filter averages `dof()`.
  Scalar nis() const { return statistics_.nis; }

  /// The number of components in the readings that were used.
  std::int64_t dof() const { return statistics_.dof; }

  /// The logarithm of their joint density, given the prediction.
  Scalar log_likelihood() const {
    if (statistics_.log_likelihood) return *statistics_.log_likelihood;
    const Scalar constant = static_cast<Scalar>(dof()) * std::log(2 * detail::pi<Scalar>);
    return -(statistics_.nis + statistics_.log_determinant + constant) / 2;
  }

  /// How many Gauss-Newton steps were worked out.
  int iterations() const { return statistics_.iterations; }

  /// Whether the status is `ok` and any `Iterations` settled, as for an UpdateResult.
  bool converged() const { return statistics_.status == Status::ok && statistics_.converged; }

 private:
  detail::ManyStatistics<Scalar> statistics_;
};

}  // namespace kalman

#include <kalman/core/restore_macros.hpp>
