// Iterations. Gauss-Newton on the step e from the prediction that minimises
//
//   e' P^-1 e  +  r(e)' R^-1 r(e),   where r(e) = z - h(x + e).
//
// Each pass draws the line of r at the last e, and asks the ordinary update where that leads.
#pragma once

#include <kalman/filters/linearise.hpp>
#include <kalman/filters/step.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// The slope of plus(x, e) in e: it takes a small change of e to a step from the point reached.
template <class In>
auto slope_of_plus(const typename In::Point& x, const Tangent<In>& e) {
  const auto reached = [&](const auto& step) { return In::plus(x, step); };
  return derivative<VectorSpace<typename In::Scalar, In::dof>, In>(reached, e).slope;
}

// How minus(z, h) falls as h takes a step.
template <class Out>
auto slope_of_minus(const typename Out::Point& z, const typename Out::Point& h) {
  using T = typename Out::Scalar;
  const auto fall = [&](const auto& step) {
    using D = typename std::decay_t<decltype(step)>::Scalar;
    const Lifted<Out, D> moved = Out::plus(h, step);
    return Vector<D, Out::dof>(-Space<Lifted<Out, D>>::minus(lift<Out, D>(z), moved));
  };
  using Steps = VectorSpace<T, Out::dof>;
  return derivative<Steps, Steps>(fall, Tangent<Out>::Zero()).slope;
}

// Whether a space has such slopes, other than the identity, and can be asked for them.
template <class S>
constexpr bool bends() {
  if constexpr (S::curved) {
    return S::template takes<Dual<typename S::Scalar, 1>>();
  } else {
    return false;
  }
}

// The line of r at e, as one at the prediction. The first pass is the ordinary update's.
template <class In, class Method, class Terms, class AnyEstimate, class AnyReading>
auto line_at(const Method& method, const Terms& sensor, const AnyEstimate& estimate,
             const AnyReading& reading, const Tangent<In>& e, bool first) {
  using T = typename In::Scalar;
  using Out = typename AnyReading::Out;
  using With = Arithmetic<T>;
  const typename In::Point x = first ? estimate.x : In::plus(estimate.x, e);
  auto line = [&] {
    if constexpr (!bends<In>() && !bends<Out>()) {
      return sensor_line<In>(method, sensor, x, estimate.P, reading);
    } else {
      const auto local = sensor_line<In>(method, sensor, x, Absent(), reading);
      auto H = copy_as<Block<T, Out::dof, In::dof>>(dense(local.slope));
      if constexpr (bends<In>()) {
        if (!first) H = product<With>(H, slope_of_plus<In>(estimate.x, e));
      }
      if constexpr (bends<Out>()) {
        if (!first)
          H = product<With>(slope_of_minus<Out>(reading.z, as_point<Out>(call(sensor, x))), H);
      }
      return SensorLine<T, decltype(H), decltype(local.noise)>{local.residual, H, local.noise,
                                                               local.status, local.present};
    }
  }();
  // y = r(e) + H e
  if (!first)
    line.residual = add_product<Arithmetic<T, 1>>(line.residual, transposed(view(e)),
                                                  transposed(dense(line.slope)));
  return line;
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
template <class Result, class AnyEstimate, class Method, class Terms, class AnyReading>
Result iterated_update(AnyEstimate& estimate, const Method& method, const Terms& sensor,
                       const AnyReading& reading, const Gate& gate, int bound) {
  using In = typename AnyEstimate::In;
  using T = typename In::Scalar;
  using Pass = UpdateResult<T, AnyReading::m, In::dof>;
  const auto step_of = [](const Pass& pass) {
    return to_eigen<T>(product<Arithmetic<T>>(view(pass.gain()), view(pass.residual())));
  };

  const typename In::Point prediction = estimate.x;
  Tangent<In> e = Tangent<In>::Zero();
  Result result;
  for (int count = 1;; ++count) {
    const auto line =
        fused([&] { return line_at<In>(method, sensor, estimate, reading, e, count == 1); });
    const auto run = [&](auto& target) {
      return fused([&] { return update<Pass>(target, line, count == 1 ? gate : Gate()); });
    };
    Pass pass = count < bound ? run(std::as_const(estimate)) : run(estimate);
    const bool last = count == bound || !pass || settled<In>(step_of(pass), e, prediction);
    if (pass && last && count < bound) pass = run(estimate);

    if (!pass && pass.status() != Status::gated) return Result(pass.status());
    if (count == 1) result = with_statistics_of<Result>(pass);
    e = step_of(pass);
    if (!last) continue;

    // P is that of e. Seen from the new estimate, it is B P B'.
    if constexpr (bends<In>()) {
      if (count > 1) estimate.P.transform(slope_of_plus<In>(prediction, e));
    }
    auto& statistics = statistics_of(result);
    statistics.iterations = count;
    if constexpr (!is_absent<decltype(statistics.gain)>) statistics.gain = pass.gain();
    return result;
  }
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
