#include <kalman/filters/bank.hpp>
#include <kalman/models/kinematic.hpp>

#include "support/allocations.hpp"
#include "support/catch.hpp"
#include "support/reference.hpp"

namespace {

using kalman::BankPart;
using kalman::Gate;
using kalman::Status;
using kalman::Track;
using test::Mat;

template <class T, class Form>
struct Kind {
  using Scalar = T;
  using Bank = kalman::FilterBank<T, 2, Form>;
};
using JosephDouble = Kind<double, kalman::Joseph>;
using JosephFloat = Kind<float, kalman::Joseph>;
using StandardDouble = Kind<double, kalman::Standard>;
using StandardFloat = Kind<float, kalman::Standard>;

using Bank = JosephDouble::Bank;
using Scan = kalman::BankReadings<double, 2>;
using Pair = kalman::Vector<double, 2>;
using Process = kalman::LinearProcess<double, 2, 1>;
using Sensor = kalman::LinearSensor<double, 2, 2>;

const Mat I = test::identity(2);
const auto unit = I.as<double, 2, 2>();
const Process drift(Mat{{1, 0.1}, {0, 1}}.as<double, 2, 2>(), unit, Pair(0, 1));
const Sensor direct(unit, unit);

template <class AnyBank>
std::pair<Mat, Mat> estimate(const AnyBank& bank, const Track& track) {
  return {bank.state(track).value(), bank.covariance(track).value()};
}

// Steps 37 tracks, of which some vanish and some miss readings, beside one textbook filter each.
template <class T, int N, class AnyBank, class AnyProcess, class AnySensor>
void check_against_single_filters(AnyBank bank, const AnyProcess& process, const AnySensor& sensor,
                                  const test::System& s) {
  test::Random random(1);
  std::vector<std::pair<Track, test::ReferenceFilter>> tracks;
  for (int k = 0; k < 37; ++k) {
    const test::System start = test::random_system(random, N, 1);
    tracks.push_back({bank.add(start.x0.as<T, N>(), start.P0.as<T, N, N>()), {start.x0, start.P0}});
  }
  kalman::BankReadings<T, 2> scan;
  for (int pass = 0; pass < 6; ++pass) {
    REQUIRE(bank.remove(tracks[5].first) == Status::ok);
    tracks.erase(tracks.begin() + 5);
    const bool at_once = pass % 2 == 0;
    const Mat u = at_once ? Mat(s.B.cols(), 1) : test::random_matrix(random, s.B.cols());
    scan.clear();
    for (auto& [track, filter] : tracks) {
      filter.predict(s.F, s.Q, s.B, u);
      if (pass > 1 && random.chance(0.3)) continue;
      const Mat z = test::random_matrix(random, 2);
      filter.update(s.H, s.R, z);
      REQUIRE(scan.set(track, z.as<T, 2>()) == Status::ok);
    }
    const auto control = u.as<T, AnyProcess::controls>();
    bool fine = false;
    CHECK(test::allocations_in([&] {
            fine = at_once ? bool{bank.step(process, sensor, scan, Gate())}
                           : bank.predict(process, control) && bank.update(sensor, scan, Gate());
          }) == 0);
    REQUIRE(fine);
    for (const auto& entry : tracks) {
      const auto found = estimate(bank, entry.first);
      CHECK(bank.status(entry.first) == Status::ok);
      CHECK(test::within(found.first, entry.second.x, test::rounding<T>));
      CHECK(test::close_covariance(found.second, entry.second.P, test::rounding<T>));
    }
  }
}

}  // namespace

TEMPLATE_TEST_CASE("A bank with dense models equals single filters", "", JosephDouble, JosephFloat,
                   StandardDouble, StandardFloat) {
  using T = typename TestType::Scalar;
  test::Random random(2);
  const test::System s = test::random_system(random, 2, 2);
  check_against_single_filters<T, 2>(
      typename TestType::Bank(),
      kalman::LinearProcess<T, 2, 1>(s.F.as<T, 2, 2>(), s.Q.as<T, 2, 2>(), s.B.as<T, 2>()),
      kalman::LinearSensor<T, 2, 2>(s.H.as<T, 2, 2>(), s.R.as<T, 2, 2>()), s);
}

