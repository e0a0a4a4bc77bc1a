// A mixture is gated as a whole: a reading passes if it lies within the gate of any possible mode.
#pragma once

#include <kalman/filters/calls/inside.hpp>
#include <kalman/filters/many/source.hpp>
#include <kalman/filters/mixture/per_mode.hpp>
#include <kalman/filters/mixture/probabilities.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// So a mode's own step gets no gate.
template <class Argument>
decltype(auto) ungated([[maybe_unused]] const Argument& argument) {
  if constexpr (std::is_same_v<Argument, Gate>) {
    return Gate();
  } else {
    return argument;
  }
}

template <int Modes, class... Args>
Status check_gates(const Args&... args) {
  Status status = Status::ok;
  each_mode<Modes>([&](std::size_t, const auto& pick) {
    status = first_failure(status, option_or(Gate(), pick(args)...).status());
  });
  return status;
}

// For the readings of `update_many`.
template <class AnyFilter, int Modes>
class GateOfModes {
  using In = SpaceOf<AnyFilter>;
  using T = typename In::Scalar;
  using Filters = std::array<AnyFilter, std::size_t{Modes}>;

 public:
  GateOfModes(const Filters& filters, const Vector<T, Modes>& logs)
      : filters_(filters), logs_(logs) {
    for (std::size_t mode = 0; mode < filters.size(); ++mode)
      P_[mode].assign(Inside::estimate(filters[mode]).P.factor());
  }

  // A reading that is not valid passes, for the update to refuse.
  template <class Item, class ToReading, class... Options>
  bool refuses(Item& item, const ToReading& to_reading, const Options&... options) const {
    bool outside = true;
    each_mode<Modes>([&](std::size_t mode, const auto& pick) {
      if (!outside || logs_.data()[mode] <= log_of_zero<T>) return;
      const Gate gate = option_or(Gate(), pick(options)...);
      const auto judge = [&](const auto&... parts) { return is_outside(mode, gate, parts...); };
      outside = !is_open(gate) && pick(to_reading)(item).call(judge, pick(options)...);
    });
    return outside;
  }

 private:
  template <class Sensor, class Given, class... Options>
  KALMAN_NOINLINE bool is_outside(std::size_t mode, const Gate& gate, const Sensor& sensor,
                                  const Given& z, const Options&... options) const {
    const ReadingOf<In, TermsOf<Sensor>, Options...> reading(z, options...);
    if (first_failure(verdict_on<In>(terms_of(sensor), !reading.with_own_noise), reading.status) !=
        Status::ok)
      return false;
    const AnyFilter& filter = filters_[mode];
    const auto linear = linearise_sensor<In>(Inside::stepper(filter).method, terms_of(sensor),
                                             filter.state(), P_[mode], reading);
    if (linear.status != Status::ok) return false;
    const T nis = squared_distance(linear.residual, residual_covariance(linear, P_[mode].factor()));
    return is_finite(nis) && !gate.admits(nis, linear.present.count());
  }

  const Filters& filters_;
  const Vector<T, Modes>& logs_;
  std::array<FactoredCovariance<T, In::dof>, std::size_t{Modes}> P_;
};

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
