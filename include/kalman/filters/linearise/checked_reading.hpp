// A user's reading, with what the options say about it: which components are there, and its own R.
#pragma once

#include <kalman/core/options.hpp>
#include <kalman/core/update_result.hpp>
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

// R with the identity's rows and columns for missing components, which may have held anything.
template <class T, int M, class Covariance>
Noise<T, M> own_noise_of(const Covariance& R, const Presence<M>& present) {
  Matrix<T, M> plain;
  const Status status = convert<Role::covariance>(untrusted(R), plain);
  for (int j = 0; j < M; ++j) {
    for (int i = 0; i < M; ++i) plain(i, j) = present[i] && present[j] ? plain(i, j) : T(i == j);
  }
  Noise<T, M> out = make_noise<T, M>(plain);
  out.status = first_failure(status, out.status);
  return out;
}

template <class Space, bool Skipping, bool WithOwnNoise>
struct Reading {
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
  KALMAN_INLINE explicit Reading(const Given& given, [[maybe_unused]] const Options&... options)
      : z(convert_point<Out, Role::reading>(given, status)) {
    if constexpr (Skipping && Out::flat) {
      repeat<m>([&](int j) {
        present[j] = !is_nan(z[j]);
        if (!present[j]) z[j] = 0;
      });
    }
    if constexpr (WithOwnNoise && Skipping) {
      R = own_noise_of<T>(option<AnyOwnNoise>(options...).R, present);
    } else if constexpr (WithOwnNoise) {
      assign_noise(R, option<AnyOwnNoise>(options...).R);
    }
    status = first_failure(status, status_of(R),
                           require(nan_spreads || is_finite(Out::checksum(z)), Status::not_finite));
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
using ReadingOf = Reading<ReadingSpace<In, Terms>, has_option<SkipMissing, Options...>,
                          has_option<AnyOwnNoise, Options...>>;

template <class In, class Terms, class... Options>
using ResultOf = UpdateResult<typename In::Scalar, ReadingSpace<In, Terms>::dof,
                              has_option<WithGain, Options...> ? In::dof : 0>;

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
