// Iterations. Gauss-Newton on the step e from the prediction that minimises
//
//   e' P^-1 e  +  r(e)' R^-1 r(e),   where r(e) = z - h(x + e).
//
// Each pass draws the linearisation of r at the last e, and asks the ordinary update where that
// leads.
#pragma once

#include <kalman/filters/linearise/linearise.hpp>
#include <kalman/filters/options/descent.hpp>
#include <kalman/filters/options/hold.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// The Jacobian of plus(x, e) in e: it takes a small change of e to a step from the point reached.
template <class In>
auto jacobian_of_plus(const typename In::Point& x, const Tangent<In>& e) {
  const auto reached = [&](const auto& step) { return In::plus(x, step); };
  return derivative<VectorSpace<typename In::Scalar, In::dof>, In>(reached, e).jacobian;
}

// How minus(z, h) falls as h takes a step.
template <class Out>
auto jacobian_of_minus(const typename Out::Point& z, const typename Out::Point& h) {
  using T = typename Out::Scalar;
  const auto fall = [&](const auto& step) {
    using D = typename std::decay_t<decltype(step)>::Scalar;
    const Lifted<Out, D> moved = Out::plus(h, step);
    return Vector<D, Out::dof>(-Space<Lifted<Out, D>>::minus(lift<Out, D>(z), moved));
  };
  using Steps = VectorSpace<T, Out::dof>;
  return derivative<Steps, Steps>(fall, Tangent<Out>::Zero()).jacobian;
}

// Whether a space has such Jacobians, other than the identity, and can be asked for them.
template <class S>
constexpr bool bends() {
  if constexpr (S::curved) {
    return S::template accepts<Dual<typename S::Scalar, 1>>();
  } else {
    return false;
  }
}

// The sensor's plain linearisation at x. Once x has `moved` from the prediction, the Jacobian is
// exactly that of the residual, also for a reading that is no vector.
template <class In, class Method, class Terms, class Covariance, class AnyReading>
auto linearise_exactly(const Method& method, const Terms& sensor, const typename In::Point& x,
                       const Covariance& P, const AnyReading& reading,
                       [[maybe_unused]] bool moved) {
  using T = typename In::Scalar;
  using Out = typename AnyReading::Out;
  const auto linear = linearise_sensor<In, true>(method, sensor, x, P, reading);
  auto H = copy_as<Block<T, Out::dof, In::dof>>(dense(linear.jacobian));
  if constexpr (bends<Out>()) {
    if (moved)
      H = product<Arithmetic<T>>(jacobian_of_minus<Out>(reading.z, as_point<Out>(call(sensor, x))),
                                 H);
  }
  return LinearisedSensor<T, decltype(H), decltype(linear.noise)>{linear.residual, H, linear.noise,
                                                                  linear.status, linear.present};
}

// The linearisation of r at e, as one at the prediction. The first pass is the ordinary update's.
template <class In, class Method, class Terms, class AnyEstimate, class AnyReading>
auto linearise_at(const Method& method, const Terms& sensor, const AnyEstimate& estimate,
                  const AnyReading& reading, const Tangent<In>& e, bool moved) {
  using T = typename In::Scalar;
  const typename In::Point x = moved ? In::plus(estimate.x, e) : estimate.x;
  auto linear = [&] {
    if constexpr (bends<In>() || bends<typename AnyReading::Out>()) {
      return linearise_exactly<In>(method, sensor, x, estimate.P, reading, moved);
    } else {
      return linearise_sensor<In>(method, sensor, x, estimate.P, reading);
    }
  }();
  if (!moved) return linear;
  if constexpr (bends<In>())
    linear.jacobian = product<Arithmetic<T>>(linear.jacobian, jacobian_of_plus<In>(estimate.x, e));
  // y = r(e) + H e
  linear.residual = add_product<Arithmetic<T, 1>>(linear.residual, transposed(view(e)),
                                                  transposed(dense(linear.jacobian)));
  return linear;
}

// After the last pass, P is that of e. Seen from the new estimate, it is B P B'.
template <class In, class Covariance>
void carry_over([[maybe_unused]] Covariance& P,
                [[maybe_unused]] const typename In::Point& prediction,
                [[maybe_unused]] const Tangent<In>& e) {
  if constexpr (bends<In>()) {
    const Nothing<typename In::Scalar, In::dof> no_noise;
    P.store_if_finite(P.transformed(jacobian_of_plus<In>(prediction, e), no_noise), 0);
  }
}

// Whether another pass would move the estimate by no more than rounding, or by less than the square
// root of it relative to the correction.
template <class In>
bool settled(const Tangent<In>& next, const Tangent<In>& last, const typename In::Point& x) {
  using T = typename In::Scalar;
  const Tangent<In> sizes = In::sizes(In::plus(x, next));
  for (int i = 0; i < In::dof; ++i) {
    const T allowed = root_epsilon<T> * magnitude(next[i]) + 4 * epsilon<T> * sizes[i];
    if (magnitude(next[i] - last[i]) > allowed) return false;
  }
  return true;
}

// The statistics and the gate belong to the first pass, and the gain to the last.
template <class Result, class AnyEstimate, class Method, class Terms, class AnyReading,
          class AnyGate, class... Options>
Result iterated_update(AnyEstimate& estimate, const Method& method, const Terms& sensor,
                       const AnyReading& reading, const AnyGate& gate, const Options&... options) {
  using In = typename AnyEstimate::In;
  using Pass = ResultWithGain<In, AnyReading::m>;
  const int bound = option<Iterations>(options...).bound();
  const typename In::Point prediction = estimate.x;
  Descent<typename In::Scalar, In::dof, AnyReading::m> descent;
  Pass first;
  for (int count = 1;; count = lesser(count + 1, bound)) {
    const auto linear = fused([&] {
      return linearise_at<In>(method, sensor, estimate, reading, descent.step(), count > 1);
    });
    if (descent.has_overshot(linear)) {
      descent.retreat(count < bound);
      continue;
    }

    const auto run = [&](auto& target) {
      return fused([&] {
        return update_holding<Pass>(target, linear, count == 1 ? gate : AnyGate(), options...);
      });
    };
    Pass pass = count < bound ? run(std::as_const(estimate)) : Pass(Status::ok);
    const bool last =
        count == bound || settled<In>(correction_of(pass), descent.step(), prediction);
    if (pass && last) pass = run(estimate);
    if (!pass) return as_result<Result>(pass);
    if (count == 1) first = pass;
    if (!last) {
      descent.advance(linear, pass, !has_option<Hold<>, Options...>);
      continue;
    }

    if (count > 1) carry_over<In>(estimate.P, prediction, correction_of(pass));
    statistics_of(pass).iterations = count;
    return as_result<Result>(with_outcome_of(first, pass));
  }
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
