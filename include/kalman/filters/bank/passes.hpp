// The passes over a bank's groups.
#pragma once

#include <kalman/filters/bank/scan.hpp>
#include <kalman/filters/bank/slots.hpp>
#include <kalman/filters/calls/stepper.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// The groups that a pass has yet to step. If a model throws, their tracks say so. Unlike a catch, a
// destructor also compiles without exceptions.
template <class Tags>
struct GroupsLeft {
  Tags* tags;
  std::size_t next;
  std::size_t end;

  ~GroupsLeft() {
    for (; next < end; ++next) tags[next].outcomes.fill(not_stepped);
  }
};

// Does work that changes a group in stages, and puts the group back if a model throws between them.
template <bool MayThrow, class AnyGroup, class Work>
KALMAN_THROUGH void all_or_nothing([[maybe_unused]] AnyGroup& group, const Work& work) {
  if constexpr (MayThrow) {
    struct Undo {
      AnyGroup* changed;
      AnyGroup before;
      ~Undo() {
        if (changed != nullptr) *changed = before;
      }
    } undo{&group, group};
    work();
    undo.changed = nullptr;
  } else {
    work();
  }
}

// Calls step(g, group, live lanes, refusals) for each group of the part, and records the outcomes.
template <bool MayThrow, class AnySlots, class Step>
BankResult pass(AnySlots& slots, Status status, BankPart part, const Step& step) {
  if (part.index < 0 || part.index >= part.count)
    status = first_failure(status, Status::invalid_argument);
  if (status != Status::ok) return BankResult(status);
  const auto start = [&](int index) {
    return slots.groups.size() * static_cast<std::size_t>(index) /
           static_cast<std::size_t>(part.count);
  };
  GroupsLeft<std::decay_t<decltype(slots.tags[0])>> left{slots.tags.data(), start(part.index),
                                                         start(part.index + 1)};
  return fused([&] {
    auto* const groups = slots.groups.data();
    auto* const tags = slots.tags.data();
    const Step own = step;  // so that what it holds stays in registers
    std::size_t refused = 0;
    for (std::size_t g = left.next, end = left.end; g < end; ++g) {
      if constexpr (MayThrow) left.next = g;
      if (tags[g].live == 0) continue;
      tags[g].outcomes = {};
      Refusals refusals(tags[g].outcomes.data());
      own(g, groups[g], unsigned{tags[g].live}, refusals);
      if (KALMAN_RARELY(refusals.any()))
        refused += static_cast<std::size_t>(bit_count(refusals.any()));
    }
    left.next = left.end;
    return BankResult(Status::ok, refused);
  });
}

// The verdict on a process that all tracks share.
template <class In, int Axes, class Terms, class... Args>
Status verdict_on_shared(const Terms& process, const Args&...) {
  static_assert(Terms::job == Job::process,
                "kalman: predict() takes a process, and this is a sensor");
  static_assert(check_fit<In, ByJacobian, Terms>() && check_call<In, Terms, Args...>());
  if constexpr (Axes > 1 && is_in_lanes<Terms>) {
    const bool replaced = has_state_noise<Terms> && !may_have_control_noise<Terms>();
    const bool uncoupled = couples_no_axes<Axes, Part::whole>(process.F) &&
                           (replaced || couples_no_axes<Axes, Part::lower>(process.Q));
    return first_failure(process.verdict(), require(uncoupled, Status::invalid_argument));
  } else {
    return verdict_on<In>(process);
  }
}

// to = from, predicted, and not checked yet.
template <class Terms, class... Args>
auto predictor(const Terms& process, const Args&... args) {
  return [&](auto& to, const auto& from, unsigned lanes, auto& verdicts) KALMAN_THROUGH {
    constexpr int axes = std::decay_t<decltype(to)>::axes;
    to.predict(from,
               linearise_process_in_group<axes>(process, from.x, from.P, lanes, verdicts, args...));
  };
}

// Predicts a group in place, lane by lane or not at all. With no predictor it does nothing.
template <class AnyGroup, class Predictor>
void predict_group([[maybe_unused]] AnyGroup& group, [[maybe_unused]] const Predictor& predict,
                   [[maybe_unused]] unsigned lanes, [[maybe_unused]] Refusals& refusals) {
  if constexpr (!is_absent<Predictor>) {
    const AnyGroup before = group;
    predict(group, before, lanes, refusals);
    group.settle(before, lanes, 0, refusals);
  }
}

