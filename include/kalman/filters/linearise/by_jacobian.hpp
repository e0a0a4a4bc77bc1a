// The extended filter's Method: a function's linearisation is its tangent at the estimate.
#pragma once

#include <kalman/covariance/few_rows.hpp>
#include <kalman/filters/linearise/linearise.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

class ByJacobian {
 public:
  static constexpr bool accepts_functions = true;
  static constexpr bool needs_factor = false;

  template <class In, class Terms, class Covariance, class... Args>
  KALMAN_INLINE static auto linearise_process(const Terms& process, const typename In::Point& x,
                                              const Covariance&, const Args&... args) {
    static_assert(is_generic<typename Terms::Callable> || !Terms::has_control_noise,
                  "kalman: control noise needs a generic f; or else give G with with_noise_matrix");
    if constexpr (!is_automatic<Terms>()) {
      return process_by_hand<In, (searches<Covariance> && is_large<In::dof>)>(process, x, args...);
    } else if constexpr (searches<Covariance> && is_large<In::dof>) {
      return searched_process<In>(process, x, args...);
    } else {
      return plain_process<In>(process, x, args...);
    }
  }

  template <class In, class Terms, class Covariance, class AnyReading>
  KALMAN_INLINE static auto linearise_sensor(const Terms& sensor, const typename In::Point& x,
                                             const Covariance&, const AnyReading& reading) {
    using T = typename In::Scalar;
    using Out = typename AnyReading::Out;
    using Known = PatternOf<Terms, Out, In>;
    static constexpr bool narrow = searches<Covariance> && is_large<In::dof>;
    const auto linear = [&](const auto& h, const auto& H, Status status) {
      using Noise = decltype(reading.noise(sensor, x));
      LinearisedSensor<T, decltype(sensor_jacobian<T, Known, narrow>(H)), Noise> out{
          reading.residual(h), sensor_jacobian<T, Known, narrow>(H), reading.noise(sensor, x),
          status};
      out.status = first_failure(status, fresh_status<Noise>(out.noise), check_pattern<Known>(H));
      return out;
    };
    if constexpr (is_automatic<Terms>()) {
      auto h = first_value<Out>(sensor.function, x);
      Gradients<T, Out::dof, In::dof, 0, narrow ? Search::zeros : Search::nothing> H{Unfilled()};
      differentiate<In, Out>(h, H, sensor.function, x);
      return linear(h, H, Status::ok);
    } else {
      Status status = Status::ok;
      const auto H = by_hand<Out::dof, In>(sensor, status, x);
      return linear(as_point<Out>(sensor.function(x)), H, status);
    }
  }

 private:
  template <class Terms, class Out, class In>
  using PatternOf = typename Terms::Pattern::template Sized<Out::dof, In::dof>;

  template <class Terms>
  static constexpr bool is_automatic() {
    constexpr bool generic = is_generic<typename Terms::Callable>;
    static_assert(generic || Terms::has_jacobian,
                  "kalman: the model is not generic and has no Jacobian; write its parameter as "
                  "(const auto& x), or use with_jacobian or with_numeric_jacobian");
    return !Terms::has_jacobian;
  }

  template <class Known, class Jacobian>
  static Status check_pattern(const Jacobian& jacobian) {
    if (!KALMAN_RARELY(!matches<Known>(jacobian))) return Status::ok;
    return has_finite_entries(jacobian) ? Status::invalid_argument : Status::not_finite;
  }

  template <class T, class Known, class Jacobian>
  KALMAN_INLINE static auto patterned(const Jacobian& jacobian) {
    return copy_as<Block<T, Jacobian::rows, Jacobian::cols, widest<T>, Known>>(jacobian);
  }

  template <class T, class Known, bool IsNarrow, class Jacobian>
  KALMAN_INLINE static auto sensor_jacobian(const Jacobian& H) {
    if constexpr (!IsNarrow) {
      return patterned<T, Known>(dense(H));
    } else {
      return narrowed<T>(H, used_columns(H));
    }
  }

  // The size of a process's noisy control, or 0.
  template <class In, class Terms, class... Args>
  static constexpr int noisy_controls() {
    if constexpr (Terms::has_control_noise) {
      return std::decay_t<
          decltype(std::declval<const Terms&>().template control_noise<typename In::Scalar>(
              std::declval<const typename In::Point&>(), std::declval<const Args&>()...))>::rows;
    } else {
      return 0;
    }
  }

  // f(x, args...) and [G F], from one call. G is the Jacobian in a noisy control, the first
  // argument.
  template <class In, class Jacobian, class Terms, class... Args>
  KALMAN_INLINE static Status evaluate(typename In::Point& value, Jacobian& jacobian,
                                       const Terms& process, const typename In::Point& x,
                                       const Args&... args) {
    Status status = Status::ok;
    if constexpr (Jacobian::controls == 0) {
      differentiate<In, In>(value, jacobian, process.function, x, args...);
    } else {
      [&](const auto& control, const auto&... rest) {
        const auto u = varied<Jacobian::controls, typename In::Scalar>(control, status);
        if (status == Status::ok)
          return differentiate<In, In>(value, jacobian, process.function, x, u, rest...);
        jacobian.clear();
      }(args...);
    }
    return first_failure(status, check_pattern<PatternOf<Terms, In, In>>(jacobian));
  }

