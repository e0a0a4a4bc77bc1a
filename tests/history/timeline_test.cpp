#include <kalman/filters/extended.hpp>
#include <kalman/filters/linear.hpp>
#include <kalman/filters/multiple_model.hpp>
#include <kalman/filters/unscented.hpp>
#include <kalman/history/timeline.hpp>
#include <kalman/models/kinematic.hpp>

#include <algorithm>

#include "support/allocations.hpp"
#include "support/catch.hpp"
#include "support/reference.hpp"

namespace {

using kalman::Status;
using test::Mat;

using Filter = kalman::KalmanFilter<double, 2, 0, 1>;
using Pair = kalman::Vector<double, 2>;
using Extended = kalman::ExtendedKalmanFilter<double, 1>;
using Unscented = kalman::UnscentedKalmanFilter<double, 1>;

const Mat both_R{{1, 0.25}, {0.25, 0.5}};
constexpr double limit = 4;

// A step of exactly 0.5 is refused, to stand for a model that fails.
struct Advance {
  template <class Control>
  Status operator()(Filter& filter, double dt, const Control& u) const {
    const kalman::ConstantVelocity<double, 1> motion(dt == 0.5 ? -1 : dt,
                                                     kalman::continuous_noise(0.75));
    return filter.predict(motion, u);
  }
};

auto timeline_of(std::size_t capacity) {
  return kalman::Timeline(Filter(Pair(0, 0), test::identity(2).as<double, 2, 2>()), 0, capacity,
                          Advance(), kalman::StateSensor<double, 2, 0>(2),
                          kalman::StateSensor<double, 2, 0, 1>(both_R.as<double, 2, 2>()));
}
using Timeline = decltype(timeline_of(0));

enum Kind { control, position, both };

struct Event {
  double time;
  Kind kind;
  Pair value;
};

Status give(Timeline& timeline, const Event& event) {
  if (event.kind == control) return timeline.control(event.time, event.value[0]);
  if (event.kind == position)
    return timeline.update<0>(event.time, event.value[0], kalman::Gate::nis(limit)).status();
  return timeline.update<1>(event.time, event.value, kalman::skip_missing).status();
}

// The events in time order, through the textbook filter.
test::ReferenceFilter in_order(std::vector<Event> events, int* gated = nullptr) {
  std::stable_sort(events.begin(), events.end(), [](const Event& a, const Event& b) {
    return std::pair(a.time, a.kind) < std::pair(b.time, b.kind);
  });
  test::ReferenceFilter filter{Mat(2, 1), test::identity(2)};
  double time = 0;
  double u = 0;
  for (const Event& event : events) {
    const test::Real dt = event.time - std::exchange(time, event.time);
    filter.predict({{1, dt}, {0, 1}},
                   0.75L * Mat{{dt * dt * dt / 3, dt * dt / 2}, {dt * dt / 2, dt}},
                   test::column({dt * dt / 2, dt}), u);
    if (event.kind == control) {
      u = event.value[0];
    } else if (event.kind == position) {
      test::ReferenceFilter next = filter;
      const bool inside = next.update({{1, 0}}, 2, event.value[0]).nis <= limit;
      if (inside) filter = next;
      if (!inside && gated != nullptr) ++*gated;
    } else if (std::isnan(event.value[0])) {
      filter.update({{0, 1}}, both_R(1, 1), event.value[1]);
    } else {
      filter.update(test::identity(2), both_R, event.value);
    }
  }
  return filter;
}

void check_holds(const Timeline& timeline, const std::vector<Event>& events) {
  const test::ReferenceFilter expected = in_order(events);
  CHECK(test::close(timeline.filter().state(), expected.x, 1e-12));
  CHECK(test::close(timeline.filter().covariance(), expected.P, 1e-12));
}

Timeline given_all(std::size_t capacity, const std::vector<Event>& events) {
  Timeline timeline = timeline_of(capacity);
  for (const Event& event : events) REQUIRE(give(timeline, event) == Status::ok);
  return timeline;
}

}  // namespace

