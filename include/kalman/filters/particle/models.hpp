// A model at one particle: a process is sampled, and a sensor gives a density. What is the same for
// every particle is worked out once a step.
#pragma once

#include <kalman/covariance/innovation.hpp>
#include <kalman/filters/calls/candidates.hpp>
#include <kalman/filters/particle/draws.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// The normal density of a residual whose covariance is S, in the terms of an Innovation.
template <class T, int M>
struct Density : Innovation<Density<T, M>, Arithmetic<T>, M> {
  Block<T, M, M> S;
  Factor<T, M> factor;
  Scalars<T, M> inverse_d;
  T log_determinant = 0;
  bool sound = true;
  Status status;

  Density(const Block<T, M, M>& given, Status verdict) : S(given) {
    factor = definite_factor<T>(S, sound);
    for (int j = 0; j < M; ++j) {
      inverse_d(j) = reciprocal_or_zero(factor.d(j));
      if (sound) log_determinant += std::log(factor.d(j));
    }
    status = first_failure(verdict, require(sound, Status::singular));
  }
};

// Whether a model's Q, R, G or W is a function of the state.
template <class Kept, class... Args>
inline constexpr bool depends_on_state = !is_absent<Kept> && !has_status<std::decay_t<Kept>> &&
                                         !std::is_invocable_v<const Kept&, const Args&...>;

template <class Terms, class... Args>
constexpr bool noise_varies() {
  if constexpr (is_on_entries<Terms>) {
    return noise_varies<typename Terms::Inner, Args...>();
  } else if constexpr (Terms::linear) {
    using X = Vector<typename Terms::Scalar, Terms::states>;  // kept noise is given by reference
    return !std::is_reference_v<
        decltype(std::declval<const Terms&>().template noise<typename Terms::Scalar, Terms::states>(
            std::declval<const X&>()))>;
  } else {
    return depends_on_state<decltype(Terms::additive), Args...> ||
           depends_on_state<decltype(Terms::G), Args...>;
  }
}

// make(x) for each particle x. Unless it varies, it is made once, at `any` of them.
template <bool Varies, class Make, class X>
auto for_each_particle(const Make& make, [[maybe_unused]] const X& any) {
  if constexpr (Varies) {
    return make;
  } else {
    return [kept = make(any)](const X&) -> const auto& { return kept; };
  }
}

// The functions below return a move, `(x, draws, status) -> x'`, which refers to their arguments.

// x' = f(x, u + w, rest...), where w has covariance W
template <class In, class Terms, class Control, class... Rest>
auto move_by_noisy_control(const Terms& process, const typename In::Point& any,
                           const Control& control, const Rest&... rest) {
  using T = typename In::Scalar;
  using X = typename In::Point;
  static constexpr int c =
      std::decay_t<decltype(process.template control_noise<T>(any, control, rest...))>::rows;
  const auto noise = for_each_particle<depends_on_state<decltype(Terms::W), Control, Rest...>>(
      [&](const X& x) {
        return Scatter<T, c>(process.template control_noise<T>(x, control, rest...));
      },
      any);
  return [&, noise](const X& x, Draws& draws, Status& status) {
    const auto& W = noise(x);
    status = W.status;
    const Vector<T, c> u = VectorSpace<T, c>::plus(varied<c, T>(control, status).u, W.draw(draws));
    return of_control<In, Control>(process.function, x, rest...)(u);
  };
}

// x' = f(x, args...), or F x + B u
template <class In, class Terms, class... Args>
auto move_without_q(const Terms& process, [[maybe_unused]] const typename In::Point& any,
                    const Args&... args) {
  using T = typename In::Scalar;
  using X = typename In::Point;
  if constexpr (Terms::linear) {
    Status verdict = Status::ok;
    [[maybe_unused]] const auto u = convert_control<Terms>(verdict, args...);
    return [=, &process](const X& x, Draws&, Status& status) {
      using With = ThinArithmetic<T, decltype(process.F)>;
      status = verdict;
      return to_eigen<T>(
          advance<With>(process.F, process.B, view(x), (void(sizeof(Args)), view(u))...));
    };
  } else if constexpr (Terms::has_control_noise) {
    return move_by_noisy_control<In>(process, any, args...);
  } else {
    return [&](const X& x, Draws&, Status&) { return as_point<In>(call(process, x, args...)); };
  }
}

// Each particle follows its own path, with the noise that gathers along it. That of `any` gives the
// standard deviations by which the errors of the others are judged.
template <class In, class Terms, class... Args>
auto move_by_integration(const Terms& process, const typename In::Point& any, const Args&... args) {
  using T = typename In::Scalar;
  using X = typename In::Point;
  const auto first = process.flow(any, X(X::Zero()), args...);
  const X deviations = first.status == Status::ok ? deviations_of<T, In::dof>(first.Q) : X::Zero();
  return [&, deviations](const X& x, Draws& draws, Status& status) {
    const auto flowed = process.flow(x, deviations, args...);
    status = flowed.status;
    if (status != Status::ok) return x;
    return X(In::plus(flowed.x, Scatter<T, In::dof>(flowed.Q).draw(draws)));
  };
}

