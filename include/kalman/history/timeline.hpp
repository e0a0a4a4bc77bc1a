// Out-of-sequence measurements: takes time-stamped controls and readings in any order, and gives
// the estimate that processing them in time order would.
//
//   auto advance = [](auto& filter, double dt) { return filter.predict(Motion(dt, noise)); };
//   kalman::Timeline timeline(kf, start_time, 200, advance, gps, barometer);
//   auto r = timeline.update<0>(t, z);  // from sensor 0, the GPS
//
// It keeps the last `capacity` events, each with a copy of the filter, and replays those that
// follow a late one. So size it for the events of all kinds that arrive during the longest delay.
// Events of one time go in a fixed order: controls, then the sensors as listed.
//
// Times are doubles, unless the start time is a std::chrono duration or time point. Then all are,
// in any unit, and they are kept to the nanosecond; dt is then in seconds. A stamp of an unsigned
// type of up to 32 bits is a counter that rolls over: it means the nearest such time to `time()`.
#pragma once

#include <kalman/history/kept_reading.hpp>
#include <kalman/history/stamp.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE {

/// A time-stamped front end to a filter, with a bounded history. It allocates only when it is
/// built.
///
/// `advance(filter, dt)` predicts over a time dt > 0 and returns the Status. If the filter's
/// `Controls` is not 0, it is `advance(filter, dt, u)`, with the latest control, at first zero.
template <class AnyFilter, class Advance, class... Sensors>
class Timeline {
  static_assert(detail::is_replayable<AnyFilter>,
                "kalman: a Timeline takes a linear, extended, unscented or multiple-model filter; "
                "it cannot replay a smoother, a bank or particles");
  using In = detail::SpaceOf<AnyFilter>;
  using T = typename In::Scalar;
  using Control = Vector<T, detail::greater(AnyFilter::controls, 1)>;
  using Content = std::variant<Control, detail::KeptReading<AnyFilter, Sensors>...>;
  static_assert(((detail::is_sensor<Sensors> || detail::is_many<Sensors>)&&...),
                "kalman: a Timeline takes sensors; make one of a function with make_sensor(h, R)");

  using Stamp = typename detail::Timing<Advance>::Stamp;
  using Function = typename detail::Timing<Advance>::Advance;

 public:
  /// The times that it returns: double, or a std::chrono duration or time point in nanoseconds. Of
  /// those it takes any unit, and one over 291 years from zero is an `invalid_argument`.
  using Time = typename detail::Timing<Advance>::Time;

  /// Starts from a copy of the filter, which holds at `start_time`.
  Timeline(const AnyFilter& filter, Stamp start_time, std::size_t capacity, Function advance,
           const Sensors&... sensors)
      : advance_(std::move(advance)),
        sensors_(sensors...),
        base_{filter, Control::Zero(), start_time},
        events_(capacity + 1, Event{start_time, base_.u}),
        moments_(capacity + 1, base_),
        replayed_(capacity + 1, base_) {}

  /// Starts again from a copy of the filter, which holds at `time`, with no history and a control
  /// of zero. The sensors and the limit on a jump stay. A bad filter or time changes nothing.
  Status reset(const AnyFilter& filter, Stamp time) {
    const Status status = detail::first_failure(filter.status(), time.status());
    if (status != Status::ok) return status;
    base_ = {filter, Control::Zero(), time};
    size_ = 0;
    return status;
  }

  /// From now on, an event stamped more than `dt` > 0 after `time()` is an `invalid_argument`. At
  /// first there is no limit, and one wrong stamp can carry the timeline off to its time for good.
  Status set_jump_limit(double dt) {
    if (detail::is_nan(dt)) return Status::not_finite;
    if (dt <= 0) return Status::invalid_argument;
    jump_limit_ = dt;
    return Status::ok;
  }

  /// The same with a duration.
  template <class Rep, class Period>
  Status set_jump_limit(std::chrono::duration<Rep, Period> dt) {
    return set_jump_limit(detail::seconds_in<double>(dt));
  }

