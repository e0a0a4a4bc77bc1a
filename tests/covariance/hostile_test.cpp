// Covariances at the edge of what is valid, and beyond it.
#include "support/any_filter.hpp"

namespace test {
namespace {

TEST_CASE("a matrix that is no covariance is refused, and remembered") {
  FOR_EVERY_KIND(kind);
  const Mat I = identity(2);
  for (const Mat& bad : {Mat{{1, 2}, {2, 1}}, diagonal({1, -0.5}), Mat{{1, 0.5}, {0, 1}},
                         Mat{{0, 1e-9}, {1e-9, 1}}, Mat{{1e-20, 2e-20}, {2e-20, 1e-20}},
                         Mat{{1e12, 1.01}, {1.01, 1e-12}}, diagonal({1e10, -1e-10})}) {
    CAPTURE(bad);
    const auto owning = [&](Mat System::*member) {
      System system = unit_system(2);
      system.*member = bad;
      auto filter = kind.make(system);
      CHECK(filter->status() == Status::not_a_covariance);
      return filter;
    };
    const Mat z = column({1, 1});

    const auto bad_P = owning(&System::P0);
    CHECK(bad_P->predict() == Status::not_a_covariance);
    CHECK(bad_P->update(z).status == Status::not_a_covariance);
    CHECK(bad_P->predict({I, I}) == Status::not_a_covariance);

    const auto bad_Q = owning(&System::Q);
    CHECK(bad_Q->predict() == Status::not_a_covariance);
    CHECK(bad_Q->update(z).status == Status::ok);
    CHECK(bad_Q->predict({I, I}) == Status::ok);
    CHECK(bad_Q->predict({I, bad}) == Status::not_a_covariance);

    const auto bad_R = owning(&System::R);
    CHECK(bad_R->update(z).status == Status::not_a_covariance);
    CHECK(bad_R->predict() == Status::ok);
    CHECK(bad_R->update({I, I}, z).status == Status::ok);
    CHECK(bad_R->update({I, bad}, z).status == Status::not_a_covariance);
  }
}

TEST_CASE("a negative direction is found where every pair of states looks sound") {
  FOR_EVERY_KIND(kind);
  const Mat x(3, 1);
  CHECK(kind.bare(x, {{1, -0.6, -0.6}, {-0.6, 1, -0.6}, {-0.6, -0.6, 1}})->status() ==
        Status::not_a_covariance);
  CHECK(kind.bare(x, {{1, 1, 0}, {1, 1, 0.5}, {0, 0.5, 1}})->status() == Status::not_a_covariance);
  CHECK(kind.bare(x, {{1, -0.5, -0.5}, {-0.5, 1, -0.5}, {-0.5, -0.5, 1}})->status() == Status::ok);
}

TEST_CASE("a negative R is refused") {
  FOR_EVERY_KIND(kind);
  const auto filter = kind.make(unit_system(1));
  CHECK(filter->update({1, -0.5}, 3).status == Status::not_a_covariance);
  check_estimate(*filter, {0, 1}, 0);
}

TEST_CASE("singular covariances that rounding has touched are accepted") {
  FOR_EVERY_KIND(kind);
  Random random(1);
  for (int round = 0; round < 100; ++round) {
    const Mat root = random_matrix(random, 3, 1 + round % 2);
    const Mat P = 0.1L * root * root.t();
    const auto filter = kind.bare(Mat(3, 1), P);
    REQUIRE(filter->status() == Status::ok);
    CHECK(close_covariance(filter->covariance(), P, kind.tolerance()));
  }
}

TEST_CASE("an exact reading of what is known exactly is singular") {
  FOR_EVERY_KIND(kind);
  const auto known = kind.bare(0, 0);
  auto before = known->bytes();
  CHECK(known->update({1, 0}, 3).status == Status::singular);
  CHECK(known->bytes() == before);

  const auto read_twice = kind.bare(Mat(2, 1), {{2, 0.3}, {0.3, 1}});
  before = read_twice->bytes();
  CHECK(read_twice->update({{{1, 0.5}, {3, 1.5}}, Mat(2, 2)}, column({1, 2})).status ==
        Status::singular);
  CHECK(read_twice->bytes() == before);
}

TEST_CASE("a filter may start from P = 0") {
  FOR_EVERY_KIND(kind);
  const auto filter = kind.bare(0, 0);
  REQUIRE(filter->update({1, 1}, 3).status == Status::ok);
  check_estimate(*filter, {0, 0}, 0);
  REQUIRE(filter->predict({1, 1}) == Status::ok);
  REQUIRE(filter->update({1, 1}, 3).status == Status::ok);
  check_estimate(*filter, {1.5, 0.5}, kind.tolerance());
}

TEST_CASE("an exact reading fixes its state, and the filter goes on") {
  FOR_EVERY_KIND(kind);
  const auto filter = kind.bare(Mat(2, 1), identity(2));
  REQUIRE(filter->update({{{1, 0}}, 0}, 3).status == Status::ok);
  CHECK(close(filter->state(), column({3, 0}), kind.tolerance()));
  CHECK(close(filter->covariance(), diagonal({0, 1}), kind.tolerance()));
  REQUIRE(filter->predict({{{1, 1}, {0, 1}}, Mat(2, 2)}) == Status::ok);
  check_estimate(*filter, {column({3, 0}), {{1, 1}, {1, 1}}}, kind.tolerance());
}

TEST_CASE("R may be correlated and singular at once") {
  FOR_EVERY_KIND(kind);
  Random random(2);
  const System s = random_system(random, 3, 3);
  const Mat R{{1, 2, -1}, {2, 4, -2}, {-1, -2, 1}};
  const Mat z = random_matrix(random, 3);
  ReferenceFilter expected{s.x0, s.P0};
  const Innovation said = expected.update(identity(3), R, z);

  const auto filter = kind.bare(s.x0, s.P0);
  check_innovation(filter->update({identity(3), R}, z), said, kind.tolerance());
  CHECK(close(filter->state(), expected.x, kind.tolerance()));
  CHECK(close(filter->covariance(), expected.P, kind.tolerance()));
}

TEST_CASE("a vague prior leaves the sensor's variance, whichever state is read") {
  FOR_EVERY_KIND(kind);
  if (kind.form == Form::standard && kind.is_float) return;  // it promises no digit here

  const auto scalar = kind.bare(0, 1e8);
  REQUIRE(scalar->update({1, 1}, 3).status == Status::ok);
  check_estimate(*scalar, {3, 1}, 1e-6);

  Random random(3);
  for (int round = 0; round < 60; ++round) {
    const int read = round % 3;
    CAPTURE(round, read);
    const Mat H = identity(3).pick({read});
    ReferenceFilter expected{Mat(3, 1), 0x1p27 * random_covariance(random, 3)};
    const auto filter = kind.bare(expected.x, expected.P);
    expected.update(H, 1, 3);
    REQUIRE(filter->update({H, 1}, 3).status == Status::ok);
    const Mat P = filter->covariance();
    for (int i = 0; i < 3; ++i) CHECK(close(P(i, i), expected.P(i, i), 1e-5));
    CHECK(close(filter->state(), expected.x, 1e-5));
    // A factor's correlations carry its rounding, 2^-23, times the fall in the sd, 2^13.5.
    const bool factored_float = kind.form == Form::square_root && kind.is_float;
    CHECK(close_covariance(P, expected.P, factored_float ? 1.4e-3 : 1e-5));
  }
}

TEST_CASE("Joseph's form keeps its digits on either side of where its term is left out") {
  FOR_EVERY_KIND(kind);
  if (kind.form != Form::joseph || kind.method == Method::unscented) return;
  const Real epsilon = kind.is_float ? 0x1p-23 : 0x1p-52;
  const Mat P{{1, 0.5, 0.25}, {0.5, 1, 0.5}, {0.25, 0.5, 1}};
  for (int k = 0; k < 36; ++k) {
    const Real prior = std::ldexp(Real(5 + k % 3), k / 3 - 2);
    const Mat H = identity(3).pick({k % 2, 2});
    const Mat R{{1, 0.125}, {0.125, 1}};
    CAPTURE(prior);
    ReferenceFilter expected{Mat(3, 1), prior * P};
    const auto filter = kind.bare(expected.x, expected.P);
    expected.update(H, R, column({1, 2}));
    REQUIRE(filter->update({H, R}, column({1, 2})).status == Status::ok);
    // A few roundings of the prior, which is at most 8 times the result where the term is left out.
    CHECK(close_covariance(filter->covariance(), expected.P, 32 * epsilon));
  }
}

TEST_CASE("two almost equal, almost exact readings are resolved or refused") {
  FOR_EVERY_KIND(kind);
  // d^2 is lost beside 1. The answer differs from its limit by about d, and rounding by eps / d.
  const Real d = kind.is_float ? 0x1p-13 : 0x1p-30;
  const auto filter = kind.bare(Mat(3, 1), identity(3));
  const auto before = filter->bytes();
  const Status status =
      filter->update({{{1, 1, 1}, {1, 1, 1 + d}}, d * d * identity(2)}, Mat(2, 1)).status;
  if (status == Status::singular && kind.form != Form::square_root) {
    CHECK(filter->bytes() == before);
  } else {
    REQUIRE(status == Status::ok);
    const Mat limit = 0.125 * Mat{{5, -3, -2}, {-3, 5, -2}, {-2, -2, 4}};
    CHECK(within(filter->covariance(), limit, kind.is_float ? 1e-3 : 1e-6));
  }
}

TEST_CASE("a second exact reading of the same thing leaves P as the first did") {
  FOR_EVERY_KIND(kind);
  System system = unit_system(2);
  system.P0 = {{2, 0.3L}, {0.3L, 1}};
  system.H = {{0.3L, 0.7L}, {0, 0}};
  system.R = diagonal({0, 1});
  const auto filter = kind.make(system);
  const Mat z = column({1, 0});
  REQUIRE(filter->update(z).status == Status::ok);
  const Status again = filter->update(z).status;
  CHECK((again == Status::singular || (again == Status::ok && kind.form != Form::square_root)));

  // P - c c' / s, with c = P H' = (0.81, 0.79) and s = H c = 0.796.
  const Real covariance = 0.3L - 0.81L * 0.79L / 0.796L;
  const Mat P{{2 - 0.81L * 0.81L / 0.796L, covariance}, {covariance, 1 - 0.79L * 0.79L / 0.796L}};
  CHECK(close(filter->covariance(), P, kind.tolerance()));
}

TEST_CASE("a filter takes its own covariance back after exact readings") {
  FOR_EVERY_KIND(kind);
  for (int k = 1; k <= 20; ++k) {
    CAPTURE(k);
    System system = unit_system(2);
    system.P0 = {{2 + k / 7.0L, 0.3L}, {0.3L, 1}};
    system.H = {{0.3L, k / 9.0L}, {1, -0.2L}};
    system.R = Mat(2, 2);
    const auto filter = kind.make(system);
    REQUIRE(filter->update(column({1, 2})).status == Status::ok);
    CHECK(filter->reset(filter->state(), filter->covariance()) == Status::ok);
  }
}

}  // namespace
}  // namespace test
