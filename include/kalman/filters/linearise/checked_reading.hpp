// A user's reading, with what the options say about it: which components are there, and its own R.
#pragma once

#include <kalman/core/option_table.hpp>
#include <kalman/core/update_result.hpp>
#include <kalman/filters/options/missing.hpp>
#include <kalman/filters/options/own_noise.hpp>
#include <kalman/models/function_terms.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// The space of a sensor's readings.
template <class In, class Terms, bool Linear = Terms::linear>
struct ReadingSpaceOf {
  static_assert(std::is_invocable_v<const typename Terms::Callable&, const typename In::Point&>,
                "kalman: a sensor's function takes the state alone: h(const auto& x)");
  using type = OutputSpace<In, typename Terms::Callable, typename Terms::Angles>;
};
template <class In, class Terms>
struct ReadingSpaceOf<In, Terms, true> {
  using type = VectorSpace<typename In::Scalar, Terms::measurements>;
};
template <class In, class Terms>
struct ReadingSpaceOfAny : ReadingSpaceOf<In, Terms> {};
template <class In, class Terms, int K>
struct ReadingSpaceOfAny<In, OnEntries<Terms, K>>
    : ReadingSpaceOf<VectorSpace<typename In::Scalar, K>, Terms> {};
template <class In, class Terms>
using ReadingSpace = typename ReadingSpaceOfAny<In, Terms>::type;

template <class Space, bool Skipping, bool WithOwnNoise>
struct CheckedReading {
  using Out = Space;
  using T = typename Out::Scalar;
  static constexpr int m = Out::dof;
  static constexpr bool skipping = Skipping;
  static constexpr bool with_own_noise = WithOwnNoise;
  static_assert(Out::flat || !Skipping, "kalman: skip_missing needs a reading that is a vector");

  Status status = Status::ok;
  typename Out::Point z;  // 0 in a missing component
  Presence<m> present = Presence<m>::all();
  std::conditional_t<WithOwnNoise, Noise<T, m>, Absent> R;

  template <class Given, class... Options>
  KALMAN_INLINE explicit CheckedReading(const Given& given, const Options&... options)
      : z(convert_point<Out, Role::reading>(given, status)) {
    each_option<At::reading>([this](const auto& option) { amend_reading(*this, option); },
                             options...);
    status = first_failure(
        status, status_of(R),
        require((nan_spreads && Out::flat) || is_finite(Out::checksum(z)), Status::not_finite));
  }

  // The noise of this reading by this sensor.
  template <class Terms, class X>
  decltype(auto) noise([[maybe_unused]] const Terms& sensor, [[maybe_unused]] const X& x) const {
    if constexpr (WithOwnNoise) {
      return (R);
    } else {
      return sensor.template noise<T, m>(x);
    }
  }

  // That of one component.
  template <class Terms, class X>
  T variance(const Terms& sensor, const X& x, int j) const {
    return noise(sensor, x)(j, j);
  }

  // z - predicted, as a row.
  KALMAN_INLINE Scalars<T, 1, m> residual(const typename Out::Point& predicted) const {
    return copy_as<Scalars<T, 1, m>>(transposed(view(Out::minus(z, predicted))));
  }
};

template <class In, class Terms, class... Options>
using ReadingOf = CheckedReading<ReadingSpace<In, Terms>, has_option<SkipMissing, Options...>,
                                 has_option<Any<OwnNoise>, Options...>>;

template <class In, class Terms, class... Options>
using ResultOf = UpdateResult<typename In::Scalar, ReadingSpace<In, Terms>::dof,
                              any_acts_at<At::gain, Options...> ? In::dof : 0>;

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
