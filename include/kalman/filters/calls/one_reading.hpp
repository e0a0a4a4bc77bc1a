// A single reading, as in_stages.hpp takes it.
#pragma once

#include <kalman/filters/calls/in_stages.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// The reading at one iterate. Its Jacobian is in the error state.
template <class AnyEstimate, class Linearisation, class AnyGate>
struct OneLinearised {
  using T = typename AnyEstimate::In::Scalar;
  using Step = Tangent<typename AnyEstimate::In>;
  static constexpr int m = Linearisation::Jacobian::rows;
  Linearisation linear;
  const AnyGate* gate;  // or none, after the first pass
  Status status = check<AnyEstimate::axes>(linear);
  Misfit<T> misfit{};
  Factor<T, m> R{};  // as the cost has it

  T curvature(const Step& step) const { return squared_distance(times_jacobian(step), R); }

  // (H step)'
  Scalars<T, 1, m> times_jacobian(const Step& step) const {
    return product<Arithmetic<T, 1>>(transposed(view(step)), transposed(dense(linear.jacobian)));
  }

  template <class AnySolution>
  void solve(AnySolution& solution) const {
    const auto admits = [this](T nis, int dof) {
      return gate == nullptr || gate->admits(nis, dof);
    };
    using Result = typename AnySolution::Result;
    solution.result = status == Status::ok ? solution.template absorb<Result>(
                                                 linear, GateBy<decltype(admits)>{admits})
                                           : Result(status);
  }
};

template <class AnyEstimate, class Method, class Terms, class AnyReading, class AnyGate>
class OneReading {
  using In = typename AnyEstimate::In;
  using T = typename In::Scalar;
  using Out = typename AnyReading::Out;
  static constexpr int m = Out::dof;

 public:
  OneReading(const AnyEstimate& prediction, const Method& method, const Terms& sensor,
             const AnyReading& reading, const AnyGate& gate)
      : prediction_(prediction), method_(method), sensor_(sensor), reading_(reading), gate_(gate) {}

  // At the prediction, for an update of one pass.
  auto linearise() const {
    const auto plain = [&] {
      return linearise_sensor<In>(method_, sensor_, prediction_.x, prediction_.P, reading_);
    };
    return OneLinearised<AnyEstimate, decltype(plain()), AnyGate>{fused(plain), &gate_};
  }

  auto linearise(const Iterate<In>& at) {
    const auto in_error_state = [&] { return linearise_in_error_state(at); };
    OneLinearised<AnyEstimate, decltype(in_error_state()), AnyGate> out{
        fused(in_error_state), at.moved ? nullptr : &gate_};
    auto& linear = out.linear;
    if (out.status != Status::ok) return out;

    if (!at.moved) weigh_exact_components(linear.jacobian);
    const Tangent<In> sizes = at.sizes();
    out.R = out.misfit.add(
        linear, reading_, sensor_, at.last, [&](int k) { return sizes[k]; },
        [&](int i, T variance) { return variance > 0 ? variance : exact_variances_(i); });
    if (at.moved && !is_finite(out.misfit.rounding)) out.status = Status::not_finite;

    // y = r(e) + H e
    const auto He = out.times_jacobian(at.e);
    for (int j = 0; j < m && at.moved; ++j) linear.residual(0, j) += He(0, j);
    return out;
  }

 private:
  auto linearise_in_error_state(const Iterate<In>& at) const {
    if constexpr (has_curvature<In>() || has_curvature<Out>()) {
      auto linear =
          linearise_exactly<In>(method_, sensor_, at.x, prediction_.P, reading_, at.moved);
      if constexpr (has_curvature<In>()) {
        if (at.moved)
          linear.jacobian =
              product<Arithmetic<T>>(linear.jacobian, jacobian_of_plus<In>(prediction_.x, at.e));
      }
      return linear;
    } else {
      return linearise_sensor<In>(method_, sensor_, at.x, prediction_.P, reading_);
    }
  }

  // An exact component has no finite cost. It counts as one whose variance is lost in the rounding
  // of what the prediction expects of it.
  template <class Jacobian>
  void weigh_exact_components(const Jacobian& jacobian) {
    const auto& H = dense(jacobian);
    for (int k = 0; k < In::dof; ++k) {
      const T variance = prediction_.P(k, k);
      for (int j = 0; j < m; ++j) exact_variances_(j) += epsilon<T> * H(j, k) * variance * H(j, k);
    }
  }

  const AnyEstimate& prediction_;
  const Method& method_;
  const Terms& sensor_;
  const AnyReading& reading_;
  const AnyGate& gate_;
  Scalars<T, m> exact_variances_{};
};

// The update by a reading that has its weight.
template <class Result, class AnyEstimate, class Method, class Terms, class AnyReading,
          class AnyGate, class... Options>
Result update_one_in_stages(AnyEstimate& estimate, const Method& method, const Terms& sensor,
                            const AnyReading& reading, const AnyGate& gate,
                            const Options&... options) {
  using In = typename AnyEstimate::In;
  static constexpr bool iterating =
      iterates<Method, Terms, Options...> && !std::is_const_v<AnyEstimate>;
  if constexpr (iterating || any_acts_at<At::correction, Options...>) {
    OneReading one(std::as_const(estimate), method, sensor, reading, gate);
    const auto linearise = [&]([[maybe_unused]] const Iterate<In>& at) {
      if constexpr (iterating) {
        return one.linearise(at);
      } else {
        return one.linearise();
      }
    };
    const SolutionFor<AnyEstimate, typename AnyEstimate::Covariance, Result, AnyReading::m,
                      Options...>
        prior(estimate);
    return update_in_stages<iterating>(estimate, prior, linearise, options...);
  } else {
    return fused([&] {
      const auto linear = linearise_sensor<In>(method, sensor, estimate.x, estimate.P, reading);
      return update<Result>(estimate, shaped_for<typename AnyEstimate::Covariance>(linear), gate);
    });
  }
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
