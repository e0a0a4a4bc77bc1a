// The linearisation of a model that was made `with_numeric_jacobian`. Its Jacobian is dense.
#pragma once

#include <kalman/filters/estimate/estimate.hpp>
#include <kalman/filters/linearise/linearisation.hpp>
#include <kalman/models/model_derivative.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// Q + G W G', where G is the Jacobian in the control.
template <class In, class Terms, class Control, class... Rest>
auto noise_by_differences(const Terms& process, const typename In::Point& x, const Control& control,
                          const Rest&... rest) {
  using T = typename In::Scalar;
  const auto& Q = process.template noise<T, In::dof>(x, control, rest...);
  const auto& W = process.template control_noise<T>(x, control, rest...);
  static constexpr int c = std::decay_t<decltype(W)>::rows;
  Status status = first_failure(status_of(Q), status_of(W));
  const Vector<T, c> u = varied<c, T>(control, status).u;
  Block<T, In::dof, c> G{};
  if (status == Status::ok) {
    const auto f = of_control<In, Control>(process.function, x, rest...);
    G = numeric_derivative<VectorSpace<T, c>, In>(f, u, deviations_of<T, c>(W)).jacobian;
  }
  auto sum = add_through(Q, G, W);
  sum.status = first_failure(status, sum.status);
  return sum;
}

template <class In, class Terms, class Covariance, class... Args>
auto process_by_differences(const Terms& process, const typename In::Point& x, const Covariance& P,
                            const Args&... args) {
  using T = typename In::Scalar;
  const auto noise = [&]() -> decltype(auto) {
    if constexpr (Terms::has_control_noise) {
      return noise_by_differences<In>(process, x, args...);
    } else {
      return process.template noise<T, In::dof>(x, args...);
    }
  };
  Status status = Status::ok;
  const auto f = derivative_of<In, In>(
      process, status, x, [&] { return deviations_of<T, In::dof>(P); }, args...);
  LinearisedProcess<typename In::Point, Block<T, In::dof, In::dof>, decltype(noise())> linear{
      f.value, f.jacobian, noise(), status};
  linear.status = first_failure(status_of(linear.noise),
                                require(is_finite_block(f.jacobian), Status::not_finite));
  return linear;
}

template <class In, class Terms, class Covariance, class AnyReading>
auto sensor_by_differences(const Terms& sensor, const typename In::Point& x, const Covariance& P,
                           const AnyReading& reading) {
  using T = typename In::Scalar;
  using Out = typename AnyReading::Out;
  Status status = Status::ok;
  const auto h =
      derivative_of<In, Out>(sensor, status, x, [&] { return deviations_of<T, In::dof>(P); });
  LinearisedSensor<T, Block<T, Out::dof, In::dof>, decltype(reading.noise(sensor, x))> linear{
      reading.residual(h.value), h.jacobian, reading.noise(sensor, x), status};
  linear.status = status_of(linear.noise);
  return linear;
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
