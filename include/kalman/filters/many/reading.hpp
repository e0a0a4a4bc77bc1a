// One of the readings of `update_many`.
#pragma once

#include <kalman/filters/linearise/checked_reading.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE {
namespace detail {

template <class Sensor, class Given, class... Options>
struct SensorReading {
  using Terms = TermsOf<Sensor>;
  Sensor sensor;
  Given z;
  std::tuple<Options...> options;

  template <class In>
  ReadingOf<In, Terms, Options...> checked() const {
    return ReadingOf<In, Terms, Options...>(z, std::get<Options>(options)...);
  }
};

}  // namespace detail

/// A reading z of this sensor, for `update_many`. It holds copies of both. Its options are
/// `skip_missing` and `own_noise`.
template <class Sensor, class Given, class... Options>
auto reading(const Sensor& sensor, const Given& z, const Options&... options) {
  static_assert(
      detail::is_sensor<Sensor>,
      "kalman: reading(sensor, z) takes a sensor; make one of a function with make_sensor(h, R)");
  static_assert(
      detail::has_option<SkipMissing, Options...> +
              detail::has_option<detail::AnyOwnNoise, Options...> ==
          sizeof...(Options),
      "kalman: a reading's options are skip_missing and own_noise; a Gate and Iterations go "
      "to update_many");
  if constexpr (detail::is_eigen<Given>) {
    return detail::SensorReading<Sensor, typename Given::PlainObject, Options...>{
        sensor, z, {options...}};
  } else {
    return detail::SensorReading<Sensor, Given, Options...>{sensor, z, {options...}};
  }
}

}  // namespace KALMAN_NAMESPACE

#include <kalman/core/restore_macros.hpp>