TEST_CASE("Readings at times 1, 3, 2 give what 1, 2, 3 give") {
  const std::vector<Event> events{{1, position, {1, 0}}, {3, position, {2, 0}}, {2, both, {3, 1}}};
  const Timeline timeline = given_all(3, events);
  check_holds(timeline, events);
  CHECK(timeline.time() == 3);
}

TEST_CASE("Any order of arrival gives the bits of time order, without allocating") {
  test::Random random(GENERATE(1U, 2U, 3U));
  std::vector<Event> events;
  for (int k = 0; k < 40; ++k) {
    for (const Kind kind : {control, position, both}) {
      Pair value = random.normal_vector<Pair>(3);
      if (kind == both && random.chance(0.3)) value[0] = test::nan;
      if (random.chance(0.7)) events.push_back({0.375 * k, kind, value});
    }
  }
  int gated = 0;
  in_order(events, &gated);
  REQUIRE(gated > 0);

  // Shuffled in blocks that just fit the history, which so goes round several times.
  constexpr std::size_t block = 12;
  std::vector<Event> shuffled = events;
  for (std::size_t k = 0; k < shuffled.size(); ++k) {
    const double places = static_cast<double>(k % block + 1);
    std::swap(shuffled[k], shuffled[k - static_cast<std::size_t>(random.uniform(0, places))]);
  }
  Timeline sorted = timeline_of(0);
  Timeline late = timeline_of(block - 1);
  bool taken = true;
  const auto feed = [&](Timeline& timeline, const std::vector<Event>& list) {
    for (const Event& event : list) {
      const Status status = give(timeline, event);
      taken = taken && (status == Status::ok || status == Status::gated);
    }
  };
  feed(sorted, events);
  CHECK(test::allocations_in([&] { feed(late, shuffled); }) == 0);
  CHECK(taken);
  CHECK(Mat(late.filter().state()) == Mat(sorted.filter().state()));
  CHECK(Mat(late.filter().covariance()) == Mat(sorted.filter().covariance()));
  check_holds(late, events);
}

TEST_CASE("A late reading reports its statistics at its own time") {
  Timeline timeline = given_all(4, {{2, position, {1, 0}}});
  // At time 1 the position's variance is 1 + 1 + 0.75 / 3.
  const auto result = timeline.update<0>(1, 3.0, kalman::Gate::nis(limit));
  CHECK_THAT(result.nis(), WithinRel(9 / 4.25, 1e-14));
}

TEST_CASE("A gated reading counts once an earlier one brings it inside the gate") {
  const std::vector<Event> events{{2, position, {7, 0}}, {1, both, {4, 4}}};
  Timeline timeline = timeline_of(4);
  CHECK(give(timeline, events[0]) == Status::gated);
  CHECK(timeline.filter().state()[0] == 0);
  CHECK(give(timeline, events[1]) == Status::ok);
  int gated = 0;
  in_order(events, &gated);
  REQUIRE(gated == 0);
  check_holds(timeline, events);
}

TEST_CASE("A refused event leaves the timeline as it was") {
  std::vector<Event> events{{1, both, {1, 1}}, {2, control, {1, 0}}, {5, both, {8, 3}}};
  Timeline timeline = given_all(2, events);
  CHECK(timeline.earliest_time() == 1);
  CHECK(give(timeline, {0.9, position, {1, 0}}) == Status::invalid_argument);
  CHECK(give(timeline, {0.9, control, {1, 0}}) == Status::invalid_argument);
  CHECK(give(timeline, {test::nan, position, {1, 0}}) == Status::not_finite);
  CHECK(give(timeline, {test::inf, control, {1, 0}}) == Status::not_finite);
  CHECK(give(timeline, {3, position, {test::nan, 0}}) == Status::not_finite);
  CHECK(give(timeline, {6, both, {test::inf, 0}}) == Status::not_finite);
  CHECK(give(timeline, {3, control, {test::nan, 0}}) == Status::not_finite);
  CHECK(timeline.update<0>(3, 1.0, kalman::Gate::nis(-1)).status() == Status::invalid_argument);
  // The model fails on the way to the event, and then on the way from it.
  CHECK(give(timeline, {2.5, both, {1, 1}}) == Status::invalid_argument);
  CHECK(give(timeline, {4.5, both, {1, 1}}) == Status::invalid_argument);
  CHECK(timeline.earliest_time() == 1);
  CHECK(timeline.time() == 5);
  check_holds(timeline, events);

  // What lies behind the estimate is whole too: an event at the very edge replays all of it.
  events.push_back({1, both, {0, 2}});
  CHECK(give(timeline, events.back()) == Status::ok);
  check_holds(timeline, events);
}

