// The linearisation of a continuous process: the discrete model of one step, from models/flow.hpp.
#pragma once

#include <kalman/filters/estimate/estimate.hpp>
#include <kalman/filters/linearise/linearisation.hpp>
#include <kalman/models/function_terms.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// With F and Q from the path of the estimate.
template <class In, class Terms, class Covariance, class... Args>
auto process_by_integration(const Terms& process, const typename In::Point& x, const Covariance& P,
                            const Args&... args) {
  using T = typename In::Scalar;
  using Square = Block<T, In::dof, In::dof>;
  using Rate = typename Terms::RateTerms;
  static_assert(is_generic<typename Rate::Callable> || Rate::has_jacobian,
                "kalman: the model is not generic and has no Jacobian; write its parameter as "
                "(const auto& x), or use with_jacobian or with_numeric_jacobian");
  const auto flowed = process.flow(x, deviations_of<T, In::dof>(P), args...);
  return LinearisedProcess<typename In::Point, Square, Square>{flowed.x, flowed.F, flowed.Q,
                                                               flowed.status};
}

// The terms of a discrete process whose Q is already worked out.
template <class Function, class Covariance>
struct IntegratedTerms {
  static constexpr Job job = Job::process;
  static constexpr bool linear = false;
  static constexpr bool has_control_noise = false;
  const Function& function;
  const Covariance& Q;

  template <class T, int Size, class X>
  const Covariance& noise(const X&) const {
    return Q;
  }
};

// Each sigma point follows its own path, and Q is that of the estimate's. `placed(terms)` puts a
// process where this one is in the whole state, of which `seen` are the entries that it moves.
template <class In, class Method, class Terms, class Covariance, class Seen, class Placed,
          class... Args>
auto sample_integrated(const Method& method, const Terms& process, const typename In::Point& x,
                       const Covariance& P, const Seen& seen, const Placed& placed,
                       const Args&... args) {
  const auto flowed =
      process.flow(seen(x), seen(deviations_of<typename In::Scalar, In::dof>(P)), args...);
  Status status = flowed.status;
  const auto f = [&](const auto& at) {
    return process.moved(at, flowed.resolution, status, args...);
  };
  const IntegratedTerms<decltype(f), decltype(flowed.Q)> discrete{f, flowed.Q};
  auto linear = method.template linearise_process<In>(placed(discrete), x, P);
  linear.status = first_failure(status, linear.status);
  return linear;
}

template <class In, class Method, class Terms, class Covariance, class... Args>
auto sample_continuous(const Method& method, const Terms& process, const typename In::Point& x,
                       const Covariance& P, const Args&... args) {
  if constexpr (is_on_entries<Terms>) {
    const auto seen = [&](const auto& whole) { return gathered(whole, process.entries); };
    const auto placed = [&](const auto& inner) {
      return OnEntries<std::decay_t<decltype(inner)>, Terms::count>{inner, process.entries};
    };
    return sample_integrated<In>(method, process.inner, x, P, seen, placed, args...);
  } else {
    const auto itself = [](const auto& any) { return any; };
    return sample_integrated<In>(method, process, x, P, itself, itself, args...);
  }
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
