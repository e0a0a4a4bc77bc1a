// What holds of every filter on a rotation, with its error in either frame.
#include <kalman/spaces/in_world.hpp>

#include "support/filters.hpp"
#include "support/so3.hpp"

namespace test::attitude {
namespace {

using kalman::Rotation;
using so3::Frame;

template <class T>
using World = kalman::InWorld<Rotation<T>>;

template <class Filter, class T = typename Filter::Scalar>
constexpr Frame frame_of =
    std::is_same_v<typename Filter::State, World<T>> ? Frame::world : Frame::body;

template <class X, class Form = Joseph>
using Extended = kalman::ExtendedKalmanFilterOn<X, 0, 0, Form>;
template <class X>
using Unscented = kalman::UnscentedKalmanFilterOn<X>;

template <class T>
Rotation<T> turn_by(const Mat& v) {
  return Rotation<T>::exp(v.as<T, 3>());
}

template <class Filter, class T = typename Filter::Scalar>
Filter start(const Mat& v, const Mat& P) {
  return Filter(turn_by<T>(v), P.as<T, 3, 3>());
}

const auto itself = [](const auto& x) { return x; };

// A direction of the world, as the body sees it.
template <class T>
auto sighting(const Mat& direction, const Mat& R) {
  return kalman::make_sensor([d = direction.as<T, 3>()](const auto& x) { return x.inverse() * d; },
                             R.as<T, 3, 3>());
}

// A turn of the body in one step, with noise of this variance about each axis.
template <class T>
auto gyro(const Mat& turn, Real variance) {
  return kalman::make_process([by = turn_by<T>(turn)](auto x) { return x = x * by; },
                              (variance * identity(3)).as<T, 3, 3>());
}

// Iteration stops once a pass changes the step by the square root of rounding.
template <class Filter>
void check_optimum(const Filter& filter, const Mat& prior, const Mat& P, const so3::Term& reading) {
  const Real tolerance = std::sqrt(rounding<typename Filter::Scalar> / 50);
  const auto away = [&](const Mat& R) { return so3::minus(frame_of<Filter>, R, prior); };
  const so3::Optimum best = so3::least_squares(frame_of<Filter>, prior, {{away, P}, reading});
  CHECK(within(filter.state().matrix(), best.rotation, tolerance));
  CHECK(close_covariance(filter.covariance(), best.covariance, tolerance));
}

template <class Filter, class T = typename Filter::Scalar>
Mat check_read_directly(const Mat& x, const Mat& P, const Mat& z, const Mat& R) {
  auto filter = start<Filter>(x, P);
  REQUIRE(filter.update(kalman::make_sensor(itself, R.as<T, 3, 3>()), turn_by<T>(z),
                        kalman::Iterations::at_most(50)));
  const auto residual = [&](const Mat& at) {
    return so3::minus(frame_of<Filter>, so3::exp(z), at);
  };
  check_optimum(filter, so3::exp(x), P, {residual, R});
  return filter.state().log();
}

TEMPLATE_TEST_CASE("iterating on a rotation that is read directly reaches the optimum", "",
                   Extended<Rotation<double>>, (Extended<Rotation<float>, Standard>),
                   (Extended<Rotation<float>, SquareRoot>), Extended<World<double>>) {
  const Mat reached = check_read_directly<TestType>(Mat(3, 1), diagonal({0.01, 0.25, 1}),
                                                    column({0.5, 0.5, 0.5}), 0.04L * identity(3));
  if constexpr (std::is_same_v<TestType, Extended<Rotation<double>>>)
    CHECK(within(reached, column({0.0969786, 0.4360445, 0.4895301}), 1e-7));

  Random random(1);
  for (int trial = 0; trial < 8; ++trial) {
    CAPTURE(trial);
    const Mat x = random_matrix(random, 3);
    const Mat z = so3::log(so3::exp(x) * so3::exp(random_matrix(random, 3, 1, 0.6)));
    const Mat P = 0.25L * random_covariance(random, 3);
    check_read_directly<TestType>(x, P, z, 0.125L * random_covariance(random, 3));
  }
}

TEMPLATE_TEST_CASE("iterating on a sighting reaches the optimum", "", Extended<Rotation<double>>,
                   (Extended<World<float>, SquareRoot>)) {
  using T = typename TestType::Scalar;
  Random random(GENERATE(1U, 2U, 3U, 4U));
  const Mat x = random_matrix(random, 3);
  const Mat P = 0.25L * random_covariance(random, 3);
  const Mat R = 0x1p-6L * random_covariance(random, 3);
  const Mat direction = column({0.25, -0.5, 1});
  const Mat z = (so3::exp(x) * so3::exp(random_matrix(random, 3, 1, 0.4))).t() * direction;
  auto filter = start<TestType>(x, P);
  REQUIRE(filter.update(sighting<T>(direction, R), z.as<T, 3>(), kalman::Iterations::at_most(50)));
  check_optimum(filter, so3::exp(x), P, {[&](const Mat& at) { return z - at.t() * direction; }, R});
}

// Sigma points lie along the axes of P's factor. Those turn with the world if the error is in the
// body's frame, and not otherwise, so the unscented filter is here with that frame alone.
TEMPLATE_TEST_CASE("turning the world turns the answer with it", "", Extended<Rotation<double>>,
                   Unscented<Rotation<double>>, Extended<World<double>>) {
  Random random(GENERATE(1U, 2U, 3U));
  const Mat W = so3::exp(random_matrix(random, 3));
  const Mat B = frame_of<TestType> == Frame::world ? W : identity(3);
  const Mat x = random_matrix(random, 3);
  const Mat P = 0.125L * random_covariance(random, 3);
  auto plain = start<TestType>(x, P);
  auto turned = start<TestType>(so3::log(W * so3::exp(x)), B * P * B.t());
  for (int k = 0; k < 5; ++k) {
    const auto motion = gyro<double>(random_matrix(random, 3), 0.01);
    const Mat direction = random_matrix(random, 3);
    const Mat R = 0.125L * random_covariance(random, 3);
    REQUIRE(plain.predict(motion) == Status::ok);
    REQUIRE(turned.predict(motion) == Status::ok);
    const Mat z = Mat(plain.state().matrix()).t() * direction + random_matrix(random, 3, 1, 0.3);
    REQUIRE(plain.update(sighting<double>(direction, R), z.as<double, 3>()));
    REQUIRE(turned.update(sighting<double>(W * direction, R), z.as<double, 3>()));
  }
  CHECK(within(turned.state().matrix(), W * plain.state().matrix(), rounding<double>));
  CHECK(close_covariance(turned.covariance(), B * plain.covariance() * B.t(), rounding<double>));
}

TEMPLATE_TEST_CASE("in the world's frame, gravity says nothing of yaw", "", Extended<World<double>>,
                   (Extended<World<float>, SquareRoot>), Unscented<World<double>>) {
  using T = typename TestType::Scalar;
  const Mat up = column({0, 0, 1});
  const Mat tilt = GENERATE(column({0, 0, 0}), column({1, -0.5, 0}));
  const Mat seen = so3::exp(tilt).t() * up;
  const auto gravity = sighting<T>(up, 1e-4L * identity(3));
  Random random(1);
  auto filter = start<TestType>(tilt, diagonal({1e-4, 1e-4, 0.25}));
  const int steps = 400;
  for (int k = 0; k < steps; ++k) {
    REQUIRE(filter.predict(gyro<T>(random_matrix(random, 3, 1, 1e-4), 1e-8)) == Status::ok);
    REQUIRE(filter.update(gravity, (seen + random_matrix(random, 3, 1, 0.01)).as<T, 3>()));
  }
  // The yaw only takes the gyro's random walk, whose deviation is 0.002. Each predict and each
  // update rounds its variance.
  CHECK(close(filter.covariance()(2, 2), 0.25L + steps * 1e-8L,
              2 * steps * Real{std::numeric_limits<T>::epsilon()}));
  CHECK(
      within(so3::minus(Frame::world, filter.state().matrix(), so3::exp(tilt)), Mat(3, 1), 0.008));
}

TEMPLATE_TEST_CASE("sigma points carry a rotation through a turn however uncertain it is", "",
                   Unscented<Rotation<double>>, Unscented<Rotation<float>>,
                   Unscented<World<double>>) {
  using T = typename TestType::Scalar;
  const Real sd = GENERATE(0.5L, 1.5L, 1.8138L, 3.6276L, 10.0L, 1000.0L);  // pi and 2 pi / sqrt(3)
  CAPTURE(sd);
  const Mat x = column({0.5, -1, 0.25});
  const Mat turn = column({-0.75, 0.5, 1});
  const Mat P = sd * sd * Mat{{1, 0.25, 0}, {0.25, 0.5, 0}, {0, 0, 1}};
  auto filter = start<TestType>(x, P);
  REQUIRE(filter.predict(gyro<T>(turn, 0)) == Status::ok);
  const Mat F = frame_of<TestType> == Frame::world ? identity(3) : so3::exp(turn).t();
  CHECK(within(filter.state().matrix(), so3::exp(x) * so3::exp(turn), rounding<T>));
  CHECK(close_covariance(filter.covariance(), F * P * F.t(), rounding<T>));
}

}  // namespace
}  // namespace test::attitude
