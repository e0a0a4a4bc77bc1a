// Scores many candidates for one reading. The sensor is linearised, and S factorised, once.
#pragma once

#include <kalman/filters/estimate/estimate.hpp>
#include <kalman/filters/linearise/linearise.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

template <class Out, class Candidates>
Status check_candidates(const Candidates& candidates) {
  static_assert(Out::flat,
                "kalman: candidates are the columns of a matrix, so the reading must be a vector");
  static_assert(check_scalar<typename Out::Scalar, typename Candidates::Scalar>() &&
                check_size<Role::reading, may_be(Candidates::RowsAtCompileTime, Out::dof)>());
  return require(candidates.rows() == Out::dof, Status::invalid_argument);
}

// Calls found(k, NIS) for each column k of z, unless the sensor is refused. A candidate that
// `update` would refuse gets infinity.
template <class AnyEstimate, class Method, class Terms, class Candidates, class Found>
Status score_candidates(const AnyEstimate& estimate, const Method& method, const Terms& sensor,
                        const Candidates& z, const Found& found) {
  using In = typename AnyEstimate::In;
  using T = typename In::Scalar;
  using Out = ReadingSpace<In, Terms>;
  static_assert(check_fit<In, Method, Terms>());
  Status status = first_failure(estimate.status, verdict_on<In>(sensor), check_candidates<Out>(z));
  if (status != Status::ok) return status;

  // The residual of a reading of zero is minus the prediction.
  const ReadingOf<In, Terms> zero(Tangent<Out>::Zero());
  const auto linear = linearise_raw_sensor<In>(method, sensor, estimate.x, estimate.P, zero);
  status = check<AnyEstimate::axes>(linear);
  if (status != Status::ok) return status;
  const auto innovation = estimate.P.innovation(linear);
  if (!is_finite(checksum(innovation, linear.residual))) return Status::not_finite;
  if (!innovation.sound) return Status::singular;

  for (Eigen::Index k = 0; k < z.cols(); ++k) {
    auto y = linear.residual;
    repeat<Out::dof>([&](int j) {
      y(0, j) += z(j, k);
      if (is_declared_angle<Out>(sensor, j)) wrap_in_place(y(0, j));
    });
    wrap_read_angles<In>(y, linear.jacobian, sensor, zero, estimate.x, estimate.P);
    const T nis = innovation.nis(innovation.decorrelated(y));
    found(k, is_finite(nis) ? nis : infinity<T>);
  }
  return Status::ok;
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
