// A predict or update by a given model: its arguments are checked, it is linearised at the
// estimate, and the step is made.
#pragma once

#include <kalman/filters/calls/one_reading.hpp>
#include <kalman/filters/options/weight.hpp>
#include <kalman/filters/wide/statistics.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

template <class AnyEstimate, class Method, class Terms, class... Args>
KALMAN_INLINE Status predict_by(AnyEstimate& estimate, const Method& method, const Terms& process,
                                const Args&... args) {
  using In = typename AnyEstimate::In;
  if constexpr (check_fit<In, Method, Terms>() && check_call<In, Terms, Args...>()) {
    const Status verdict =
        first_failure(estimate.status, verdict_on<In>(process), check_arguments<Terms>(args...));
    if (KALMAN_RARELY(verdict != Status::ok)) return verdict;
    return predict(estimate,
                   linearise_process<In>(method, process, estimate.x, estimate.P, args...));
  } else {
    return Status::no_model;
  }
}

template <class AnyEstimate, class Method, class Terms, class Given, class... Options>
KALMAN_INLINE auto update_by(AnyEstimate& estimate, const Method& method, const Terms& sensor,
                             const Given& z, const Options&... options) {
  using In = typename AnyEstimate::In;
  using Result = ResultOf<In, Terms, Options...>;
  static_assert(
      all_act_at<At::any_update | At::gain, Options...>,
      "kalman: only options may follow the reading, each once: a Gate, skip_missing, "
      "own_noise, with_gain, Iterations, hold or huber; a sensor comes before the reading, "
      "and a lambda can capture whatever else h needs");
  const ReadingOf<In, Terms, Options...> reading(z, options...);
  const Status verdict =
      first_failure(estimate.status, verdict_on<In>(sensor, !reading.with_own_noise),
                    check_options(estimate, options...), reading.status);
  if (KALMAN_RARELY(verdict != Status::ok)) return Result(verdict);

  const Gate gate = option_or(Gate(), options...);
  if constexpr (!check_fit<In, Method, Terms>()) {
    return Result();
  } else if constexpr (!any_acts_at<At::weight | At::correction, Options...> &&
                       !iterates<Method, Terms, Options...>) {
    if constexpr (steps_by_panels<typename AnyEstimate::Covariance, decltype(reading)::m>) {
      const auto linear =
          linearise_sensor<In, false, false>(method, sensor, estimate.x, estimate.P, reading);
      return update<Result>(estimate, gathered_rows<In::dof>(linear, reading.present), gate);
    } else {
      return update<Result>(
          estimate, linearise_sensor<In>(method, sensor, estimate.x, estimate.P, reading), gate);
    }
  } else {
    const auto in_stages = [&](const auto& weighted, const auto& its_gate) {
      return out_of_line([&] {
        return update_one_in_stages<Result>(estimate, method, sensor, weighted, its_gate,
                                            options...);
      });
    };
    if constexpr (any_acts_at<At::weight, Options...>) {
      return update_weighted(reading, gate, in_stages, options...);
    } else {
      return in_stages(reading, gate);
    }
  }
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