// Returns run(verdict, predictor) for a process and the arguments that all tracks share.
template <class AnySlots, class Run, class Terms, class... Args>
BankResult with_predictor(const Run& run, const Terms& process, const Args&... args) {
  Status status = verdict_on_shared<typename AnySlots::In, AnySlots::axes>(process, args...);
  if constexpr (is_in_lanes<Terms>) {
    [[maybe_unused]] const auto u = convert_control<Terms>(status, args...);
    status = first_failure(status, require(all_finite(u), Status::not_finite));
    return run(status, predictor(process, (void(args), u)...));
  } else {
    status = first_failure(status, require(all_arguments_finite(args...), Status::not_finite));
    return run(status, predictor(process, args...));
  }
}

template <class AnySlots, class Terms, class... Args>
BankResult predict_all(AnySlots& slots, const Terms& process, BankPart part, const Args&... args) {
  const auto run = [&](Status status, const auto& predict) {
    return pass<calls_user<Terms>>(
        slots, status, part, [&](std::size_t, auto& group, unsigned lanes, Refusals& refusals) {
          predict_group(group, predict, lanes, refusals);
        });
  };
  return with_predictor<AnySlots>(run, process, args...);
}

// Under PerAxis, lanes take a linear sensor whose rows go to the axes by its pattern, or in turn.
// Any other is applied track by track.
template <int Axes, class Terms>
inline constexpr bool may_fit_lanes = Axes == 1 || is_in_lanes<Terms>;
template <int Axes, class Terms>
constexpr bool always_fits_lanes() {
  if constexpr (Axes > 1 && is_in_lanes<Terms>) {
    return ReadingRow<decltype(Terms::H), Axes>::by_pattern.known;
  } else {
    return Axes == 1;
  }
}
template <int Axes, class Terms>
bool fits_lanes([[maybe_unused]] const Terms& sensor) {
  if constexpr (may_fit_lanes<Axes, Terms> && !always_fits_lanes<Axes, Terms>()) {
    // A row of zeros matches any axis, but must stay with the rows whose noise it shares.
    return matches<RowPerAxis<Axes>>(sensor.H) && couples_no_axes<Axes, Part::lower>(sensor.R);
  } else {
    return always_fits_lanes<Axes, Terms>();
  }
}

template <class In, int Axes, int M, class Terms>
Status verdict_on_shared_sensor(const Terms& sensor) {
  static_assert(Terms::job == Job::sensor,
                "kalman: update() takes a sensor, and this is a process");
  static_assert(check_fit<In, ByJacobian, Terms>());
  static_assert(ReadingSpace<In, Terms>::flat, "kalman: a bank's readings are vectors");
  static_assert(check_size<Role::reading, may_be(M, ReadingSpace<In, Terms>::dof)>());
  if constexpr (Axes > 1 && is_in_lanes<Terms>) {
    const RowsOfAxes<decltype(sensor.H), Axes> rows(sensor.H, sensor.R);
    return first_failure(sensor.verdict(),
                         require(rows.uncoupled(sensor.R), Status::invalid_argument));
  } else {
    return verdict_on<In>(sensor);
  }
}

// The lanes of a group, each as a single filter.
template <class AnySlots, class Terms, class T, int M, class... Options>
KALMAN_NOINLINE void update_one_by_one(AnySlots& slots, std::size_t g, const Terms& sensor,
                                       const Scan<T, M>& scan, unsigned lanes, Refusals& refusals,
                                       const Options&... options) {
  each_lane(lanes, [&](int l) {
    const auto z = lane_of<T>(scan.z[g], l);
    refusals.judge(
        l, slots.step_alone(g * group_size<T> + static_cast<std::size_t>(l), [&](auto& estimate) {
          if ((scan.tags[g].own_noise >> l & 1U) == 0)
            return update_by(estimate, ByJacobian(), sensor, z, options...).status();
          return update_by(estimate, ByJacobian(), sensor, z, own_noise(lane_of<T>(scan.R[g], l)),
                           options...)
              .status();
        }));
  });
}

template <class Terms>
bool names_angles([[maybe_unused]] const Terms& sensor) {
  if constexpr (is_in_lanes<Terms>) return sensor.wraps;
  return false;
}

