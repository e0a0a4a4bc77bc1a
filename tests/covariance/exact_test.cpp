// The one rule for a state that an exact reading has fixed, in every form and in the bank.
#include <kalman/filters/bank.hpp>

#include "support/any_filter.hpp"

namespace test::exact {
namespace {

// `read(sensor, z)` returns the status of an update, and `now()` the estimate.
template <class Read, class Now>
void check_rule(Random& random, ReferenceFilter expected, Real tolerance, const Read& read,
                const Now& now) {
  const int fixed = static_cast<int>(random.uniform(0, 3));
  const Mat H = (2 + std::fabs(random_matrix(random, 1)(0))) * identity(3).pick({fixed});
  CAPTURE(expected.P, H);
  REQUIRE(read(H, 1) == Status::ok);
  expected.update(H, 0, 1);
  const ReferenceFilter first = now();
  CHECK(within(first.x, expected.x, tolerance));
  CHECK(within(first.P, expected.P, tolerance));
  for (int j = 0; j < 3; ++j)
    CHECK(first.P(fixed, j) * first.P(fixed, j) <= first.P(fixed, fixed) * first.P(j, j));

  // A second reading, even one that disagrees, has no news of the other states.
  const Status again = read(H, 1.5);
  CHECK((again == Status::ok || again == Status::singular));
  const std::vector<int> others{(fixed + 1) % 3, (fixed + 2) % 3};
  CHECK(within(now().x.pick(others), expected.x.pick(others), tolerance));
  CHECK(within(now().P, expected.P, tolerance));
}

TEST_CASE("a state that was read exactly is uncorrelated with the others") {
  FOR_EVERY_KIND(kind);
  Random random(1);
  for (int trial = 0; trial < 60; ++trial) {
    const System s = random_system(random, 3, 1);
    const auto filter = kind.bare(s.x0, s.P0);
    const auto read = [&](const Mat& H, Real z) { return filter->update({H, 0}, z).status; };
    const auto now = [&] { return ReferenceFilter{filter->state(), filter->covariance()}; };
    check_rule(random, {s.x0, s.P0}, kind.tolerance(), read, now);
    CHECK(filter->reset(filter->state(), filter->covariance()) == Status::ok);
  }
}

TEST_CASE("a constraint that is imposed again changes nothing") {
  FOR_EVERY_KIND(kind);
  Random random(2);
  for (int trial = 0; trial < 60; ++trial) {
    const System s = random_system(random, 3, 1);
    const Real offset = trial % 2 == 0 ? 0 : 16;
    const Mat x0 = s.x0 + offset * column({1, 1, 1});
    const Mat z = s.H * x0 + 0.5;
    CAPTURE(x0, s.P0, s.H);
    const auto filter = kind.bare(x0, s.P0);
    REQUIRE(filter->update({s.H, 0}, z).status == Status::ok);
    const Mat x = filter->state();
    const Mat P = filter->covariance();
    const Status again = filter->update({s.H, 0}, z).status;
    CHECK((again == Status::singular || (again == Status::ok && kind.form != Form::square_root)));
    CHECK(within(filter->state(), x, (1 + offset) * kind.tolerance()));
    CHECK(within(filter->covariance(), P, kind.tolerance()));
  }
}

TEST_CASE("a state that only a difference of components fixes is uncorrelated too") {
  FOR_EVERY_KIND(kind);
  Random random(4);
  for (int trial = 0; trial < 120; ++trial) {
    const System s = random_system(random, 3, 1);
    const Mat picked = identity(3).pick({trial % 3});
    const Mat H = column({1, 0}) * picked + column({1, 1}) * s.H;
    const Mat R = trial % 2 * Mat{{1, 1}, {1, 1}};
    const Mat z = H * s.x0 + column({0.5, 0.25});
    CAPTURE(s.P0, H, R);
    const auto filter = kind.bare(s.x0, s.P0);
    // In the other forms S may be singular to their half of the digits.
    if (filter->update({H, R}, z).status != Status::ok && kind.form != Form::square_root) continue;
    const ReferenceFilter first{filter->state(), filter->covariance()};
    REQUIRE(within(picked * (first.x - s.x0), 0.25, std::sqrt(kind.tolerance())));

    const Status again = filter->update({picked, 0}, picked * first.x).status;
    CHECK((again == Status::ok || again == Status::singular));
    CHECK(within(filter->covariance(), first.P, std::sqrt(kind.tolerance())));
  }
}

TEST_CASE("sigma points take no rounding for a covariance with the state that they fix") {
  Random random(5);
  for (int trial = 0; trial < 60; ++trial) {
    const System s = random_system(random, 3, 1);
    const Mat x0 = s.x0 + trial % 2 * column({1000, 1000, 1000});
    const Mat picked = identity(3).pick({trial % 3});
    const Mat shared = column({1, random.uniform(0.5, 2)});
    const Mat H = column({1, 0}) * picked + shared * s.H;
    const auto h = [A = H.as<double, 2, 3>()](const auto& x) { return (A * x).eval(); };
    kalman::UnscentedKalmanFilter<double, 3> filter(x0.as<double, 3>(), s.P0.as<double, 3, 3>());
    REQUIRE(filter.update(kalman::make_sensor(h, (shared * shared.t()).as<double, 2, 2>()),
                          (H * x0).as<double, 2>(), kalman::skip_missing));
    const Mat first = filter.covariance();
    const kalman::LinearSensor<double, 3, 1> direct(picked.as<double, 1, 3>(), 0.0);
    static_cast<void>(filter.update(direct, filter.state()[trial % 3]));
    CHECK(within(filter.covariance(), first, rounding<double>));
  }
}

TEST_CASE("small variances beside a vague one are not taken for rounding") {
  FOR_EVERY_KIND(kind);
  if (kind.form != Form::square_root) return;
  const auto check = [&](const Mat& P0, const Process& process, const Mat& H, int steps) {
    CAPTURE(P0, H);
    ReferenceFilter expected{column({0, 0, 0}), P0};
    const auto filter = kind.bare(expected.x, P0);
    const Mat z = H * expected.x;
    const Mat R = z * z.t();
    for (int step = 0; step < steps; ++step) {
      REQUIRE(filter->predict(process) == Status::ok);
      REQUIRE(filter->update({H, R}, z).status == Status::ok);
      expected.predict(process.F, process.Q);
      expected.update(H, R, z);
    }
    CHECK(close_covariance(filter->covariance(), expected.P, 0.01));
  };

  // A level, read by sensors whose noise is in the state.
  const Process still{identity(3), diagonal({0, 0, 0})};
  check(diagonal({1e6, 1e-4, 1e-4}), still, {{1, 1, 0}, {1, 0, 1}}, 1);
  check(diagonal({1e-4, 1e-4, 1e8}), still, {{1, 0, 1}}, 1);

  // A trend and a season.
  const Process seasonal{{{1, 1, 0}, {0, 1, 0}, {0, 0, -1}}, diagonal({1e-4, 1e-6, 1e-5})};
  check(1e6 * identity(3), seasonal, {{1, 0, 1}}, 3);
}

// Both components have one and the same noise, and the first reads nothing else. So their
// difference is an exact reading, although neither variance is zero.
template <class Update>
void check_shared_noise(const Update& update) {
  Random random(3);
  for (int trial = 0; trial < 60; ++trial) {
    const System s = random_system(random, 3, 1);
    kalman::KalmanFilter<double, 3, 0, 0, Standard> filter(s.x0.as<double, 3>(),
                                                           s.P0.as<double, 3, 3>());
    const auto read = [&](const Mat& H, Real z) {
      return update(filter, (column({0, 1}) * H).as<double, 2, 3>(),
                    Matrix<double, 2>::Constant(0x1p-10).eval(), column({0, z}).as<double, 2>());
    };
    const auto now = [&] { return ReferenceFilter{filter.state(), filter.covariance()}; };
    check_rule(random, {s.x0, s.P0}, rounding<double>, read, now);
  }
}

TEST_CASE("a reading that is exact only in a difference follows the rule, however R arrives") {
  using Pair = kalman::LinearSensor<double, 3, 2>;
  const auto with = [](auto... options) {
    return [=](auto& filter, const auto& H, const auto& R, const auto& z) {
      return filter.update(Pair(H, R), z, options...).status();
    };
  };
  check_shared_noise(with());
  check_shared_noise(with(kalman::skip_missing));
  check_shared_noise(with(kalman::huber(1e100)));
  check_shared_noise([](auto& filter, const auto& H, const auto& R, const auto& z) {
    return filter.update(Pair(H, kalman::trusted(R)), z).status();
  });
  check_shared_noise([](auto& filter, const auto& H, const auto& R, const auto& z) {
    kalman::FilterBank<double, 3, Standard> bank;
    const kalman::Track track = bank.add(filter.state(), filter.covariance());
    kalman::BankReadings<double, 2> scan;
    REQUIRE(scan.set(track, z) == Status::ok);
    REQUIRE(bank.update(Pair(H, R), scan));
    REQUIRE(filter.reset(bank.state(track).value(), bank.covariance(track).value()) == Status::ok);
    return bank.status(track);
  });
}

template <class T, class Form>
void check_bank() {
  Random random(1);
  kalman::FilterBank<T, 3, Form> bank;
  for (int trial = 0; trial < 60; ++trial) {
    const System s = random_system(random, 3, 1);
    const kalman::Track track = bank.add(s.x0.as<T, 3>(), s.P0.as<T, 3, 3>());
    // The exactness is the sensor's, or that of one track's own R.
    const auto read = [&](const Mat& H, Real z) {
      const bool own = trial % 3 == 0;
      kalman::BankReadings<T, 1> scan;
      const Vector<T, 1> reading(static_cast<T>(z));
      REQUIRE((own ? scan.set(track, reading, T(0)) : scan.set(track, reading)) == Status::ok);
      static_cast<void>(bank.update(kalman::LinearSensor<T, 3, 1>(H.as<T, 1, 3>(), T(own)), scan));
      return bank.status(track);
    };
    const auto now = [&] {
      return ReferenceFilter{bank.state(track).value(), bank.covariance(track).value()};
    };
    check_rule(random, {s.x0, s.P0}, rounding<T>, read, now);
    CHECK(bank.reset(track, bank.state(track).value(), bank.covariance(track).value()) ==
          Status::ok);
  }
}

TEST_CASE("a bank unties a state that was read exactly, as a filter does") {
  check_bank<double, Joseph>();
  check_bank<float, Standard>();
}

}  // namespace
}  // namespace test::exact
