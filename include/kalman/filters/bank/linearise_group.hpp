// A model's linearisation for a whole group. What all tracks share stays a plain number, and the
// rest is in lanes. A linear model is evaluated in lanes; any other gives its linearisation track
// by track, exactly as for a single filter, so it may branch.
#pragma once

#include <kalman/filters/bank/readings.hpp>
#include <kalman/filters/bank/track_noise.hpp>
#include <kalman/filters/linearise/by_jacobian.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

template <class V, int N, class Transition, class Covariance>
struct GroupLinearisedProcess {
  Scalars<V, N> value;
  Transition jacobian;
  Covariance noise;
};

template <class V, int M, class Observation, class Covariance>
struct GroupLinearisedSensor {
  Scalars<V, 1, M> residual;
  Observation jacobian;
  Covariance noise;
};

template <class Terms>
inline constexpr bool is_in_lanes = Terms::linear && !is_on_entries<Terms>;

template <class Terms>
inline constexpr bool has_state_noise = false;
template <class Terms, class Function>
inline constexpr bool has_state_noise<WithStateNoise<Terms, Function>> = true;

// Whether a model runs a user's function.
template <class Terms>
inline constexpr bool calls_user = !is_in_lanes<Terms> || has_state_noise<Terms>;
template <>
inline constexpr bool calls_user<Absent> = false;

// Lanes for an operand like this one, with its pattern.
template <class T, class Operand,
          class Whole = std::decay_t<decltype(dense(std::declval<Operand>()))>>
using LanesFor = Block<TrackLanes<T>, Whole::rows, Whole::cols, 1, typename Whole::Pattern>;

template <class Out, class Operand>
void set_one_lane(Out& out, int l, const Operand& a) {
  Out::each([&](int i, int j) {
    if (entry_of<Out>(i, j) == Entry::value || !is_sparse<Out>) numbers_in(out(i, j))[l] = a(i, j);
  });
}

// Lanes with the pattern's ones, and zeros elsewhere unless all of them are about to be set.
template <class Out>
Out blank_lanes(unsigned to_be_set) {
  using V = typename Out::Element;
  Out out;
  if (is_sparse<Out> || to_be_set != all_lanes<V>)
    Out::each([&](int i, int j) { out(i, j) = spread<V>(entry_of<Out>(i, j) == Entry::one); });
  return out;
}

// Calls work(l), which gives a verdict, for each of these lanes. A large state's linearisation
// needs a stack frame of its own.
template <int N, class Verdicts, class Work>
void judge_lanes(unsigned lanes, Verdicts& verdicts, const Work& work) {
  each_lane(lanes, [&](int l) {
    if constexpr (is_large<N>) {
      verdicts.judge(l, fused([&] { return work(l); }));
    } else {
      verdicts.judge(l, work(l));
    }
  });
}

// A noise that a model keeps is shared. One that it makes at each step gets lanes.
template <class T, class Noise>
using NoiseLanes = std::conditional_t<
    std::is_reference_v<Noise>, Noise,
    Scalars<TrackLanes<T>, std::decay_t<Noise>::rows, std::decay_t<Noise>::rows>>;

template <class T, class Noise, class Make>
NoiseLanes<T, Noise> start_noise([[maybe_unused]] const Make& kept) {
  if constexpr (std::is_reference_v<Noise>) {
    return kept();
  } else {
    return {};
  }
}

template <class Terms, class V, int N, int Axes>
auto variances_in_lane(const PackedPerAxis<V, N, Axes>& P, int l) {
  return variances_for<Terms, LaneOf<V>, N>([&](int i, int j) { return lane(P(i, j), l); },
                                            [](int i) { return i; });
}

