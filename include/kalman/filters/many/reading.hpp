// One of the readings of `update_many`.
#pragma once

#include <kalman/filters/linearise/checked_reading.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE {
namespace detail {

template <class Sensor, class Given, class... Options>
struct SensorReading {
  using Terms = TermsOf<Sensor>;
  static constexpr bool weighted = any_acts_at<At::weight, Options...>;

  Sensor sensor;
  Given z;
  std::tuple<Options...> options;
  bool gated = false;  // by a wrapper that has judged it already

  template <class In>
  ReadingOf<In, Terms, Options...> checked() const {
    return ReadingOf<In, Terms, Options...>(z, std::get<Options>(options)...);
  }

  // body(sensor, z, options...), with its own options and then those of `more` that concern a
  // reading alone and that it lacks.
  template <class Body, class... More>
  auto call(const Body& body, const More&... more) const {
    const auto lacked =
        std::tuple_cat(tuple_if<(any_acts_at<At::each_reading, More> &&
                                 !has_option<typename KindOf<More>::type, Options...>)>(more)...);
    return std::apply(
        [&](const auto&... added) {
          return body(sensor, z, std::get<Options>(options)..., added...);
        },
        lacked);
  }
};

}  // namespace detail

/// A reading z of this sensor, for `update_many`. It holds copies of both. Its options are
/// `skip_missing`, `own_noise` and `huber`; given to `update_many`, they hold for every reading
/// that has none of that kind.
template <class Sensor, class Given, class... Options>
detail::SensorReading<Sensor, detail::PlainCopy<Given>, Options...> reading(
    const Sensor& sensor, const Given& z, const Options&... options) {
  static_assert(
      detail::is_sensor<Sensor>,
      "kalman: reading(sensor, z) takes a sensor; make one of a function with make_sensor(h, R)");
  static_assert(detail::all_act_at<detail::At::each_reading, Options...>,
                "kalman: a reading's options are skip_missing, own_noise and huber; a Gate, "
                "Iterations and hold go to update_many");
  return {sensor, z, {options...}};
}

}  // namespace KALMAN_NAMESPACE

#include <kalman/core/restore_macros.hpp>
