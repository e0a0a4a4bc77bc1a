// An update in the error state. The step e from the prediction to the new estimate is itself
// estimated, by the ordinary update, as a plain vector that starts at zero. Options can work on it,
// and only then is it injected into the estimate, x = x + e on the manifold.
#pragma once

#include <kalman/filters/step.hpp>
#include <kalman/filters/wide/statistics.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// The Jacobian of plus(x, e) in e: it takes a small change of e to a step from the point reached.
template <class In>
auto jacobian_of_plus(const typename In::Point& x, const Tangent<In>& e) {
  const auto reached = [&](const auto& step) { return In::plus(x, step); };
  return derivative<VectorSpace<typename In::Scalar, In::dof>, In>(reached, e).jacobian;
}

// Whether that is not the identity on this manifold, and duals can find it.
template <class S>
constexpr bool has_curvature() {
  if constexpr (S::curved) {
    return S::template accepts<Dual<typename S::Scalar, 1>>();
  } else {
    return false;
  }
}

// What the updates took from a factor of P: V diag(d) V', in the first `count` columns.
template <class T, int N, int Columns>
struct Reduction {
  Block<T, N, Columns> V{};
  Scalars<T, Columns> d{};
  int count = 0;

  template <class Linearisation>
  void add(const FactoredCovariance<T, N>& P, const Linearisation& linear) {
    const auto innovation = P.innovation(linear);
    for (int j = 0; j < Linearisation::Jacobian::rows; ++j, ++count) {
      for (int i = 0; i < N; ++i) V(i, count) = innovation.V(i, j);
      d(count) = innovation.factor.d(j);
    }
  }
};

// The error state of an update of `Prediction`, with its covariance as `Covariance` keeps one. If
// an option is to amend a factor, `Rows` is the most rows of readings, and otherwise 0.
//
// An option amends `error.x`, `error.P` and the result's gain together, and keeps P finite. It also
// sees refused and gated readings, for which `moves()` is false. `factor()` and `assign` edit P in
// every form; in `update_many` it is always a factor.
template <class Prediction, class Covariance, class AnyResult, int Rows>
struct Solution {
  using In = typename Prediction::In;
  using T = typename In::Scalar;
  using Result = AnyResult;
  using Steps = VectorSpace<T, In::dof>;
  using Factored = FactoredCovariance<T, In::dof>;
  static constexpr bool records = std::is_same_v<Covariance, Factored> && Rows != 0;

  const Prediction* prediction;
  Estimate<Steps, Covariance> error;
  Result result;
  std::conditional_t<records, Reduction<T, In::dof, greater(Rows, 1)>, Absent> reduction{};

  // Before any reading.
  explicit Solution(const Prediction& start)
      : prediction(&start), error{copy_of(start.P), Tangent<In>::Zero(), Status::ok} {}

  // The ordinary update, by a reading whose residual is taken at the present e.
  template <class OneResult, class Linearisation, class AnyGate>
  OneResult absorb(const Linearisation& linear, const AnyGate& gate) {
    if constexpr (records) reduction.add(error.P, linear);
    return fused([&] { return update<OneResult>(error, shaped_for<Covariance>(linear), gate); });
  }

  // Whether there is anything to inject.
  bool moves() const { return result && result.dof() > 0; }

 private:
  template <class Given>
  static Covariance copy_of(const Given& P) {
    if constexpr (std::is_same_v<Given, Covariance>) {
      return P;
    } else {
      Covariance copy;
      copy.assign(P.factor());
      return copy;
    }
  }
};

// P = B P B', for the covariance that this estimate is about to get.
template <class AnyEstimate, class Covariance, class Jacobian, class In = typename AnyEstimate::In>
bool carry_over([[maybe_unused]] const AnyEstimate& estimate, Covariance& P, const Jacobian& B) {
  if constexpr (Covariance::links_steps) {
    if (estimate.keeps_gain()) return P.carry_over(B);
  }
  return P.store_if_finite(P.transformed(B, Nothing<typename In::Scalar, In::dof>()), 0);
}

// x = x + e. After one pass P stays in the tangent space of the prediction, as in a plain update.
// Iterations may go far, so after them it is carried over to the new x, as B P B'.
template <bool Iterated, class AnyEstimate, class AnySolution, class In = typename AnyEstimate::In>
Status inject(AnyEstimate& estimate, AnySolution& solution) {
  auto& P = solution.error.P;
  const Tangent<In>& e = solution.error.x;
  const typename In::Point x = In::plus(estimate.x, e);
  if (!is_finite(In::checksum(x))) return Status::not_finite;
  if constexpr (Iterated && has_curvature<In>()) {
    if (solution.result.iterations() > 1 &&
        !carry_over(estimate, P, jacobian_of_plus<In>(estimate.x, e)))
      return Status::not_finite;
  }
  estimate.x = x;
  if constexpr (std::is_same_v<decltype(estimate.P), std::decay_t<decltype(P)>>) {
    estimate.P = P;
  } else {
    estimate.P.assign(P.factor());
  }
  return Status::ok;
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
