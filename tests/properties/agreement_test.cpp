// Different ways to the same answer, on seeded random systems, in every filter, form and scalar.
#include "support/any_filter.hpp"

namespace test {
namespace {

constexpr int rounds = 8;

// Mild curvature, for the filters that take it.
Mat bend_for(const Kind& kind, Random& random) {
  return kind.method == Method::linear ? Mat() : random_matrix(random, 3, 3, 0.02);
}

TEST_CASE("every filter and form agrees with the textbook filter") {
  FOR_EVERY_KIND(kind);
  Random random(11);
  for (int round = 0; round < 3 * rounds; ++round) {
    CAPTURE(round);
    const int n = 1 + round % 3;
    System s = random_system(random, n, n);
    if (round % 4 == 1) s.Q = 0.0625 * random_low_rank(random, n, 1);
    if (round % 4 == 2) s.P0 = random_low_rank(random, n, n - 1);
    const auto filter = kind.make(s);
    ReferenceFilter expected{s.x0, s.P0};

    for (int step = 0; step < 4; ++step) {
      const Mat u = random_matrix(random, 1);
      REQUIRE(filter->predict(u(0)) == Status::ok);
      expected.predict(s.F, s.Q, s.B, u);
      const Mat z = random_matrix(random, n);
      check_innovation(filter->update(z), expected.update(s.H, s.R, z), kind.tolerance());
      check_estimate(*filter, expected, kind.tolerance());

      // Models that change at each step, and a sensor of another size.
      const System now = random_system(random, n, 1 + step % n);
      REQUIRE(filter->predict({now.F, now.Q, now.B}, u(0)) == Status::ok);
      expected.predict(now.F, now.Q, now.B, u);
      check_estimate(*filter, expected, kind.tolerance());
      const Mat y = random_matrix(random, now.H.rows());
      check_innovation(filter->update({now.H, now.R}, y), expected.update(now.H, now.R, y),
                       kind.tolerance());
    }
    check_estimate(*filter, expected, kind.tolerance());
    CHECK(filter->allocations() == 0);
  }
}

TEST_CASE("a joint update equals updates by its independent parts") {
  FOR_EVERY_KIND(kind);
  Random random(12);
  for (int round = 0; round < rounds; ++round) {
    System s = random_system(random, 3, 3);
    s.R(0, 1) = s.R(1, 0) = s.R(1, 2) = s.R(2, 1) = 0;
    const Mat z = random_matrix(random, 3);
    const auto joint = kind.make(s);
    const auto in_turn = joint->copy();

    const Outcome whole = joint->update(z);
    REQUIRE(whole.status == Status::ok);
    Real nis = 0;
    Real log_likelihood = 0;
    for (const std::vector<int>& part : {std::vector<int>{1}, std::vector<int>{2, 0}}) {
      const Outcome piece = in_turn->update({s.H.pick(part), s.R.pick(part, part)}, z.pick(part));
      nis += piece.nis;
      log_likelihood += piece.log_likelihood;
    }
    check_estimate(*in_turn, {joint->state(), joint->covariance()}, kind.tolerance());
    CHECK(close(nis, whole.nis, kind.tolerance()));
    CHECK(close(log_likelihood, whole.log_likelihood, kind.tolerance()));
  }
}

// Runs a system as it is, and again with the state X x and the reading Z z. Each of X and Z has one
// entry to a row, so that the squares in a bend transform by the squares of those entries.
void check_change_of_variables(const Kind& kind, Random& random, const Mat& X, const Mat& Z,
                               bool curved) {
  const System s = random_system(random, 3, 3);
  const Mat back = inverse(X);
  const Mat bend = curved ? bend_for(kind, random) : Mat();
  Mat back_squared = back;
  for (int i = 0; i < 9; ++i) back_squared(i / 3, i % 3) *= back(i / 3, i % 3);
  const auto changed_bend = [&](const Mat& out) {
    return bend.rows() > 0 ? out * bend * back_squared : bend;
  };

  const auto plain = kind.bare(s.x0, s.P0);
  const auto changed = kind.bare(X * s.x0, X * s.P0 * X.t());
  for (int step = 0; step < 3; ++step) {
    REQUIRE(plain->predict({s.F, s.Q, s.B, bend}, 0.5) == Status::ok);
    REQUIRE(changed->predict({X * s.F * back, X * s.Q * X.t(), X * s.B, changed_bend(X)}, 0.5) ==
            Status::ok);
    const Mat z = random_matrix(random, 3);
    const Outcome first = plain->update({s.H, s.R, bend}, z);
    const Outcome second =
        changed->update({Z * s.H * back, Z * s.R * Z.t(), changed_bend(Z)}, Z * z);
    REQUIRE(first.status == Status::ok);
    REQUIRE(second.status == Status::ok);
    CHECK(close(second.nis, first.nis, kind.tolerance()));
  }
  check_estimate(back * changed->state(), back * changed->covariance() * back.t(),
                 {plain->state(), plain->covariance()}, kind.tolerance());
}

TEST_CASE("reordering the states or the reading changes nothing") {
  FOR_EVERY_KIND(kind);
  Random random(13);
  // Sigma points lie along a triangular factor, so on a curved model they depend on the order.
  const bool curved = kind.method != Method::unscented;
  for (const Mat& order : {identity(3).pick({2, 1, 0}), identity(3).pick({1, 2, 0}),
                           identity(3).pick({0, 2, 1}), identity(3).pick({1, 0, 2})}) {
    check_change_of_variables(kind, random, order, identity(3), curved);
    check_change_of_variables(kind, random, identity(3), order, true);
  }
}

TEST_CASE("changing the units of one state or of all changes nothing") {
  FOR_EVERY_KIND(kind);
  Random random(14);
  const Real big = kind.is_float ? 0x1p30 : 0x1p200;
  for (const Mat& X : {big * identity(3), 1 / big * identity(3), diagonal({big, 1, 1 / big}),
                       diagonal({1, 1 / big, 1}), diagonal({1 / big, 1, big})}) {
    for (const Mat& Z : {identity(3), X, inverse(X)}) {
      CAPTURE(X, Z);
      check_change_of_variables(kind, random, X, Z, true);
    }
  }
}

TEST_CASE("a missing component equals a smaller sensor") {
  FOR_EVERY_KIND(kind);
  Random random(15);
  for (int round = 0; round < 21; ++round) {
    const int mask = 1 + round % 7;
    CAPTURE(round, mask);
    const System s = random_system(random, 3, 3);
    const Mat bend = bend_for(kind, random);
    Mat z = random_matrix(random, 3);
    std::vector<int> there;
    for (int i = 0; i < 3; ++i) {
      if ((mask >> i & 1) != 0) {
        there.push_back(i);
      } else {
        z(i) = nan;
      }
    }

    const auto skipping = kind.make(s);
    const auto smaller = skipping->copy();
    Outcome partial = skipping->update_skipping({s.H, s.R, bend}, z, {});
    const Outcome expected = smaller->update(
        {s.H.pick(there), s.R.pick(there, there), bend.rows() > 0 ? bend.pick(there) : bend},
        z.pick(there));
    REQUIRE(partial.status == Status::ok);
    CHECK(partial.dof == expected.dof);
    check_estimate(*skipping, {smaller->state(), smaller->covariance()}, kind.tolerance());
    CHECK(close(partial.K, expected.K * identity(3).pick(there), kind.tolerance()));
    partial.residual = partial.residual.pick(there);
    partial.S = partial.S.pick(there, there);
    partial.K = {};
    check_innovation(partial, expected, kind.tolerance());
    CHECK(skipping->allocations() == 0);
  }
}

TEST_CASE("a score is the update's statistics, without the update") {
  FOR_EVERY_KIND(kind);
  Random random(16);
  for (int round = 0; round < rounds; ++round) {
    const System s = random_system(random, 3, 3);
    const Sensor sensor{s.H, s.R, bend_for(kind, random)};
    const Mat z = random_matrix(random, 3);
    const auto filter = kind.make(s);
    const auto before = filter->bytes();
    const Outcome scored = filter->score(sensor, z, {});
    CHECK(scored.status == Status::ok);
    CHECK(filter->bytes() == before);
    check_innovation(scored, filter->update(sensor, z), kind.tolerance());
  }
}

}  // namespace
}  // namespace test