  /// The control from `time` until the next one. A time before `earliest_time()` is an
  /// `invalid_argument`.
  template <class Given>
  Status control(Stamp time, const Given& u) {
    static_assert(AnyFilter::controls > 0,
                  "kalman: controls need a filter whose Controls is their size");
    Control kept;
    const Status status = detail::convert_finite<detail::Role::control>(u, kept);
    if (status != Status::ok) return status;
    return insert({unwrapped(time), kept}, [&](Moment& moment) {
      moment.u = kept;
      return Status::ok;
    });
  }

  /// A reading from sensor number `Index`, taken at `time`, with the options of Filter::update. A
  /// time before `earliest_time()` is an `invalid_argument`.
  ///
  /// The result is that of the reading in its place in time. A `gated` reading is not applied, but
  /// time moves on to it and it is kept, since an earlier one may yet bring it inside the gate. Any
  /// other refusal changes nothing.
  template <std::size_t Index, class Reading, class... Options>
  auto update(Stamp time, const Reading& z, const Options&... options) {
    return insert_reading<Index, false>(time, z, options...);
  }

  /// The same for Filter::update_many, from a sensor that `many_readings` made. More items than
  /// that has room for are an `invalid_argument`.
  template <std::size_t Index, class Range, class... Options>
  ManyResult<T> update_many(Stamp time, Range&& items, const Options&... options) {
    return insert_reading<Index, true>(time, items, options...);
  }

  /// The filter at `time()`, with every event applied in time order.
  const AnyFilter& filter() const { return before(size_).filter; }

  /// The time of the newest event.
  Time time() const { return static_cast<Time>(before(size_).time); }

  /// The earliest time that an event may still have.
  Time earliest_time() const { return static_cast<Time>(base_.time); }

  /// Predicts a copy of `filter()` on to a later time, into `ahead`. On failure that is as it was.
  Status forecast(Stamp time, AnyFilter& ahead) const {
    Moment moment = before(size_);
    const Status status = move_on(moment, unwrapped(time));
    if (status == Status::ok) ahead = moment.filter;
    return status;
  }

 private:
  struct Event {
    Stamp time;
    Content content;
  };

  // Everything that holds just after an event.
  struct Moment {
    AnyFilter filter;
    Control u;
    Stamp time;
  };

  std::size_t slot(std::size_t k) const { return (first_ + k) % events_.size(); }
  const Moment& before(std::size_t k) const { return k == 0 ? base_ : moments_[slot(k - 1)]; }

  Status move_on(Moment& moment, Stamp time) const {
    const Status status = detail::first_failure(time.status(), moment.time.status());
    if (status != Status::ok) return status;
    if (!detail::is_finite(time - moment.time)) return Status::not_finite;
    if (time < moment.time) return Status::invalid_argument;
    const auto dt = static_cast<T>(time - moment.time);
    moment.time = time;
    if (dt == 0) return Status::ok;
    if constexpr (AnyFilter::controls > 0) {
      return advance_(moment.filter, dt, std::as_const(moment.u));
    } else {
      return advance_(moment.filter, dt);
    }
  }

  // A reading that is refused on replay is passed over, as it would have been in time order.
  template <std::size_t Index = 0>
  void replay(Moment& moment, const Content& content) const {
    if constexpr (Index == sizeof...(Sensors)) {
      if (const Control* u = std::get_if<0>(&content)) moment.u = *u;
    } else if (const auto* kept = std::get_if<Index + 1>(&content)) {
      static_cast<void>(kept->replay(moment.filter, std::get<Index>(sensors_)));
    } else {
      replay<Index + 1>(moment, content);
    }
  }