// Updates each group, after its predict if there is a predictor, of a process with these Terms.
template <class Process = Absent, class AnySlots, class Predictor, class Terms, class T, int M,
          class... Options>
BankResult update_all(AnySlots& slots, Status status, const Predictor& predict, const Terms& sensor,
                      const Scan<T, M>& scan, const Options&... options) {
  static_assert(OptionTable::count_in_lanes<Options...> == int{sizeof...(Options)},
                "kalman: the options of a bank's update are a Gate, skip_missing and a BankPart, "
                "each once; a reading's own R goes to BankReadings::set, and for any other option "
                "update one track");
  static constexpr int axes = AnySlots::axes;
  static constexpr bool skipping = has_option<SkipMissing, Options...>;
  static constexpr bool may_throw = calls_user<Process> || calls_user<Terms>;
  const Gate gate = option_or(Gate(), options...);
  const BankPart part = option_or(BankPart(), options...);
  status = first_failure(status, verdict_on_shared_sensor<typename AnySlots::In, axes, M>(sensor),
                         gate.status());

  if constexpr (may_fit_lanes<axes, Terms>) {
    const Limits<T, M> limits(gate, skipping);
    const auto with_care = [&](std::size_t g, auto& group, unsigned live, unsigned lanes) {
      slots.tags[g].outcomes = {};
      Refusals refusals(slots.tags[g].outcomes.data());
      all_or_nothing<(calls_user<Terms> && !is_absent<Predictor>)>(group, [&]() KALMAN_THROUGH {
        predict_group(group, predict, live, refusals);
        lanes &= ~refusals.any();
        if (lanes == 0) return;
        const auto before = group;
        const unsigned own = lanes & scan.tags[g].own_noise;
        update_each_its_way(group, before, sensor, scan.z[g], own != 0 ? &scan.R[g] : nullptr, own,
                            skipping, limits, lanes, refusals);
      });
      return refusals;
    };
    const bool usual = !names_angles(sensor);
    const T limit = limits.of[M];
    const auto step = [=, &sensor, &with_care, readings = scan.view(), tags = slots.tags.data()](
                          std::size_t g, auto& group, unsigned live,
                          Refusals& refusals) KALMAN_THROUGH {
      const unsigned lanes = live & readings.present(g, tags[g].generations);
      static_cast<void>(sensor);  // when skipping, Clang would call its capture unused
      if constexpr (!skipping) {
        Doubts doubts;
        const auto plainly = [&](const auto& from) {
          return update_plainly<has_option<Gate, Options...>>(
              group, from, doubts, sensor, readings.z[g], limit, live, lanes, refusals);
        };
        if (usual && lanes != 0 && (lanes & readings.tags[g].own_noise) == 0) {
          std::decay_t<decltype(group)> start;
          start.copy_lanes(group);
          if constexpr (has_state_noise<Terms> || has_state_noise<Process>) {
            if (KALMAN_RARELY(live != all_lanes<TrackLanes<T>>)) {
              const auto x = with_stand_ins(group.x, live);
              repeat<AnySlots::In::dof>([&](int i) { start.x(i) = x(i); });
            }
          }
          if constexpr (is_absent<Predictor>) {
            if (plainly(start)) return;
          } else {
            decltype(start) predicted;
            predict(predicted, start, live, doubts);
            if (plainly(predicted)) return;
          }
        }
      }
      refusals =
          fused([&with_care, g, &group, live, lanes] { return with_care(g, group, live, lanes); });
    };
    if (always_fits_lanes<axes, Terms>() || fits_lanes<axes>(sensor))
      return pass<may_throw>(slots, status, part, step);
  }
  if constexpr (!always_fits_lanes<axes, Terms>()) {
    return pass<may_throw>(
        slots, status, part, [&](std::size_t g, auto& group, unsigned lanes, Refusals& refusals) {
          all_or_nothing<calls_user<Terms>>(group, [&] {
            predict_group(group, predict, lanes, refusals);
            lanes &= scan.view().present(g, slots.tags[g].generations) & ~refusals.any();
            if constexpr (skipping) {
              update_one_by_one(slots, g, sensor, scan, lanes, refusals, gate, skip_missing);
            } else {
              update_one_by_one(slots, g, sensor, scan, lanes, refusals, gate);
            }
          });
        });
  } else {
    return BankResult(status);
  }
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