template <int Axes, class V, int N, class Terms, class Verdicts, class... Args>
auto linearise_process_by_lane(const Terms& process, const Scalars<V, N>& x,
                               const PackedPerAxis<V, N, Axes>& P, unsigned lanes,
                               Verdicts& verdicts, const Args&... args) {
  using T = LaneOf<V>;
  static_assert(!is_continuous<Terms>,
                "kalman: a bank takes no continuous process; write its step for make_process");
  const auto linearisation_of = [&](int l) {
    return linearise_process<VectorSpace<T, N>>(ByJacobian(), process, lane_of<T>(x, l),
                                                variances_in_lane<Terms>(P, l), args...);
  };
  using One = decltype(linearisation_of(0));
  using Transition = LanesFor<T, decltype(One::slope)>;
  using Noise = decltype(One::noise);
  GroupLinearisedProcess<V, N, Transition, NoiseLanes<T, Noise>> out{
      x, blank_lanes<Transition>(lanes), start_noise<T, Noise>([&]() -> decltype(auto) {
        return process.template noise<T, N>(lane_of<T>(x, 0), args...);
      })};
  judge_lanes<N>(lanes, verdicts, [&](int l) {
    const One linear = linearisation_of(l);
    set_one_lane(out.value, l, view(linear.value));
    set_one_lane(out.jacobian, l, dense(linear.slope));
    if constexpr (!std::is_reference_v<Noise>)
      set_one_lane(out.noise, l, symmetric(dense(linear.noise)));
    return check<Axes>(linear);
  });
  return out;
}

template <int Axes, class V, int N, int M, class Terms, class Verdicts>
auto linearise_sensor_by_lane(const Terms& sensor, const Scalars<V, N>& x,
                              const PackedPerAxis<V, N, Axes>& P, const Scalars<V, M>& z,
                              unsigned lanes, unsigned its_lanes, Verdicts& verdicts) {
  using T = LaneOf<V>;
  using In = VectorSpace<T, N>;
  const auto linearisation_of = [&](int l) {
    return linearise_raw_sensor<In>(ByJacobian(), sensor, lane_of<T>(x, l),
                                    variances_in_lane<Terms>(P, l),
                                    ReadingOf<In, Terms>(lane_of<T>(z, l)));
  };
  using One = decltype(linearisation_of(0));
  using Observation = LanesFor<T, decltype(One::jacobian)>;
  using Noise = decltype(One::noise);
  GroupLinearisedSensor<V, M, Observation, NoiseLanes<T, Noise>> out{
      blank_lanes<Scalars<V, 1, M>>(lanes), blank_lanes<Observation>(lanes),
      start_noise<T, Noise>(
          [&]() -> decltype(auto) { return sensor.template noise<T, M>(lane_of<T>(x, 0)); })};
  judge_lanes<N>(lanes, verdicts, [&](int l) {
    const One linear = linearisation_of(l);
    set_one_lane(out.residual, l, linear.residual);
    set_one_lane(out.jacobian, l, dense(linear.jacobian));
    if constexpr (!std::is_reference_v<Noise>) set_one_lane(out.noise, l, linear.noise);
    const bool on_noise = linear.status == status_of(linear.noise);
    return on_noise && (its_lanes >> l & 1U) == 0 ? Status::ok : linear.status;
  });
  return out;
}

// A square's pattern, once it is known to couple no axes.
template <class Known, int Axes>
struct BlockDiagonal {
  static constexpr Entry at(int i, int j) {
    return i % Axes == j % Axes ? Known::at(i, j) : Entry::zero;
  }
};
template <class Known, int Axes>
using WithinAxes = std::conditional_t<Axes == 1, Known, BlockDiagonal<Known, Axes>>;

// Q(x), and what is left of the process's own Q.
template <int Axes, class V, int N, class Terms, class Verdicts>
KALMAN_THROUGH PackedPerAxis<V, N, Axes> group_state_noise(const Terms& process,
                                                           const Scalars<V, N>& x, unsigned lanes,
                                                           Verdicts& verdicts) {
  const auto couples = [](int i, int j) { return i % Axes != j % Axes; };
  auto Q = noise_of_state<LaneOf<V>, N, Axes>(process.noise_function, x, couples, lanes, lanes,
                                              verdicts);
  if constexpr (may_have_control_noise<Terms>())
    Q.each(Q, [&](V& entry, int i, int j) { entry += process.Q(i, j); });
  return Q;
}

