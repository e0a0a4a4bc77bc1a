// The options of `update`, `update_many` and `score`. They follow the reading, in any order. What
// each acts on is declared in option_table.hpp.
#pragma once

#include <kalman/core/gate.hpp>
#include <kalman/core/plain_copy.hpp>
#include <kalman/core/robust_options.hpp>

#include <kalman/core/hide_macros.hpp>

namespace kalman {

/// The type of `skip_missing`.
struct SkipMissing {};

/// Option: components of the reading that are NaN are absent, and the rest are used.
inline constexpr SkipMissing skip_missing{};

/// The type of `with_gain`.
struct WithGain {};

/// Option: the result also holds the gain K.
inline constexpr WithGain with_gain{};

/// The type of `own_noise`.
template <class Covariance>
struct OwnNoise {
  /// @cond INTERNAL
  Covariance R;  // a number, a matrix or a `trusted` one
  /// @endcond
};

/// Option: this reading's noise has covariance R, whatever the sensor's is. With `skip_missing`,
/// the rows and columns of missing components may hold anything, NaN included. R is copied, which
/// allocates only if it has over 16 rows and its type does not say how many.
template <class Covariance>
OwnNoise<detail::PlainCopy<Covariance>> own_noise(const Covariance& R) {
  return {R};
}

/// Option of the extended filter: linearise again at the new estimate until it settles, which the
/// result's `converged()` reports. The linear and unscented filters accept it and make their one
/// pass.
class Iterations {
 public:
  /// At most `bound` >= 1 Gauss-Newton steps. One is the ordinary update. With more, each step is
  /// tried by calling the sensor again, and shortened until it lowers the cost.
  static constexpr Iterations at_most(int bound) { return Iterations(bound); }

  /// The most steps allowed.
  constexpr int bound() const { return bound_; }

  /// `invalid_argument` if the bound is less than 1.
  constexpr Status status() const { return detail::require(bound_ >= 1, Status::invalid_argument); }

 private:
  constexpr explicit Iterations(int bound) : bound_(bound) {}
  int bound_;
};

}  // namespace kalman

#include <kalman/core/restore_macros.hpp>
