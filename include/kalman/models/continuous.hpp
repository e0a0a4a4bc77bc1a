// A process from a differential equation, dx/dt = f(x, args...) + white noise of density Qc.
//
//   auto swing = kalman::make_continuous_process(f, Qc);
//   status = kf.predict(swing, u, dt);  // f(x, u), with u held through the step
//
// A step integrates x, F and Q together: see flow.hpp. It does not allocate.
#pragma once

#include <kalman/models/continuous_terms.hpp>
#include <kalman/models/function.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE {
namespace detail {

/// What `make_continuous_process` returns. It has `status()` and `on(entries)`, as any process
/// does.
template <class Rate, bool Fixed = false>
class ContinuousProcess : public Model<ContinuousTerms<Rate, Fixed>> {
 public:
  using ContinuousProcess::Model::Model;

  /// This process by the classical Runge-Kutta method, in equal steps of at most `longest` > 0, a
  /// number or a duration. The cost is then fixed, and nothing checks the error.
  template <class Time>
  [[nodiscard]] auto with_fixed_steps(const Time& longest) const {
    static_assert(is_time<Time>, "kalman: with_fixed_steps takes a number or a duration");
    const StepLimits limits{terms_.limits.most,
                            {as_seconds<float>(longest), as_seconds<double>(longest)}};
    return ContinuousProcess<Rate, true>({}, terms_.rate, limits);
  }

  /// This process with at most so many Runge-Kutta steps on the way over one dt, in place of
  /// 10 000. A predict that needs more is an `invalid_argument`.
  [[nodiscard]] ContinuousProcess with_step_limit(int steps) const {
    return ContinuousProcess({}, terms_.rate, StepLimits{steps, terms_.limits.longest});
  }

  /// This process with a hand-written `jacobian(x, args...)` of f. Then f need not be generic.
  template <class Given>
  [[nodiscard]] auto with_jacobian(Given jacobian) const {
    return rebuilt(terms_.rate.with_jacobian(jacobian));
  }

  /// This process with the Jacobian of f found by differences. Then f need not be generic.
  [[nodiscard]] auto with_numeric_jacobian() const {
    return rebuilt(terms_.rate.with_numeric_jacobian());
  }

  /// This process with `Qc(x)` in place of its density, evaluated and validated all along the way.
  template <class Given>
  [[nodiscard]] auto with_noise(Given Qc) const {
    return rebuilt(terms_.rate.with_noise(Qc));
  }

  /// Where x is after `(args..., dt)` without noise, to simulate with. NaN if the step is refused.
  template <class X, class... Args>
  auto operator()(const X& x, const Args&... args) const {
    using In = SpaceOfGiven<X>;
    typename In::Point end = x;
    if constexpr (ContinuousTerms<Rate, Fixed>::template check_step<In, Args...>()) {
      Status status =
          first_failure(this->status(), require(all_arguments_finite(args...), Status::not_finite));
      if (status == Status::ok) {
        const auto flowed = terms_.flow(end, Tangent<In>(Tangent<In>::Zero()), args...);
        end = flowed.x;
        status = flowed.status;
      }
      if (status != Status::ok) end.setConstant(not_a_number<typename In::Scalar>);
    }
    return end;
  }

 private:
  using ContinuousProcess::Model::terms_;

  template <class NewRate>
  auto rebuilt(const NewRate& rate) const {
    return ContinuousProcess<NewRate, Fixed>({}, rate, terms_.limits);
  }
};

}  // namespace detail

/// A process from dx/dt = f(x, args...) + white noise, for a state that is a vector. The spectral
/// density Qc is a matrix, or a function of `(args...)` or of `(x, args...)`.
///
/// `predict(process, args..., dt)` holds `args` through the step, and integrates to about 1e-6 of
/// the state and its covariance. dt >= 0 is a number or a duration. The process has
/// `with_fixed_steps(longest)`, `with_step_limit(steps)`, `with_jacobian`, `with_numeric_jacobian`,
/// `with_noise` and `on`, and `process(x, args..., dt)` is the state after such a step.
template <class Function, class Density>
auto make_continuous_process(Function f, const Density& Qc) {
  auto rate = make_process(std::move(f), Qc);
  return detail::ContinuousProcess<decltype(rate)>({}, rate, detail::StepLimits());
}

}  // namespace KALMAN_NAMESPACE

#include <kalman/core/restore_macros.hpp>