TEST_CASE("A bank with ready-made models equals single filters") {
  test::System s;
  s.F = test::kronecker({{1, 0.5}, {0, 1}}, I);
  s.B = test::kronecker(test::column({0.125, 0.5}), I);
  s.Q = 3 * s.B * s.B.t();
  s.H = test::identity(4).pick({1, 0});
  s.R = {{1, 0.25}, {0.25, 2}};
  check_against_single_filters<double, 4>(
      kalman::FilterBank<double, 4>(),
      kalman::ConstantVelocity<double, 2>(0.5, kalman::piecewise_noise(3.0)),
      kalman::StateSensor<double, 4, 1, 0>(s.R.as<double, 2, 2>()), s);
}

TEST_CASE("Among 1000 tracks, each is refused alone and the rest are as if alone") {
  // The second component is read exactly, so a track that knows it exactly is singular.
  const Sensor sensor(unit, test::diagonal({1, 0}).as<double, 2, 2>());
  const Gate gate = Gate::nis(1e14);
  test::Random random(3);
  struct Case {
    Track track;
    Status status;
    std::pair<Mat, Mat> expected;
  };
  std::vector<Case> cases;
  Bank bank;
  Scan scan;
  std::size_t refused = 0;
  for (int k = 0; k < 1000; ++k) {
    const Pair x = random.normal_vector<Pair>();
    Pair z = random.normal_vector<Pair>();
    Mat P = test::random_covariance(random, 2);
    const int fate = k % 23;
    Status status = Status::ok;
    if (fate == 0 || fate == 3 || fate == 6) {
      z[k % 2] = fate == 0 ? test::nan : fate == 3 ? test::inf : 1e300;
      status = Status::not_finite;
    } else if (fate == 9) {
      z[0] = 1e9;
      status = Status::gated;
    } else if (fate == 12) {
      P = test::diagonal({1, 0});
      status = Status::singular;
    } else if (fate == 15) {
      P = 1e12L * P;
    }
    const Track track = bank.add(x, P.as<double, 2, 2>());
    const bool has_reading = fate != 18;
    if (has_reading) REQUIRE(scan.set(track, z) == Status::ok);
    cases.push_back({track, status, estimate(bank, track)});
    if (status != Status::ok) {
      ++refused;
    } else if (has_reading) {
      Bank alone;
      Scan one;
      const Track only = alone.add(x, P.as<double, 2, 2>());
      REQUIRE((one.set(only, z) == Status::ok && alone.update(sensor, one, gate)));
      cases.back().expected = estimate(alone, only);
    }
  }
  CHECK(bank.update(sensor, scan, gate).refused() == refused);
  for (const Case& one : cases) {
    CAPTURE(one.track.slot());
    CHECK(bank.status(one.track) == one.status);
    CHECK(estimate(bank, one.track).first == one.expected.first);
    CHECK(estimate(bank, one.track).second == one.expected.second);
  }
}

TEST_CASE("A step predicts a track whose reading is refused, and leaves one that overflows") {
  Bank bank;
  const Track gated = bank.add(Pair(0, 10), unit);
  const Track huge = bank.add(Pair(1.7e308, 1.7e308), unit);
  Scan scan;
  REQUIRE(scan.set(gated, Pair(100, 0)) == Status::ok);
  REQUIRE(scan.set(huge, Pair(1.7e308, 1.7e308)) == Status::ok);
  CHECK(bank.step(drift, direct, scan, Gate::probability(0.99)).refused() == 2);
  CHECK(bank.status(gated) == Status::gated);
  CHECK(estimate(bank, gated).first == test::column({1, 10}));
  CHECK(bank.status(huge) == Status::not_finite);
  CHECK(estimate(bank, huge).second == I);
}

