#include <array>
#include <cmath>

#include "support/catch.hpp"
#include "support/random.hpp"
#include "support/statistics.hpp"
#include "support/table.hpp"

using support::missing;
using Values = std::vector<double>;

TEST_CASE("uniform draws are the top bits of the standard's engine", "[examples][random]") {
  support::Random random(5489);
  for (int i = 1; i < 10000; ++i) random.uniform();
  // The C++ standard gives the 10000th output of mt19937_64 from this seed.
  CHECK(random.uniform() == std::ldexp(static_cast<double>(9981545732273789042U >> 11), -53));
}

TEST_CASE("normal draws follow the polar method", "[examples][random]") {
  support::Random random(3);
  support::Random twin(3);
  double worst = 0;
  for (int i = 0; i < 10000; ++i) {
    const double u = twin.uniform(-1, 1);
    const double v = twin.uniform(-1, 1);
    const volatile double uu = u * u;  // not fused
    const volatile double vv = v * v;
    const double s = uu + vv;
    if (s >= 1) continue;
    worst = std::max(worst, std::abs(random.normal() / (u * std::sqrt(-2 * std::log(s) / s)) - 1));
  }
  CHECK(worst < 2e-15);
}

TEST_CASE("normal draws have the right moments and tails", "[examples][random]") {
  support::Random random(1);
  Values draws(200'000);
  double beyond = 0;
  for (double& draw : draws) {
    draw = random.normal(2);
    beyond += std::abs(draw) > 4 ? 1 : 0;
  }
  // Each to four standard errors.
  const double n = 200'000;
  const double tail = std::erfc(std::sqrt(2.0));
  CHECK_THAT(support::mean(draws), WithinAbs(0, 4 * 2 / std::sqrt(n)));
  CHECK_THAT(support::rms(draws), WithinAbs(2, 4 * 2 / std::sqrt(2 * n)));
  CHECK_THAT(beyond / n, WithinAbs(tail, 4 * std::sqrt(tail / n)));
}

TEST_CASE("a vector is drawn first component first", "[examples][random]") {
  using Pair = std::array<double, 2>;
  support::Random random(9);
  support::Random twin(9);
  CHECK(random.normal_vector<Pair>(3) == Pair{twin.normal(3), twin.normal(3)});
  CHECK(random.normal_vector(Pair{1, 5}) == Pair{twin.normal(1), twin.normal(5)});
}

TEST_CASE("statistics leave out what is missing", "[examples][statistics]") {
  CHECK(support::rms({1, missing, -7}) == 5);
  CHECK(support::mean({1, missing, 4}) == 2.5);
  CHECK(support::median({9, missing, 1, 4}) == 4);
  CHECK(support::median({9, 1, 2, 4}) == 3);
  CHECK(support::difference({3, 1}, {1, 2}) == Values{2, -1});
  CHECK(std::isnan(support::rms({})));
  CHECK(std::isnan(support::mean({missing})));
  CHECK(std::isnan(support::median({missing})));

  support::StepRms steps;
  steps.add(1, 1);
  steps.add(0, -2);
  steps.add(1, 7);
  CHECK(steps.values() == Values{2, 5});
  CHECK(steps.last() == 5);
}

TEST_CASE("a track is interpolated but never extrapolated", "[examples][statistics]") {
  const auto at = [](double t) { return support::interpolate({0, 2, 2, 6}, {1, 5, 7, 3}, t); };
  CHECK(at(0) == 1);
  CHECK(at(0.5) == 2);
  CHECK(at(3) == 6);
  CHECK(at(6) == 3);
  for (const double t : {-0.1, 6.1, missing}) CHECK(std::isnan(at(t)));
}
