#include "support/any_filter.hpp"

namespace test {
namespace {

// The Jacobian of A x + bend (x .* x).
Mat tangent_of(const Mat& A, const Mat& bend, const Mat& x) {
  return A + 2 * bend * diagonal({x(0), x(1), x(2)});
}

TEST_CASE("the Jacobian is taken before the state moves") {
  FOR_EVERY_KIND(kind);
  if (kind.method != Method::extended) return;
  const auto filter = kind.bare(3, 1);
  REQUIRE(filter->predict({0, 0, 0, 1}) == Status::ok);  // f = x^2
  check_estimate(*filter, {9, 36}, 0);
}

TEST_CASE("the extended filter is the textbook filter on the tangent") {
  FOR_EVERY_KIND(kind);
  if (kind.method != Method::extended) return;
  Random random(31);
  const System s = random_system(random, 3, 2);
  const Mat f_bend = random_matrix(random, 3, 3, 0.1);
  const Mat h_bend = random_matrix(random, 2, 3, 0.1);
  const auto filter = kind.bare(s.x0, s.P0);
  ReferenceFilter expected{s.x0, s.P0};
  for (int step = 0; step < 5; ++step) {
    // For a quadratic, the value is the mean of the slopes at 0 and at x, times x.
    const Mat F = tangent_of(s.F, f_bend, expected.x);
    expected.predict(F, s.Q, 0.5 * (s.F - F), Mat(expected.x));
    REQUIRE(filter->predict({s.F, s.Q, {}, f_bend}) == Status::ok);

    const Mat z = random_matrix(random, 2);
    const Mat H = tangent_of(s.H, h_bend, expected.x);
    const Innovation said = expected.update(H, s.R, z - 0.5 * (s.H - H) * expected.x);
    check_innovation(filter->update({s.H, s.R, h_bend}, z), said, kind.tolerance());
    check_estimate(*filter, expected, kind.tolerance());
  }
}

const auto logarithm = [](const auto& x) {
  using std::log;
  return log(x[0]);
};

template <class T>
void check_iterated_update() {
  each_form([](auto form) {
    using Filter = kalman::ExtendedKalmanFilter<T, 1, 1, 1, decltype(form)>;
    const auto update = [](Filter& filter, T z, int bound, Gate gate = {}) {
      return filter.update(logarithm, z, kalman::Iterations::at_most(bound), gate,
                           kalman::with_gain);
    };
    const Filter prior(1, 1, 0, 0.25);

    // The cost (x - 1)^2 + 4 (z - log x)^2 is least at x = 2 for this z.
    const T z = std::log(T(2)) + T(0.5);
    Filter filter = prior;
    const auto settled = update(filter, z, 50);
    REQUIRE(settled);
    CHECK(settled.converged());
    CHECK(settled.iterations() > 2);
    CHECK(settled.iterations() < 50);
    const Real half_the_digits = std::sqrt(std::numeric_limits<T>::epsilon());
    check_estimate(filter, {2, 0.5}, half_the_digits);
    CHECK(close(settled.gain(), 1, half_the_digits));
    CHECK(close(settled.nis(), z * z / 1.25L, rounding<T>));  // of the first linearisation

    // Each pass is one step of Gauss-Newton, and the first is the ordinary update.
    Real x = 1;
    for (int bound = 1; bound <= 3; ++bound) {
      ReferenceFilter expected{1, 1};
      expected.update(1 / x, 0.25, z - std::log(x) + 1);
      x = expected.x(0);
      filter = prior;
      const auto unsettled = update(filter, z, bound);
      CHECK(unsettled.iterations() == bound);
      CHECK(!unsettled.converged());
      check_estimate(filter, expected, rounding<T>);
    }

    filter = prior;
    const auto before = bytes_of(filter);
    CHECK(update(filter, z, 0).status() == Status::invalid_argument);
    CHECK(update(filter, z, 9, Gate::nis(1)).status() == Status::gated);
    CHECK(bytes_of(filter) == before);

    // The first pass lands on a negative x, which has no logarithm. The least cost is at x = 1/16.
    const auto shortened = update(filter, std::log(T(0.0625)) - T(0.0146484375), 50);
    CHECK(shortened.converged());
    CHECK(close(filter.state(), 0.0625, half_the_digits));
  });
}

TEST_CASE("the iterated update finds the most probable state") {
  check_iterated_update<double>();
  check_iterated_update<float>();
}

template <class T>
void check_model_outputs() {
  each_nonlinear_filter<Vector<T, 1>>([](auto tag) {
    for (const T x : {T(-1), T(0)}) {
      typename decltype(tag)::type filter(x, 1);
      const auto before = bytes_of(filter);
      CHECK(filter.predict(kalman::make_process(logarithm, T(1))) == Status::not_finite);
      CHECK(filter.update(kalman::make_sensor(logarithm, T(1)), T(1)).status() ==
            Status::not_finite);
      CHECK(bytes_of(filter) == before);
    }
  });
}

TEST_CASE("a model that returns NaN or infinity changes nothing") {
  check_model_outputs<double>();
  check_model_outputs<float>();
}

TEST_CASE("a hand-written Jacobian is used in place of the automatic one") {
  using Eigen::Vector2d;
  const Eigen::Matrix2d I = Eigen::Matrix2d::Identity();
  const auto f = [](const Vector2d& x, double dt) {
    return Vector2d(x[0] + dt * x[1] * x[1], x[1]);
  };
  const auto df = [](const Vector2d& x, double dt) {
    return Mat{{1, 2 * dt * x[1]}, {0, 1}}.as<double, 2, 2>();
  };
  const auto h = [](const Vector2d& x) { return x[0] * x[1]; };
  const auto dh = [](const Vector2d& x) { return Eigen::RowVector2d(x[1], x[0]); };

  kalman::ExtendedKalmanFilter<double, 2> filter(Vector2d(1, 2), I);
  REQUIRE(filter.predict(kalman::make_process(f, I).with_jacobian(df), 0.5) == Status::ok);
  ReferenceFilter expected{column({3, 2}), {{6, 2}, {2, 2}}};
  check_estimate(filter, expected, rounding<double>);
  REQUIRE(filter.update(kalman::make_sensor(h, 1.0).with_jacobian(dh), 7));
  expected.update({{2, 3}}, 1, 7 + 6);
  check_estimate(filter, expected, rounding<double>);

  const auto before = bytes_of(filter);
  const auto given = [&](const Eigen::RowVectorXd& slope) {
    const auto fixed = [&](const Vector2d&) { return slope; };
    return filter.update(kalman::make_sensor(h, 1.0).with_jacobian(fixed), 7).status();
  };
  CHECK(given(Eigen::RowVector2d(1, nan)) == Status::not_finite);
  CHECK(given(Eigen::RowVectorXd(0)) == Status::invalid_argument);
  CHECK(bytes_of(filter) == before);
}

}  // namespace
}  // namespace test