  // For a large state, F, G and W go to the covariance as they are.
  template <class In, class Terms, class... Args>
  static auto searched_process(const Terms& process, const typename In::Point& x,
                               const Args&... args) {
    using T = typename In::Scalar;
    using Jacobian = Gradients<T, In::dof, In::dof, noisy_controls<In, Terms, Args...>(),
                               Search::identity_rows, PatternOf<Terms, In, In>>;
    using Additive = decltype(process.template noise<T, In::dof>(x, args...));
    const auto noise = [&]() -> decltype(auto) {
      if constexpr (Terms::has_control_noise) {
        return WithControlNoise<Additive, decltype(process.template control_noise<T>(x, args...))>{
            process.template noise<T, In::dof>(x, args...),
            process.template control_noise<T>(x, args...)};
      } else {
        return process.template noise<T, In::dof>(x, args...);
      }
    };
    Status status =
        process.verdict();  // no constant, or GCC would first clear the whole linearisation
    LinearisedProcess<typename In::Point, Jacobian, decltype(noise())> linear{
        first_value<In>(process.function, x, args...), Jacobian(Unfilled()), noise(), status};
    status = evaluate<In>(linear.value, linear.slope, process, x, args...);
    if constexpr (Terms::has_control_noise) {
      linear.status = first_failure(status_of(linear.noise.Q), linear.noise.W.status, status);
    } else {
      linear.status = first_failure(status_of(linear.noise), status);
    }
    return linear;
  }

  // Q, or Q + G W G'.
  template <class In, class Terms, class Gain, class... Args>
  KALMAN_INLINE static decltype(auto) process_noise(const Terms& process,
                                                    [[maybe_unused]] const Gain& G,
                                                    const typename In::Point& x,
                                                    const Args&... args) {
    using T = typename In::Scalar;
    if constexpr (Terms::has_control_noise) {
      const auto& Q = process.template noise<T, In::dof>(x, args...);
      auto sum = add_through(Q, G, process.template control_noise<T>(x, args...));
      sum.status = first_failure(status_of(Q), sum.status);
      return sum;
    } else {
      return process.template noise<T, In::dof>(x, args...);
    }
  }

  template <class In, class Jacobian, class Terms, class Gain, class... Args>
  KALMAN_INLINE static auto linearisation_of(const typename In::Point& value, const Jacobian& F,
                                             const Gain& G, Status status, const Terms& process,
                                             const typename In::Point& x, const Args&... args) {
    using Noise = decltype(process_noise<In>(process, G, x, args...));
    LinearisedProcess<typename In::Point, Jacobian, Noise> linear{
        value, F, process_noise<In>(process, G, x, args...), status};
    linear.status = first_failure(status, fresh_status<Noise>(linear.noise));
    return linear;
  }

  template <class In, class Terms, class... Args>
  KALMAN_INLINE static auto plain_process(const Terms& process, const typename In::Point& x,
                                          const Args&... args) {
    using T = typename In::Scalar;
    static constexpr int n = In::dof;
    static constexpr int c = noisy_controls<In, Terms, Args...>();
    auto value = first_value<In>(process.function, x, args...);
    Gradients<T, n, n, c, Search::nothing> jacobian{Unfilled()};
    const Status status = evaluate<In>(value, jacobian, process, x, args...);
    const auto both = jacobians(jacobian);
    return linearisation_of<In>(value,
                                patterned<T, PatternOf<Terms, In, In>>(columns_of<c, n>(both)),
                                columns_of<0, greater(c, 1)>(both), status, process, x, args...);
  }

  // With F by hand, G is still automatic.
  template <class In, int C, class Terms, class... Args>
  static auto control_gain([[maybe_unused]] const Terms& process, [[maybe_unused]] Status& status,
                           [[maybe_unused]] const typename In::Point& x,
                           [[maybe_unused]] const Args&... args) {
    if constexpr (C == 0) {
      return Absent();
    } else {
      return [&](const auto& control, const auto&... rest) {
        using T = typename In::Scalar;
        const auto f =
            of_control<In, std::decay_t<decltype(control)>>(process.function, x, rest...);
        return derivative<VectorSpace<T, C>, In>(f, varied<C, T>(control, status).u).jacobian;
      }(args...);
    }
  }

  template <class In, bool Searches, class Terms, class... Args>
  static auto process_by_hand(const Terms& process, const typename In::Point& x,
                              const Args&... args) {
    using T = typename In::Scalar;
    using Known = PatternOf<Terms, In, In>;
    Status status = Status::ok;
    const auto F = by_hand<In::dof, In>(process, status, x, args...);
    const auto G =
        control_gain<In, noisy_controls<In, Terms, Args...>()>(process, status, x, args...);
    status = first_failure(status, check_pattern<Known>(F));
    const auto value = as_point<In>(process.function(x, args...));
    if constexpr (Searches) {
      return linearisation_of<In>(value, searched(patterned<T, Known>(F)), G, status, process, x,
                                  args...);
    } else {
      return linearisation_of<In>(value, patterned<T, Known>(F), G, status, process, x, args...);
    }
  }
};

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
