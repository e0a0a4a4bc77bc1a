// The options of `update` that weaken a reading: `hold` and `huber`.
#pragma once

#include <kalman/core/numbers.hpp>
#include <kalman/core/status.hpp>

#include <kalman/core/hide_macros.hpp>

namespace kalman {

template <int Count, class Whole>
struct Entries;

/// The type of `hold`, for Entries of this `Whole`.
template <class Whole = void>
class Hold {
 public:
  /// Holds nothing.
  Hold() = default;

  /// @cond INTERNAL
  template <int Count>
  explicit Hold(const Entries<Count, Whole>& entries) {
    for (int u = 0; u < Count; ++u) add(entries[u]);
  }

  // The same entries, counted from this row.
  Hold<> from(int first) const {
    Hold<> moved;
    for (int row = 0; row < end_; ++row) {
      if (row == max_size || holds(row)) moved.add(first + row);
    }
    return moved;
  }

  bool holds(int row) const { return (rows_[row / 64] >> row % 64 & 1U) != 0; }

  // `invalid_argument` unless its entries are distinct ones of a state of this size.
  Status check(int states) const {
    return detail::require(end_ <= states, Status::invalid_argument);
  }
  /// @endcond

 private:
  template <class>
  friend class Hold;

  void add(int row) {
    const bool valid = row >= 0 && row < max_size && !holds(row);
    end_ = detail::greater(end_, valid ? row + 1 : max_size + 1);
    if (valid) rows_[row / 64] |= std::uint64_t{1} << row % 64;
  }

  std::uint64_t rows_[max_size / 64] = {};
  int end_ = 0;
};

/// Option: these entries keep their value and their block of P, while their uncertainty still
/// weighs on the others (Schmidt). P stays the true covariance of the estimate. An InWorld
/// pose is held whole, or the answer is `invalid_argument`.
template <int Count, class Whole>
Hold<Whole> hold(const Entries<Count, Whole>& entries) {
  return Hold<Whole>(entries);
}

/// The type of `huber`.
class Huber {
 public:
  /// @cond INTERNAL
  template <class Number>
  explicit Huber(Number threshold)
      : threshold_(static_cast<double>(threshold), static_cast<float>(threshold)) {}

  template <class Scalar>
  Scalar noise_factor(Scalar nis) const {
    const Scalar threshold = std::get<Scalar>(threshold_);
    return nis > threshold * threshold ? std::sqrt(nis) / threshold : 1;
  }

  Status status() const {
    return detail::require(!detail::is_nan(threshold_.second) && threshold_.second > 0,
                           Status::invalid_argument);
  }
  /// @endcond

 private:
  // Kept in both types, so that a float filter does no double arithmetic.
  std::pair<double, float> threshold_;
};

/// Option: R grows by the factor max(1, sqrt(NIS) / threshold), so that an outlier pulls less. The
/// gate and the result's statistics are those of the reading with its plain R. In `update_many` it
/// weighs each reading by its own NIS against the prediction.
template <class Number>
Huber huber(Number threshold) {
  return Huber(threshold);
}

}  // namespace kalman

#include <kalman/core/restore_macros.hpp>
