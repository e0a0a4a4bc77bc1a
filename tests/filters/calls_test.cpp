// Small cases with answers by hand, in every filter, form and scalar.
#include "support/allocations.hpp"
#include "support/any_filter.hpp"

namespace test {
namespace {

TEST_CASE("a scalar predict and update") {
  FOR_EVERY_KIND(kind);
  const auto filter = kind.make(unit_system(1));
  REQUIRE(filter->predict({1, 1}) == Status::ok);
  const Outcome outcome = filter->update({1, 1}, 3);
  check_innovation(outcome, {3, 3, 2.0L / 3, 3, -(3 + std::log(6 * pi)) / 2}, kind.tolerance());
  check_estimate(*filter, {2, 2.0L / 3}, kind.tolerance());
  CHECK(close(filter->standard_deviations(), std::sqrt(2.0L / 3), kind.tolerance()));
}

TEST_CASE("a copy is updated, and the original is untouched") {
  FOR_EVERY_KIND(kind);
  const auto original = kind.make(unit_system(1));
  const auto before = original->bytes();
  const auto copy = original->copy();
  REQUIRE(copy->predict(10) == Status::ok);
  REQUIRE(copy->update(13).status == Status::ok);
  check_estimate(*copy, {12, 2.0L / 3}, kind.tolerance());
  CHECK(original->bytes() == before);
}

TEST_CASE("several predicts may pass between updates") {
  FOR_EVERY_KIND(kind);
  const auto filter = kind.make(unit_system(1));
  for (int step = 0; step < 3; ++step) REQUIRE(filter->predict(2) == Status::ok);
  REQUIRE(filter->update(11).status == Status::ok);
  check_estimate(*filter, {10, 0.8L}, kind.tolerance());
}

TEST_CASE("a missing component counts in nothing") {
  FOR_EVERY_KIND(kind);
  const auto filter = kind.make(unit_system(2));
  const Sensor sensor{identity(2), identity(2)};
  CHECK(filter->update(sensor, column({2, nan})).status == Status::not_finite);

  // NIS 4.5 lies within the 0.95 gate of two components, and beyond that of one.
  const Gate gate = Gate::probability(0.95);
  CHECK(filter->score(sensor, column({3, 0}), gate).status == Status::ok);
  CHECK(filter->update_skipping(sensor, column({3, nan}), gate).status == Status::gated);

  const Outcome nothing = filter->update_skipping(sensor, column({nan, nan}), gate);
  CHECK(nothing.dof == 0);
  CHECK(nothing.log_likelihood == 0);

  const Outcome outcome = filter->update_skipping(sensor, column({2, nan}), gate);
  CHECK(outcome.dof == 1);
  CHECK(within(outcome.log_likelihood, -2.2655121, kind.is_float ? 1e-6 : 5e-8));
  CHECK(close(outcome.residual, column({2, 0}), kind.tolerance()));
  CHECK(close(outcome.S, diagonal({2, 1}), kind.tolerance()));
  check_estimate(*filter, {column({1, 0}), diagonal({0.5, 1})}, kind.tolerance());
}

TEST_CASE("a gated reading has its statistics, and a refused one has none") {
  FOR_EVERY_KIND(kind);
  const auto filter = kind.make(unit_system(1));
  const Outcome gated = filter->update({1, 1}, 4, Gate::nis(7.9));
  CHECK(gated.status == Status::gated);
  check_innovation(gated, {4, 2, 0.5, 8, -(8 + std::log(4 * pi)) / 2}, kind.tolerance());

  const Outcome refused = filter->update(nan);
  CHECK(refused.dof == 0);
  CHECK(refused.nis == inf);
  CHECK(refused.log_likelihood == -inf);

  CHECK(filter->update({1, 1}, 4, Gate::nis(8.1)).status == Status::ok);
}

TEST_CASE("a filter without models needs one in each call") {
  FOR_EVERY_KIND(kind);
  const auto filter = kind.bare(0, 1);
  CHECK(filter->status() == Status::ok);
  const auto before = filter->bytes();
  CHECK(filter->predict() == Status::no_model);
  CHECK(filter->update(3).status == Status::no_model);
  CHECK(filter->bytes() == before);
}

TEST_CASE("reset mends a bad start, and keeps the models") {
  FOR_EVERY_KIND(kind);
  System system = unit_system(1);
  system.P0 = -1;
  const auto filter = kind.make(system);
  REQUIRE(filter->status() == Status::not_a_covariance);
  REQUIRE(filter->reset(5, 2) == Status::ok);
  CHECK(filter->status() == Status::ok);
  REQUIRE(filter->predict(1) == Status::ok);
  check_estimate(*filter, {6, 3}, kind.tolerance());
}

TEST_CASE("the counter that shows steps allocate nothing does see allocations") {
  std::vector<int> list;
  CHECK(allocations_in([&] { list.resize(100); }) == 1);
#if defined(__linux__) && defined(__LP64__)
  Eigen::VectorXd vector;
  CHECK(allocations_in([&] { vector.resize(100); }) == 1);
#endif
}

}  // namespace
}  // namespace test
