// Readings of a state's angles that nobody declared to be angles, and angles that are missing.
#include <kalman/models/kinematic.hpp>
#include <kalman/spaces/angle.hpp>

#include "support/filters.hpp"

namespace test::read_angles {
namespace {

template <class T>
using HeadingAndBias = kalman::WithAngles<Vector<T, 2>, 0>;

template <class T, class Form>
using Linear = kalman::KalmanFilter<T, 2, 0, 0, Form, HeadingAndBias<T>>;
template <class T, class Form>
using Extended = kalman::ExtendedKalmanFilterOn<HeadingAndBias<T>, 0, 0, Form>;
template <class T>
using Unscented = kalman::UnscentedKalmanFilterOn<HeadingAndBias<T>>;

template <class T>
constexpr auto row_as_matrix = [](const Mat& H, Real R) {
  return kalman::LinearSensor<T, 2, 1>(H.as<T, 1, 2>(), static_cast<T>(R));
};

template <class T>
constexpr auto row_as_function = [](const Mat& H, Real R) {
  const auto h = [a = T(H(0, 0)), b = T(H(0, 1))](const auto& x) { return a * x[0] + b * x[1]; };
  return kalman::make_sensor(h, static_cast<T>(R));
};

// The reading is made on the far side of the seam. The expected filter gets it on the near side.
template <class Filter, class MakeSensor>
void check_across_seam(const Mat& H, const MakeSensor& sensor_of) {
  using T = typename Filter::Scalar;
  const Real R = 0.01L * H(0, 0) * H(0, 0);
  for (const Mat& headings : {column({3.1, -3.1}), column({-3.1, 2.9}), column({3.1, 3.1})}) {
    CAPTURE(H, headings);
    ReferenceFilter expected{column({headings(0), 0.125}), diagonal({0.01, 0.0025})};
    Filter filter(expected.x.as<T, 2>(), expected.P.as<T, 2, 2>());
    const Real near = headings(0) + std::remainder(headings(1) - headings(0), 2 * pi);
    const auto result =
        filter.update(sensor_of(H, R), (H * column({headings(1), 0.125})).as<T, 1>());
    REQUIRE(result);
    check_innovation(innovation_of(result), expected.update(H, R, H * column({near, 0.125})),
                     rounding<T>);
    CHECK(within(filter.state()[0], 0, static_cast<T>(pi)));
    expected.x(0) = filter.state()[0] + std::remainder(expected.x(0) - filter.state()[0], 2 * pi);
    check_estimate(filter, expected, rounding<T>);
  }
}

const std::vector<Mat> rows{{{1, 0}},    {{-1, 0}},       {{1, 1}},
                            {{-1, 0.5}}, {{180 / pi, 0}}, {{180 / pi, 180 / pi}}};

TEMPLATE_TEST_CASE("a row of H that picks an angle takes the short way round", "",
                   (Linear<double, Joseph>), (Extended<float, Standard>), Unscented<double>) {
  using T = typename TestType::Scalar;
  for (const Mat& H : rows) check_across_seam<TestType>(H, row_as_matrix<T>);
  check_across_seam<TestType>({{0.125, 0}}, row_as_matrix<T>);
  check_across_seam<TestType>(
      {{1, 0}}, [](const Mat&, Real R) { return kalman::StateSensor<T, 2, 0>(static_cast<T>(R)); });
}

TEMPLATE_TEST_CASE("a function that picks an angle takes the short way round", "",
                   (Extended<double, SquareRoot>), (Extended<float, Standard>), Unscented<double>,
                   Unscented<float>) {
  for (const Mat& H : rows)
    check_across_seam<TestType>(H, row_as_function<typename TestType::Scalar>);
}

TEMPLATE_TEST_CASE("a function may wrap the angle that it picks", "", (Extended<float, Standard>),
                   Unscented<double>) {
  using T = typename TestType::Scalar;
  check_across_seam<TestType>({{1, 1}}, [](const Mat&, Real R) {
    const auto h = [](const auto& x) {
      return kalman::wrap_angle(x[0] + x[1] - T(0.125)) + T(0.125);
    };
    return kalman::make_sensor(h, static_cast<T>(R));
  });
}

TEMPLATE_TEST_CASE("a function may wrap an angle that it reads alone, in any unit", "",
                   Unscented<float>, Unscented<double>) {
  using T = typename TestType::Scalar;
  const Real period = GENERATE(1e-6L, 1.0L, 3.0L, 360.0L, 1e6L);
  const Real sd = GENERATE(0.02L, 0.1L, 0.9L);
  CAPTURE(period, sd);
  const Mat H{{period / (2 * pi), 0}};
  const Real R = 1e-3L * period * period;
  const auto h = [gain = T(H(0, 0)), turn = T(period)](const auto& x) {
    return x[0] < 0 ? gain * x[0] + turn : gain * x[0];
  };
  ReferenceFilter expected{column({0.01, 0}), diagonal({sd * sd, 1})};
  TestType filter(expected.x.as<T, 2>(), expected.P.as<T, 2, 2>());
  REQUIRE(filter.update(kalman::make_sensor(h, static_cast<T>(R)), static_cast<T>(0.99L * period)));
  expected.update(H, R, -0.01L * period);
  check_estimate(filter, expected, rounding<T>);
}

TEMPLATE_TEST_CASE("sigma points turn an angle by a rate however uncertain that is", "", float,
                   double) {
  using T = TestType;
  const Real sd = GENERATE(0.125L, 2.2214L, 4.4429L, 50.0L, 1e3L, 1e4L, 1e7L);
  CAPTURE(sd);
  ReferenceFilter expected{column({3, 0}), diagonal({0.01, sd * sd})};
  Unscented<T> filter(expected.x.as<T, 2>(), expected.P.as<T, 2, 2>());
  const auto turn = [](const auto& x) { return kalman::vector(x[0] + x[1], x[1]); };
  REQUIRE(filter.predict(kalman::make_process(turn, Mat(2, 2).as<T, 2, 2>())) == Status::ok);
  expected.predict({{1, 1}, {0, 1}}, Mat(2, 2));
  CHECK(within(filter.state(), expected.x, rounding<T>));
  CHECK(close_covariance(filter.covariance(), expected.P, rounding<T>));
}

TEST_CASE("a large residual of anything else is left as it is") {
  const Mat H = GENERATE(Mat{{0, 1}}, Mat{{0.25, 1}}, Mat{{2, 1}});
  ReferenceFilter expected{column({0.5, 0}), diagonal({0.01, 100})};
  Unscented<double> by_function(expected.x.as<double, 2>(), expected.P.as<double, 2, 2>());
  Unscented<double> by_matrix = by_function;
  REQUIRE(by_function.update(row_as_function<double>(H, 1), 20.0));
  REQUIRE(by_matrix.update(row_as_matrix<double>(H, 1), 20.0));
  expected.update(H, 1, 20);
  check_estimate(by_function, expected, rounding<double>);
  check_estimate(by_matrix, expected, rounding<double>);
}

TEMPLATE_TEST_CASE("a turn is taken off only where the rest of the component is known", "",
                   (Extended<double, SquareRoot>), (Extended<float, Standard>), Unscented<double>) {
  using T = typename TestType::Scalar;
  struct Case {
    Mat H;
    Real sd;  // of the entry that is no angle
    Real R;
    bool wraps;
  };
  const Real degrees = 180 / pi;
  for (const Case& c : std::vector<Case>{{{{1, 1}}, 10, 0.01, false},  // a pole of 1 m on a cart
                                         {{{0.99, 1}}, 10, 0.01, false},
                                         {{{1, 1}}, 1.125, 0.01, false},
                                         {{{1, 1}}, 1, 0.01, true},
                                         {{{-1, 0.125}}, 7, 0.01, true},
                                         {{{1, 1}}, 0.125, 25, false},  // a coarse fix of its tip
                                         {{{1, 0}}, 10, 25, true},
                                         {{{degrees, 1}}, 50, 1, true},
                                         {{{degrees, 1}}, 60, 1, false},
                                         {{{0.5, 0}}, 10, 0.01, true},
                                         {{{3, 0}}, 10, 0.01, true},
                                         {{{0.5, 1}}, 0.125, 0.01, false}}) {
    CAPTURE(c.H, c.sd, c.R);
    const Mat P = diagonal({0.01, c.sd * c.sd});
    const TestType start(Vector<T, 2>::Zero(), P.as<T, 2, 2>());
    const Real radian = std::abs(c.H(0, 0));
    const auto check = [&](const auto& sensor) {
      const auto residual = [&](const auto& any) {
        return start.score(any, static_cast<T>(5 * radian)).residual();
      };
      CHECK(close(residual(sensor), (c.wraps ? 5 - 2 * pi : 5) * radian, rounding<T>));
      CHECK(close(residual(sensor.template with_angles<>()), 5 * radian, rounding<T>));
    };
    check(row_as_matrix<T>(c.H, c.R));
    check(row_as_function<T>(c.H, c.R));
  }
}

TEST_CASE("with_angles<>() undoes a declaration, and lasts through a sensor's other calls") {
  const Extended<double, SquareRoot> filter(Vector<double, 2>::Zero(),
                                            Matrix<double, 2>::Identity());
  const auto R = [](const auto&) { return 1.0; };
  const auto check = [&](const auto& compass) {
    const auto plain = compass.template with_angles<0>().template with_angles<>();
    CHECK(filter.score(plain.with_noise(R).on(kalman::entries(0, 1)), 5.0).residual()[0] == 5);
    const auto declared = plain.with_noise(R).template with_angles<0>();
    CHECK(close(filter.score(declared, 5.0).residual(), 5 - 2 * pi, rounding<double>));
  };
  check(row_as_matrix<double>({{1, 0}}, 1));
  check(row_as_function<double>({{1, 0}}, 1));
}

TEST_CASE("sigma points read an angle however uncertain it is") {
  const Real sd = GENERATE(1.0L, 2.2214L, 4.4429L, 30.0L, 1e4L);  // pi and 2 pi / sqrt(2)
  CAPTURE(sd);
  ReferenceFilter expected{column({3, 0}), {{sd * sd, sd / 4}, {sd / 4, 1}}};
  Unscented<double> filter(expected.x.as<double, 2>(), expected.P.as<double, 2, 2>());
  Unscented<double> declared = filter;
  const auto compass = row_as_function<double>({{1, 1}}, 0.25);
  REQUIRE(filter.update(compass, 2.0));
  REQUIRE(declared.update(compass.with_angles<0>(), 2 - 2 * pi));
  expected.update({{1, 1}}, 0.25, 2);
  // The expected P is a difference, so it has the rounding error of the prior in long double.
  const Real tolerance = rounding<double> + sd * sd * rounding<Real>;
  check_estimate(filter, expected, tolerance);
  check_estimate(declared, expected, tolerance);
}

TEMPLATE_TEST_CASE("a missing angle equals a smaller sensor", "", double, float) {
  using T = TestType;
  using std::atan2, std::hypot;
  // The bearing is to a point inside the sigma points, on the seam, at the estimate, or far off.
  const T mark = GENERATE(T(0.1), T(-0.1), T(0), T(50));
  const auto range = [](const auto& x) { return hypot(3 - x[0], x[1]); };
  const auto both = [=](const auto& x) {
    return kalman::vector(range(x), atan2(-x[1], mark - x[0]));
  };
  const Matrix<T, 2> R = Mat{{0.01, 0.005}, {0.005, 0.01}}.as<T, 2, 2>();
  both_methods<Vector<T, 2>>([&](auto tag) {
    typename decltype(tag)::type whole(Vector<T, 2>(0, 0), identity(2).as<T, 2, 2>());
    auto smaller = whole;
    const auto result = whole.update(kalman::make_sensor(both, R).template with_angles<1>(),
                                     Vector<T, 2>(T(2.5), T(nan)), kalman::skip_missing);
    const auto expected = smaller.update(kalman::make_sensor(range, R(0, 0)), T(2.5));
    REQUIRE(result);
    CHECK(close(result.log_likelihood(), expected.log_likelihood(), rounding<T>));
    check_estimate(whole, {smaller.state(), smaller.covariance()}, rounding<T>);
    if constexpr (std::is_same_v<decltype(whole), kalman::UnscentedKalmanFilter<T, 2>>)
      CHECK(within(column({whole.state()[0], whole.covariance()(0, 0)}), column({0.6066, 0.0785}),
                   5e-5));
  });
}

}  // namespace
}  // namespace test::read_angles
