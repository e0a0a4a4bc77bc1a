// A reading that the caller has linearised: `kf.update(kalman::linearised<36>(H, R), y)`.
#pragma once

#include <kalman/models/model.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE {
namespace detail {

// `Jacobian` and `Covariance` are references to named matrices, or the types of temporaries.
template <int MaxRows, class Jacobian, class Covariance>
struct GivenRows : JobTag<Job::sensor> {
  Jacobian H;
  Covariance R;
};

template <class Any>
inline constexpr bool is_given_rows = false;
template <int MaxRows, class Jacobian, class Covariance>
inline constexpr bool is_given_rows<GivenRows<MaxRows, Jacobian, Covariance>> = true;

// Whatever asks for a sensor's terms needs more than a linearisation at one state.
template <int MaxRows, class Jacobian, class Covariance>
auto terms_of(const GivenRows<MaxRows, Jacobian, Covariance>&) {
  static_assert(never<Jacobian>,
                "kalman: linearised(H, R) is for update and score of one residual, by a filter, a "
                "Smoother or a MultipleModelFilter; a Timeline, a bank, particles and update_many "
                "need a sensor");
  return Absent();
}

}  // namespace detail

/// Stands for the sensor in `update(linearised<MaxRows>(H, R), y, options...)` and in `score`,
/// where the caller has worked out the residual y = z - h(x), its Jacobian H and its noise R. H has
/// a column for each row of P: on a manifold, it is the Jacobian of h(x + e) in the step e.
///
/// The three may be of any Eigen type, with up to `MaxRows` rows. More rows, or sizes that
/// disagree, are an `invalid_argument`; no rows is `ok`. The result has `MaxRows` components, of
/// which those beyond y's count as missing. The options are a Gate, `hold` and `huber`.
///
/// It refers to a named H and R, which must outlive it.
template <int MaxRows, class Jacobian, class Covariance>
detail::GivenRows<MaxRows, Jacobian, Covariance> linearised(Jacobian&& H, Covariance&& R) {
  static_assert(MaxRows >= 1 && MaxRows <= max_size,
                "kalman: linearised<MaxRows> needs the most rows that H can have, from 1 to 128");
  static_assert(
      detail::is_numeric<std::decay_t<Jacobian>> && detail::is_covariance<std::decay_t<Covariance>>,
      "kalman: linearised(H, R) takes two Eigen matrices");
  return {{}, std::forward<Jacobian>(H), std::forward<Covariance>(R)};
}

}  // namespace KALMAN_NAMESPACE

#include <kalman/core/restore_macros.hpp>