TEST_CASE("A bad model or argument stops the whole pass") {
  Bank bank;
  const Track track = bank.add(Pair(1, 2), unit);
  const Scan scan;
  const auto negative = (-1 * I).as<double, 2, 2>();
  CHECK(bank.step(drift, Sensor(unit, negative), scan, Gate()).status() ==
        Status::not_a_covariance);
  CHECK(bank.step(Process(), direct, scan, Gate()).status() == Status::no_model);
  CHECK(bank.step(drift, direct, scan, Gate::nis(0)).status() == Status::invalid_argument);
  const kalman::Vector<double, 1> no_number(test::nan);
  CHECK(bank.predict(drift, no_number).status() == Status::not_finite);
  for (const BankPart part : {BankPart{2, 2}, BankPart{-1, 2}, BankPart{0, 0}})
    CHECK(bank.step(drift, direct, scan, part).status() == Status::invalid_argument);
  CHECK(bank.add(Pair(0, 0), negative).status() == Status::not_a_covariance);
  CHECK(bank.add(Pair(test::nan, 0), unit).status() == Status::not_finite);
  CHECK(bank.reset(track, Pair(0, 0), negative) == Status::not_a_covariance);
  CHECK(bank.size() == 1);
  CHECK(estimate(bank, track).first == test::column({1, 2}));
  CHECK(estimate(bank, track).second == I);
}

TEST_CASE("Handles stay valid as others come and go, and never come back to life") {
  test::Random random(4);
  Bank bank;
  std::vector<std::pair<Track, double>> live;
  std::vector<Track> gone{Track()};
  std::size_t most = 0;
  for (int k = 0; k < 600; ++k) {
    if (live.empty() || random.chance(0.55)) {
      live.emplace_back(bank.add(Pair(k, 0), unit), k);
      most = std::max(most, live.size());
    } else {
      const auto one = live.begin() + static_cast<int>(random.uniform(0, double(live.size())));
      REQUIRE(bank.remove(one->first) == Status::ok);
      gone.push_back(one->first);
      live.erase(one);
    }
    REQUIRE(bank.step(drift, direct, Scan(), Gate()).refused() == 0);
  }
  CHECK(bank.size() == live.size());
  CHECK(bank.slots() == most);
  for (const auto& entry : live) CHECK(estimate(bank, entry.first).first(0) == entry.second);
  for (const Track& track : gone) {
    CHECK_FALSE((bank.contains(track) || bank.state(track) || bank.covariance(track)));
    CHECK(bank.status(track) == Status::invalid_argument);
    CHECK(bank.remove(track) == Status::invalid_argument);
    CHECK(bank.reset(track, Pair(0, 0), unit) == Status::invalid_argument);
  }
}

TEST_CASE("A handle stays dead however often its slot is used") {
  Bank bank;
  const Track first = bank.add(Pair(0, 0), unit);
  Track last = first;
  bool dead = true;
  for (int k = 0; k < 70000 && dead; ++k) {
    dead = bank.remove(last) == Status::ok;
    last = bank.add(Pair(0, 0), unit);
    dead = dead && !bank.contains(first);
  }
  CHECK(dead);
  CHECK(bank.size() == 1);
}

TEST_CASE("A reading for a slot's former track is not its new track's, and displaces none") {
  Bank bank;
  Scan scan;
  const Track former = bank.add(Pair(0, 0), unit);
  REQUIRE(scan.set(former, Pair(8, 8)) == Status::ok);
  REQUIRE(bank.remove(former) == Status::ok);
  const Track track = bank.add(Pair(0, 0), unit);
  REQUIRE(track.slot() == former.slot());
  REQUIRE(bank.update(direct, scan, Gate()));
  CHECK(estimate(bank, track).second == I);

  REQUIRE(scan.set(track, Pair(2, 4)) == Status::ok);
  CHECK(scan.set(former, Pair(8, 8)) == Status::invalid_argument);
  CHECK(scan.set(Track(), Pair(8, 8)) == Status::invalid_argument);
  REQUIRE(bank.update(direct, scan, Gate()));
  CHECK(estimate(bank, track).first == test::column({1, 2}));
}

