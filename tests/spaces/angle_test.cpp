#include <kalman/models/angle.hpp>

#include "support/filters.hpp"

namespace test {
namespace {

constexpr Real degree = pi / 180;

template <class T>
using Heading = kalman::WithAngles<Vector<T, 1>, 0>;

TEST_CASE("an angle wraps into [-pi, pi], however large") {
  CHECK(kalman::wrap_angle(-3.0) == -3);
  CHECK(within(kalman::wrap_angle(4.0), 4 - 2 * pi, 1e-15));
  CHECK(within(kalman::wrap_angle(-100.0F), 32 * pi - 100, 1e-5));
  CHECK(std::fabs(kalman::wrap_angle(1e17)) <= pi);
  CHECK(std::fabs(kalman::wrap_angle(-1e38F)) <= static_cast<float>(pi));
  CHECK(std::isnan(kalman::wrap_angle(inf)));

  const auto wrapped = kalman::wrap_angle(3 * kalman::Dual<double, 2>::variable(2, 0));
  CHECK(within(wrapped.value(), 6 - 2 * pi, 1e-15));
  CHECK(wrapped.derivative(0) == 3);
}

template <class Filter, class Sensor>
void check_headings(const Sensor& compass) {
  using T = typename Filter::Scalar;
  // Each pair straddles a seam: that of 0 to 360 degrees, or that of -180 to 180.
  for (const Mat& row :
       {column({359, 1, 0}), column({179, -175, -178}), column({-179, 175, 178})}) {
    const Mat angles = degree * row;
    Filter filter(static_cast<T>(angles(0)), 0.25);
    REQUIRE(filter.update(compass, static_cast<T>(angles(1))));
    check_estimate(filter, {angles(2), 0.125}, rounding<T>);
  }

  Filter filter(T(1e17), 0.25);
  REQUIRE(filter.update(compass, T(-1e17)));
  CHECK(within(filter.state(), 0, static_cast<T>(pi)));
  CHECK(filter.update(compass, T(inf)).status() == Status::not_finite);
}

template <class T>
void check_headings() {
  each_form([](auto form) {
    check_headings<kalman::KalmanFilter<T, 1, 0, 0, decltype(form), Heading<T>>>(
        kalman::LinearSensor<T, 1, 1>(1, 0.25).template with_angles<0>());
  });
  const auto compass =
      kalman::make_sensor([](const auto& x) { return x[0]; }, T(0.25)).template with_angles<0>();
  each_nonlinear_filter<Heading<T>>(
      [&](auto tag) { check_headings<typename decltype(tag)::type>(compass); });
}

TEST_CASE("headings on the two sides of a seam meet in the middle") {
  check_headings<double>();
  check_headings<float>();
}

TEST_CASE("an angle is averaged correctly however large its sd") {
  const auto turn = [](const auto& x) { return x[0] + 1; };
  const auto read = [](const auto& x) {
    using std::atan2, std::cos, std::sin;
    return atan2(sin(x[0]), cos(x[0]));
  };
  const auto check = [&](auto tag, Real turned) {
    for (const double sd : {0.1, 1.0, 3.0, pi, 4.0, 2 * pi, 30.0, 128 * pi, 1e4}) {
      CAPTURE(sd);
      const Real P = sd * sd;
      typename decltype(tag)::type filter(3, sd * sd);
      REQUIRE(filter.predict(kalman::make_process(turn, decltype(filter.covariance())::Zero())) ==
              Status::ok);
      check_estimate(filter, {turned, P}, 1e-9);

      REQUIRE(filter.update(kalman::make_sensor(read, 1.0).template with_angles<0>(), 4.5));
      check_estimate(filter, {turned + 0.5L * P / (P + 1), P / (P + 1)}, 1e-7);
    }
  };
  both_methods<Heading<double>>([&](auto tag) { check(tag, 4 - 2 * pi); });
  // Here only the reading is known to be an angle.
  check(Tag<kalman::UnscentedKalmanFilter<double, 1>>(), 4);
}

TEST_CASE("only the listed entries of a state and a reading wrap") {
  const Eigen::Matrix2d I = Eigen::Matrix2d::Identity();
  kalman::KalmanFilter<double, 2, 2, 0, Joseph, kalman::WithAngles<Eigen::Vector2d, 1>> filter(
      Eigen::Vector2d(10, 1), I,
      kalman::LinearProcess<double, 2>(Mat{{4, 0}, {0, 4}}.as<double, 2, 2>(), I),
      kalman::LinearSensor<double, 2, 2>(I, I).with_angles<1>());
  REQUIRE(filter.predict() == Status::ok);
  CHECK(close(filter.state(), column({40, 4 - 2 * pi}), rounding<double>));
  CHECK(close(filter.score(Eigen::Vector2d(50, 5)).residual(), column({10, 1}), rounding<double>));
}

}  // namespace
}  // namespace test
