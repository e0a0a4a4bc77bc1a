// The models that a filter owns, and which model a user's call means.
#pragma once

#include <kalman/filters/calls/by_model.hpp>
#include <kalman/filters/wide/given_rows.hpp>
#include <kalman/models/linear.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// Whether a call's arguments start with a model or function, and not with a control or reading.
template <class... Args>
inline constexpr bool starts_with_model = false;
template <class First, class... Rest>
inline constexpr bool starts_with_model<First, Rest...> = !is_numeric<First>;

// What a filter keeps of a process, or of a sensor, where it can have no linear one to step with.
template <class T, int N>
struct ProcessNoise {
  Noise<T, N> Q;
};
template <class T>
struct NoSensor {
  Noise<T, 1> R;
};

// All of a filter but its estimate: the models that it owns, and its Method. It steps any estimate,
// so a smoother can bring one of its own. Only a `Flat` state, a vector, needs room for F and B.
template <class Method, class T, int N, int Measurements, int Controls, bool Flat = true>
class Stepper {
  static constexpr int m = greater(Measurements, 1);
  using Process = ProcessTerms<T, N, Controls, Dense>;
  using Sensor = SensorTerms<T, N, m, Dense>;

 public:
  Method method = {};

  template <class Given>
  void own_process(const Given& given) {
    static_assert(
        is_covariance<Given> || std::is_convertible_v<Given, LinearProcess<T, N, Controls>>,
        "kalman: a filter owns a linear process or Q; pass a nonlinear one to predict()");
    if constexpr (is_covariance<Given>) {
      static_assert(Method::accepts_functions,
                    "kalman: KalmanFilter is built from (x0, P0, LinearProcess, LinearSensor)");
      assign_noise(process_.Q, given);
    } else if constexpr (is_process<Given>) {
      const auto& linear = as<LinearProcess<T, N, Controls>>(given);
      if constexpr (Flat) {
        process_ = terms_of(linear);
      } else {
        process_.Q = terms_of(linear).Q;
      }
      process_.Q.status = linear.status();
    }
  }

  template <class Given>
  void own_sensor(const Given& given) {
    static_assert(Measurements > 0,
                  "kalman: a filter that owns a sensor or R needs its size, Measurements");
    static_assert(is_covariance<Given> || std::is_convertible_v<Given, LinearSensor<T, N, m>>,
                  "kalman: a filter owns a linear sensor or R; pass a nonlinear one to update()");
    if constexpr (is_covariance<Given>) {
      assign_noise(sensor_.R, given);
    } else if constexpr (is_sensor<Given> && Measurements > 0) {
      sensor_ = terms_of(as<LinearSensor<T, N, m>>(given));
      sensor_.R.status = sensor_.status;
    }
  }

  // The verdict on what it owns.
  Status status() const {
    const auto given = [](Status own) { return own == Status::no_model ? Status::ok : own; };
    return first_failure(given(process_.Q.status), given(sensor_.R.status));
  }

  template <class AnyEstimate, class... Args>
  KALMAN_INLINE Status predict(AnyEstimate& estimate, const Args&... args) const {
    if constexpr (starts_with_model<Args...>) {
      return predict_given(estimate, args...);
    } else {
      return predict_by(estimate, method, kept<Process>(process_), args...);
    }
  }

  template <class AnyEstimate, class First, class... Rest>
  KALMAN_INLINE auto update(AnyEstimate& estimate, const First& first, const Rest&... rest) const {
    static_assert(!is_process<First>, "kalman: update() takes a sensor, and this is a process");
    static_assert(is_numeric<First> || sizeof...(rest) > 0,
                  "kalman: update(sensor, z) needs the reading z");
    static_assert(!(is_sensor<Rest> || ...), "kalman: the sensor comes first: update(sensor, z)");
    if constexpr (is_numeric<First>) {
      static_assert(Measurements > 0,
                    "kalman: this filter's Measurements is 0, so call update(sensor, z)");
      return update_by(estimate, method, kept<Sensor>(sensor_), first, rest...);
    } else if constexpr (is_given_rows<First> && has<CovarianceOf, AnyEstimate>) {
      return update_by_rows(estimate, first, rest...);
    } else if constexpr (is_sensor<First>) {
      return update_by(estimate, method, terms_of(first), rest...);
    } else {
      static_assert(Measurements > 0 || has_option<Any<OwnNoise>, Rest...>,
                    "kalman: this filter owns no R, so call update(make_sensor(h, R), z)");
      const FunctionTerms<Job::sensor, const First&, const Noise<T, m>&> bare{first, sensor_.R};
      return update_by(estimate, method, bare, rest...);
    }
  }

 private:
  // The model itself if it has this type, so that a large one is not copied on the way.
  template <class Wanted, class Given>
  static std::conditional_t<std::is_base_of_v<Wanted, Given>, const Wanted&, Wanted> as(
      const Given& given) {
    return given;
  }

  template <class AnyEstimate, class Given, class... Args>
  KALMAN_INLINE Status predict_given(AnyEstimate& estimate, const Given& given,
                                     const Args&... args) const {
    static_assert(!is_sensor<Given>, "kalman: predict() takes a process, and this is a sensor");
    if constexpr (is_process<Given>) {
      return predict_by(estimate, method, terms_of(given), args...);
    } else {
      const FunctionTerms<Job::process, const Given&, const Noise<T, N>&> bare{given, process_.Q};
      return predict_by(estimate, method, bare, args...);
    }
  }

  // A call that needs a model for which there is no room does not compile. An empty one lets it
  // get as far as the message that says why.
  template <class Terms, class Kept>
  KALMAN_INLINE static decltype(auto) kept([[maybe_unused]] const Kept& own) {
    if constexpr (std::is_same_v<Terms, Kept>) {
      return own;
    } else {
      return Terms();
    }
  }

  std::conditional_t<Flat, Process, ProcessNoise<T, N>> process_;
  std::conditional_t<(Measurements > 0), Sensor, NoSensor<T>> sensor_;
};

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
