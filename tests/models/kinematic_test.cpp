#include <kalman/models/kinematic.hpp>

#include "support/filters.hpp"

namespace test {
namespace {

using kalman::continuous_noise;
using kalman::piecewise_noise;

// Compares a model of two axes, whose noise levels are 2 and 3, with one axis's closed forms.
template <class Model>
void check_closed_forms(const Mat& F, const Mat& B, const Mat& noise_gain,
                        const Mat& continuous_Q) {
  using T = typename Model::Scalar;
  const Vector<T, 2> levels(2, 3);
  const Model held(T(0.75), piecewise_noise(levels));
  const Model white(T(0.75), continuous_noise(levels));
  REQUIRE(held.status() == Status::ok);
  CHECK(close(held.transition(), kronecker(F, identity(2)), rounding<T>));
  CHECK(close(held.control(), kronecker(B, identity(2)), rounding<T>));
  CHECK(close(held.noise(), kronecker(noise_gain * noise_gain.t(), diagonal({2, 3})), rounding<T>));
  CHECK(close(white.noise(), kronecker(continuous_Q, diagonal({2, 3})), rounding<T>));
  CHECK(close(Model(T(0.75), continuous_noise(5)).noise(),
              kronecker(continuous_Q, diagonal({5, 5})), rounding<T>));
}

TEST_CASE("kinematic models have their closed forms") {
  const Real t = 0.75, t2 = t * t, t3 = t2 * t, t4 = t3 * t, t5 = t4 * t;
  check_closed_forms<kalman::ConstantPosition<double, 2>>(1, t, t, t);
  check_closed_forms<kalman::ConstantVelocity<float, 2>>(
      {{1, t}, {0, 1}}, column({t2 / 2, t}), column({t2 / 2, t}), {{t3 / 3, t2 / 2}, {t2 / 2, t}});
  check_closed_forms<kalman::ConstantAcceleration<double, 2>>(
      {{1, t, t2 / 2}, {0, 1, t}, {0, 0, 1}}, column({t2 / 2, t, 0}), column({t3 / 6, t2 / 2, t}),
      {{t5 / 20, t4 / 8, t3 / 6}, {t4 / 8, t3 / 3, t2 / 2}, {t3 / 6, t2 / 2, t}});
}

template <class T>
void check_time_steps() {
  const auto check = [](auto tag) {
    using Filter = typename decltype(tag)::type;
    const auto over = [](double dt, double density = 3) {
      return kalman::ConstantVelocity<T, 1>(static_cast<T>(dt), continuous_noise(density));
    };
    Filter filter(Vector<T, 2>(1, 2), Mat{{2, 0.7}, {0.7, 1}}.as<T, 2, 2>());
    const auto before = bytes_of(filter);
    CHECK(filter.predict(over(-1), 4) == Status::invalid_argument);
    CHECK(filter.predict(over(nan), 4) == Status::not_finite);
    CHECK(filter.predict(over(inf), 4) == Status::not_finite);
    CHECK(filter.predict(over(1, nan), 4) == Status::not_finite);
    CHECK(filter.predict(over(1, -1), 4) == Status::not_a_covariance);
    CHECK(filter.predict(over(0), nan) == Status::not_finite);
    CHECK(filter.predict(over(0), 4) == Status::ok);
    CHECK(bytes_of(filter) == before);

    // One step of 1 s, by hand.
    REQUIRE(filter.predict(over(0.3), 4) == Status::ok);
    REQUIRE(filter.predict(over(0.7), 4) == Status::ok);
    check_estimate(filter, {column({5, 6}), {{5.4, 3.2}, {3.2, 4}}}, rounding<T>);
  };
  each_form([&](auto form) { check(Tag<kalman::KalmanFilter<T, 2, 0, 0, decltype(form)>>()); });
  each_nonlinear_filter<Vector<T, 2>>(check);
}

TEST_CASE("short steps add up to a long one, no time changes nothing, and time cannot go back") {
  check_time_steps<double>();
  check_time_steps<float>();
}

TEST_CASE("a state sensor reads its states in the order given") {
  using Sensor = kalman::StateSensor<double, 4, 3, 0>;
  const Mat R{{2, 1}, {1, 3}};
  CHECK(Sensor(R.as<double, 2, 2>()).observation() == identity(4).pick({3, 0}));
  CHECK(Sensor(R.as<double, 2, 2>()).noise() == R);
  CHECK(Sensor((-1 * R).as<double, 2, 2>()).status() == Status::not_a_covariance);
}

}  // namespace
}  // namespace test