TEST_CASE("A forecast uses the latest control and leaves the timeline alone") {
  const Timeline timeline = given_all(2, {{1, control, {2, 0}}});
  Filter ahead = timeline.filter();
  REQUIRE(timeline.forecast(4, ahead) == Status::ok);
  CHECK(timeline.forecast(0.75, ahead) == Status::invalid_argument);
  CHECK(test::close(ahead.state(), test::column({9, 6}), 1e-15));
  CHECK(timeline.time() == 1);
}

TEMPLATE_TEST_CASE("A timeline replays a nonlinear filter, with its options", "", Extended,
                   Unscented) {
  const auto growth = kalman::make_process(
      [](const auto& x, double dt) { return kalman::vector(x[0] + 0.1 * dt * x[0] * x[0]); }, 0.5);
  const auto square = kalman::make_sensor([](const auto& x) { return x[0] * x[0]; }, 0.1);
  const auto option = [] {
    if constexpr (std::is_same_v<TestType, Extended>) {
      return kalman::Iterations::at_most(5);
    } else {
      return kalman::Gate::nis(100);
    }
  }();
  TestType filter(1, 1);
  kalman::Timeline timeline(
      filter, 0, 2, [&](TestType& any, double dt) { return any.predict(growth, dt); }, square);
  for (const double t : {3.0, 1.0, 2.0}) REQUIRE(timeline.template update<0>(t, 2 * t, option));
  for (const double t : {1.0, 2.0, 3.0}) {
    REQUIRE(filter.predict(growth, 1.0) == Status::ok);
    REQUIRE(filter.update(square, 2 * t, option));
  }
  CHECK(test::close(timeline.filter().state(), filter.state(), 1e-14));
  CHECK(test::close(timeline.filter().covariance(), filter.covariance(), 1e-14));
}

TEST_CASE("A replay uses each reading's own noise") {
  auto timeline = timeline_of(4);
  test::ReferenceFilter expected{Mat(2, 1), test::identity(2)};
  Eigen::Matrix2d R{{0.01, test::nan}, {test::nan, test::nan}};
  REQUIRE(timeline.update<1>(2, Pair(1, test::nan), kalman::own_noise(R), kalman::skip_missing));
  R = 100 * Eigen::Matrix2d::Identity();
  REQUIRE(timeline.update<1>(1, Pair(0, 3), kalman::own_noise(R), kalman::skip_missing));
  R(0, 0) = -1;
  CHECK(timeline.update<1>(1.25, Pair(0, 3), kalman::own_noise(R), kalman::skip_missing).status() ==
        Status::not_a_covariance);

  const auto one_second = [&] {
    expected.predict({{1, 1}, {0, 1}}, 0.75L * Mat{{1.0L / 3, 0.5}, {0.5, 1}});
  };
  one_second();
  expected.update(test::identity(2), 100 * test::identity(2), test::column({0, 3}));
  one_second();
  expected.update({{1, 0}}, 0.01, 1);
  CHECK(test::close(timeline.filter().state(), expected.x, 1e-12));
  CHECK(test::close(timeline.filter().covariance(), expected.P, 1e-12));
}

TEST_CASE("A limit on the jump refuses a stamp that is far ahead") {
  auto timeline = timeline_of(4);
  REQUIRE(timeline.set_jump_limit(10) == Status::ok);
  CHECK(timeline.set_jump_limit(0) == Status::invalid_argument);
  CHECK(timeline.set_jump_limit(test::nan) == Status::not_finite);

  const std::vector<Event> events{{10, both, {1, 0}}, {20, both, {2, 0}}, {3, control, {1, 0}}};
  for (const Event& event : events) {
    REQUIRE(give(timeline, event) == Status::ok);
    for (const Kind kind : {control, position, both})
      CHECK(give(timeline, {timeline.time() + 10.25, kind, {0, 0}}) == Status::invalid_argument);
  }
  CHECK(timeline.time() == 20);
  check_holds(timeline, events);
}

