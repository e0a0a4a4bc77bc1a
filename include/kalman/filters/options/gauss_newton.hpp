// Iterations: the iterated extended filter, as Gauss-Newton on the error state. Each pass
// linearises the readings at the last iterate, and asks the ordinary update where that leads.
//
// `linearise(iterate)` gives the readings there, be they one or many, as an object with
//
//   status           whether the sensors could be linearised
//   misfit           their part of the cost
//   curvature(step)  (H step)' R^-1 (H step)
//   solve(solution)  updates an error state of zero by  y = r(e) + H e,  and sets its result
#pragma once

#include <kalman/filters/estimate/error_state.hpp>
#include <kalman/filters/linearise/linearise.hpp>
#include <kalman/filters/options/line_search.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// Where readings are linearised.
template <class In>
struct Iterate {
  Tangent<In> e;
  typename In::Point x;     // the prediction plus e
  typename In::Point last;  // the x from which the step to here was made
  bool moved;               // false in the first pass, which is the ordinary update's

  static Iterate at(const typename In::Point& prediction) {
    return {Tangent<In>::Zero(), prediction, prediction, false};
  }

  // What the rounding error in each entry of x is relative to.
  Tangent<In> sizes() const { return In::sizes(x) + e.cwiseAbs(); }
};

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

// A sensor's plain linearisation at x. Once x has `moved` from the prediction, the Jacobian is
// exactly that of the residual, also for a reading that is no vector.
template <class In, class Method, class Terms, class Covariance, class AnyReading>
auto linearise_exactly(const Method& method, const Terms& sensor, const typename In::Point& x,
                       const Covariance& P, const AnyReading& reading,
                       [[maybe_unused]] bool moved) {
  using T = typename In::Scalar;
  using Out = typename AnyReading::Out;
  const auto linear = linearise_sensor<In, true>(method, sensor, x, P, reading);
  auto H = copy_as<Block<T, Out::dof, In::dof>>(dense(linear.jacobian));
  if constexpr (has_curvature<Out>()) {
    if (moved && linear.status == Status::ok && is_finite(sum_all(linear.residual)))
      H = product<Arithmetic<T>>(jacobian_of_minus<Out>(reading.z, as_point<Out>(call(sensor, x))),
                                 H);
  }
  return LinearisedSensor<T, decltype(H), decltype(linear.noise)>{linear.residual, H, linear.noise,
                                                                  linear.status, linear.present};
}

// The statistics and the gate belong to the first pass, and the gain and P to the last.
template <class AnySolution, class Linearise>
AnySolution gauss_newton(const AnySolution& prior, const Linearise& linearise, int bound) {
  using In = typename AnySolution::In;
  using T = typename In::Scalar;
  using Result = typename AnySolution::Result;
  const typename In::Point& prediction = prior.prediction->x;

  LineSearch<T, In::dof> search(prior.error.P.factor());
  Iterate<In> at = Iterate<In>::at(prediction);
  AnySolution solution = prior;
  Result first;
  int passes = 0;
  while (!search.is_stuck()) {
    const auto readings = linearise(at);
    // A trial may leave the sensor's domain. But a wrong argument is wrong anywhere.
    const bool judged = at.moved && readings.status != Status::invalid_argument;
    if (!judged || search.accepts(readings.status == Status::ok, readings.misfit.by_last_noise)) {
      if (judged && passes == bound) break;
      solution = prior;
      readings.solve(solution);
      if (!solution.moves()) return solution;
      if (++passes == 1) first = solution.result;

      search.aim_at(solution.error.x, readings.misfit,
                    [&](const Tangent<In>& step) { return readings.curvature(step); });
      if (bound == 1 || search.is_done()) break;
      at.last = at.x;
    }
    at = {search.trial(), In::plus(prediction, search.trial()), at.last, true};
  }

  // The last step may have been shortened.
  if constexpr (decltype(solution.error.P)::links_steps)
    solution.error.P.add_correction(search.trial() - solution.error.x, prior.error.P);
  solution.error.x = search.trial();
  statistics_of(solution.result).iterations = passes;
  statistics_of(solution.result).converged = search.has_converged();
  solution.result = with_outcome_of(first, solution.result);
  return solution;
}

// The error state, given the readings. Only sensors that can be `Relinearised` are iterated.
template <bool Relinearised, class AnySolution, class Linearise, class... Options>
AnySolution solve(const AnySolution& prior, const Linearise& linearise,
                  [[maybe_unused]] const Options&... options) {
  if constexpr (Relinearised) {
    return gauss_newton(prior, linearise, option<Iterations>(options...).bound());
  } else {
    AnySolution solution = prior;
    linearise(Iterate<typename AnySolution::In>::at(prior.prediction->x)).solve(solution);
    return solution;
  }
}

// Whether these options have this filter linearise this sensor more than once.
template <class Method, class Terms, class... Options>
inline constexpr bool iterates =
    any_acts_at<At::linearisation, Options...> && !Terms::linear && !Method::needs_factor;

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
