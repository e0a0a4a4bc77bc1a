// How a Timeline keeps its times: as doubles, or as whole nanoseconds of a std::chrono clock.
//
// A double holds the seconds since 1970 only to 240 ns. So stamps of a clock are subtracted as
// integers, and only the difference becomes a number of seconds.
#pragma once

#include <kalman/core/numbers.hpp>
#include <kalman/core/status.hpp>
#include <kalman/models/seconds.hpp>

#include <kalman/core/hide_macros.hpp>

namespace kalman {

/// Stands for `Advance` in the type of a Timeline whose stamps are of `Time`, a std::chrono
/// duration or time point: `Timeline<Filter, Stamped<std::chrono::nanoseconds, Advance>, Gps>`. A
/// Timeline that is given such a start time deduces it.
template <class Time, class Advance>
struct Stamped {};

}  // namespace kalman

namespace KALMAN_NAMESPACE::detail {

// How many values a counter of this type has before it rolls over, or 0 if it does not.
template <class Count>
constexpr std::int64_t rollover_of() {
  if constexpr (std::is_unsigned_v<Count> && sizeof(Count) <= 4) {
    return std::int64_t{(std::numeric_limits<Count>::max)()} + 1;
  } else {
    return 0;
  }
}

// The number of rollovers after which a count is nearest to another.
inline double rollovers_between(double count, double other, double rollover) {
  return std::floor((other - count) / rollover + 0.5);
}

// A time as a plain number.
class NumberStamp {
 public:
  template <class Number, std::enable_if_t<std::is_convertible_v<const Number&, double>, int> = 0>
  NumberStamp(const Number& time)
      : time_(static_cast<double>(time)), rollover_(static_cast<double>(rollover_of<Number>())) {}

  explicit operator double() const { return time_; }
  Status status() const { return require(is_finite(time_), Status::not_finite); }

  NumberStamp nearest_to(const NumberStamp& other) const {
    return rollover_ > 0 ? time_ + rollover_ * rollovers_between(time_, other.time_, rollover_)
                         : time_;
  }

  friend bool operator<(const NumberStamp& a, const NumberStamp& b) { return a.time_ < b.time_; }
  friend bool operator!=(const NumberStamp& a, const NumberStamp& b) { return a.time_ != b.time_; }
  friend double operator-(const NumberStamp& a, const NumberStamp& b) { return a.time_ - b.time_; }

 private:
  double time_;
  double rollover_;
};

// A time point of this clock, or a duration if it is void.
template <class Clock, class Duration>
struct TimeOn {
  using type = std::chrono::time_point<Clock, Duration>;
};
template <class Duration>
struct TimeOn<void, Duration> {
  using type = Duration;
};

// A time in any unit, to the nearest nanosecond, with the verdict on it.
template <class Clock>
class ExactStamp {
  using Nanoseconds = std::chrono::nanoseconds;

 public:
  using Time = typename TimeOn<Clock, Nanoseconds>::type;

  template <class Rep, class Period, class C = Clock, std::enable_if_t<std::is_void_v<C>, int> = 0>
  ExactStamp(const std::chrono::duration<Rep, Period>& time) {
    assign(time);
  }
  template <class C, class Duration, std::enable_if_t<std::is_same_v<C, Clock>, int> = 0>
  ExactStamp(const std::chrono::time_point<C, Duration>& time) {
    assign(time.time_since_epoch());
  }

  explicit operator Time() const { return Time(count_); }
  Status status() const { return status_; }

  ExactStamp nearest_to(const ExactStamp& other) const {
    ExactStamp nearest = *this;
    if (unwrap_ != nullptr) (nearest.*unwrap_)(other);
    return nearest;
  }

  friend bool operator<(const ExactStamp& a, const ExactStamp& b) { return a.count_ < b.count_; }
  friend bool operator!=(const ExactStamp& a, const ExactStamp& b) { return a.count_ != b.count_; }

  // In seconds. Unsigned, since two stamps may be further apart than either is from zero.
  friend double operator-(const ExactStamp& a, const ExactStamp& b) {
    const auto bits = [](const ExactStamp& s) {
      return static_cast<std::uint64_t>(s.count_.count());
    };
    return a < b ? -static_cast<double>(bits(b) - bits(a)) / 1e9
                 : static_cast<double>(bits(a) - bits(b)) / 1e9;
  }

 private:
  static constexpr double most_seconds = 9.2e9;  // 291 years: about 2^63 ns

  template <class Counter>
  void unwrap(const ExactStamp& other) {
    using Ticks = std::chrono::duration<double, typename Counter::period>;
    constexpr std::int64_t rollover = rollover_of<typename Counter::rep>();
    const auto rollovers = static_cast<std::int64_t>(
        rollovers_between(ticks_, Ticks(other.count_).count(), double{rollover}));
    assign(std::chrono::duration<std::int64_t, typename Counter::period>(ticks_ +
                                                                         rollovers * rollover));
  }

  template <class Duration>
  void assign(const Duration& time) {
    unwrap_ = nullptr;
    if constexpr (rollover_of<typename Duration::rep>() > 0) {
      ticks_ = time.count();
      unwrap_ = &ExactStamp::unwrap<Duration>;
    }
    const auto seconds = seconds_in<double>(time);
    status_ = first_failure(require(is_finite(seconds), Status::not_finite),
                            require(magnitude(seconds) < most_seconds, Status::invalid_argument));
    if (status_ != Status::ok) return;
    // The whole seconds go apart, so that the change of unit neither overflows nor rounds them.
    const auto whole = std::chrono::duration_cast<std::chrono::seconds>(time);
    count_ = whole + std::chrono::round<Nanoseconds>(time - whole);
  }

  Nanoseconds count_{};
  Status status_ = Status::ok;
  std::uint32_t ticks_ = 0;  // of a counter that rolls over
  void (ExactStamp::*unwrap_)(const ExactStamp&) = nullptr;
};

// What a Timeline's second parameter says: its function, what it keeps, and what it returns.
template <class Given>
struct Timing {
  using Advance = Given;
  using Stamp = NumberStamp;
  using Time = double;
};

template <class Clock, class Given>
struct ExactTiming {
  using Advance = Given;
  using Stamp = ExactStamp<Clock>;
  using Time = typename Stamp::Time;
};

template <class Rep, class Period, class Given>
struct Timing<Stamped<std::chrono::duration<Rep, Period>, Given>> : ExactTiming<void, Given> {};
template <class Clock, class Duration, class Given>
struct Timing<Stamped<std::chrono::time_point<Clock, Duration>, Given>>
    : ExactTiming<Clock, Given> {};

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
