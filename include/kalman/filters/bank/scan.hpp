// Updates a group by its readings of one scan, with their own noise and their missing components.
#pragma once

#include <kalman/filters/bank/group.hpp>
#include <kalman/filters/bank/linearise_group.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// The gate's limit on the NIS, for each number of components.
template <class T, int M>
struct Limits {
  T of[std::size_t{M + 1}];

  Limits(const Gate& gate, bool skipping) {
    for (int dof = 0; dof <= M; ++dof)
      of[dof] =
          dof == M || (skipping && dof > 0) ? lesser(opaque(gate.limit<T>(dof)), largest<T>) : 0;
  }
};

template <class V>
Mask<V> nan_mask(const V& v) {
  if constexpr (nan_spreads) {
    return v != v;
  } else {
    unsigned lanes = 0;
    repeat<lanes_in<V>>([&](int l) { lanes |= unsigned{is_nan(lane(v, l))} << l; });
    return mask_of<LaneOf<V>>(lanes);
  }
}

// The usual case: every reading is whole and has the sensor's noise, and nothing is amiss but for
// the gate. `from`, which may be a prediction that is not checked yet, then replaces the `live`
// lanes of `to`, updated in `lanes`. In any other case the answer is false and `to` is as it was.
template <bool Gating, class AnyGroup, class Terms, class V, int M>
KALMAN_THROUGH bool update_plainly(AnyGroup& to, const AnyGroup& from, Doubts doubts,
                                   const Terms& sensor, const Scalars<V, M>& z, LaneOf<V> limit,
                                   unsigned live, unsigned lanes, Refusals& refusals) {
  if constexpr (calls_user<Terms>) {
    // A user's function is shown no NaN.
    if (KALMAN_RARELY(live & ~finite_lanes(sum_of<decltype(from.x)::rows>(from.x)))) return false;
  }
  const auto linear =
      linearise_sensor_in_group<AnyGroup::axes>(sensor, from.x, from.P, z, lanes, lanes, doubts);
  AnyGroup next;
  const LaneStatistics<V> found = next.template update<false, Gating>(from, linear, limit, lanes);
  const unsigned spoilt = Gating || !nan_spreads ? ~finite_lanes(found.nis) : ~found.inside;
  const unsigned doubtful = doubts.lanes | (live & ~next.plain()) |
                            (lanes & (~found.sound | spoilt | exact_lanes(linear.noise)));
  if (KALMAN_RARELY(doubtful != 0 || !found.finished)) return false;
  to.copy_lanes(next, live);
  if constexpr (Gating) refusals.add(lanes & ~found.inside, Status::gated);
  return true;
}

// The readings in `own_lanes` have the noise `own`. A missing component becomes a reading of
// nothing, as in options/missing.hpp.
template <class AnyGroup, class Terms, class V, int M>
void update_each_its_way(AnyGroup& to, const AnyGroup& from, const Terms& sensor, Scalars<V, M> z,
                         const Scalars<V, M, M>* own, unsigned own_lanes, bool skipping,
                         const Limits<LaneOf<V>, M>& limits, unsigned lanes, Refusals& refusals) {
  using T = LaneOf<V>;
  Mask<V> missing[std::size_t{M}];
  V dof{};
  repeat<M>([&](int j) {
    missing[j] = skipping ? nan_mask(z(j)) : Mask<V>{};
    z(j) = missing[j] ? V{} : z(j);
    dof += missing[j] ? V{} : spread<V>(1);
  });
  V limit{};
  repeat<M>(
      [&](int k) { limit = dof == static_cast<T>(k + 1) ? spread<V>(limits.of[k + 1]) : limit; });

  const auto whole = linearise_sensor_in_group<AnyGroup::axes>(sensor, from.x, from.P, z, lanes,
                                                               lanes & ~own_lanes, refusals);
  using Given = decltype(whole.jacobian);
  using Known = std::conditional_t<is_dense<Given>, Dense, Loosened<typename Given::Pattern>>;
  GroupLinearisedSensor<V, M, Block<V, M, Given::cols, 1, Known>, Scalars<V, M, M>> linear;
  repeat<M>([&](int j) { linear.residual(0, j) = missing[j] ? V{} : whole.residual(0, j); });
  linear.jacobian.each([&](int i, int j) {
    linear.jacobian(i, j) = missing[i] ? V{} : spread<V>(whole.jacobian(i, j));
  });
  linear.noise.each([&](int i, int j) {
    V entry = spread<V>(whole.noise(i, j));
    if (own_lanes != 0) entry = mask_of<T>(own_lanes) ? (*own)(i, j) : entry;
    linear.noise(i, j) = missing[i] | missing[j] ? spread<V>(i == j) : entry;
  });
  if (own_lanes != 0)
    check_own_noise(linear.noise, CouplesAxes<Given, AnyGroup::axes>(), own_lanes, refusals);

  // The lower triangle counts.
  repeat<M>([&](int j) {
    for (int i = 0; i < j; ++i) linear.noise(i, j) = linear.noise(j, i);
  });
  lanes &= set_lanes(dof > 0);
  to.template update<true>(from, linear, limit, lanes).refuse(lanes, refusals);
  to.settle(from, lanes, exact_lanes(linear.noise), refusals);
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
