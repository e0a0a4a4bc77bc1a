// What the smoother, the timeline, multiple models and the consistency check need of a filter,
// beyond its public calls.
#pragma once

#include <kalman/core/types.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

struct Inside {
  // Its x and P: an Estimate, which may be replaced as a whole.
  template <class AnyFilter>
  static auto estimate(AnyFilter& filter) -> decltype((filter.estimate_)) {
    return filter.estimate_;
  }

  // Its Stepper, which takes the filter's own calls for any estimate.
  template <class AnyFilter>
  static auto& stepper(AnyFilter& filter) {
    return filter.stepper_;
  }
};

// The linear, extended and unscented filters have those two.
template <class AnyFilter, class = void>
inline constexpr bool is_single_filter = false;
template <class AnyFilter>
inline constexpr bool is_single_filter<
    AnyFilter, std::void_t<decltype(Inside::estimate(std::declval<AnyFilter&>()))>> = true;

template <class AnyFilter>
using EstimateOf = std::decay_t<decltype(Inside::estimate(std::declval<AnyFilter&>()))>;

// They and a mixture of them are plain values, which a Timeline can copy and step again.
template <class AnyFilter, class = void>
inline constexpr bool is_replayable = false;
template <class AnyFilter>
inline constexpr bool is_replayable<AnyFilter, std::enable_if_t<AnyFilter::replayable>> = true;

// Whatever has a `state()` names its manifold.
template <class AnyFilter>
using SpaceOf = typename AnyFilter::StateSpace;

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