TEST_CASE("A reset brings a timeline back from a wrong stamp") {
  auto timeline = timeline_of(2);
  const Filter first = timeline.filter();
  for (const double t : {1.0, 2.0, 3.0, 4.0}) REQUIRE(timeline.control(t, t) == Status::ok);
  REQUIRE(give(timeline, {3600, position, {-1e12, 0}}) == Status::gated);
  REQUIRE(timeline.set_jump_limit(10) == Status::ok);

  CHECK(timeline.reset(first, test::nan) == Status::not_finite);
  CHECK(timeline.reset(Filter(Pair(0, test::nan), first.covariance()), 0) == Status::not_finite);
  CHECK(timeline.time() == 3600);

  // The history and the control are gone, and the limit stays.
  REQUIRE(timeline.reset(first, 0) == Status::ok);
  CHECK(give(timeline, {11, both, {0, 0}}) == Status::invalid_argument);
  const std::vector<Event> events{{3, both, {1, 0}}, {1, both, {2, 1}}, {2, position, {2, 0}}};
  for (const Event& event : events) REQUIRE(give(timeline, event) == Status::ok);
  check_holds(timeline, events);
}

TEST_CASE("A timeline of a mixture gives the bits of the run in order") {
  using Motion = kalman::ConstantVelocity<double, 1>;
  const Filter mode(Pair(0, 0), test::identity(2).as<double, 2, 2>());
  kalman::MultipleModelFilter mixture(Mat{{0.9, 0.1}, {0.2, 0.8}}.as<double, 2, 2>(),
                                      Pair(0.5, 0.5), mode, mode);
  const auto advance = [](auto& filter, double dt, const auto& u) {
    return filter.predict(kalman::per_mode(Motion(dt, kalman::continuous_noise(0.01)),
                                           Motion(dt, kalman::continuous_noise(4.0))),
                          u);
  };
  const kalman::StateSensor<double, 2, 0> sensor(0.25);
  const kalman::Gate gate = kalman::Gate::nis(30);
  const auto reading = [](int t) { return t == 3 ? 1000.0 : t * t / 2.0; };
  const kalman::Timeline empty(mixture, 0, 4, advance, sensor);

  for (int t = 1; t <= 4; ++t) {
    REQUIRE(advance(mixture, 1, kalman::Vector<double, 1>(0.0)) == Status::ok);
    REQUIRE(mixture.update(sensor, reading(t), gate).status() ==
            (t == 3 ? Status::gated : Status::ok));
  }
  std::vector<int> order{1, 2, 3, 4};
  do {
    CAPTURE(order);
    auto timeline = empty;
    for (const int t : order) CHECK(bool{timeline.update<0>(t, reading(t), gate)} == (t != 3));
    CHECK(Mat(timeline.filter().state()) == mixture.state());
    CHECK(Mat(timeline.filter().covariance()) == mixture.covariance());
    CHECK(Mat(timeline.filter().probabilities()) == mixture.probabilities());
    CHECK(timeline.filter().log_likelihood() == mixture.log_likelihood());
  } while (std::next_permutation(order.begin(), order.end()));
}

TEST_CASE("A late and poor reading does not lend its noise to a good one") {
  kalman::Timeline timeline(
      Extended(0, 1), 0, 2, [](Extended&, double) { return Status::ok; },
      kalman::LinearSensor<double, 1, 1>(1, 1));
  REQUIRE(timeline.update<0>(2, 1.0, kalman::own_noise(0.01)));
  REQUIRE(timeline.update<0>(1, 0.0, kalman::own_noise(100.0)));
  CHECK_THAT(timeline.filter().state()[0], WithinRel(100 / 101.01, 1e-14));
}
