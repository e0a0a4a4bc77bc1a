// Follows the noise of a sensor whose quality changes, from the residuals of its updates.
//
//   kalman::OnlineNoise<double, 2> noise(R0, 100);
//   auto r = kf.update(kalman::LinearSensor<double, 4, 2>(H, noise.covariance()), z);
//   s = noise.add(r);
//
// It puts every surprise down to the sensor, so Q must be about right.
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
    const auto next = view<m, m>([&](int i, int j) { return R_(i, j) + weight_ * change(i, j); });

    const auto R = make_noise<T, m>(to_eigen<T>(symmetric(next)));
    if (R.status == Status::ok) R_ = R;
    return R.status;
  }

  /// The verdict on R0 and the memory.
  Status status() const { return R_.status; }

  /// The estimate of R.
  Matrix<T, Measurements> covariance() const { return detail::to_eigen<T>(R_); }

 private:
  detail::Noise<T, m> R_;
  T weight_;
};

}  // namespace KALMAN_NAMESPACE

#include <kalman/core/restore_macros.hpp>
