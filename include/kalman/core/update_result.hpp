// What `update` and `score` return: the status, and how well the reading fitted the prediction.
#pragma once

#include <kalman/core/numbers.hpp>
#include <kalman/core/status.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// Which components of a reading are there.
template <int Size>
struct Presence {
  bool flags[std::size_t{Size}];

  static constexpr Presence all() {
    Presence out{};
    for (bool& flag : out.flags) flag = true;
    return out;
  }

  bool& operator[](int i) { return flags[i]; }
  bool operator[](int i) const { return flags[i]; }
  int count() const {
    int sum = 0;
    for (const bool flag : flags) sum += int{flag};
    return sum;
  }
};

// What an UpdateResult holds.
template <class Scalar, int M, int GainRows>
struct Statistics {
  Vector<Scalar, M> residual;
  Matrix<Scalar, M> covariance;
  Vector<Scalar, M> pivots;
  Scalar nis;
  int iterations;
  Status status;
  bool converged;
  Presence<M> used;
  std::conditional_t<(GainRows > 0), Matrix<Scalar, GainRows, M>, Absent> gain;
  std::optional<Scalar> log_likelihood;  // where the reading's density is not normal
};

}  // namespace KALMAN_NAMESPACE::detail

namespace kalman {

/// The outcome of an update. The statistics are filled in when the status is `ok` or `gated`;
/// otherwise the NIS is infinite and no component counts as used. `GainRows` is the number of
/// states if the call said `with_gain`.
template <class Scalar, int Measurements, int GainRows = 0>
class [[nodiscard]] UpdateResult {
 public:
  /// The result of an update that was refused with `status`.
  explicit UpdateResult(Status status = Status::no_model) {
    statistics_.status = status;
    statistics_.nis = detail::infinity<Scalar>;
    statistics_.iterations = 0;
    statistics_.converged = false;
    statistics_.used = {};
    detail::fill(statistics_.residual, 0);
    detail::fill(statistics_.covariance, 0);
    detail::fill(statistics_.pivots, 1);
    if constexpr (GainRows > 0) detail::fill(statistics_.gain, 0);
  }

  /// @cond INTERNAL
  explicit UpdateResult(detail::Unfilled) {}
  friend auto& statistics_of(UpdateResult& result) { return result.statistics_; }
  /// @endcond

  /// Why the reading was refused, or `ok`.
  Status status() const { return statistics_.status; }

  /// Whether the status is `ok`.
  explicit operator bool() const { return statistics_.status == Status::ok; }

  /// The reading less its prediction, y, with angles wrapped. 0 in a missing component.
  const Vector<Scalar, Measurements>& residual() const { return statistics_.residual; }

  /// The residual's covariance, S. A missing component has the identity's row and column.
  const Matrix<Scalar, Measurements>& covariance() const { return statistics_.covariance; }

  /// The normalised innovation squared, y' S^-1 y. A well-tuned filter averages `dof()`.
  Scalar nis() const { return statistics_.nis; }

  /// The logarithm of the reading's probability density, given the prediction.
  Scalar log_likelihood() const {
    if (statistics_.log_likelihood) return *statistics_.log_likelihood;
    // -(NIS + log det(2 pi S)) / 2, where det S is the product of the pivots.
    Scalar sum = statistics_.nis + static_cast<Scalar>(dof()) * std::log(2 * detail::pi<Scalar>);
    for (int i = 0; i < Measurements; ++i) sum += std::log(statistics_.pivots[i]);
    return -sum / 2;
  }

  /// The degrees of freedom of the NIS: how many components were not missing.
  int dof() const { return statistics_.used.count(); }

  /// Whether this component of the reading counts in the statistics.
  bool used(int component) const { return statistics_.used[component]; }

  /// How many Gauss-Newton steps were worked out: 1, unless the call allowed more `Iterations`.
  int iterations() const { return statistics_.iterations; }

  /// Whether the status is `ok` and any `Iterations` settled: the last step was under a thousandth
  /// of a standard deviation, or was rounding. If not, the estimate is only better than it was, and
  /// P may be too small for it.
  bool converged() const { return statistics_.status == Status::ok && statistics_.converged; }

  /// The gain K, States x Measurements, of an update that said `with_gain`.
  const auto& gain() const {
    static_assert(GainRows > 0, "kalman: pass kalman::with_gain to the update to get its gain");
    return statistics_.gain;
  }

 private:
  detail::Statistics<Scalar, Measurements, GainRows> statistics_;
};

}  // namespace kalman

#include <kalman/core/restore_macros.hpp>
