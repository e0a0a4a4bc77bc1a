// Integrates dy/dt = g(y), where y is a Block, with control of the error. The system gives
//
//   rate(out, y)                         sets out = g(y), and returns a Status
//   error_ratio(next, error, h, brief)   a trial step's error over the error that is allowed
//   accept()                             that step was kept
#pragma once

#include <kalman/core/status.hpp>
#include <kalman/kernels/block.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// The relative error allowed in one step. The errors of many steps add up.
template <class T>
inline constexpr T step_tolerance = static_cast<T>(sizeof(T) == 4 ? 5e-7 : 1e-8);

// Dormand and Prince's pair of orders 5 and 4. Row s leads to stage s + 1, and the last stage is
// the result, so its rate also starts the next step. The last row is the difference of the pair.
template <class T>
inline constexpr T dormand_prince[7][7] = {
    {T(1) / 5},
    {T(3) / 40, T(9) / 40},
    {T(44) / 45, T(-56) / 15, T(32) / 9},
    {T(19372) / 6561, T(-25360) / 2187, T(64448) / 6561, T(-212) / 729},
    {T(9017) / 3168, T(-355) / 33, T(46732) / 5247, T(49) / 176, T(-5103) / 18656},
    {T(35) / 384, 0, T(500) / 1113, T(125) / 192, T(-2187) / 6784, T(11) / 84},
    {T(71) / 57600, 0, T(-71) / 16695, T(71) / 1920, T(-17253) / 339200, T(22) / 525, T(-1) / 40}};

// h times the rates k, weighted by one row of that table.
template <class Y, class T>
void set_weighted_rates(Y& out, const Y* k, int row, T h) {
  out = Y{};
  for (int s = 0; s <= row; ++s) {
    const T weight = h * dormand_prince<T>[row][s];
    Y::each([&](int i, int j) { out.set_pack(i, j, out.pack(i, j) + k[s].pack(i, j) * weight); });
  }
}

// Steps that are as long as their error allows. One that is tried and dropped counts too.
template <class System, class Y, class T>
Status integrate_controlled(System& system, Y& y, T duration, int most_steps) {
  Y k[7];
  const auto rate = [&](Y& out, const Y& at) {
    const Status status = fused([&] { return system.rate(out, at); });
    return status != Status::ok ? status : require(is_finite_block(out), Status::not_finite);
  };
  Status status = rate(k[0], y);
  if (status != Status::ok) return status;

  Y rounded_off{};  // Kahan's sum, or a slow state would stand still in a fast one's short steps
  T t = 0;
  // No simple fraction, or every stage could meet a periodic rate at the same phase.
  T h = duration * T(0.618034);
  for (int tried = 0; tried < most_steps; ++tried) {
    const T end = lesser(t + h, duration);
    h = end - t;
    // The solution has run off to infinity, or out of the model's domain.
    if (h <= 0) return first_failure(status, Status::not_finite);

    Y change;
    Y next;
    status = Status::ok;
    for (int row = 0; row < 6 && status == Status::ok; ++row) {
      set_weighted_rates(change, k, row, h);
      Y::each([&](int i, int j) {
        change.set_pack(i, j, change.pack(i, j) + rounded_off.pack(i, j));
        next.set_pack(i, j, y.pack(i, j) + change.pack(i, j));
      });
      status = rate(k[row + 1], next);
    }
    T ratio = largest<T>;
    if (status == Status::ok && is_finite_block(next)) {
      Y error;
      set_weighted_rates(error, k, 6, h);
      ratio = system.error_ratio(next, error, h, h <= step_tolerance<T> * duration);
    }

    if (ratio <= 1) {
      Y::each([&](int i, int j) {
        rounded_off.set_pack(i, j, change.pack(i, j) - (next.pack(i, j) - y.pack(i, j)));
      });
      y = next;
      k[0] = k[6];
      t = end;
      system.accept();
      if (t == duration) return Status::ok;
    }
    // The error goes as h^5.
    h *= lesser(greater(T(0.9) * std::pow(greater(ratio, epsilon<T>), T(-0.2)), T(0.2)), T(5));
    if (ratio > 1)
      h = lesser(h, std::nextafter(end, t) - t);  // or t + h could round to `end` again
  }
  return first_failure(status, Status::invalid_argument);
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
