// A reading that brings its own noise, and a state that is edited between steps.
#include "support/filters.hpp"

namespace test::editing {
namespace {

template <class T, class Form>
using Linear = kalman::KalmanFilter<T, 2, 0, 0, Form>;
template <class T, class Form>
using Extended = kalman::ExtendedKalmanFilter<T, 2, 0, 0, Form>;
template <class T>
using Unscented = kalman::UnscentedKalmanFilter<T, 2>;

// Reads both states. The filters that take functions get one.
template <class Filter, class T = typename Filter::Scalar>
auto both_states(const Mat& R) {
  if constexpr (std::is_same_v<Filter, Linear<T, Standard>> ||
                std::is_same_v<Filter, Linear<T, SquareRoot>>) {
    return kalman::LinearSensor<T, 2, 2>(identity(2).as<T, 2, 2>(), R.as<T, 2, 2>());
  } else {
    return kalman::make_sensor([](const auto& x) { return x; }, R.as<T, 2, 2>());
  }
}

TEMPLATE_TEST_CASE("a reading's own noise counts, in the components that are there", "",
                   (Linear<double, Standard>), (Linear<float, SquareRoot>),
                   (Extended<float, Joseph>), Unscented<double>) {
  using T = typename TestType::Scalar;
  const auto sensor = both_states<TestType>(100 * identity(2));
  TestType filter(Vector<T, 2>(0, 0), identity(2).as<T, 2, 2>());
  const auto update = [&](const Mat& z, const Mat& R) {
    return filter.update(sensor, z.as<T, 2>(), kalman::own_noise(R.as<T, 2, 2>()),
                         kalman::skip_missing);
  };

  SECTION("the rows of a missing component may hold anything") {
    const Real junk = GENERATE(nan, inf, -1.0, 0.0, 1e30);
    const int there = GENERATE(0, 1);
    CAPTURE(junk, there);
    const std::vector<int> order{there, 1 - there};
    const auto result =
        update(column({2, nan}).pick(order), Mat{{1, junk}, {junk, junk}}.pick(order, order));
    REQUIRE(result);
    CHECK(close(result.log_likelihood(), -1 - std::log(4 * pi) / 2, rounding<T>));
    check_estimate(filter, {column({1, 0}).pick(order), diagonal({0.5, 1}).pick(order, order)},
                   rounding<T>);
  }
  SECTION("a whole reading uses all of it") {
    const Mat R{{2, -0.5}, {-0.5, 0.25}};
    ReferenceFilter expected{Mat(2, 1), identity(2)};
    check_innovation(innovation_of(update(column({1, 3}), R)),
                     expected.update(identity(2), R, column({1, 3})), rounding<T>);
    check_estimate(filter, expected, rounding<T>);
  }
  SECTION("a bad one changes nothing") {
    const auto before = bytes_of(filter);
    CHECK(update(column({1, 3}), diagonal({1, nan})).status() == Status::not_finite);
    CHECK(update(column({1, nan}), diagonal({-1, 1})).status() == Status::not_a_covariance);
    CHECK(update(column({1, 3}), {{1, 2}, {2, 1}}).status() == Status::not_a_covariance);
    CHECK(update(column({1, 3}), {{1, 0.5}, {0, 1}}).status() == Status::not_a_covariance);
    CHECK(bytes_of(filter) == before);
  }
}

TEMPLATE_TEST_CASE("set_state keeps a factor that P itself cannot hold", "",
                   (Linear<float, SquareRoot>), Unscented<double>) {
  using T = typename TestType::Scalar;
  const Real vague = std::is_same_v<T, float> ? 1e4 : 1e14;
  TestType filter(Vector<T, 2>(0, 0), (vague * identity(2)).as<T, 2, 2>());
  const kalman::LinearProcess<T, 2> motion(Mat{{1, 1}, {0, 1}}.as<T, 2, 2>(),
                                           Mat(2, 2).as<T, 2, 2>());
  const kalman::LinearSensor<T, 2, 1> position(Mat{{1, 0}}.as<T, 1, 2>(), T(1e-4));
  for (const T z : {T(1), T(4), T(9)}) {
    REQUIRE(filter.predict(motion) == Status::ok);
    REQUIRE(filter.set_state(filter.state()) == Status::ok);
    REQUIRE(filter.update(position, z));
  }
  // The least-squares line through three points.
  check_estimate(filter, {column({26.0L / 3, 4}), 1e-4L * Mat{{5.0L / 6, 0.5}, {0.5, 0.5}}},
                 rounding<T>);
}

TEMPLATE_TEST_CASE("set_state changes x alone, and only to a finite one", "",
                   (Linear<double, Standard>), (Extended<float, Joseph>), Unscented<double>) {
  using T = typename TestType::Scalar;
  TestType filter(Vector<T, 2>(1, 2), Mat{{2, 0.3}, {0.3, 1}}.as<T, 2, 2>());
  const Mat P = filter.covariance();
  REQUIRE(filter.set_state(Vector<T, 2>(-3, 4)) == Status::ok);
  CHECK(Mat(filter.state()) == column({-3, 4}));
  CHECK(Mat(filter.covariance()) == P);

  const auto before = bytes_of(filter);
  for (const double bad : {nan, inf})
    CHECK(filter.set_state(column({0, bad}).as<T, 2>()) == Status::not_finite);
  CHECK(bytes_of(filter) == before);

  TestType broken(Vector<T, 2>(1, 2), diagonal({1, -1}).as<T, 2, 2>());
  CHECK(broken.set_state(Vector<T, 2>(0, 0)) == Status::not_a_covariance);
}

TEMPLATE_TEST_CASE("a body with drag can start from rest", "", (Extended<float, Joseph>),
                   (Extended<double, SquareRoot>)) {
  using T = typename TestType::Scalar;
  const auto none = Mat(2, 2).as<T, 2, 2>();
  const auto fall = [](const auto& v) {
    return (v - T(0.1) * v.norm() * v + Vector<T, 2>(0, -1)).eval();
  };
  // A speed that has died away, until its square is 0, is at rest too.
  const T speed = GENERATE(T(0), std::sqrt(std::numeric_limits<T>::min()) / T(1e10));
  CAPTURE(speed);
  TestType filter(Vector<T, 2>(speed, 0), identity(2).as<T, 2, 2>());
  REQUIRE(filter.predict(kalman::make_process(fall, none)) == Status::ok);
  check_estimate(filter, {column({0, -1}), identity(2)}, rounding<T>);
}

TEST_CASE("a generic Q of one argument gets the argument of the predict") {
  const auto Q = [](const auto& dt) { return Matrix<float, 2>(dt * Matrix<float, 2>::Identity()); };
  Extended<float, Joseph> filter(Vector<float, 2>(5, 7), identity(2).as<float, 2, 2>());
  REQUIRE(filter.predict(kalman::make_process([](const auto& x, float) { return x; }, Q), 0.5F) ==
          Status::ok);
  check_estimate(filter, {column({5, 7}), 1.5L * identity(2)}, 0);
}

}  // namespace
}  // namespace test::editing
