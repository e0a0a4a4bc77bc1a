// What `update` and `score` return: the status, and how well the reading fitted the prediction.
#pragma once

#include <kalman/core/numbers.hpp>
#include <kalman/core/status.hpp>

namespace kalman {
namespace detail {

// Which components of a reading are there.
template <int Size>
struct Presence {
  bool flags[std::size_t{Size}];

  KALMAN_INLINE bool& operator[](int i) { return flags[i]; }
  KALMAN_INLINE bool operator[](int i) const { return flags[i]; }
  KALMAN_INLINE void set_all() {
    for (bool& flag : flags) flag = true;
  }
  KALMAN_INLINE int count() const {
    int sum = 0;
    for (const bool flag : flags) sum += int{flag};
    return sum;
  }
};

struct NoGain {};

template <class Scalar, int M, int GainRows>
struct UpdateParts {
  Vector<Scalar, M> residual;
  Matrix<Scalar, M> covariance;
  Vector<Scalar, M> pivots;
  Scalar nis;
  int iterations;
  Status status;
  Presence<M> used;
  std::conditional_t<(GainRows > 0), Matrix<Scalar, GainRows, M>, NoGain> gain;
};

}  // namespace detail

/// The outcome of an update. The statistics are filled in when the status is `ok` or `gated`;
/// otherwise the NIS is infinite and no component counts as used. `GainRows` is the number of
/// states if the call said `with_gain`.
template <class Scalar, int Measurements, int GainRows = 0>
class [[nodiscard]] UpdateResult {
 public:
  /// The result of an update that was refused with `status`.
  explicit UpdateResult(Status status = Status::no_model) {
    parts_.status = status;
    parts_.nis = detail::infinity<Scalar>;
    parts_.iterations = 0;
    parts_.used = {};
    detail::fill(parts_.residual, 0);
    detail::fill(parts_.covariance, 0);
    detail::fill(parts_.pivots, 1);
    if constexpr (GainRows > 0) detail::fill(parts_.gain, 0);
  }

  /// @cond INTERNAL
  explicit UpdateResult(detail::Unfilled) {}
  /// @endcond

  /// Why the reading was refused, or `ok`.
  Status status() const { return parts_.status; }

  /// Whether the status is `ok`.
  explicit operator bool() const { return parts_.status == Status::ok; }

  /// The reading less its prediction, y, with angles wrapped. 0 in a missing component.
  const Vector<Scalar, Measurements>& residual() const { return parts_.residual; }

  /// The residual's covariance, S. A missing component has the identity's row and column.
  const Matrix<Scalar, Measurements>& covariance() const { return parts_.covariance; }

  /// The normalised innovation squared, y' S^-1 y. A well-tuned filter averages `dof()`.
  Scalar nis() const { return parts_.nis; }

  /// The logarithm of the reading's probability density, given the prediction.
  Scalar log_likelihood() const {
    // -(NIS + log det(2 pi S)) / 2, where det S is the product of the pivots.
    Scalar sum = parts_.nis + static_cast<Scalar>(dof()) * std::log(2 * detail::pi<Scalar>);
    for (int i = 0; i < Measurements; ++i) sum += std::log(parts_.pivots[i]);
    return -sum / 2;
  }

  /// The degrees of freedom of the NIS: how many components were not missing.
  int dof() const { return parts_.used.count(); }

  /// Whether this component of the reading counts in the statistics.
  bool used(int component) const { return parts_.used[component]; }

  /// How often the sensor was linearised: 1, unless the call allowed more `Iterations`.
  int iterations() const { return parts_.iterations; }

  /// The gain K, States x Measurements, of an update that said `with_gain`.
  const auto& gain() const {
    static_assert(GainRows > 0, "kalman: pass kalman::with_gain to the update to get its gain");
    return parts_.gain;
  }

 private:
  friend detail::Access;
  detail::UpdateParts<Scalar, Measurements, GainRows> parts_;
};

}  // namespace kalman
