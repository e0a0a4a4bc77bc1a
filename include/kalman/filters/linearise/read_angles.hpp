// A filter keeps the angles of its state wrapped. So a component that reads one of them means
// something only up to a whole turn, and its residual goes the short way round, declared or not.
#pragma once

#include <kalman/models/function_terms.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

template <class In>
constexpr IndexSet<In::dof> angles_of() {
  IndexSet<In::dof> angles{};
  for (int a = 0; a < In::dof; ++a) angles.add(a, In::is_angle(a));
  return angles;
}

// Whether a radian makes this much of a reading that is in radians or in degrees.
template <class T>
bool is_usual_unit(T scale) {
  return scale == 1 || magnitude(scale - 180 / pi<T>) < T(0.01);
}

// What row j of H makes of a whole turn, if that is its period, or else 0. It is where the row adds
// or subtracts angles in one usual unit, or reads one alone in any.
template <class In, class Jacobian, class T = typename In::Scalar>
T period_of_row(const Jacobian& H, int j) {
  int entries = 0;
  T scale = 0;
  bool units = true;
  for (int k = 0; k < In::dof; ++k) {
    entries += int{H(j, k) != 0};
    if (H(j, k) == 0 || !In::is_angle(k)) continue;
    units = units && (scale == 0 || scale == magnitude(H(j, k)));
    scale = magnitude(H(j, k));
  }
  return (units && is_usual_unit(scale)) || entries == 1 ? 2 * pi<T> * scale : 0;
}

// The same for component j of a function, which must follow the angle in a straight line over a
// radian. Only a residual beyond pi asks, so a unit that is larger than a radian is not found.
template <class In, class Out, class Terms, class T = typename In::Scalar>
KALMAN_COLD T period_of_function(const Terms& sensor, const typename In::Point& x, int j) {
  const auto h = [&](int a, T turn) {
    Tangent<In> step;
    for (int i = 0; i < In::dof; ++i) step.data()[i] = i == a ? turn : 0;
    return as_point<Out>(call(sensor, In::beside(x, step))).data()[j];
  };
  const T centre = h(0, 0);
  for (int a = 0; a < In::dof; ++a) {
    if (!In::is_angle(a)) continue;
    // Either way, since on one side a model that wraps the angle itself may jump.
    for (const T turn : {T(1), T(-1)}) {
      const T moved = h(a, turn) - centre;
      const T scale = magnitude(moved);
      const T allowed = 16 * epsilon<T> * (magnitude(centre) + 2 * pi<T> * scale);
      const auto on_model = [&](T part) {
        return magnitude(h(a, part * turn) - centre - part * moved) <= allowed;
      };
      if (!(allowed < scale / 100 && scale >= 1 - allowed && on_model(T(0.25)) && on_model(T(0.5))))
        continue;
      if (scale <= 1 + allowed) return 2 * pi<T>;
      bool alone = true;
      for (int k = 0; k < In::dof && alone; ++k) alone = k == a || h(k, 1) == centre;
      if (alone || is_usual_unit(scale)) return 2 * pi<T> * scale;
    }
  }
  return 0;
}

template <class In, class Out, class Residual, class Jacobian, class Terms>
void wrap_read_angles([[maybe_unused]] Residual& residual, [[maybe_unused]] const Jacobian& H,
                      [[maybe_unused]] const Terms& sensor,
                      [[maybe_unused]] const typename In::Point& x) {
  using T = typename In::Scalar;
  if constexpr (Out::flat && !angles_of<In>().empty()) {
    repeat<Out::dof>([&](int j) {
      T& y = residual(0, j);
      if constexpr (Terms::linear) {
        static constexpr IndexSet<In::dof> angles = angles_of<In>();
        bool far = false;
        angles.each([&](int a) {
          const T entry = H(j, a);
          far |= entry != 0 && magnitude(y) > pi<T> * magnitude(entry);
        });
        const T period = KALMAN_RARELY(far) ? period_of_row<In>(H, j) : 0;
        if (period > 0) y = std::remainder(y, period);
      } else if (KALMAN_RARELY(magnitude(y) > pi<T>)) {
        const T period = period_of_function<In, Out>(sensor, x, j);
        if (period > 0) y = std::remainder(y, period);
      }
    });
  }
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
