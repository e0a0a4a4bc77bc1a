// The options of `update` and `score`. They follow the reading, in any order.
#pragma once

#include <kalman/core/gate.hpp>

namespace kalman {

/// The type of `skip_missing`.
struct SkipMissing {};
/// Option: components of the reading that are NaN are absent, and the rest are used.
inline constexpr SkipMissing skip_missing{};

/// The type of `with_gain`.
struct WithGain {};
/// Option: the result also holds the gain K.
inline constexpr WithGain with_gain{};

/// Option of the extended filter: linearise again at the new estimate until it settles. The
/// other filters accept it and make their one pass.
class Iterations {
 public:
  /// At most `bound` >= 1 linearisations. One is the ordinary update.
  static constexpr Iterations at_most(int bound) { return Iterations(bound); }

  /// The most linearisations allowed.
  constexpr int bound() const { return bound_; }

 private:
  constexpr explicit Iterations(int bound) : bound_(bound) {}
  int bound_;
};

namespace detail {

template <class Option, class... Given>
inline constexpr int count_of = (0 + ... + int{std::is_same_v<Option, Given>});

template <class Option, class... Given>
inline constexpr bool has_option = count_of<Option, Given...> > 0;

template <class Option, class... Given>
KALMAN_INLINE Option option_or(Option fallback, const Given&... given) {
  if constexpr (has_option<Option, Given...>) {
    return std::get<const Option&>(std::tie(given...));
  } else {
    return fallback;
  }
}

template <class... Given>
KALMAN_INLINE Status check_options(const Given&... given) {
  static_assert(
      has_option<Gate, Given...> + has_option<SkipMissing, Given...> +
              has_option<WithGain, Given...> + has_option<Iterations, Given...> ==
          sizeof...(Given),
      "kalman: only options may follow the reading, each once: a Gate, skip_missing, with_gain or "
      "Iterations; a sensor comes before the reading, and a lambda can capture whatever else h "
      "needs");
  const int bound = option_or(Iterations::at_most(1), given...).bound();
  return first_failure(option_or(Gate(), given...).status(),
                       require(bound >= 1, Status::invalid_argument));
}

}  // namespace detail
}  // namespace kalman
