// Scores candidates for a reading against every track of a bank.
#pragma once

#include <kalman/filters/bank/passes.hpp>
#include <kalman/filters/calls/candidates.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// Sets nis(slot, k) for each slot and each column k of z.
template <class AnySlots, class Terms, class Candidates, class T>
void score_all(const AnySlots& slots, const Terms& sensor, const Candidates& z,
               Matrix<T, Eigen::Dynamic>& nis) {
  using V = TrackLanes<T>;
  using Out = ReadingSpace<typename AnySlots::In, Terms>;
  static constexpr int axes = AnySlots::axes;
  static constexpr std::size_t width = group_size<T>;
  if constexpr (may_fit_lanes<axes, Terms>) {
    const auto score_group = [&](std::size_t g) {
      const auto& group = slots.groups[g];
      std::array<Status, width> causes{};
      Refusals refusals(causes.data());
      const unsigned live = slots.tags[g].live;
      const std::size_t count = lesser(width, slots.count - g * width);
      if (KALMAN_RARELY(live == 0)) {
        nis.middleRows(static_cast<Eigen::Index>(g * width), static_cast<Eigen::Index>(count))
            .setConstant(infinity<T>);
        return;
      }
      // The residual of a reading of zero is minus the prediction.
      const auto linear = linearise_sensor_in_group<axes>(
          sensor, group.x, group.P, Scalars<V, Out::dof>{}, live, live, refusals);
      const auto residual = [&](Eigen::Index k) {
        auto y = linear.residual;
        repeat<Out::dof>([&](int j) {
          y(0, j) += z(j, k);
          if (is_declared_angle<Out>(sensor, j)) y(0, j) = wrap_lanes(y(0, j));
        });
        return y;
      };
      group.score(linear, live & ~refusals.any(), z.cols(), residual,
                  [&](Eigen::Index k, const V& lanes) {
                    T* const out = &nis(static_cast<Eigen::Index>(g * width), k);
                    if (count == width) return put_pack<widest<T>>(out, lanes);
                    for (std::size_t i = 0; i < count; ++i)
                      out[i] = lane(lanes, static_cast<int>(i));
                  });
    };
    if (fits_lanes<axes>(sensor)) {
      for (std::size_t g = 0; g < slots.groups.size(); ++g) fused([&] { score_group(g); });
      return;
    }
  }
  if constexpr (!always_fits_lanes<axes, Terms>()) {
    nis.setConstant(infinity<T>);
    for (std::size_t slot = 0; slot < slots.count; ++slot) {
      if (slots.generation(slot) % 2 == 0) continue;
      static_cast<void>(score_candidates(
          slots.estimate(slot), ByJacobian(), sensor, z,
          [&](Eigen::Index k, T value) { nis(static_cast<Eigen::Index>(slot), k) = value; }));
    }
  }
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
