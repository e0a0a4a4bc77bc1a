// The options of `update` and `score`. They follow the reading, in any order.
#pragma once

#include <kalman/core/gate.hpp>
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
/// the rows and columns of missing components may hold anything, NaN included.
template <class Covariance>
auto own_noise(const Covariance& R) {
  if constexpr (detail::is_eigen<Covariance>) {
    using Plain = Matrix<typename Covariance::Scalar, Covariance::RowsAtCompileTime,
                         Covariance::ColsAtCompileTime>;
    return OwnNoise<Plain>{R};
  } else {
    return OwnNoise<Covariance>{R};
  }
}

/// Option of the extended filter: linearise again at the new estimate until it settles. The
/// linear and unscented filters accept it and make their one pass.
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

}  // namespace kalman

namespace KALMAN_NAMESPACE::detail {

// An option's type, less its template arguments.
template <class Option>
struct KindOf {
  using type = Option;
};
template <class Covariance>
struct KindOf<OwnNoise<Covariance>> {
  using type = OwnNoise<Absent>;
};
template <class Whole>
struct KindOf<Hold<Whole>> {
  using type = Hold<>;
};
using AnyOwnNoise = OwnNoise<Absent>;

template <class Kind, class... Given>
inline constexpr bool has_option = (std::is_same_v<Kind, typename KindOf<Given>::type> || ...);

// The option of this kind, which must be there.
template <class Kind, class First, class... Rest>
const auto& option([[maybe_unused]] const First& first, [[maybe_unused]] const Rest&... rest) {
  if constexpr (has_option<Kind, First>) {
    return first;
  } else {
    return option<Kind>(rest...);
  }
}

template <class Option, class... Given>
Option option_or([[maybe_unused]] Option fallback, [[maybe_unused]] const Given&... given) {
  if constexpr (has_option<Option, Given...>) {
    return option<Option>(given...);
  } else {
    return fallback;
  }
}

// An option that is named here also needs a place in history/kept_reading.hpp.
template <int States, class... Given>
Status check_options(const Given&... given) {
  static_assert(
      has_option<Gate, Given...> + has_option<SkipMissing, Given...> +
              has_option<WithGain, Given...> + has_option<Iterations, Given...> +
              has_option<AnyOwnNoise, Given...> + has_option<Hold<>, Given...> +
              has_option<Huber, Given...> ==
          sizeof...(Given),
      "kalman: only options may follow the reading, each once: a Gate, skip_missing, "
      "own_noise, with_gain, Iterations, hold or huber; a sensor comes before the reading, "
      "and a lambda can capture whatever else h needs");
  const int bound = option_or(Iterations::at_most(1), given...).bound();
  return first_failure(
      option_or(Gate(), given...).status(), option<Hold<>>(given..., Hold<>()).status(States),
      option_or(Huber(1), given...).status(), require(bound >= 1, Status::invalid_argument));
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
