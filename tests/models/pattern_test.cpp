// Models whose zeros and ones are known at compile time.
#include <kalman/models/kinematic.hpp>

#include "support/filters.hpp"

namespace test {
namespace {

constexpr char transition_shape[] = "1 x 0; 0 0 0; x 1 x";
constexpr char observation_shape[] = "0 . 1; x 1 0";

System patterned_system() {
  Random random(91);
  System s = random_system(random, 3, 2);
  s.F = {{1, 0.5, 0}, {0, 0, 0}, {-0.25, 1, 0.75}};
  s.H = {{0, 0, 1}, {1.5, 1, 0}};
  return s;
}

template <class T>
auto patterned_process(const System& s) {
  return kalman::LinearProcess<T, 3>(s.F.as<T, 3, 3>(), s.Q.as<T, 3, 3>())
      .template with_pattern<transition_shape>();
}

template <class T>
auto patterned_sensor(const System& s) {
  return kalman::LinearSensor<T, 3, 2>(s.H.as<T, 2, 3>(), s.R.as<T, 2, 2>())
      .template with_pattern<observation_shape>();
}

// A few steps against the dense equations, one of them with a missing component.
template <class Filter, class Process, class Sensor>
void check_as_dense(const System& s, const Process& process, const Sensor& sensor) {
  using T = typename Filter::Scalar;
  constexpr int n = Filter::states;
  Filter filter(s.x0.as<T, n>(), s.P0.as<T, n, n>());
  ReferenceFilter expected{s.x0, s.P0};
  for (const double first : {1.0, nan, -2.0}) {
    const Mat z = column({first, 0.5});
    const std::vector<int> there = std::isnan(first) ? std::vector<int>{1} : std::vector<int>{0, 1};
    expected.predict(s.F, s.Q);
    const Innovation said = expected.update(s.H.pick(there), s.R.pick(there, there), z.pick(there));
    REQUIRE(filter.predict(process) == Status::ok);
    CHECK(close(filter.update(sensor, z.as<T, 2>(), kalman::skip_missing).nis(), said.nis,
                rounding<T>));
    check_estimate(filter, expected, rounding<T>);
  }
}

TEST_CASE("a declared pattern gives the dense result") {
  const System s = patterned_system();
  each_form([&](auto form) {
    check_as_dense<kalman::KalmanFilter<float, 3, 0, 0, decltype(form)>>(
        s, patterned_process<float>(s), patterned_sensor<float>(s));
  });
}

TEST_CASE("ready-made models give the dense result") {
  const kalman::ConstantAcceleration<double, 2> motion(
      0.5, kalman::continuous_noise(Eigen::Vector2d(1, 2)));
  Random random(92);
  System s = random_system(random, 6, 2);
  const kalman::StateSensor<double, 6, 4, 1> sensor(s.R.as<double, 2, 2>());
  s.F = motion.transition();
  s.Q = motion.noise();
  s.H = sensor.observation();
  each_form([&](auto form) {
    check_as_dense<kalman::KalmanFilter<double, 6, 0, 0, decltype(form)>>(s, motion, sensor);
  });
}

TEST_CASE("a matrix that contradicts its pattern is refused") {
  using Filter = kalman::KalmanFilter<float, 3>;
  const System sound = patterned_system();
  Filter filter(sound.x0.as<float, 3>(), sound.P0.as<float, 3, 3>());
  const auto before = bytes_of(filter);
  for (int i = 0; i < 3; ++i) {
    for (int j = 0; j < 3; ++j) {
      CAPTURE(i, j);
      System s = sound;
      const auto nudge = [](Real& entry) {
        const bool fixed = entry == 0 || entry == 1;
        entry += entry == 0 ? 1e-30L : 0x1p-23L;
        return fixed;
      };
      if (nudge(s.F(i, j))) {
        CHECK(filter.predict(patterned_process<float>(s)) == Status::invalid_argument);
      } else {
        CHECK(patterned_process<float>(s).status() == Status::ok);
      }
      if (i < 2 && nudge(s.H(i, j))) {
        CHECK(filter.update(patterned_sensor<float>(s), Eigen::Vector2f(1, 2), kalman::skip_missing)
                  .status() == Status::invalid_argument);
      }
      s.F(i, j) = nan;
      CHECK(filter.predict(patterned_process<float>(s)) == Status::not_finite);
    }
  }
  CHECK(bytes_of(filter) == before);
}

TEST_CASE("a Jacobian's pattern gives the dense result, and is checked at each step") {
  const System s = patterned_system();
  float stray = 0;
  const auto f = [&](const auto& x) {
    return kalman::vector(x[0] + x[1] / 2, stray * x[2], x[1] - x[0] / 4 + 3 * x[2] / 4);
  };
  const auto h = [&](const auto& x) {
    return kalman::vector(x[2] + stray * x[2], 3 * x[0] / 2 + x[1]);
  };
  const auto process =
      kalman::make_process(f, s.Q.as<float, 3, 3>()).with_pattern<transition_shape>();
  const auto sensor =
      kalman::make_sensor(h, s.R.as<float, 2, 2>()).with_pattern<observation_shape>();
  each_nonlinear_filter<Eigen::Vector3f>(
      [&](auto tag) { check_as_dense<typename decltype(tag)::type>(s, process, sensor); });

  kalman::ExtendedKalmanFilter<float, 3> filter(s.x0.as<float, 3>(), s.P0.as<float, 3, 3>());
  const auto before = bytes_of(filter);
  for (const double value : {0.5, nan}) {
    stray = static_cast<float>(value);
    const Status cause = std::isnan(value) ? Status::not_finite : Status::invalid_argument;
    CHECK(filter.predict(process) == cause);
    CHECK(filter.update(sensor, Eigen::Vector2f(1, 2), kalman::skip_missing).status() == cause);
  }
  CHECK(bytes_of(filter) == before);
}

}  // namespace
}  // namespace test
