// What real trackers ask of a bank, against one textbook filter for each track.
#include "scenes.hpp"

namespace test::bank {
namespace {

Mat floats(Mat a) {
  for (int i = 0; i < a.rows(); ++i) a(i) = static_cast<float>(a(i));
  return a;
}

// Updates by the components that are not NaN, and returns the NIS and their number.
std::pair<Real, int> textbook_update(ReferenceFilter& filter, const Linearised& linear,
                                     const Mat& z, bool bearing) {
  Mat y = z - linear.value;
  if (bearing) y(1) = std::atan2(std::sin(y(1)), std::cos(y(1)));
  std::vector<int> kept;
  for (int i = 0; i < 2; ++i) {
    if (!std::isnan(z(i))) kept.push_back(i);
  }
  if (kept.empty()) return {0, 0};
  const Mat H = linear.jacobian.pick(kept);
  return {filter.update(H, linear.noise.pick(kept, kept), y.pick(kept) + H * filter.x).nis,
          static_cast<int>(kept.size())};
}

void textbook_predict(ReferenceFilter& filter, const Linearised& linear) {
  filter.predict(linear.jacobian, linear.noise);
  filter.x = linear.value;
}

Target textbook_step(const Scene& scene, Target target) {
  textbook_predict(target.estimate, scene.process(target.estimate.x));
  if (target.z.rows() == 0) return target;
  Linearised linear = scene.sensor(target.estimate.x);
  if (target.R.rows() > 0) linear.noise = target.R;
  ReferenceFilter updated = target.estimate;
  const auto [nis, dof] = textbook_update(updated, linear, target.z, scene.bearing);
  // The 99% points of chi-square
  if (nis > (dof == 1 ? 6.634897 : 9.210340)) target.status = Status::gated;
  if (target.status == Status::ok) target.estimate = updated;
  return target;
}

// Some have no reading, some a part of one, and with this chance one with its own R.
Targets random_targets(Random& random, const Scene& scene, int count, double own) {
  Targets targets;
  for (int k = 0; k < count; ++k) {
    Target target{{floats(column({0, 4, 0, 0}) + random_matrix(random, 4, 1, 0.6)),
                   random_covariance(random, 4)}};
    for (int i = 0; i < 16 && scene.per_axis; ++i)
      target.estimate.P(i / 4, i % 4) *= i / 4 % 2 == i % 2;
    if (random.chance(0.85)) {
      const Mat error = random_matrix(random, 2, 1, 3);
      target.z = floats(scene.sensor(target.estimate.x).value +
                        diagonal({1, scene.bearing ? 0.125 : 1}) * error);
      if (random.chance(own))
        target.R = scene.per_axis ? diagonal({0.25, 2}) : random_covariance(random, 2);
      for (int i = 0; i < 2 && scene.skipping; ++i) {
        if (!random.chance(0.3)) continue;
        target.z(i) = nan;
        if (target.R.rows() > 0) target.R(i, i) = target.R(1 - i, i) = nan;
      }
    }
    targets.push_back(target);
  }
  return targets;
}

const Mat candidates{{7, 8.5}, {3, -3}};

TEST_CASE("every track of a bank is scored, gated and stepped as a single filter") {
  Random random(101);
  for (const Scene& scene : scenes()) {
    for (const double own : {0.0, 0.3, 1.0}) {
      const Targets given = random_targets(random, scene, 75, own);
      const Targets found = scene.run(given, candidates);
      int gated = 0;
      for (std::size_t k = 0; k < given.size(); ++k) {
        CAPTURE(scene.name, own, k);
        const Target expected = textbook_step(scene, given[k]);
        gated += expected.status == Status::gated;
        CHECK(found[k].status == expected.status);
        check_estimate(found[k].estimate.x, found[k].estimate.P, expected.estimate,
                       scene.tolerance);
        for (int c = 0; c < 2; ++c) {
          ReferenceFilter filter = given[k].estimate;
          const Real nis = textbook_update(filter, scene.sensor(filter.x),
                                           candidates.pick({0, 1}, {c}), scene.bearing)
                               .first;
          CHECK(within(found[k].nis(0, c), nis, scene.tolerance * (1 + nis)));
        }
      }
      CHECK(gated > 0);
    }
  }
}

// Spoils a target in one of several ways, and returns the status that it must then get.
Status spoil(Target& target, const Scene& scene, std::size_t way) {
  target.z = scene.sensor(target.estimate.x).value;
  target.R = {};
  switch (way % 7) {
    case 0:
      target.z(0) = std::numeric_limits<Real>::infinity();
      return Status::not_finite;
    case 1:
      target.R = diagonal({1, nan});
      return Status::not_finite;
    case 2:
      target.R = diagonal({-0.125, 1});
      return Status::not_a_covariance;
    case 3:
      target.R = {{1, 0.5}, {0, 1}};
      return Status::not_a_covariance;
    case 4:
      target.R = {{1, 2}, {2, 1}};
      return Status::not_a_covariance;
    case 5:
      if (scene.per_axis) target.R = {{1, 0.5}, {0.5, 1}};
      if (!scene.per_axis) target.z(0) = 1e6;
      return scene.per_axis ? Status::invalid_argument : Status::gated;
    default:
      // A negative height, or a target on top of the radar
      target.estimate.x = column({8, scene.noise_of_state ? -1.0L : 4.0L, 0, 0});
      return scene.noise_of_state ? Status::not_a_covariance : Status::not_finite;
  }
}

TEST_CASE("a bad track is refused alone, and changes no bit of its neighbours") {
  Random random(102);
  for (const Scene& scene : scenes()) {
    const Targets sound = random_targets(random, scene, 140, 0.05);
    Targets given = sound;
    for (std::size_t k = 0; k < given.size(); k += 5)
      given[k].status = spoil(given[k], scene, k / 5);
    const Targets undisturbed = scene.run(sound, candidates);
    const Targets found = scene.run(given, candidates);
    for (std::size_t k = 0; k < given.size(); ++k) {
      CAPTURE(scene.name, k);
      Target expected = k % 5 == 0 ? given[k] : undisturbed[k];
      CHECK(found[k].status == expected.status);
      // One whose reading is refused is still predicted.
      const bool predicted = k % 5 == 0 && expected.estimate.x(1) > 0;
      if (predicted) textbook_predict(expected.estimate, scene.process(expected.estimate.x));
      check_estimate(found[k].estimate.x, found[k].estimate.P, expected.estimate,
                     predicted ? scene.tolerance : 0);
      if (k % 5 != 0) CHECK(found[k].nis == expected.nis);
    }
  }
}

TEST_CASE("one track, and a single filter, take the models of a bank") {
  Random random(103);
  ReferenceFilter expected{column({1, 4, 0.5, 0.25}), random_covariance(random, 4)};
  const ReferenceFilter start = expected;
  const auto x = start.x.as<double, 4>();
  const auto P = start.P.as<double, 4, 4>();
  kalman::ExtendedKalmanFilter<double, 4> filter(x, P);
  kalman::FilterBank<double, 4> bank;
  const Track other = bank.add(x, P);
  const Track track = bank.add(x, P);
  const auto check_track = [&](const Track& one, const ReferenceFilter& estimate, Real tolerance) {
    check_estimate(*bank.state(one), *bank.covariance(one), estimate, tolerance);
  };

  REQUIRE(filter.predict(box_process<double>()) == Status::ok);
  REQUIRE(bank.predict(track, box_process<double>()) == Status::ok);
  textbook_predict(expected, box_motion(expected.x));
  check_estimate(filter, expected, rounding<double>);

  const Mat three{{7, 8.5, nan}, {3, -3, 0}};
  Eigen::VectorXd nis;
  REQUIRE(filter.score(radar(), three.as<double, 2, 3>(), nis) == Status::ok);
  REQUIRE(nis.size() == 3);
  CHECK(nis[2] == inf);
  for (int c = 0; c < 2; ++c) {
    ReferenceFilter copy = expected;
    const Real own =
        textbook_update(copy, radar_reading(copy.x), three.pick({0, 1}, {c}), true).first;
    CHECK(close(nis[c], own, rounding<double>));
  }
  const kalman::RangeBearingSensor<double, 2> bad(diagonal({1, -1}).as<double, 2, 2>());
  CHECK(filter.score(bad, three.as<double, 2, 3>(), nis) == Status::not_a_covariance);
  CHECK(nis.size() == 3);

  const kalman::Vector<double, 2> z(7, 3);
  CHECK(bank.update(track, bad, z).status() == Status::not_a_covariance);
  CHECK(bank.status(track) == Status::not_a_covariance);
  ReferenceFilter coarse = expected;
  Linearised linear = radar_reading(coarse.x);
  linear.noise = identity(2);
  CHECK(close(bank.score(track, radar(), column({7, nan}).as<double, 2>(), kalman::skip_missing,
                         kalman::own_noise(Eigen::Matrix2d::Identity()))
                  .nis(),
              textbook_update(coarse, linear, column({7, nan}), true).first, rounding<double>));
  CHECK(bank.status(track) == Status::not_a_covariance);
  const Real own = textbook_update(expected, radar_reading(expected.x), z, true).first;
  CHECK(close(bank.update(track, radar(), z).nis(), own, rounding<double>));
  CHECK(bank.status(track) == Status::ok);
  check_track(track, expected, rounding<double>);
  check_track(other, start, 0);

  const auto sunk = kalman::vector(0.0, -1.0, 0.0, 0.0);
  REQUIRE(bank.reset(other, sunk, P) == Status::ok);
  CHECK(bank.predict(other, box_process<double>()) == Status::not_a_covariance);
  check_track(other, {sunk, P}, 0);
  REQUIRE(bank.remove(other) == Status::ok);
  CHECK(bank.predict(other, box_process<double>()) == Status::invalid_argument);
  CHECK(bank.update(other, radar(), z).status() == Status::invalid_argument);
  CHECK(bank.score(other, radar(), z).status() == Status::invalid_argument);
}

TEST_CASE("a reading's own R lasts no longer than the reading") {
  using Pair = kalman::Vector<float, 2>;
  const auto unit = identity(2).as<float, 2, 2>();
  const auto sensor = kalman::StateSensor<float, 4, 1, 0>(unit).with_noise(box_noise<float>);
  const Target given{{column({0, 4, 0, 0}), identity(4)}, column({4, 1})};
  kalman::FilterBank<float, 4, kalman::PerAxis<2, kalman::Standard>> bank;
  kalman::BankReadings<float, 2> scan;
  const Track track = bank.add(given.estimate.x.as<float, 4>(), identity(4).as<float, 4, 4>());
  REQUIRE(scan.set(track, Pair(0, 0), unit) == Status::ok);
  scan.clear();
  REQUIRE(scan.set(track, Pair(4, 1)) == Status::ok);
  REQUIRE(bank.step(box_process<float>(), sensor, scan, kalman::Gate()).refused() == 0);
  check_estimate(*bank.state(track), *bank.covariance(track),
                 textbook_step(scenes().front(), given).estimate, rounding<float>);
}

TEST_CASE("a bank with no track left scores without calling the noise function") {
  kalman::FilterBank<double, 4, kalman::PerAxis<2>> bank;
  REQUIRE(bank.remove(bank.add(Mat(4, 1).as<double, 4>(), identity(4).as<double, 4, 4>())) ==
          Status::ok);
  int calls = 0;
  const auto sensor = kalman::StateSensor<double, 4, 0, 1>(identity(2).as<double, 2, 2>())
                          .with_noise([&](const auto& x) {
                            ++calls;
                            return box_noise<double>(x);
                          });
  Eigen::MatrixXd nis;
  REQUIRE(bank.score(sensor, candidates.as<double, 2, 2>(), nis) == Status::ok);
  CHECK((nis.size() == 2 && nis.minCoeff() == inf));
  CHECK(calls == 0);
}

TEST_CASE("a bank per axis lets a row of zeros read the noise of another row") {
  ReferenceFilter expected{Mat(4, 1), identity(4)};
  const Mat H{{1, 0, 0, 0}, {0, 0, 0, 0}};
  const Mat R{{1, 0.75}, {0.75, 1}};
  kalman::FilterBank<double, 4, kalman::PerAxis<2>> bank;
  const Track track = bank.add(expected.x.as<double, 4>(), expected.P.as<double, 4, 4>());
  kalman::BankReadings<double, 2> scan;
  REQUIRE(scan.set(track, kalman::vector(1.0, 1.0)) == Status::ok);
  const kalman::LinearSensor<double, 4, 2> sensor(H.as<double, 2, 4>(), R.as<double, 2, 2>());
  REQUIRE(bank.update(sensor, scan).refused() == 0);
  expected.update(H, R, column({1, 1}));
  check_estimate(*bank.state(track), *bank.covariance(track), expected, rounding<double>);
}

TEST_CASE("a bank per axis keeps a triangle for each axis, and nothing that couples them") {
  kalman::FilterBank<double, 4, kalman::PerAxis<2>> bank;
  const auto x = Mat(4, 1).as<double, 4>();
  const auto P = identity(4).as<double, 4, 4>();
  const auto coupled = kronecker(identity(2), {{1, 0.5}, {0.5, 1}}).as<double, 4, 4>();
  CHECK(bank.add(x, coupled).status() == Status::invalid_argument);
  for (int k = 0; k < 3000; ++k) {
    if (!bank.add(x, P)) break;
  }
  REQUIRE(bank.size() == 3000);
  const double numbers = 3000 * (4 + 2 * 3) * sizeof(double);
  CHECK(static_cast<double>(bank.bytes()) >= numbers);
  CHECK(static_cast<double>(bank.bytes()) <= 1.1 * numbers);

  CHECK(bank.predict(kalman::LinearProcess<double, 4>(coupled, P)).status() ==
        Status::invalid_argument);
  CHECK(bank.predict(kalman::LinearProcess<double, 4>(P, coupled)).status() ==
        Status::invalid_argument);
  const kalman::LinearSensor<double, 4, 2> across(Mat(coupled).pick({0, 1}).as<double, 2, 4>(),
                                                  identity(2).as<double, 2, 2>());
  Eigen::MatrixXd nis;
  CHECK(bank.score(across.with_noise(box_noise<double>), candidates.as<double, 2, 2>(), nis) ==
        Status::invalid_argument);
  CHECK(Mat(*bank.covariance(bank.track(0))) == identity(4));
}

}  // namespace
}  // namespace test::bank
