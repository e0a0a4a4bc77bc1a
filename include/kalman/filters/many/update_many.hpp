// Any number of independent readings as one update.
//
// They are folded into at most one reading for each state that they look at, and those few go
// through the ordinary update, on a factor of P whatever the form. So P may be singular or vague.
#pragma once

#include <kalman/filters/calls/in_stages.hpp>
#include <kalman/filters/many/verdicts.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// `to_reading`, with the call's options that concern each reading added to it.
template <class ToReading, class... Options>
decltype(auto) with_shared_options(const ToReading& to_reading,
                                   [[maybe_unused]] const Options&... options) {
  if constexpr (any_acts_at<At::each_reading, Options...>) {
    return [&](auto&& item) {
      const auto one = to_reading(item);
      auto joined = one.call([](const auto&... all) { return reading(all...); }, options...);
      joined.gated = one.gated;
      return joined;
    };
  } else {
    return to_reading;
  }
}

template <class AnyEstimate, class Method, class Range, class ToReading, class... Options>
auto update_many(AnyEstimate& estimate, const Method& method, Range& range,
                 const ToReading& to_reading, const Options&... options) {
  using In = typename AnyEstimate::In;
  using T = typename In::Scalar;
  static_assert(
      all_act_at<At::any_update | At::selection, Options...>,
      "kalman: the options of update_many are those of update, each once, but for with_gain; and "
      "leave_one_out and on_each");
  static constexpr bool leaving = has_option<LeaveOneOut, Options...>;
  static_assert(!leaving || has_option<Gate, Options...>,
                "kalman: leave_one_out needs a Gate to judge by");
  const Status verdict = first_failure(estimate.status, check_options(estimate, options...));
  if (verdict != Status::ok) return ManyResult<T>(verdict);

  using Covariance =
      std::conditional_t<AnyEstimate::Covariance::links_steps, typename AnyEstimate::Covariance,
                         FactoredCovariance<T, In::dof>>;
  const SolutionFor<AnyEstimate, Covariance, ManyResult<T>, In::dof, Options...> prior(estimate);
  const auto& to_full_reading = with_shared_options(to_reading, options...);
  // One place is for the reading that is being judged.
  using AnySource =
      Source<AnyEstimate, Method, Range, std::remove_reference_t<decltype(to_full_reading)>,
             leaving ? LeaveOneOut::largest_most + 1 : 0>;
  AnySource source(estimate, prior.error.P.factor(), method, range, to_full_reading,
                   leaving ? Gate() : option_or(Gate(), options...));
  static constexpr bool iterating = iterates<Method, typename AnySource::Terms, Options...>;

  const auto update = [&](AnyEstimate& target) {
    if constexpr (leaving) {
      const Status status = leave_out_the_worst<iterating>(source, options...);
      ManyResult<T> refused(status);
      statistics_of(refused).gated = status == Status::gated ? source.count() : 0;
      if (status != Status::ok) return refused;
    }
    const auto linearise = [&](const Iterate<In>& at) {
      return Gathered<AnySource, iterating>(source, at);
    };
    return update_in_stages<iterating>(target, prior, linearise, options...);
  };

  if constexpr (has_option<Any<OnEach>, Options...>) {
    // The readings are judged from the prediction once more, so the update waits in a copy.
    AnyEstimate next = estimate;
    ManyResult<T> result = update(next);
    if (!result && result.status() != Status::gated) return result;
    const Status told = tell_verdicts<iterating>(source, result.status(), options...);
    if (told != Status::ok) return ManyResult<T>(told);
    estimate = next;
    return result;
  } else {
    return update(estimate);
  }
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
