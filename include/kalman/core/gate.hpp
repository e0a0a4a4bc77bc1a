// Outlier rejection: `kf.update(z, kalman::Gate::probability(0.99))`.
//
// A filter whose P is too small gates the very readings that would mend it. Count the `gated`
// answers in a row, and reset when there are too many.
#pragma once

#include <kalman/core/chi_square.hpp>
#include <kalman/core/status.hpp>

#include <kalman/core/hide_macros.hpp>

namespace kalman {

/// An option of `update` and `score` that refuses a reading whose NIS is too large.
class Gate {
 public:
  /// A gate that lets every reading through.
  constexpr Gate() = default;

  /// Lets through the share `p` of good readings, for 0 < p < 1, whatever their size.
  template <class Number>
  static Gate probability(Number p) {
    return {Kind::tail, 1 - p, p > 0 && p < 1};
  }

  /// Lets through readings whose NIS, the squared Mahalanobis distance, is at most `limit` > 0.
  template <class Number>
  static Gate nis(Number limit) {
    return {Kind::limit, limit, limit > 0};
  }

  /// `invalid_argument` if the probability or limit was out of range.
  Status status() const { return detail::require(kind_ != Kind::bad, Status::invalid_argument); }

  /// The largest NIS that passes, for a reading of `dof` components. NaN for a bad gate.
  template <class Scalar = double>
  Scalar limit(int dof) const {
    if (kind_ == Kind::bad) return detail::not_a_number<Scalar>;
    if (kind_ == Kind::tail && dof > 0) return detail::chi_square_beyond(value<Scalar>(), dof);
    return kind_ == Kind::limit ? value<Scalar>() : detail::infinity<Scalar>;
  }

  /// Whether a reading of `dof` components with this NIS passes.
  template <class Scalar>
  KALMAN_INLINE bool admits(Scalar nis, int dof) const {
    if (kind_ == Kind::limit) return nis <= value<Scalar>();
    if (kind_ != Kind::tail) return kind_ == Kind::open;
    // Over 0.3 of the distribution lies beyond its mean, so most readings need no sum.
    if (nis <= static_cast<Scalar>(dof) && value<Scalar>() <= Scalar(0.3)) return true;
    return dof == 0 || detail::chi_square_tail(nis, dof) >= value<Scalar>();
  }

 private:
  friend bool is_open(const Gate& gate) { return gate.kind_ == Kind::open; }

  enum class Kind : unsigned char { open, tail, limit, bad };

  template <class Number>
  Gate(Kind kind, Number number, bool valid)
      : double_(static_cast<double>(number)),
        float_(static_cast<float>(number)),
        kind_(valid && !detail::is_nan(float_) ? kind : Kind::bad) {}

  template <class Scalar>
  Scalar value() const {
    if constexpr (std::is_same_v<Scalar, float>) {
      return float_;
    } else {
      return double_;
    }
  }

  // Kept in both types, so that a float filter does no double arithmetic.
  double double_ = 0;
  float float_ = 0;
  Kind kind_ = Kind::open;
};

}  // namespace kalman

#include <kalman/core/restore_macros.hpp>
