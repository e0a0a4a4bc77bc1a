// Which components of a reading are angles, although the sensor does not say so.
//
// A filter keeps the angles of its state wrapped. So a component that reads one of them means
// something only up to a whole turn, and its residual goes the short way round. But a turn can be
// told from the rest of the component only if that rest is known. The rule, for a row of H and for
// a function that is linear in the angle alike:
//
//   - A component that reads one angle and nothing else wraps, in any unit.
//   - One that adds or subtracts angles in radians or in degrees wraps if what else it reads, and
//     then its noise too, has a standard deviation of at most one radian.
//
// `with_angles<>()` turns this off.
#pragma once

#include <kalman/covariance/factored.hpp>
#include <kalman/models/function_terms.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

template <class In>
constexpr IndexSet<In::dof> angles_of() {
  IndexSet<In::dof> angles{};
  for (int a = 0; a < In::dof; ++a) angles.add(a, In::is_angle(a));
  return angles;
}

// Whether a reading in the space Out can read an angle of the state without saying so.
template <class In, class Out>
inline constexpr bool may_read_angles = Out::flat && !angles_of<In>().empty();

// Whether the sensor names this component as an angle.
template <class Out, class Terms>
bool is_declared_angle([[maybe_unused]] const Terms& sensor, int j) {
  if constexpr (is_on_entries<Terms>) {
    return is_declared_angle<Out>(sensor.inner, j);
  } else if constexpr (Terms::linear) {
    return sensor.angles[j];
  } else {
    return Out::is_angle(j);
  }
}

template <class Terms>
bool infers_angles(const Terms& sensor) {
  if constexpr (is_on_entries<Terms>) {
    return sensor.inner.infers_angles;
  } else {
    return sensor.infers_angles;
  }
}

// A component's derivatives in the state, and the angles in which it is linear.
template <class In>
struct Gradient {
  Tangent<In> entries = Tangent<In>::Zero();
  IndexSet<In::dof> linear_angles{};
};

template <class In, class Terms>
Gradient<In> gradient_of_row(const Terms& sensor, int j) {
  Gradient<In> out;
  if constexpr (is_on_entries<Terms>) {
    for (int u = 0; u < Terms::count; ++u) out.entries[sensor.entries[u]] = sensor.inner.H(j, u);
  } else {
    for (int k = 0; k < In::dof; ++k) out.entries[k] = sensor.H(j, k);
  }
  for (int a = 0; a < In::dof; ++a)
    out.linear_angles.add(a, In::is_angle(a) && out.entries[a] != 0);
  return out;
}

// What a radian adds to `change(turn)`, if that is linear over a radian to one side or the other:
// on one side, a function that wraps the angle itself may jump. Otherwise 0.
template <class T, class Change>
T gain_per_radian(const Change& change, T size) {
  for (const T turn : {T(1), T(-1)}) {
    const T gain = change(turn) / turn;
    const T allowed = 16 * epsilon<T> * (size + 2 * pi<T> * magnitude(gain));
    const auto is_linear = [&](T part) {
      return magnitude(change(part * turn) - part * turn * gain) <= allowed;
    };
    if (is_finite(gain) && allowed < magnitude(gain) / 100 && is_linear(T(0.25)) &&
        is_linear(T(0.5)))
      return magnitude(magnitude(gain) - 1) <= allowed ? std::copysign(T(1), gain) : gain;
  }
  return 0;
}

// By differences, since the function need not be generic. It is empty if no angle is linear.
template <class In, class Out, class Terms, class Covariance, class T = typename In::Scalar>
Gradient<In> gradient_of_function(const Terms& sensor, const typename In::Point& x,
                                  const Covariance& P, int j) {
  const auto h = [&](int k, T length) {
    Tangent<In> step = Tangent<In>::Zero();
    step[k] = length;
    return as_point<Out>(call(sensor, In::beside(x, step)))[j];
  };
  const T centre = h(0, 0);
  Gradient<In> out;
  angles_of<In>().each([&](int a) {
    out.entries[a] =
        gain_per_radian([&](T turn) { return h(a, turn) - centre; }, magnitude(centre));
    out.linear_angles.add(a, out.entries[a] != 0);
  });
  const Tangent<In> sizes = In::sizes(x);
  for (int k = 0; k < In::dof && !out.linear_angles.empty(); ++k) {
    if (out.linear_angles.has(k)) continue;
    // A part of the deviation that is long enough to show, and again the side that does not jump.
    const T natural = std::sqrt(P(k, k)) / 64 + 16 * epsilon<T> * sizes[k];
    const T step = natural > 0 ? natural : 1;
    const T ahead = h(k, step) - centre;
    const T behind = centre - h(k, -step);
    out.entries[k] =
        (is_finite(ahead) && !(magnitude(behind) < magnitude(ahead)) ? ahead : behind) / step;
  }
  return out;
}

