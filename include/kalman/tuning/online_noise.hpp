// Follows the noise of a sensor whose quality changes, from the residuals of its updates.
//
//   kalman::OnlineNoise<double, 2> noise(R0, 100);
//   auto r = kf.update(kalman::LinearSensor<double, 4, 2>(H, noise.covariance()), z);
//   s = noise.add(r);
//
// It puts every surprise down to the sensor, so Q must be about right.
//
// Each reading makes one step of expectation maximisation, which is unbiased but shrinks as
// (R / S)^2. So where R is far below H P H', a variance is also raised outright once its residuals
// are plainly too large. A smaller rise, and a fall far below H P H', are followed slowly.
#pragma once

#include <kalman/core/update_result.hpp>
#include <kalman/models/noise.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE {

/// A running estimate of R, which is a covariance at all times.
template <class T, int Measurements>
class OnlineNoise {
  static_assert(detail::check_limits<T, Measurements>());
  static constexpr int m = Measurements;

 public:
  /// Starts at R0, and averages over about `memory` > 1 readings. A zero variance stays zero.
  template <class Covariance>
  OnlineNoise(const Covariance& R0, T memory)
      : R_(detail::make_noise<T, m>(R0)), weight_(1 / memory) {
    R_.status = detail::first_failure(
        R_.status,
        detail::require(detail::is_finite(memory) && memory > 1, Status::invalid_argument));
    if (R_.status == Status::ok) find_free_variances();
  }

  /// Learns from an update that used `covariance()` for its R. A refused or gated update teaches
  /// nothing, and its status is passed on; so a tight gate hides a rise in the noise.
  template <int GainRows>
  Status add(const UpdateResult<T, Measurements, GainRows>& result) {
    using namespace detail;
    using With = Arithmetic<T>;
    const Status status = first_failure(R_.status, result.status());
    if (status != Status::ok) return status;

    // Given the residual y, the noise in this reading had mean v = R S^-1 y and covariance
    // R - R S^-1 R. With S = L D L' and U = R L'^-1, over the components that were there, these are
    // U D^-1 L^-1 y and R - U D^-1 U'. R moves towards the expected square, v v' plus that.
    const auto S = factor_of<T>(to_block(result.covariance()));
    const auto used = [&](int j) { return T(result.used(j)); };
    const auto U = forward_substitute(scale_columns<Block<T, m, m>>(R_, used), S.L);
    const auto V = scale_columns(U, [&](int j) { return reciprocal_or_zero(S.d(j)); });
    const auto w =
        forward_substitute(copy_as<Scalars<T, 1, m>>(transposed(view(result.residual()))), S.L);
    const auto v = product<With>(V, transposed(w));
    const auto change = subtract_product<With>(product<With>(v, transposed(v)), V, transposed(U));
    Components excess = excess_after(result);
    const Components rise = catch_up(excess, result.covariance().diagonal());
    const auto next = view<m, m>(
        [&](int i, int j) { return R_(i, j) + weight_ * change(i, j) + (i == j ? rise[i] : 0); });

    const auto R = make_noise<T, m>(to_eigen<T>(symmetric(next)));
    if (R.status != Status::ok) return R.status;
    R_ = R;
    excess_ = excess;
    return Status::ok;
  }

  /// The verdict on R0 and the memory.
  Status status() const { return R_.status; }

  /// The estimate of R.
  Matrix<T, Measurements> covariance() const { return detail::to_eigen<T>(R_); }

 private:
  using Components = Eigen::Matrix<T, m, 1, Eigen::DontAlign>;

  // Five standard deviations. No reading counts for more, so that one outlier is no rise.
  static constexpr T largest_square = 25;

  // A variance may rise on its own unless its component is in a combination that has no noise.
  // With R = L D L', those are the rows of L^-1 whose pivot is 0.
  void find_free_variances() {
    using namespace detail;
    const auto R = factor_of<T>(R_);
    const auto identity = view<m, m>([](int i, int j) { return T(i == j); });
    const auto combinations = forward_substitute(copy_as<Block<T, m, m>>(identity), R.L);
    for (int i = 0; i < m; ++i) {
      for (int j = 0; j < m; ++j) {
        if (R.d(j) == 0 && combinations(i, j) != 0) free_[i] = 0;
      }
    }
  }

  template <int GainRows>
  Components excess_after(const UpdateResult<T, Measurements, GainRows>& result) const {
    Components squares;
    for (int i = 0; i < m; ++i) {
      const T y = result.used(i) ? result.residual()[i] : 0;
      squares[i] = free_[i] * y * detail::reciprocal_or_zero(result.covariance()(i, i)) * y;
    }
    // All are cut by one factor, so that the worst component stays the worst.
    squares *= largest_square / detail::greater(squares.maxCoeff(), largest_square);
    Components excess = excess_;
    for (int i = 0; i < m; ++i) {
      if (result.used(i)) excess[i] += weight_ * (squares[i] - 1 - excess[i]);
    }
    return excess;
  }

  // What to add to each variance. A sum of a_k (z_k^2 - 1) over standard normal z_k exceeds
  // 2 |a| sqrt(x) + 2 x max(a) with a chance below exp(-x), by Chernoff's bound; here x = 12.
  Components catch_up(Components& excess, const Components& S) const {
    const T plain = 2 * std::sqrt(12 * weight_ / (2 - weight_)) + 24 * weight_;
    Components rise = Components::Zero();
    int worst = 0;
    if (excess.maxCoeff(&worst) <= plain) return rise;
    const T share = detail::lesser(R_(worst, worst) / S[worst], T(1));
    rise[worst] = (1 - share * share) * excess[worst] * S[worst];
    // One bad component spoils the state, and so the residuals of the others: all start again.
    excess.setZero();
    return rise;
  }

  detail::Noise<T, m> R_;
  T weight_;
  Components free_ = Components::Ones();
  Components excess_ = Components::Zero();  // the running mean of y_i^2 / S_ii - 1
};

}  // namespace KALMAN_NAMESPACE

#include <kalman/core/restore_macros.hpp>
