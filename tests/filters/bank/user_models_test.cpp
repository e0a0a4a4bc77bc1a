// What a bank's passes show a user's functions, and what they leave if one throws.
#include <kalman/filters/bank.hpp>
#include <kalman/filters/extended.hpp>
#include <stdexcept>

#include "support/allocations.hpp"
#include "support/checks.hpp"

namespace test::bank_models {
namespace {

using kalman::Status, kalman::Track, kalman::value_of, kalman::vector;
using Bank = kalman::FilterBank<double, 2>;
using Pair = kalman::Vector<double, 2>;
using Square = kalman::Matrix<double, 2>;

const Square unit = Square::Identity();
const kalman::LinearSensor<double, 2, 2> direct(unit, unit);

// Track k starts at (k, 0), and reads (k + 100, 1).
template <class AnyBank = Bank>
struct Scene {
  AnyBank bank;
  std::vector<Track> tracks;
  kalman::BankReadings<double, 2> scan;

  Scene() {
    for (int k = 0; k < 41; ++k) {
      tracks.push_back(bank.add(Pair(k, 0), unit));
      REQUIRE(scan.set(tracks.back(), Pair(k + 100, 1)) == Status::ok);
    }
  }
};

// x + (100, 0), or x itself. It throws where the first entry is `wall`.
struct Walled {
  double shift;
  double wall;
  template <class X>
  auto operator()(const X& x) const {
    if (value_of(x[0]) == wall) throw std::out_of_range("off the map");
    return vector(x[0] + shift, x[1]);
  }
};

// Each track has had the whole step and says so, or is as it was and says that.
template <class AnyBank = Bank, class Pass>
void check_throwing(const Pass& pass, const Mat& change, Real variance) {
  Scene<AnyBank> scene;
  CHECK_THROWS_AS(pass(scene), std::out_of_range);
  for (std::size_t k = 0; k < scene.tracks.size(); ++k) {
    CAPTURE(k);
    const Track& track = scene.tracks[k];
    const bool stepped = scene.bank.status(track) == Status::ok;
    if (!stepped) CHECK(scene.bank.status(track) == Status::no_model);
    if (k == 0 || k >= 21) CHECK(stepped == (k == 0));
    CHECK(within(scene.bank.state(track).value(), column({Real(k), 0}) + Real(stepped) * change,
                 100 * rounding<double>));
    CHECK(within(scene.bank.covariance(track).value(), (stepped ? variance : 1) * identity(2),
                 rounding<double>));
  }
}

TEST_CASE("if a model throws, a bank's statuses tell which tracks were stepped") {
  const auto bad_move = kalman::make_process(Walled{100, 21}, unit);
  const auto move = kalman::make_process(Walled{100, -1}, unit);
  const auto bad_sensor = kalman::make_sensor(Walled{0, 121}, unit);
  const auto bad_noise = direct.with_noise([](const Pair& x) { return Walled{0, 121}(x), unit; });
  const Mat both = column({100, 2 / 3.0L});
  check_throwing([&](auto& s) { return s.bank.predict(bad_move); }, column({100, 0}), 2);
  check_throwing([&](auto& s) { return s.bank.step(bad_move, direct, s.scan); }, both, 2 / 3.0L);
  check_throwing([&](auto& s) { return s.bank.step(move, bad_noise, s.scan); }, both, 2 / 3.0L);
  // These two predict a group in place before they call the sensor.
  check_throwing(
      [&](auto& s) { return s.bank.step(move, bad_sensor, s.scan, kalman::skip_missing); }, both,
      2 / 3.0L);
  check_throwing<kalman::FilterBank<double, 2, kalman::PerAxis<2>>>(
      [&](auto& s) { return s.bank.step(move, bad_sensor, s.scan); }, both, 2 / 3.0L);

  Scene<> scene;
  CHECK_THROWS_AS(scene.bank.predict(scene.tracks[21], bad_move), std::out_of_range);
  CHECK(scene.bank.status(scene.tracks[21]) == Status::no_model);
}

TEST_CASE("a bank calls no function with a number that is not finite") {
  int bad_calls = 0;
  const auto watch = [&](const auto& x, double other = 0) {
    bad_calls += int{!std::isfinite(value_of(x[0]) + value_of(x[1]) + other)};
  };
  // It gives NaN for the first track.
  const auto f = [&](const auto& x, const Pair& u, double dt) {
    watch(x, u.sum() + dt);
    return vector(x[0] + (value_of(x[0]) == 0 ? nan : dt * u[0]), x[1]);
  };
  const auto process = kalman::make_process(f, unit);
  const auto sensor = direct.with_noise([&](const Pair& x) { return watch(x), unit; });
  Scene<> s;
  CHECK(s.bank.predict(process, Pair(0, nan), 1.0).status() == Status::not_finite);
  CHECK(s.bank.predict(process, Pair(0, 0), inf).status() == Status::not_finite);
  CHECK(s.bank.step(process, Pair(0, 0), nan, sensor, s.scan).status() == Status::not_finite);
  CHECK(s.bank.state(s.tracks[1]) == Pair(1, 0));

  REQUIRE(s.bank.remove(s.tracks[2]) == Status::ok);
  CHECK(s.bank.step(process, Pair(1, 0), 1.0, sensor, s.scan).refused() == 1);
  CHECK(s.bank.status(s.tracks[0]) == Status::not_finite);
  CHECK(bad_calls == 0);
}

TEST_CASE("a bank's step takes a control, or the arguments of a function") {
  const auto check = [](const auto& process, const auto&... args) {
    Scene<> s;
    const kalman::Gate gate = kalman::Gate::nis(1e9);
    bool made = false;
    CHECK(allocations_in(
              [&] { made = bool{s.bank.step(process, args..., direct, s.scan, gate)}; }) == 0);
    REQUIRE(made);
    for (std::size_t k = 0; k < s.tracks.size(); ++k) {
      const auto start = static_cast<double>(k);
      kalman::ExtendedKalmanFilter<double, 2> single(Pair(start, 0), unit);
      REQUIRE(single.predict(process, args...) == Status::ok);
      REQUIRE(single.update(direct, Pair(start + 100, 1)));
      check_estimate(s.bank.state(s.tracks[k]).value(), s.bank.covariance(s.tracks[k]).value(),
                     {single.state(), single.covariance()}, rounding<double>);
    }
  };
  const kalman::LinearProcess<double, 2, 1> pushed(Square{{1, 0.5}, {0, 1}}, unit, Pair(1, 3));
  check(pushed, 2.5);
  const auto f = [](const auto& x, const Pair& u, double dt) {
    return vector(x[0] + dt * u[0] * x[1], x[1] + dt * u[1] * x[0]);
  };
  check(kalman::make_process(f, unit), Pair(2, -1), 0.25);

  Scene<> s;
  CHECK(s.bank.step(pushed, nan, direct, s.scan).status() == Status::not_finite);
}

TEST_CASE("a bank scores candidates where they lie") {
  Scene<> s;
  Eigen::MatrixXd all(3, 4);
  all << 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12;
  const auto check = [&](const auto& candidates) {
    Eigen::MatrixXd nis(41, candidates.cols());
    Status status = Status::no_model;
    CHECK(allocations_in([&] { status = s.bank.score(direct, candidates, nis); }) == 0);
    REQUIRE(status == Status::ok);
    for (Eigen::Index k = 0; k < candidates.cols(); ++k)
      CHECK(nis(7, k) == (candidates.col(k) - Pair(7, 0)).squaredNorm() / 2);
  };
  check(Eigen::Map<const Eigen::Matrix2Xd>(all.data(), 2, 6));
  check(all.block(1, 1, 2, 3));
}

}  // namespace
}  // namespace test::bank_models
