// The one predict and the one update. Each joins a model's terms to the covariance form, and
// changes the estimate only once everything is known to be sound.
#pragma once

#include <kalman/core/options.hpp>
#include <kalman/covariance/full.hpp>
#include <kalman/filters/linearise.hpp>
#include <kalman/filters/missing.hpp>

namespace kalman::detail {

template <class T, int N, class Form>
using CovarianceIn = std::conditional_t<std::is_same_v<Form, SquareRoot>, FactoredCovariance<T, N>,
                                        FullCovariance<T, N, Form>>;

template <class StateSpace, class Form>
struct Estimate {
  using In = StateSpace;
  CovarianceIn<typename In::Scalar, In::dof, Form> P;
  typename In::Point x;
  Status status;  // the verdict on the initial x and P
};

template <class In, class Form, class State, class Covariance>
Estimate<In, Form> make_estimate(const State& x, const Covariance& P) {
  Status status = Status::ok;
  Estimate<In, Form> out{{}, take_point<In, Role::state>(x, status), status};
  const auto noise = make_noise<typename In::Scalar, In::dof>(P);
  out.status = first_failure(status, require(is_finite(checksum<In>(out.x)), Status::not_finite),
                             noise.status);
  if (out.status == Status::ok) {
    out.x = wrapped<In>(out.x);
    out.P.assign(noise.matrix);
  }
  return out;
}

template <class In>
KALMAN_INLINE void keep_state(typename In::Point& place, const typename In::Point& x) {
  // In stores as wide as the loads that will follow, or those would stall.
  if constexpr (In::flat && In::dof > 4) {
    write_packs<Block<typename In::Scalar, In::dof, 1>>(place, view(x));
  } else if constexpr (In::flat) {
    repeat<In::dof>([&](int i) KALMAN_LAMBDA { store_scalar(place.coeffRef(i), x.coeff(i)); });
  } else {
    place = x;
  }
}

// A smoother watches each prediction, as watch(x', F, Q), just before it is made.
struct Unwatched {
  template <class... Terms>
  void operator()(const Terms&...) const {}
};

template <class In, class Form, class Method, class Watch, class Process, class... Args>
KALMAN_INLINE Status predict_estimate(Estimate<In, Form>& estimate, const Method& method,
                                      const Watch& watch, const Process& process,
                                      const Args&... args) {
  if (KALMAN_RARELY(estimate.status != Status::ok)) return estimate.status;
  const auto step = [&](const typename In::Point& value, const auto& F, const auto& Q)
                        KALMAN_LAMBDA {
                          const auto& x = wrapped<In>(value);
                          watch(x, F, Q);
                          if constexpr (is_linear_process<Process>) {
                            if (KALMAN_RARELY(Access::parts(process).idle))
                              return require(is_finite(checksum<In>(x)), Status::not_finite);
                          }
                          if (KALMAN_RARELY(!estimate.P.predict(F, Q, checksum<In>(x))))
                            return Status::not_finite;
                          keep_state<In>(estimate.x, x);
                          return Status::ok;
                        };
  return linearise_process<In>(method, process, estimate.x, estimate.P, step, args...);
}

// Copies the statistics into the result, and judges them.
template <class Parts, class Terms, class Residual, class... Options>
KALMAN_INLINE Status judge(Parts& result, const Terms& innovation, const Residual& y,
                           const Residual& w, const Options&... options) {
  using T = typename Terms::T;
  result.nis = innovation.nis(w);
  result.residual = to_eigen<T>(transposed(y));
  result.covariance = to_eigen<T>(symmetric(innovation.S));
  result.pivots = to_eigen<T>(innovation.factor.d);
  if (KALMAN_RARELY(!innovation.sound)) {
    return is_finite(innovation.checksum(y)) ? Status::singular : Status::not_finite;
  }
  if (KALMAN_RARELY(!is_finite(result.nis))) return Status::not_finite;
  if constexpr (has_option<WithGain, Options...>) result.gain = to_eigen<T>(innovation.gain());
  if constexpr (has_option<Gate, Options...>) {
    if (!option_or(Gate(), options...).admits(result.nis, result.used.count()))
      return Status::gated;
  }
  return Status::ok;
}

// An iterated update linearises at x, which is `step` away from the prediction.
template <class In>
struct Pass {
  typename In::Point x;
  Tangent<In> step;
  bool again;
};

template <class In, bool Iterating>
KALMAN_INLINE auto first_pass([[maybe_unused]] const typename In::Point& x) {
  if constexpr (Iterating) {
    return Pass<In>{x, Tangent<In>::Zero(), true};
  } else {
    return Absent();
  }
}

// Whether another linearisation would move the estimate by no more than rounding, or by less than
// the square root of it relative to the correction.
template <class In>
bool settled(const Tangent<In>& next, const Tangent<In>& last, const typename In::Point& x) {
  using T = typename In::Scalar;
  const Tangent<In> sizes = In::sizes(x);
  for (int i = 0; i < In::dof; ++i) {
    const T allowed = root_epsilon<T> * magnitude(next[i]) + 4 * epsilon<T> * sizes[i];
    if (magnitude(next[i] - last[i]) > allowed) return false;
  }
  return true;
}

template <class In, class Sensor, class... Options>
using ResultOf = UpdateResult<typename In::Scalar, ReadingSpace<In, Sensor>::dof,
                              has_option<WithGain, Options...> ? In::dof : 0>;

// Updates the estimate or, if it is const, only scores the reading.
template <class Target, class Method, class Sensor, class Reading, class... Options>
KALMAN_INLINE auto update_estimate(Target& estimate, const Method& method, const Sensor& sensor,
                                   const Reading& reading, const Options&... options) {
  using In = typename Target::In;
  using Out = ReadingSpace<In, Sensor>;
  using T = typename In::Scalar;
  using Result = ResultOf<In, Sensor, Options...>;
  constexpr int m = Out::dof;
  constexpr bool skipping = has_option<SkipMissing, Options...>;
  constexpr bool iterating =
      has_option<Iterations, Options...> && !is_linear_sensor<Sensor> && !Method::needs_factor;
  static_assert(Out::flat || !skipping, "kalman: skip_missing needs a reading that is a vector");

  Result result{Unfilled()};
  auto& parts = Access::parts(result);
  parts.used.set_all();
  parts.iterations = 1;

  Status status = Status::ok;
  auto z = take_point<Out, Role::reading>(reading, status);
  if constexpr (skipping) {
    repeat<m>([&](int j) KALMAN_LAMBDA {
      parts.used[j] = !is_nan(z[j]);
      if (!parts.used[j]) z[j] = 0;
    });
  }
  status = first_failure(estimate.status, sensor.status(), check_options(options...), status,
                         require(nan_spreads || is_finite(checksum<Out>(z)), Status::not_finite));

  [[maybe_unused]] auto pass = first_pass<In, iterating>(estimate.x);

  const auto correct = [&](Scalars<T, 1, m> y, const auto& H, const auto& R) KALMAN_LAMBDA {
    // y = z - h(pass.x) + H pass.step
    if constexpr (iterating)
      y = add_product<Arithmetic<T, 1>>(y, transposed(view(pass.step)), transposed(H));
    return estimate.P.update(
        estimate.P, H, R, [&](const auto& innovation, const auto& commit) KALMAN_LAMBDA {
          const auto w = innovation.decorrelated(y);
          if (!iterating || parts.iterations == 1) {
            const Status verdict = judge(parts, innovation, y, w, options...);
            if (KALMAN_RARELY(verdict != Status::ok)) return verdict;
          } else {
            auto scratch = parts;  // the statistics and the gate belong to the first linearisation
            const Status verdict = judge(scratch, innovation, y, w);
            if (verdict != Status::ok) return verdict;
            if constexpr (has_option<WithGain, Options...>)
              parts.gain = to_eigen<T>(innovation.gain());
          }
          if constexpr (!std::is_const_v<Target>) {
            if (skipping && parts.used.count() == 0) return Status::ok;

            // x = x + K y
            const Tangent<In> next = to_eigen<T>(innovation.correction(w));
            const typename In::Point moved = In::plus(estimate.x, next);
            if constexpr (iterating) {
              const int bound = option_or(Iterations::at_most(1), options...).bound();
              pass = {moved, next,
                      parts.iterations < bound && !settled<In>(next, pass.step, moved)};
              if (pass.again) return Status::ok;
            }
            if (KALMAN_RARELY(!commit(checksum<In>(moved)))) return Status::not_finite;
            keep_state<In>(estimate.x, moved);
          }
          return Status::ok;
        });
  };
  const auto correct_present = [&](Scalars<T, 1, m> y, const auto& H, const auto& R) KALMAN_LAMBDA {
    if constexpr (skipping) {
      repeat<m>([&](int j) KALMAN_LAMBDA { y(0, j) = parts.used[j] ? y(0, j) : T(0); });
      return correct(y, present_rows<T>(parts.used, H), present_noise(parts.used, R));
    } else {
      return correct(y, H, R);
    }
  };

  const auto correct_at = [&](const typename In::Point& x) KALMAN_LAMBDA {
    return linearise_sensor<In>(method, sensor, x, estimate.P, z, correct_present);
  };

  if constexpr (iterating) {
    for (parts.iterations = 0; status == Status::ok && pass.again;) {
      ++parts.iterations;
      pass.again = false;
      status = apart([&] { return correct_at(pass.x); });
    }
  } else if (status == Status::ok) {
    status = correct_at(estimate.x);
  }
  parts.status = status;
  if (KALMAN_RARELY(status != Status::ok && status != Status::gated)) result = Result(status);
  return result;
}

}  // namespace kalman::detail