TEST_CASE("A bank scores every candidate against every track") {
  test::Random random(5);
  const test::System s = test::random_system(random, 2, 2);
  Bank bank;
  std::vector<std::pair<Track, test::ReferenceFilter>> tracks;
  for (int k = 0; k < 19; ++k) {
    const test::System start = test::random_system(random, 2, 1);
    tracks.push_back(
        {bank.add(start.x0.as<double, 2>(), start.P0.as<double, 2, 2>()), {start.x0, start.P0}});
  }
  REQUIRE(bank.remove(tracks[3].first) == Status::ok);
  Mat candidates = test::random_matrix(random, 2, 3);
  candidates(1, 2) = test::nan;
  Eigen::MatrixXd nis;
  const Sensor sensor(s.H.as<double, 2, 2>(), s.R.as<double, 2, 2>());
  REQUIRE(bank.score(sensor, candidates.as<double, 2, 3>(), nis) == Status::ok);
  REQUIRE((nis.rows() == 19 && nis.cols() == 3));
  for (const auto& entry : tracks) {
    for (int k = 0; k < 3; ++k) {
      const double found = nis(static_cast<int>(entry.first.slot()), k);
      test::ReferenceFilter filter = entry.second;
      if (k == 2 || !bank.contains(entry.first)) {
        CHECK(found == test::inf);
      } else {
        CHECK(test::close(found, filter.update(s.H, s.R, candidates.pick({0, 1}, {k})).nis, 1e-13));
      }
    }
  }
}

TEST_CASE("The parts of a bank cover each track once") {
  const int count = GENERATE(1, 3, 200);
  Bank bank;
  Scan scan;
  std::vector<Track> tracks;
  for (int k = 0; k < 101; ++k) {
    tracks.push_back(bank.add(Pair(k, 1), unit));
    REQUIRE(scan.set(tracks.back(), Pair(k % 10 == 0 ? test::nan : 1, 2)) == Status::ok);
  }
  Bank whole = bank;
  REQUIRE(whole.step(drift, direct, scan, BankPart{}).refused() == 11);
  std::size_t refused = 0;
  for (int index = count; index-- > 0;)
    refused += bank.step(drift, direct, scan, BankPart{index, count}).refused();
  CHECK(refused == 11);
  for (const Track& track : tracks) CHECK((estimate(bank, track) == estimate(whole, track)));
}

TEST_CASE("Tracks are ordered, also those that have had one slot") {
  Bank bank;
  const Track gone = bank.add(Pair(1, 2), unit);
  const Track beside = bank.add(Pair(1, 2), unit);
  REQUIRE(bank.remove(gone) == Status::ok);
  const Track heir = bank.add(Pair(1, 2), unit);
  CHECK((gone < heir && heir < beside));
  CHECK(!(heir < gone || heir < bank.track(heir.slot())));
}

TEST_CASE("A slot leads back to its track, and moving a bank takes the tracks along") {
  Bank bank;
  const Track gone = bank.add(Pair(1, 2), unit);
  const Track kept = bank.add(Pair(3, 4), kalman::independent(Pair(2, 3)));
  REQUIRE(bank.remove(gone) == Status::ok);
  CHECK(bank.track(kept.slot()) == kept);
  CHECK(!bank.track(gone.slot()));
  CHECK(!bank.track(bank.slots()));

  const Bank moved = std::move(bank);
  CHECK(*moved.standard_deviations(kept) == Pair(2, 3));
  CHECK(!bank.contains(kept));  // NOLINT(bugprone-use-after-move): it is to be left empty
}

TEST_CASE("A bank wraps the residuals of angles") {
  Bank bank;
  Scan scan;
  const Track track = bank.add(Pair(3, 3), unit);
  REQUIRE(scan.set(track, Pair(-3, -3)) == Status::ok);
  REQUIRE(bank.update(direct.with_angles<1>(), scan, Gate()));
  CHECK(test::close(estimate(bank, track).first, test::column({0, test::pi}), 1e-15));
}

TEMPLATE_TEST_CASE("A bank's memory is within 10% of the states and packed triangles", "", float,
                   double) {
  kalman::FilterBank<TestType, 4> bank;
  const auto x = Mat(4, 1).as<TestType, 4>();
  const auto P = test::identity(4).as<TestType, 4, 4>();
  double worst = 0;
  for (int k = 1; k <= 5000; ++k) {
    if (!bank.add(x, P)) break;
    if (k >= 2000) worst = std::max(worst, double(bank.bytes()) / (k * 14 * double{sizeof x[0]}));
  }
  CHECK(bank.size() == 5000);
  CHECK(worst >= 1);
  CHECK(worst <= 1.1);
}
