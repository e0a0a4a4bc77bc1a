// A Timeline whose stamps are of std::chrono.
#include <chrono>
#include <kalman/filters/linear.hpp>
#include <kalman/history/timeline.hpp>
#include <kalman/models/kinematic.hpp>

#include "support/catch.hpp"
#include "support/mat.hpp"

namespace {

using namespace std::chrono_literals;
using kalman::Status;
using std::chrono::nanoseconds;
using Instant = std::chrono::time_point<std::chrono::system_clock, nanoseconds>;
using Filter = kalman::KalmanFilter<double, 1, 0, 1>;
using Sensor = kalman::StateSensor<double, 1, 0>;

// x counts the control over time, and P gains 1 in a nanosecond.
struct Advance {
  Status operator()(Filter& filter, double dt, const kalman::Vector<double, 1>& u) const {
    return filter.predict(kalman::ConstantPosition<double, 1>(dt, kalman::continuous_noise(1e9)),
                          u);
  }
};

TEST_CASE("stamps since 1970 keep their nanoseconds") {
  const Instant start(1'700'000'000'123'456'789ns);
  kalman::Timeline timeline(Filter(0, 1), start, 2, Advance(), Sensor(2));
  STATIC_REQUIRE(
      std::is_same_v<decltype(timeline),
                     kalman::Timeline<Filter, kalman::Stamped<Instant, Advance>, Sensor>>);
  using Reset = decltype(&decltype(timeline)::reset);
  using Kept = decltype(timeline)&;
  STATIC_REQUIRE(std::is_invocable_v<Reset, Kept, Filter, std::chrono::system_clock::time_point>);
  STATIC_REQUIRE(!std::is_invocable_v<Reset, Kept, Filter, std::chrono::steady_clock::time_point>);
  STATIC_REQUIRE(!std::is_invocable_v<Reset, Kept, Filter, double>);

  // In time order: x = 2 and P = 2 at 1 ns, then x = 3 and P = 1; x = 7 and P = 3 at 3 ns.
  REQUIRE(timeline.control(start, 2e9) == Status::ok);
  REQUIRE(timeline.control(start + 3ns, 1e9) == Status::ok);
  REQUIRE(timeline.update<0>(start + 1ns, 4));
  CHECK((timeline.time() - start).count() == 3);
  CHECK((timeline.earliest_time() - start).count() == 0);
  CHECK_THAT(timeline.filter().state()[0], WithinRel(7, 1e-14));
  CHECK_THAT(timeline.filter().covariance()(0), WithinRel(3, 1e-14));
  CHECK(timeline.update<0>(start - 1ns, 4).status() == Status::invalid_argument);

  Filter ahead(0, 1);
  CHECK(timeline.forecast(start + 2ns, ahead) == Status::invalid_argument);
  REQUIRE(timeline.forecast(start + 1us, ahead) == Status::ok);
  CHECK_THAT(ahead.state()[0], WithinRel(1004, 1e-14));

  REQUIRE(timeline.set_jump_limit(100ms) == Status::ok);
  CHECK(timeline.set_jump_limit(0ms) == Status::invalid_argument);
  CHECK(timeline.control(start + 100ms + 4ns, 0) == Status::invalid_argument);
  CHECK(timeline.control(start + 100ms + 3ns, 0) == Status::ok);

  REQUIRE(timeline.reset(ahead, std::chrono::floor<std::chrono::seconds>(start)) == Status::ok);
  CHECK((start - timeline.time()).count() == 123'456'789);
}

TEST_CASE("stamps may be durations of any unit, and those beyond the range are refused") {
  using std::chrono::duration;
  kalman::Timeline timeline(Filter(0, 1), 0s, 2, Advance(), Sensor(2));
  const auto kept = [&](auto stamp) {
    REQUIRE(timeline.reset(Filter(0, 1), stamp) == Status::ok);
    return timeline.time().count();
  };
  CHECK(kept(duration<double>(0.3)) == 300'000'000);
  CHECK(kept(duration<float>(-1024.5F)) == -1'024'500'000'000);
  CHECK(kept(duration<std::uint32_t, std::milli>(4'000'000'001)) == 4'000'000'001'000'000);
  CHECK(kept(duration<std::int64_t, std::ratio<1, 32768>>(32768 * 1'700'000'000LL + 1)) ==
        1'700'000'000'000'030'518);

  // Further apart than 2^63 ns.
  kept(-9'000'000'000s);
  REQUIRE(timeline.control(9'000'000'000s, 0) == Status::ok);
  CHECK_THAT(timeline.filter().covariance()(0), WithinRel(1.8e19, 1e-14));

  Filter ahead(0, 1);
  CHECK(timeline.control((std::chrono::hours::max)(), 0) == Status::invalid_argument);
  CHECK(timeline.reset(ahead, (std::chrono::seconds::min)()) == Status::invalid_argument);
  CHECK(timeline.forecast(duration<double>(test::inf), ahead) == Status::not_finite);
  CHECK(timeline.update<0>(duration<double>(test::nan), 0).status() == Status::not_finite);
  CHECK(timeline.time().count() == 9'000'000'000'000'000'000);

  decltype(timeline) lost(ahead, duration<double>(test::nan), 2, Advance(), Sensor(2));
  CHECK(lost.control(1s, 0) == Status::not_finite);
}

}  // namespace
