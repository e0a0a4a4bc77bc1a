// The terms of a process that is a differential equation, and what they give at a step.
#pragma once

#include <kalman/models/fixed_flow.hpp>
#include <kalman/models/model_derivative.hpp>
#include <kalman/models/seconds.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

template <class Time>
inline constexpr bool is_time = std::is_arithmetic_v<Time>;
template <class Rep, class Period>
inline constexpr bool is_time<std::chrono::duration<Rep, Period>> = true;

template <class T, class Time>
T as_seconds(const Time& time) {
  if constexpr (std::is_arithmetic_v<Time>) {
    return static_cast<T>(time);
  } else {
    return seconds_in<T>(time);
  }
}

template <class Use, class Tuple, std::size_t... Held>
auto with_last_first(const Use& use, const Tuple& args, std::index_sequence<Held...>) {
  return use(std::get<sizeof...(Held)>(args), std::get<Held>(args)...);
}

// Calls use(dt, held...), for a step's arguments (held..., dt).
template <class Use, class... Args>
auto with_dt_first(const Use& use, const Args&... args) {
  return with_last_first(use, std::tie(args...), std::make_index_sequence<sizeof...(Args) - 1>());
}

// Whether a step's arguments end in a time, and f takes the others.
template <class Function, class X, class... Held>
struct StepArguments {
  template <class... Rest>
  struct Then {
    static constexpr bool end_in_time = false;
    static constexpr bool suit_function = true;
  };
  template <class Last>
  struct Then<Last> {
    static constexpr bool end_in_time = is_time<Last>;
    static constexpr bool suit_function = std::is_invocable_v<const Function&, X, const Held&...>;
  };
  template <class First, class Second, class... Rest>
  struct Then<First, Second, Rest...>
      : StepArguments<Function, X, Held..., First>::template Then<Second, Rest...> {};
};

struct StepLimits {
  int most = 10000;
  // A fixed step in each scalar, so that a float filter converts no double.
  std::tuple<float, double> longest = {1.F, 1.0};
};

// `Rate` is a FunctionProcess whose function is dx/dt, and whose noise is the density.
template <class Rate, bool Fixed>
struct ContinuousTerms {
  using RateTerms = TermsOf<Rate>;
  static constexpr Job job = Job::process;
  static constexpr bool linear = false;
  static constexpr bool has_noise = true;
  static constexpr bool has_control_noise = false;

  Rate rate;
  StepLimits limits;

  Status verdict(bool = true) const {
    const auto longest = std::get<float>(limits.longest);
    return first_failure(rate.status(), require(!is_nan(longest), Status::not_finite),
                         require(longest > 0 && limits.most > 0, Status::invalid_argument));
  }

  template <class In, class... Args>
  static constexpr bool check_step() {
    using Given = typename StepArguments<typename RateTerms::Callable,
                                         const typename In::Point&>::template Then<Args...>;
    static_assert(In::flat,
                  "kalman: a continuous process needs a state that is a vector, with angles or "
                  "without; for any other, write the step as a function for make_process");
    static_assert(Given::end_in_time,
                  "kalman: a continuous process needs dt, a number or a duration, as the last "
                  "argument: predict(process, args..., dt)");
    static_assert(!In::flat || !Given::end_in_time || Given::suit_function,
                  "kalman: predict(process, args..., dt) calls f(x, args...) without dt, and f "
                  "does not take these arguments");
    return In::flat && Given::end_in_time && Given::suit_function;
  }

  // x, F and Q after the step, from an x of these standard deviations.
  template <class T, int N, class... Args>
  Flowed<T, N> flow(const Vector<T, N>& x, const Vector<T, N>& deviations,
                    const Args&... args) const {
    const auto over = [&](const auto& time, const auto&... held) {
      const T dt = as_seconds<T>(time);
      if (const Status status = check_time(dt); status != Status::ok || dt == 0)
        return standing_still(x, status);
      const auto model = [&](const Vector<T, N>& at, const auto& deviations_there) {
        using Plain = VectorSpace<T, N>;  // the rate of an angle does not wrap
        using Density = decltype(terms_of(rate).template noise<T, N>(at, held...));
        Density Qc = terms_of(rate).template noise<T, N>(at, held...);
        Status status = status_of(Qc);
        const auto spread = [&] { return spread_of(deviations_there(), deviations, Qc, dt); };
        const auto f = derivative_of<Plain, Plain>(terms_of(rate), status, at, spread, held...);
        return LocalModel<T, N, Density>{f.value, f.jacobian, Qc, status};
      };
      if constexpr (Fixed) {
        return fixed_flow(rate_with<T, N>(held...), model, x, deviations, dt, fixed_steps(dt));
      } else {
        return controlled_flow(model, x, deviations, dt, limits.most);
      }
    };
    return fused([&] { return with_dt_first(over, args...); });
  }

  // x alone, for a state near one whose `flow` gave this resolution and status.
  template <class T, int N, class... Args>
  Vector<T, N> moved(Vector<T, N> x, [[maybe_unused]] const Resolution<T, N>& resolution,
                     Status& status, const Args&... args) const {
    const auto over = [&](const auto& time, const auto&... held) {
      const T dt = as_seconds<T>(time);
      if (dt == 0) return Status::ok;
      if constexpr (Fixed) {
        return fixed_path(rate_with<T, N>(held...), x, dt, fixed_steps(dt));
      } else {
        return controlled_path(rate_with<T, N>(held...), x, resolution, dt, limits.most);
      }
    };
    if (status == Status::ok) status = fused([&] { return with_dt_first(over, args...); });
    return x;
  }

 private:
  template <class T>
  int fixed_steps(T dt) const {
    return count_steps(dt, std::get<T>(limits.longest), limits.most);
  }

  template <class T>
  Status check_time(T dt) const {
    if (!is_finite(dt)) return Status::not_finite;
    return require(dt >= 0 && (!Fixed || fixed_steps(dt) > 0), Status::invalid_argument);
  }

  // dx/dt as a function of x. The user's f is shown no NaN.
  template <class T, int N, class... Held>
  auto rate_with(const Held&... held) const {
    return [&](const Vector<T, N>& x) {
      const T sum = sum_of<N>([&](int i) { return x[i]; });
      if (KALMAN_RARELY(!is_finite(sum))) return vector_of<T, N>([&](int) { return sum; });
      return as_point<VectorSpace<T, N>>(call(terms_of(rate), x, held...));
    };
  }

  // The deviations for differences. Those that start from zero are at first too small to go by.
  template <class T, int N, class Density>
  static Vector<T, N> spread_of(Vector<T, N> now, const Vector<T, N>& at_start, const Density& Qc,
                                T dt) {
    for (int i = 0; i < N; ++i) {
      const T least = at_start[i] + std::sqrt(magnitude(Qc(i, i)) * dt);
      now[i] = greater(is_finite(now[i]) ? now[i] : 0, least > 0 ? least : 1);
    }
    return now;
  }
};

template <class Rate, bool Fixed>
inline constexpr bool is_continuous<ContinuousTerms<Rate, Fixed>> = true;

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
