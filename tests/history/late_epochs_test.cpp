// A Timeline's readings that come together, its counters that roll over, and a mixture's rates.
#include <algorithm>
#include <chrono>
#include <kalman/filters/multiple_model.hpp>
#include <kalman/history/timeline.hpp>

#include "support/allocations.hpp"
#include "support/filters.hpp"

namespace test::epochs {
namespace {

using Level = kalman::KalmanFilter<double, 1>;
using Reader = kalman::LinearSensor<double, 1, 1>;

// P gains 1 in a second.
struct Drift {
  Status operator()(Level& filter, double dt) const {
    return filter.predict(kalman::LinearProcess<double, 1>(1, dt));
  }
};

struct Item {
  double h, z;
};

struct ToReading {
  auto operator()(const Item& item) const { return kalman::reading(Reader(item.h, 1), item.z); }
};

TEST_CASE("epochs of readings may come in any order, and are kept without allocating") {
  Random random(1);
  for (int trial = 0; trial < trials(30); ++trial) {
    std::vector<std::vector<Item>> epochs(6);
    ReferenceFilter expected{0, 1};
    for (auto& epoch : epochs) {
      expected.predict(1, 1);
      const ReferenceFilter predicted = expected;
      for (int k = 1 + random.below(4); k > 0; --k) {
        const double h = random.normal();
        const Item item = epoch.emplace_back(Item{h, random.normal(3)});
        const Real nis = ReferenceFilter(predicted).update(item.h, 1, item.z).nis;
        if (nis <= 9) expected.update(item.h, std::max(Real{1}, std::sqrt(nis) / 2), item.z);
      }
    }
    std::vector<std::size_t> order{0, 1, 2, 3, 4, 5};
    for (int k = 5; k > 0; --k)
      std::swap(*(order.begin() + k), *(order.begin() + random.below(k + 1)));

    kalman::Timeline timeline(Level(0, 1), 0.0, 6, Drift(),
                              kalman::many_readings<Item, 4>(ToReading()));
    for (const std::size_t k : order) {
      Status status = Status::ok;
      CHECK(allocations_in([&] {
              status = timeline
                           .update_many<0>(static_cast<double>(k + 1), epochs[k], Gate::nis(9),
                                           kalman::huber(2))
                           .status();
            }) == 0);
      REQUIRE((status == Status::ok || status == Status::gated));
    }
    check_estimate(timeline.filter(), expected, rounding<double>);

    CHECK(timeline.update_many<0>(7.0, std::vector<Item>(5, {1, 0})).status() ==
          Status::invalid_argument);
    CHECK(timeline.time() == 6);
  }
}

TEST_CASE("a replay leaves out what it should, and tells nobody again") {
  kalman::Timeline timeline(Level(0, 1e6), 0.0, 4, Drift(),
                            kalman::many_readings<Item, 4>(ToReading()));
  int told = 0;
  const auto apply = [&](double time, const std::vector<Item>& items) {
    return timeline.update_many<0>(time, items, Gate::nis(9), kalman::leave_one_out(1),
                                   kalman::on_each([&](const Item&, const auto&) { ++told; }));
  };
  CHECK(apply(2, {{1, 10}, {1, 50}, {1, 11}, {1, 9}}).gated() == 1);
  CHECK(apply(1, {{1, 12}}).gated() == 0);
  CHECK(told == 5);
  ReferenceFilter expected{0, 1e6 + 1};
  expected.update(1, 1, 12);
  expected.predict(1, 1);
  expected.update(1, Real{1} / 3, 10);
  check_estimate(timeline.filter(), expected, rounding<double>);
}

TEST_CASE("a late reading gives its gain") {
  kalman::Timeline timeline(Level(0, 1), 0.0, 4, Drift(), Reader(1, 2));
  REQUIRE(timeline.update<0>(2.0, 1));
  CHECK(close(timeline.update<0>(1.0, 1, kalman::with_gain).gain(), 0.5, rounding<double>));
}

TEST_CASE("an unsigned counter may roll over, again and again") {
  using Ticks = std::chrono::duration<std::uint32_t, std::micro>;
  Random random(2);
  const std::uint32_t start = 4'294'960'000;
  kalman::Timeline timeline(Level(0, 1), Ticks(start), 4, Drift(), Reader(1, 100));
  ReferenceFilter expected{0, 1};
  std::uint32_t now = start;
  for (int k = 0; k < 100; ++k) {
    // Two readings in the wrong order, often on both sides of the counter's zero.
    const auto first = static_cast<std::uint32_t>(1 + random.below(1'000'000'000));
    const auto second = static_cast<std::uint32_t>(1 + random.below(1'000'000'000));
    REQUIRE(timeline.update<0>(Ticks(now + first + second), k + 1));
    REQUIRE(timeline.update<0>(Ticks(now + first), k));
    now += first + second;
    expected.predict(1, first / 1e6L);
    expected.update(1, 100, k);
    expected.predict(1, second / 1e6L);
    expected.update(1, 100, k + 1);
  }
  check_estimate(timeline.filter(), expected, rounding<double>);
}

TEST_CASE("modes switch at their rate, however many readings part the time") {
  // In a second, the first mode is left with the probability 0.05.
  const double rate = -std::log(0.95);
  const Matrix<double, 2> rates{{-rate, rate}, {0, 0}};
  const kalman::MultipleModelFilter start(Matrix<double, 2>::Identity(), kalman::vector(1.0, 0.0),
                                          Level(0, 1), Level(0, 1));
  const auto advance = [&](auto& imm, double dt) {
    const Status status = imm.set_switching(kalman::switching_after(rates, dt));
    return status == Status::ok ? imm.predict(kalman::LinearProcess<double, 1>(1, dt)) : status;
  };
  kalman::Timeline timeline(start, 0.0, 10, advance, Reader(0, 1));
  for (const int k : {2, 1, 3, 7, 5, 6, 4, 10, 9, 8}) REQUIRE(timeline.update<0>(k / 10.0, 0));
  CHECK(close(timeline.filter().probabilities()[1], 0.05, rounding<double>));
}

}  // namespace
}  // namespace test::epochs
