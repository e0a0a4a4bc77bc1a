// Naming a part of the state. Models `on` entries meet random patterns in sparse_test.cpp.
#include "sparse_rig.hpp"

namespace test::rig {
namespace {

template <class T>
struct Rover {
  T speed;
  kalman::Vector<T, 2> position;
  kalman::Rotation<T> attitude;
  T unlisted;
  static constexpr auto parts = kalman::parts(&Rover::position, &Rover::attitude, &Rover::speed);
};

using Quartet = kalman::ExtendedKalmanFilter<double, 4>;

TEST_CASE("entries_of gives the rows of parts, and a number too wide for an int stays invalid") {
  using X = Rover<double>;
  CHECK(kalman::entries_of(&X::attitude).rows == std::array<int, 3>{2, 3, 4});
  CHECK(kalman::entries_of(&X::speed, &X::position).rows == std::array<int, 3>{5, 0, 1});
  CHECK(kalman::entries_of(&X::unlisted)[0] < 0);
  CHECK(kalman::entries(std::int64_t{1} << 32)[0] < 0);
}

TEST_CASE("the covariance of entries is that block of P, or NaN") {
  Random random(91);
  const ReferenceFilter start = random_start(random, 4);
  const Quartet filter(start.x.as<double, 4>(), start.P.as<double, 4, 4>());
  CHECK(Mat(filter.covariance(kalman::entries(3, 1))) == start.P.pick({3, 1}, {3, 1}));
  for (const int bad : {-1, 3, 4}) {
    const Mat block = filter.covariance(kalman::entries(3, bad));
    for (int i = 0; i < 4; ++i) CHECK(std::isnan(block(i / 2, i % 2)));
  }
}

TEST_CASE("a sensor on entries wraps its angles and takes its noise from what it sees") {
  const auto R = [](const kalman::Vector<double, 1>& seen) { return seen[0]; };
  const auto linear = kalman::LinearSensor<double, 1, 1>(1, 9).with_angles<0>().with_noise(R);
  const auto function = kalman::make_sensor(Times<double, 1>{1}, R).with_angles<0>();
  const auto check = [](const auto& sensor) {
    Quartet filter(kalman::vector(0.0, 0.0, 3.0, 0.0), identity(4).as<double, 4, 4>());
    REQUIRE(filter.update(sensor.on(kalman::entries(2)), -3.0));
    check_estimate(filter, {column({0, 0, 3 + (2 * pi - 6) / 4, 0}), diagonal({1, 1, 0.75, 1})},
                   rounding<double>);
  };
  check(linear);
  check(function);
}

TEST_CASE("a smoother and a timeline take models on entries") {
  Random random(92);
  const System s = random_system(random, 2, 1);
  const ReferenceFilter start = random_start(random, 4);
  const auto motion =
      kalman::LinearProcess<double, 2>(s.F.as<double, 2, 2>(), s.Q.as<double, 2, 2>())
          .on(kalman::entries(3, 1));
  const kalman::LinearSensor<double, 2, 1> small(s.H.as<double, 1, 2>(), s.R.as<double, 1>());
  const auto sensor = small.on(kalman::entries(1, 2));

  const Mat E = identity(4).pick({3, 1});
  const Mat F = identity(4) - E.t() * E + E.t() * s.F * E;
  ReferenceFilter predicted = start;
  predicted.predict(F, E.t() * s.Q * E);
  ReferenceFilter updated = predicted;
  updated.update(s.H * identity(4).pick({1, 2}), s.R, 0.5);

  const Quartet filter(start.x.as<double, 4>(), start.P.as<double, 4, 4>());
  kalman::Timeline timeline(
      filter, 0, 4, [&](Quartet& moved, double) { return moved.predict(motion); }, sensor);
  REQUIRE(timeline.update<0>(1, 0.5));
  check_estimate(timeline.filter(), updated, rounding<double>);

  kalman::Smoother<Quartet> smoother(filter);
  REQUIRE(smoother.predict(motion) == Status::ok);
  CHECK(smoother.update(small.on(kalman::entries(1, 4)), 0.5).status() == Status::invalid_argument);
  REQUIRE(smoother.update(sensor, 0.5));
  std::vector<kalman::Smoother<Quartet>::Step> run;
  REQUIRE(smoother.smooth(run) == Status::ok);
  // Rauch, Tung and Striebel
  const Mat C = start.P * F.t() * inverse(predicted.P);
  check_estimate(
      run[0].state, run[0].covariance,
      {start.x + C * (updated.x - predicted.x), start.P + C * (updated.P - predicted.P) * C.t()},
      rounding<double>);
}

}  // namespace
}  // namespace test::rig