  template <std::size_t Index, bool Many, class Given, class... Options>
  auto insert_reading(Stamp time, Given& given, const Options&... options) {
    static_assert(Index < sizeof...(Sensors), "kalman: the Timeline has no sensor of this number");
    const auto& sensor = std::get<Index>(sensors_);
    static_assert(detail::is_many<std::decay_t<decltype(sensor)>> == Many,
                  "kalman: a Timeline's update_many is for a sensor that many_readings made, and "
                  "its update for any other");
    Status status = Status::ok;
    const std::variant_alternative_t<Index + 1, Content> kept(status, given, options...);
    using Result = decltype(kept.apply(base_.filter, sensor, options...));
    Result result;
    if (status == Status::ok) {
      status = insert({unwrapped(time), Content(std::in_place_index<Index + 1>, kept)},
                      [&](Moment& moment) {
                        result = kept.apply(moment.filter, sensor, options...);
                        return result.status() == Status::gated ? Status::ok : result.status();
                      });
    }
    return status == Status::ok ? result : Result(status);
  }

  Stamp unwrapped(const Stamp& time) const { return time.nearest_to(before(size_).time); }

  // Events of one time go in the order of their sensors, so that arrival cannot matter.
  static bool precedes(const Event& a, const Event& b) {
    return a.time != b.time ? a.time < b.time : a.content.index() < b.content.index();
  }

  template <class Apply>
  Status insert(const Event& event, const Apply& apply_new) {
    if (const Status bad = event.time.status(); bad != Status::ok) return bad;
    if (event.time - before(size_).time > jump_limit_) return Status::invalid_argument;
    std::size_t place = size_;
    while (place > 0 && precedes(event, events_[slot(place - 1)])) --place;

    // Work out the new history on the side, so that a failure leaves the old one.
    replayed_[place] = before(place);
    Status status = move_on(replayed_[place], event.time);
    if (status == Status::ok) status = apply_new(replayed_[place]);
    for (std::size_t k = place; k < size_ && status == Status::ok; ++k) {
      replayed_[k + 1] = replayed_[k];
      status = move_on(replayed_[k + 1], events_[slot(k)].time);
      replay(replayed_[k + 1], events_[slot(k)].content);
    }
    if (status != Status::ok) return status;

    for (std::size_t k = size_; k > place; --k) events_[slot(k)] = events_[slot(k - 1)];
    events_[slot(place)] = event;
    for (std::size_t k = place; k <= size_; ++k) moments_[slot(k)] = replayed_[k];
    if (++size_ == events_.size()) {
      base_ = moments_[first_];
      first_ = slot(1);
      --size_;
    }
    return Status::ok;
  }

  Function advance_;
  std::tuple<Sensors...> sensors_;
  Moment base_;                   // just before the oldest event that is kept
  std::vector<Event> events_;     // a ring in time order, with one slot to spare
  std::vector<Moment> moments_;   // one for each event
  std::vector<Moment> replayed_;  // scratch
  std::size_t first_ = 0;
  std::size_t size_ = 0;
  double jump_limit_ = detail::largest<double>;
};

/// @cond INTERNAL
template <class AnyFilter, class Advance, class... Sensors>
Timeline(const AnyFilter&, double, std::size_t, Advance, const Sensors&...)
    -> Timeline<AnyFilter, Advance, Sensors...>;

template <class AnyFilter, class Rep, class Period, class Advance, class... Sensors>
Timeline(const AnyFilter&, std::chrono::duration<Rep, Period>, std::size_t, Advance,
         const Sensors&...)
    -> Timeline<AnyFilter, Stamped<std::chrono::nanoseconds, Advance>, Sensors...>;

template <class AnyFilter, class Clock, class Duration, class Advance, class... Sensors>
Timeline(const AnyFilter&, std::chrono::time_point<Clock, Duration>, std::size_t, Advance,
         const Sensors&...)
    -> Timeline<AnyFilter,
                Stamped<std::chrono::time_point<Clock, std::chrono::nanoseconds>, Advance>,
                Sensors...>;
/// @endcond

}  // namespace KALMAN_NAMESPACE

#include <kalman/core/restore_macros.hpp>