// The move of any process, with its noise.
template <class In, class Terms, class... Args>
auto move_by(const Terms& process, const typename In::Point& any, const Args&... args) {
  using T = typename In::Scalar;
  using X = typename In::Point;
  if constexpr (is_on_entries<Terms>) {
    const auto inner = move_by<VectorSpace<T, Terms::count>>(
        process.inner, gathered(any, process.entries), args...);
    return [inner, rows = process.entries](const X& x, Draws& draws, Status& status) {
      return scattered(x, rows, inner(gathered(x, rows), draws, status));
    };
  } else if constexpr (is_continuous<Terms>) {
    return move_by_integration<In>(process, any, args...);
  } else {
    const auto noise = for_each_particle<noise_varies<Terms, Args...>()>(
        [&](const X& x) {
          return Scatter<T, In::dof>(process.template noise<T, In::dof>(x, args...));
        },
        any);
    return [noise, f = move_without_q<In>(process, any, args...)](const X& x, Draws& draws,
                                                                  Status& status) {
      const X moved = f(x, draws, status);
      const auto& Q = noise(x);
      status = first_failure(status, Q.status);
      return X(In::plus(moved, Q.draw(draws)));
    };
  }
}

// h(x), or H x
template <class Out, class Terms, class X>
typename Out::Point expected_reading(const Terms& sensor, const X& x) {
  using T = typename Out::Scalar;
  if constexpr (!Terms::linear) {
    return as_point<Out>(call(sensor, x));
  } else if constexpr (is_on_entries<Terms>) {
    return expected_reading<Out>(sensor.inner, gathered(x, sensor.entries));
  } else {
    return to_eigen<T>(product<ThinArithmetic<T, decltype(sensor.H)>>(sensor.H, view(x)));
  }
}

// The step between two readings of a sensor: the short way round, and 0 in a missing component.
template <class In, class Terms, class AnyReading>
class ReadingSteps {
  using T = typename In::Scalar;
  using Out = typename AnyReading::Out;
  static constexpr int m = Out::dof;
  static constexpr bool reads_angles = may_read_angles<In, Out>;

 public:
  static constexpr bool may_wrap = Out::wraps || reads_angles || Terms::linear;

  // Out wraps the angles that a function declares. The others are found at the particle x.
  template <class AnyCloud>
  ReadingSteps(const Terms& sensor, const AnyReading& reading,
               [[maybe_unused]] const AnyCloud& cloud, [[maybe_unused]] const typename In::Point& x)
      : present_(reading.present) {
    std::optional<Matrix<T, In::dof>>
        covariance;  // costs passes over the cloud, and is seldom needed
    [[maybe_unused]] const auto P = [&](int i, int k) {
      if (!covariance) covariance = cloud.covariance();
      return (*covariance)(i, k);
    };
    for (int j = 0; j < m; ++j) {
      if constexpr (reads_angles)
        periods_(j) = inferred_period<In, Out>(sensor, x, P, reading.variance(sensor, x, j), j);
      if (Terms::linear && is_declared_angle<Out>(sensor, j)) periods_(j) = 2 * pi<T>;
    }
  }

  Scalars<T, 1, m> operator()(const typename Out::Point& to,
                              const typename Out::Point& from) const {
    const Tangent<Out> step = Out::minus(to, from);
    Scalars<T, 1, m> y;
    repeat<m>([&](int j) {
      y(0, j) = !AnyReading::skipping || present_[j] ? step.data()[j] : 0;
      if ((reads_angles || Terms::linear) && periods_(j) > 0 &&
          2 * magnitude(y(0, j)) > periods_(j))
        y(0, j) = std::remainder(y(0, j), periods_(j));
    });
    return y;
  }

  // A whole turn of component j if that is an angle, or else 0.
  T period(int j) const { return Out::is_angle(j) ? 2 * pi<T> : periods_(j); }

 private:
  Presence<m> present_;
  Scalars<T, m> periods_{};
};

// The density of a reading's noise, as a function of the particle.
template <class Terms, class AnyReading, class X>
auto noise_density(const Terms& sensor, const AnyReading& reading, const X& any) {
  using T = typename AnyReading::T;
  return for_each_particle<(!AnyReading::with_own_noise && noise_varies<Terms>())>(
      [&](const X& x) {
        const auto& R = reading.noise(sensor, x);
        return Density<T, AnyReading::m>(present_noise<T>(reading.present, R), status_of(R));
      },
      any);
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