template <int Axes, class V, int N, class Terms, class Verdicts, class... Args>
KALMAN_THROUGH auto linearise_process_in_group(const Terms& process, const Scalars<V, N>& x,
                                               [[maybe_unused]] const PackedPerAxis<V, N, Axes>& P,
                                               unsigned lanes, Verdicts& verdicts,
                                               const Args&... args) {
  if constexpr (is_in_lanes<Terms>) {
    // x' = F x + B u, where u is a vector by now
    const auto F = view<N, N, WithinAxes<typename decltype(process.F)::Pattern, Axes>>(
        [&process](int i, int j) { return process.F(i, j); });
    const auto value = advance<Arithmetic<V, 1>>(F, process.B, x, view(args)...);
    using Transition = const decltype(process.F)&;
    if constexpr (has_state_noise<Terms>) {
      return GroupLinearisedProcess<V, N, Transition, PackedPerAxis<V, N, Axes>>{
          value, process.F, group_state_noise<Axes>(process, x, lanes, verdicts)};
    } else {
      return GroupLinearisedProcess<V, N, Transition, const decltype(process.Q)&>{value, process.F,
                                                                                  process.Q};
    }
  } else {
    return linearise_process_by_lane<Axes>(process, x, P, lanes, verdicts, args...);
  }
}

// Row i reads axis i % Axes.
template <int Axes>
struct RowPerAxis {
  static constexpr Entry at(int i, int j) {
    return i % Axes == j % Axes ? Entry::value : Entry::zero;
  }
};

// The pattern that deals the rows of a linear sensor out to the axes: its own, if that tells.
template <class H, int Axes>
using DealingPattern = std::conditional_t<Axes == 1 || ReadingRow<H, Axes>::by_pattern.known,
                                          typename H::Pattern, RowPerAxis<Axes>>;

// Which entries of R would couple two axes.
template <class H, int Axes>
struct CouplesAxes {
  bool operator()(int i, int j) const {
    return Axes > 1 &&
           ReadingRow<H, Axes>::by_pattern.axis[i] != ReadingRow<H, Axes>::by_pattern.axis[j];
  }
};

// `z` is the readings, with 0 in a missing component. The sensor's R is judged only in `its_lanes`.
// A linear sensor that names angles needs Refusals for `verdicts`.
template <int Axes, class V, int N, int M, class Terms, class Verdicts>
KALMAN_THROUGH auto linearise_sensor_in_group(const Terms& sensor, const Scalars<V, N>& x,
                                              [[maybe_unused]] const PackedPerAxis<V, N, Axes>& P,
                                              const Scalars<V, M>& z, unsigned lanes,
                                              [[maybe_unused]] unsigned its_lanes,
                                              Verdicts& verdicts) {
  using T = LaneOf<V>;
  using With = Arithmetic<V, 1>;
  if constexpr (is_in_lanes<Terms>) {
    const auto H = view<M, N, DealingPattern<decltype(sensor.H), Axes>>(
        [&sensor](int i, int j) { return sensor.H(i, j); });
    using Observation = std::remove_const_t<decltype(H)>;
    // y = z - H x
    auto y = linear_residual<With>(z, product<With>(H, x));
    if constexpr (!std::is_same_v<Verdicts, Doubts>) wrap_named_angles(y, sensor);
    if constexpr (has_state_noise<Terms>) {
      using Noise = PackedPerAxis<V, M, 1>;
      return GroupLinearisedSensor<V, M, Observation, Noise>{
          y, H,
          noise_of_state<T, M, 1>(sensor.noise_function, x, CouplesAxes<Observation, Axes>(), lanes,
                                  its_lanes, verdicts)};
    } else {
      return GroupLinearisedSensor<V, M, Observation, const Noise<T, M>&>{y, H, sensor.R};
    }
  } else {
    return linearise_sensor_by_lane(sensor, x, P, z, lanes, its_lanes, verdicts);
  }
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
