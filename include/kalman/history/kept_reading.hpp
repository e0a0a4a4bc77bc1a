// Readings with their options, as values, so that a Timeline can apply them again.
#pragma once

#include <kalman/filters/filter.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE {

/// Stands among a Timeline's sensors for readings that come together. Made by `many_readings`.
template <class Item, int Most, class ToReading>
struct ManyReadings {
  ToReading to_reading;  ///< As `update_many` takes it.
};

/// A sensor of a Timeline for its `update_many`: up to `Most` items at one time, of each of which
/// `to_reading(item)` gives a `reading(sensor, z)`. The timeline keeps copies of the items, and
/// each event of its capacity has room for `Most`.
template <class Item, int Most, class ToReading>
ManyReadings<Item, Most, ToReading> many_readings(ToReading to_reading) {
  static_assert(Most >= 1, "kalman: many_readings<Item, Most> needs room for at least one item");
  return {std::move(to_reading)};
}

namespace detail {

template <class Sensor>
inline constexpr bool is_many = false;
template <class Item, int Most, class ToReading>
inline constexpr bool is_many<ManyReadings<Item, Most, ToReading>> = true;

// An option as it is kept. One whose type depends on its argument overloads this.
template <class In, class Out, class Option>
Option kept_option(const Option& option, Status&) {
  return option;
}

// Room for each option that a replay keeps, for readings in the space Out.
template <class In, class Out>
class KeptOptions {
 public:
  template <class... Options>
  explicit KeptOptions([[maybe_unused]] Status& status, const Options&... options) {
    static_assert(all_act_at<At::any, Options...>,
                  "kalman: only options may follow a Timeline's reading, each once; it cannot keep "
                  "a per_mode of options for its replays");
    (keep(options, status), ...);
  }

  // A tuple of the option of this kind, or of nothing if that is not kept.
  template <class Kind>
  auto get() const {
    if constexpr (OptionTable::replays<Kind>) {
      return std::tie(*std::get<std::optional<Kept<Kind>>>(options_));
    } else {
      return std::tuple<>();
    }
  }

 private:
  template <class Option>
  using Kept =
      decltype(kept_option<In, Out>(std::declval<const Option&>(), std::declval<Status&>()));

  template <class Row, bool = Row::replayed>
  struct PlaceFor {
    using type = Absent;
  };
  template <class Row>
  struct PlaceFor<Row, true> {
    using type = std::optional<Kept<typename Row::Kind>>;
  };
  template <class Row>
  using Place = typename PlaceFor<Row>::type;

  template <class Option>
  void keep([[maybe_unused]] const Option& option, [[maybe_unused]] Status& status) {
    if constexpr (OptionTable::replays<Option>)
      std::get<std::optional<Kept<Option>>>(options_) = kept_option<In, Out>(option, status);
  }

  OptionTable::Tuple<Place> options_;
};

// What a sensor read at one time, and the call that applies it.
template <class In, class Sensor>
struct Observed {
  using Out = ReadingSpace<In, TermsOf<Sensor>>;
  typename Out::Point z;

  template <class Given>
  Observed(Status& status, const Given& given)
      : z(convert_point<Out, Role::reading>(given, status)) {}

  template <class AnyFilter, class... Options>
  auto update(AnyFilter& filter, const Sensor& sensor, const Options&... options) const {
    return filter.update(sensor, z, options...);
  }
};

template <class In, class Item, int Most, class ToReading>
struct Observed<In, ManyReadings<Item, Most, ToReading>> {
  using Out = ReadingSpace<In, typename ReadingIn<const Item[1], ToReading>::Terms>;
  std::array<std::optional<Item>, std::size_t{Most}> items;  // an Item need have no default
  int count = 0;

  template <class Range>
  Observed(Status& status, Range& range) {
    for (auto&& item : range) {
      status = require(count < Most, Status::invalid_argument);
      if (status != Status::ok) return;
      items[static_cast<std::size_t>(count++)].emplace(item);
    }
  }

  struct Iterator {
    const std::optional<Item>* place;
    const Item& operator*() const { return **place; }
    void operator++() { ++place; }
    bool operator!=(const Iterator& other) const { return place != other.place; }
  };
  Iterator begin() const { return {items.data()}; }
  Iterator end() const { return {items.data() + count}; }

  template <class AnyFilter, class... Options>
  auto update(AnyFilter& filter, const ManyReadings<Item, Most, ToReading>& many,
              const Options&... options) const {
    return filter.update_many(*this, many.to_reading, options...);
  }
};

template <class AnyFilter, class Sensor>
class KeptReading {
  using In = SpaceOf<AnyFilter>;

 public:
  template <class Given, class... Options>
  KeptReading(Status& status, Given& given, const Options&... options)
      : observed_(status, given),
        options_(status, options...),
        replay_(&replay_with<typename KindOf<Options>::type...>) {}

  // The first time, also with the options that are not kept.
  template <class... Options>
  auto apply(AnyFilter& filter, const Sensor& sensor, const Options&... options) const {
    return update(filter, sensor,
                  std::tuple_cat(options_.template get<typename KindOf<Options>::type>()...,
                                 tuple_if<!OptionTable::replays<Options>>(options)...));
  }

  Status replay(AnyFilter& filter, const Sensor& sensor) const {
    return replay_(filter, sensor, *this);
  }

 private:
  template <class Options>
  auto update(AnyFilter& filter, const Sensor& sensor, const Options& options) const {
    return std::apply(
        [&](const auto&... each) { return observed_.update(filter, sensor, each...); }, options);
  }

  // Only the sets of options that a program uses are compiled.
  template <class... Kinds>
  static Status replay_with(AnyFilter& filter, const Sensor& sensor, const KeptReading& kept) {
    return kept.update(filter, sensor, std::tuple_cat(kept.options_.template get<Kinds>()...))
        .status();
  }

  Observed<In, Sensor> observed_;
  KeptOptions<In, typename Observed<In, Sensor>::Out> options_;
  Status (*replay_)(AnyFilter&, const Sensor&, const KeptReading&);
};

}  // namespace detail
}  // namespace KALMAN_NAMESPACE

#include <kalman/core/restore_macros.hpp>