// The rule above: what the component makes of a whole turn if it wraps, or else 0.
template <class In, class Covariance, class T = typename In::Scalar>
T period_by_rule(const Gradient<In>& gradient, const Covariance& P, T noise_variance) {
  const auto is_near = [](T a, T b) { return magnitude(magnitude(a) - b) < T(2e-4) * b; };
  const bool alone = (gradient.entries.array() != 0).count() == 1;
  T period = 0;
  gradient.linear_angles.each([&](int a) {
    const T radian = magnitude(gradient.entries[a]);
    if (!alone && !is_near(radian, 1) && !is_near(radian, 180 / pi<T>)) return;
    Tangent<In> rest = gradient.entries;
    gradient.linear_angles.each([&](int b) { rest[b] = is_near(rest[b], radian) ? 0 : rest[b]; });

    T variance = 0;
    for (int i = 0; i < In::dof; ++i) {
      for (int k = 0; k < In::dof && rest[i] != 0; ++k)
        variance += rest[k] != 0 ? rest[i] * P(i, k) * rest[k] : 0;
    }
    const T limit = radian * radian * (1 + root_epsilon<T>);
    if (rest.isZero(0) || (is_finite(variance) && greater(variance, noise_variance) <= limit))
      period = 2 * pi<T> * radian;
  });
  return period;
}

// The period of component j of a sensor, if the rule finds one that it does not declare, or else 0.
// P(i, k) is the state's covariance.
template <class In, class Out, class Terms, class Covariance, class T = typename In::Scalar>
KALMAN_COLD T inferred_period(const Terms& sensor, const typename In::Point& x, const Covariance& P,
                              T noise_variance, int j) {
  if (!infers_angles(sensor) || is_declared_angle<Out>(sensor, j)) return 0;
  if constexpr (Terms::linear) {
    return period_by_rule(gradient_of_row<In>(sensor, j), P, noise_variance);
  } else {
    return period_by_rule(gradient_of_function<In, Out>(sensor, x, P, j), P, noise_variance);
  }
}

// Whether y is over half a turn in radians, or in the smaller unit of a row that reads an angle
// alone. It spares the usual residual the search above.
template <class In, class Jacobian, class Covariance, class T>
bool may_have_turned(T y, const Jacobian& H, [[maybe_unused]] const Covariance& P, int j) {
  static constexpr IndexSet<In::dof> angles = angles_of<In>();
  bool turned = magnitude(y) > pi<T>;
  angles.each([&](int a) {
    if constexpr (is_along_factor<Jacobian>) {
      // Alone, the angle explains all of the component's variance.
      const T variance =
          sum_of<In::dof>([&](int k) { return H(j, k) * P.factor().d(k) * H(j, k); });
      turned |= y * y * P(a, a) > pi<T> * pi<T> * variance;
    } else if (KALMAN_RARELY(H(j, a) != 0 && magnitude(y) > pi<T> * magnitude(H(j, a)))) {
      turned |= any_of<In::dof>([&](int k) { return k != a && H(j, k) != 0; }) == 0;
    }
  });
  return turned;
}

// Takes whole turns off the residual of a reading by a sensor whose Jacobian at x is H.
template <class In, class Residual, class Jacobian, class Terms, class AnyReading, class Covariance>
void wrap_read_angles([[maybe_unused]] Residual& y, [[maybe_unused]] const Jacobian& H,
                      [[maybe_unused]] const Terms& sensor,
                      [[maybe_unused]] const AnyReading& reading,
                      [[maybe_unused]] const typename In::Point& x,
                      [[maybe_unused]] const Covariance& P) {
  using Out = typename AnyReading::Out;
  if constexpr (may_read_angles<In, Out>) {
    repeat<Out::dof>([&](int j) {
      if (!KALMAN_RARELY(may_have_turned<In>(y(0, j), H, P, j))) return;
      const auto period = inferred_period<In, Out>(sensor, x, P, reading.variance(sensor, x, j), j);
      if (period > 0) y(0, j) = std::remainder(y(0, j), period);
    });
  }
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
