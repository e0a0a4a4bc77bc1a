// Any number of independent readings as one update.
//
// They are folded into at most one reading for each state that they look at, and those few go
// through the ordinary update, on a factor of P whatever the form. So P may be singular or vague.
#pragma once

#include <kalman/filters/many/gather.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// The step from the prediction and its covariance, as an estimate that starts at zero.
template <class AnyEstimate, class In = typename AnyEstimate::In>
auto step_estimate(const AnyEstimate& prediction) {
  using Steps = VectorSpace<typename In::Scalar, In::dof>;
  if constexpr (AnyEstimate::Covariance::links_steps) {
    return Estimate<Steps, typename AnyEstimate::Covariance>{prediction.P, Tangent<In>::Zero(),
                                                             Status::ok};
  } else {
    EstimateIn<Steps, SquareRoot> step{{}, Tangent<In>::Zero(), Status::ok};
    step.P.assign(prediction.P.factor());
    return step;
  }
}

// Updates `step` by the folded readings, which were drawn at the step e. Their Jacobians are in
// steps from there, and `to_jacobian` turns one into a Jacobian in e. The rows of any further
// unknowns come first, and say nothing of the state.
template <class StepEstimate, class T, int N, int Columns, class ToJacobian>
Status apply_information(StepEstimate& step, Information<T, Columns>& information,
                         ManyStatistics<T>& statistics, const Vector<T, N>& e,
                         const ToJacobian& to_jacobian) {
  statistics.nis = information.unexplained();
  static constexpr int first = Columns - N;
  for (int row = 0; row < first; ++row)
    statistics.log_determinant += std::log(greater(information.weight(row), T(1)));
  for (int row = first; row < information.rows(); ++row) {
    const T scale = std::sqrt(information.weight(row));
    const auto entry = [&](int, int j) {
      return information.used().has(first + j) ? scale * information.h(row, first + j) : T(0);
    };
    LinearisedSensor<T, Block<T, 1, N>, Block<T, 1, 1>> linear{
        {}, to_jacobian(copy_as<Block<T, 1, N>>(view<1, N>(entry))), {{{1}}}, Status::ok};
    // y = r(e) + h (e - the step so far)
    linear.residual(0, 0) = scale * information.y(row);
    for (int j = 0; j < N; ++j) linear.residual(0, 0) += linear.jacobian(0, j) * (e[j] - step.x[j]);

    const auto result = fused([&] { return update<UpdateResult<T, 1>>(step, linear, Gate()); });
    if (!result) return result.status();
    statistics.nis += result.nis();
    statistics.log_determinant += std::log(result.covariance()(0, 0));
  }
  return Status::ok;
}

// e' P^-1 e + r(e)' R^-1 r(e), for readings that were drawn at the step e.
template <class T, int N>
T cost_of(const Information<T, N>& information, const Factor<T, N>& P, const Vector<T, N>& e) {
  T cost = squared_distance(copy_as<Scalars<T, 1, N>>(transposed(view(e))), P) +
           information.unexplained();
  for (int row = 0; row < information.rows(); ++row)
    cost += information.y(row) * information.weight(row) * information.y(row);
  return cost;
}

template <class AnyEstimate, class Step, class In = typename AnyEstimate::In>
Status commit_step(AnyEstimate& estimate, const Step& step) {
  const typename In::Point x = In::plus(estimate.x, step.x);
  if (!is_finite(In::checksum(x))) return Status::not_finite;
  estimate.x = x;
  if constexpr (AnyEstimate::Covariance::links_steps) {
    estimate.P = step.P;
  } else {
    estimate.P.assign(step.P.factor());
  }
  return Status::ok;
}

// The statistics and the gate belong to the first pass, as in options/iterate.hpp.
template <class AnyEstimate, class Method, class Range, class ToReading, class... Options>
auto update_many(AnyEstimate& estimate, const Method& method, Range& range,
                 const ToReading& to_reading, const Options&... options) {
  using In = typename AnyEstimate::In;
  using T = typename In::Scalar;
  using std::begin;
  using Gathered =
      Gathering<AnyEstimate, Method, std::decay_t<decltype(to_reading(*begin(range)))>>;
  static constexpr bool iterating = has_option<Iterations, Options...> && !Method::needs_factor;
  static_assert(
      has_option<Gate, Options...> + has_option<Iterations, Options...> == sizeof...(Options),
      "kalman: the options of update_many are a Gate and Iterations, each once; skip_missing "
      "and own_noise go to reading()");
  const Status verdict = first_failure(estimate.status, check_options<In::dof>(options...));
  if (verdict != Status::ok) return ManyResult<T>(verdict);
  const int bound = iterating ? option_or(Iterations::at_most(1), options...).bound() : 1;

  const auto start = step_estimate(estimate);
  ManyStatistics<T> first;
  Halving<T> halving;
  Tangent<In> taken = Tangent<In>::Zero();
  Tangent<In> aim = taken;
  for (int count = 1;; count = lesser(count + 1, bound)) {
    const Tangent<In> e = halving.between(taken, aim);
    const typename In::Point x = count == 1 ? estimate.x : In::plus(estimate.x, e);
    Gathered gathered(estimate, start.P.factor(), method, option_or(Gate(), options...), x,
                      iterating && count > 1);
    Status status = fused([&] { return gathered.visit(range, to_reading); });
    ManyStatistics<T>& statistics = gathered.statistics;
    if (status != Status::ok) return ManyResult<T>(status);
    if (statistics.used == 0) {
      statistics.status = require(statistics.gated == 0, Status::gated);
      statistics.nis = statistics.gated == 0 ? 0 : infinity<T>;
      return ManyResult<T>(statistics);
    }
    if constexpr (iterating) {
      const T cost = cost_of(gathered.information, start.P.factor(), e);
      if (halving.has_overshot(cost)) {
        halving.retreat(count < bound);
        continue;
      }
      halving.take(cost);
    }

    auto step = start;
    std::optional<Block<T, In::dof, In::dof>> B;
    if constexpr (iterating && bends<In>()) {
      if (count > 1) B = jacobian_of_plus<In>(estimate.x, e);
    }
    const auto to_jacobian = [&](const Block<T, 1, In::dof>& h) {
      if constexpr (Gathered::along_factor) return back_substitute(h, estimate.P.factor().L);
      return B ? product<Arithmetic<T>>(h, *B) : h;
    };
    status = apply_information(step, gathered.information, statistics, e, to_jacobian);
    if (status != Status::ok) return ManyResult<T>(status);
    if (count == 1) first = statistics;

    const bool last = count == bound || settled<In>(step.x, e, estimate.x);
    taken = e;
    aim = step.x;
    if (!last) continue;
    if constexpr (iterating) {
      if (count > 1) carry_over<In>(step.P, estimate.x, step.x);
    }
    first.iterations = count;
    status = commit_step(estimate, step);
    return status == Status::ok ? ManyResult<T>(first) : ManyResult<T>(status);
  }
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
