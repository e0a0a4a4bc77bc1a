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

  template <class Duration>
  void assign(const Duration& time) {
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
};

template <class Clock>
Status check_stamp(const ExactStamp<Clock>& stamp) {
  return stamp.status();
}
inline Status check_stamp(double stamp) { return require(is_finite(stamp), Status::not_finite); }

// What a Timeline's second parameter says: its function, what it keeps, and what it returns.
template <class Given>
struct Timing {
  using Advance = Given;
  using Stamp = double;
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
