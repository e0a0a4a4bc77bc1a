// Each option, declared once. Every filter and wrapper finds out from this table which options it
// can take, and when to apply them.
#pragma once

#include <kalman/core/many_options.hpp>
#include <kalman/core/options.hpp>

#include <kalman/core/hide_macros.hpp>

namespace kalman {
struct BankPart;
}  // namespace kalman

namespace KALMAN_NAMESPACE::detail {

// The stages of an update, in their order, and what an option needs in order to act there.
struct At {
  // Changes z, or the R of own_noise:  amend_reading(reading, option)
  static constexpr unsigned reading = 1U << 0U;
  // Accepts or refuses a reading by its NIS.
  static constexpr unsigned gate = 1U << 1U;
  // Multiplies a reading's R by  option.noise_factor(nis),  which must not fall as the NIS rises.
  // `update` runs a second time wherever that is not 1.
  static constexpr unsigned weight = 1U << 2U;
  // Chooses the state at which the readings are linearised.
  static constexpr unsigned linearisation = 1U << 3U;
  // Changes the error state before it joins the estimate:  amend_solution(solution, option)
  static constexpr unsigned correction = 1U << 4U;
  // Asks for the gain of a single reading.
  static constexpr unsigned gain = 1U << 5U;
  // Chooses among the readings of `update_many`, or tells of that choice.
  static constexpr unsigned selection = 1U << 6U;
  // Chooses the tracks of a bank's pass.
  static constexpr unsigned pass = 1U << 7U;

  static constexpr unsigned any = ~0U;
  // Those that concern a reading alone, and those of one update.
  static constexpr unsigned each_reading = reading | weight;
  static constexpr unsigned any_update = each_reading | gate | linearisation | correction;
};

// Whether a Timeline keeps the option for its replays, and whether a bank's lanes implement it.
enum class Replay { keeps, drops };
enum class InLanes { yes, no };

template <class Option, unsigned Stage, Replay InReplay, InLanes Support>
struct Declare {
  using Kind = Option;
  static constexpr unsigned stage = Stage;
  static constexpr bool replayed = InReplay == Replay::keeps;
  static constexpr bool in_lanes = Support == InLanes::yes;
};

// An option that is a template stands in the table as Any<Option>.
template <template <class> class Option>
using Any = Option<Absent>;

template <class Option>
struct KindOf {
  using type = Option;
};
template <template <class> class Option, class Argument>
struct KindOf<Option<Argument>> {
  using type = Any<Option>;
};

template <class Kind, class... Given>
inline constexpr bool has_option = (std::is_same_v<Kind, typename KindOf<Given>::type> || ...);

// The option of this kind, which must be there.
template <class Kind, class First, class... Rest>
const auto& option([[maybe_unused]] const First& first, [[maybe_unused]] const Rest&... rest) {
  if constexpr (has_option<Kind, First>) {
    return first;
  } else {
    return option<Kind>(rest...);
  }
}

template <class Option, class... Given>
Option option_or(const Option& fallback, const Given&... given) {
  return option<Option>(given..., fallback);
}

template <class... Rows>
struct Table {
  template <class Row, class... Given>
  static constexpr bool lists = has_option<typename Row::Kind, Given...>;

  template <unsigned Stages, class... Given>
  static constexpr int count_at = (int{(Rows::stage & Stages) != 0 && lists<Rows, Given...>} + ...);
  template <class... Given>
  static constexpr int count_in_lanes = (int{Rows::in_lanes && lists<Rows, Given...>} + ...);
  template <class Given>
  static constexpr bool replays = ((Rows::replayed && lists<Rows, Given>) || ...);

  // A tuple with a `Place` for each row.
  template <template <class> class Place>
  using Tuple = std::tuple<Place<Rows>...>;

  template <unsigned Stages, class Body, class... Given>
  KALMAN_INLINE static void each([[maybe_unused]] const Body& body, const Given&... given) {
    (visit<Rows, Stages>(body, given...), ...);
  }

  template <class Row, unsigned Stages, class Body, class... Given>
  KALMAN_INLINE static void visit([[maybe_unused]] const Body& body,
                                  [[maybe_unused]] const Given&... given) {
    if constexpr ((Row::stage & Stages) != 0 && lists<Row, Given...>)
      body(option<typename Row::Kind>(given...));
  }
};

// clang-format off
using OptionTable = Table<
    Declare<SkipMissing,   At::reading,       Replay::keeps, InLanes::yes>,
    Declare<Any<OwnNoise>, At::reading,       Replay::keeps, InLanes::no>,
    Declare<Gate,          At::gate,          Replay::keeps, InLanes::yes>,
    Declare<Huber,         At::weight,        Replay::keeps, InLanes::no>,
    Declare<Iterations,    At::linearisation, Replay::keeps, InLanes::no>,
    Declare<Any<Hold>,     At::correction,    Replay::keeps, InLanes::no>,
    Declare<WithGain,      At::gain,          Replay::drops, InLanes::no>,
    Declare<LeaveOneOut,   At::selection,     Replay::keeps, InLanes::no>,
    Declare<Any<OnEach>,   At::selection,     Replay::drops, InLanes::no>,
    Declare<BankPart,      At::pass,          Replay::drops, InLanes::yes>>;
// clang-format on

// Whether any of these options acts at one of the stages.
template <unsigned Stages, class... Given>
inline constexpr bool any_acts_at = OptionTable::count_at<Stages, Given...> > 0;

// Whether all of them do, and none is there twice.
template <unsigned Stages, class... Given>
inline constexpr bool all_act_at = OptionTable::count_at<Stages, Given...> == int{sizeof...(Given)};

// Calls body(option) for those that act at the stages, in the table's order.
template <unsigned Stages, class Body, class... Given>
KALMAN_INLINE void each_option(const Body& body, const Given&... given) {
  OptionTable::each<Stages>(body, given...);
}

// A tuple of the option or of nothing, to join with std::tuple_cat.
template <bool Wanted, class Option>
auto tuple_if([[maybe_unused]] const Option& given) {
  if constexpr (Wanted) {
    return std::tuple<Option>(given);
  } else {
    return std::tuple<>();
  }
}

// The verdict on an option's arguments: its `status()`, if it has any. An option that must suit the
// estimate overloads this.
template <class Option>
using StatusOf = decltype(std::declval<const Option&>().status());

template <class AnyEstimate, class Option>
KALMAN_INLINE Status check_option(const AnyEstimate&, [[maybe_unused]] const Option& given) {
  if constexpr (has<StatusOf, Option>) {
    return given.status();
  } else {
    return Status::ok;
  }
}

template <class AnyEstimate, class... Given>
KALMAN_INLINE Status check_options([[maybe_unused]] const AnyEstimate& estimate,
                                   const Given&... given) {
  return first_failure(Status::ok, check_option(estimate, given)...);
}

// What the options make of the R of a reading with this NIS.
template <class T, class... Given>
KALMAN_INLINE T noise_factor([[maybe_unused]] T nis, const Given&... given) {
  T factor = 1;
  each_option<At::weight>([&](const auto& option) { factor *= option.noise_factor(nis); },
                          given...);
  return factor;
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
