// reset of some entries, inflate, keep_within, hold and huber, against the textbook in long double.
#include <kalman/spaces/rotation.hpp>

#include "filters/options/rig.hpp"

namespace test::steering {
namespace {

TEMPLATE_TEST_CASE("entries start again, uncorrelated with the rest", "", EVERY_FILTER) {
  Rig<TestType> rig;
  using T = typename TestType::Scalar;
  const auto reset = [&](int i, int j, const Mat& values, const Mat& P) {
    return rig.filter.reset(entries(i, j), values.as<T, 2>(), P.as<T, 2, 2>());
  };
  const auto before = bytes_of(rig.filter);
  CHECK(reset(3, 3, column({5, 6}), identity(2)) == Status::invalid_argument);
  CHECK(reset(4, 1, column({5, 6}), identity(2)) == Status::invalid_argument);
  CHECK(reset(3, 1, column({5, nan}), identity(2)) == Status::not_finite);
  CHECK(reset(3, 1, column({5, 6}), {{1, 2}, {2, 1}}) == Status::not_a_covariance);
  CHECK(bytes_of(rig.filter) == before);

  const Mat P = GENERATE(Mat{{2, 0.5}, {0.5, 3}}, Mat{{4, 2}, {2, 1}}, Mat{{0, 0}, {0, 1}});
  REQUIRE(reset(3, 1, column({5, 6}), P) == Status::ok);
  restart(rig.expected, {3, 1}, column({5, 6}), P);
  rig.check();
}

TEMPLATE_TEST_CASE("inflate multiplies P by a factor of at least 1", "", EVERY_FILTER) {
  Rig<TestType> rig;
  using T = typename TestType::Scalar;
  REQUIRE(rig.filter.inflate(4.5) == Status::ok);
  rig.expected.P = 4.5 * rig.expected.P;
  rig.check();

  const auto before = bytes_of(rig.filter);
  CHECK(rig.filter.inflate(0.5) == Status::invalid_argument);
  CHECK(rig.filter.inflate(static_cast<T>(nan)) == Status::not_finite);
  CHECK(rig.filter.inflate(std::numeric_limits<T>::max()) == Status::not_finite);
  CHECK(bytes_of(rig.filter) == before);
}

TEMPLATE_TEST_CASE("keep_within moves x as an exact reading of the bound would", "", EVERY_FILTER) {
  Rig<TestType> rig;
  using T = typename TestType::Scalar;
  const T endless = std::numeric_limits<T>::infinity();
  const auto before = bytes_of(rig.filter);
  CHECK(rig.filter.keep_within(2, -endless, 100) == Status::ok);
  CHECK(rig.filter.keep_within(2, 1, 0) == Status::invalid_argument);
  CHECK(rig.filter.keep_within(4, 0, 1) == Status::invalid_argument);
  CHECK(rig.filter.keep_within(2, static_cast<T>(nan), 1) == Status::not_finite);
  CHECK(rig.filter.keep_within(2, endless, endless) == Status::not_finite);
  CHECK(bytes_of(rig.filter) == before);

  const T bound = GENERATE(T(-7), T(7));
  REQUIRE(rig.filter.keep_within(2, bound > 0 ? bound : -endless, bound > 0 ? 8 : bound) ==
          Status::ok);
  ReferenceFilter pinned = rig.expected;
  pinned.update({{0, 0, 1, 0}}, 0, bound);
  rig.expected.x = pinned.x;
  rig.check();
  CHECK(rig.filter.state()[2] == bound);

  rig.start(Mat(4, 1), diagonal({1, 1, 0, 1}));
  CHECK(rig.filter.keep_within(2, 1, 2) == Status::singular);
}

TEMPLATE_TEST_CASE("hold gives the true covariance of its reduced gain", "", EVERY_FILTER) {
  Rig<TestType> rig;
  const Mat z = column({1, -2});
  const auto before = bytes_of(rig.filter);
  CHECK(rig.update(z, kalman::hold(entries(0, 4)), kalman::with_gain).status() ==
        Status::invalid_argument);
  CHECK(rig.update(z, kalman::hold(entries(1, 1)), kalman::with_gain).status() ==
        Status::invalid_argument);
  CHECK(rig.update(column({1, nan}), kalman::hold(entries(0)), kalman::with_gain).status() ==
        Status::not_finite);
  CHECK(bytes_of(rig.filter) == before);

  for (const auto& held : {entries(3, 0, 1), entries(2, 1, 3)}) {
    const Mat x = rig.filter.state();
    const auto result = rig.update(z, kalman::hold(held), kalman::with_gain);
    const std::vector<int> rows{held[0], held[1], held[2]};
    check_innovation(innovation_of(result), update_holding(rig.expected, rig.H, rig.R, z, rows),
                     rig.tolerance);
    rig.check();
    CHECK(Mat(rig.filter.state()).pick(rows) == x.pick(rows));
  }
}

TEMPLATE_TEST_CASE("huber grows R beyond its threshold", "", EVERY_FILTER) {
  Rig<TestType> rig;
  const auto before = bytes_of(rig.filter);
  const Gate gate = Gate::probability(0.99);
  CHECK(rig.update(column({1, 2}), kalman::huber(0), gate).status() == Status::invalid_argument);
  CHECK(rig.update(column({1, 2}), kalman::huber(nan), gate).status() == Status::invalid_argument);
  CHECK(rig.update(column({90, 0}), kalman::huber(2), gate).status() == Status::gated);
  CHECK(bytes_of(rig.filter) == before);

  const Real miss = GENERATE(0.25, 40);
  const Mat z = Mat((rig.H * rig.expected.x + column({miss, 0})).template as<float, 2>());
  const Mat R = grown(rig.expected, rig.H, rig.R, z, 1.5);
  CHECK((R == rig.R) == (miss < 1));
  const auto result = rig.update(z, kalman::huber(1.5), Gate());
  CHECK(result);
  CHECK(close(result.nis(), ReferenceFilter(rig.expected).update(rig.H, rig.R, z).nis,
              rig.tolerance));
  rig.expected.update(rig.H, R, z);
  rig.check();
}

TEST_CASE("the options combine") {
  Rig<Extended> rig;
  const Mat own{{2, 0.5}, {0.5, 1}};
  const auto result = rig.update(column({30, nan}), kalman::huber(2), kalman::hold(entries(1)),
                                 kalman::own_noise(own.as<double, 2, 2>()), kalman::skip_missing,
                                 kalman::Iterations::at_most(3));
  REQUIRE(result);
  const Mat H = rig.H.pick({0});
  update_holding(rig.expected, H, grown(rig.expected, H, 2, 30, 2), 30, {1});
  rig.check();
}

TEST_CASE("SquareRoot stays factored through every intervention") {
  // P has the variance 1e16 along (1, 1) and 1 across it, which no matrix of floats can hold.
  LinearFactored filter(Vector<float, 4>::Zero(), diagonal({1e16, 1e16, 1, 1}).as<float, 4, 4>());
  const auto sensor = Rig<LinearFactored>::sensor_of({{1, -1, 0, 0}, {0, 0, 1, 1}}, identity(2));
  const Vector<float, 2> z(0, 0);
  REQUIRE(filter.update(sensor, z));
  REQUIRE(filter.inflate(3) == Status::ok);
  REQUIRE(filter.reset(entries(3), 1.0F, 2.0F) == Status::ok);
  REQUIRE(filter.keep_within(2, 1, 2) == Status::ok);
  REQUIRE(filter.update(sensor, z, kalman::hold(entries(2, 3))));
  CHECK(close(filter.score(sensor, z).covariance()(0, 0), 0.75 + 1, rounding<float>));
}

template <class T>
struct Craft {
  kalman::Angle<T> pan;
  kalman::Rotation<T> attitude;
  Vector<T, 2> bias;
  static constexpr auto parts = kalman::parts(&Craft::pan, &Craft::attitude, &Craft::bias);
};

TEST_CASE("the parts of a state are steered by their entries") {
  Random random(3);
  const Mat P = random_covariance(random, 6);
  kalman::ExtendedKalmanFilterOn<Craft<double>> filter({3.0, {}, {1, 2}}, P.as<double, 6, 6>());

  SECTION("a rotation starts again whole") {
    const auto turned = kalman::Rotation<double>::exp(Vector<double, 3>(0.1, 0.2, 2));
    const Matrix<double, 3> I = Matrix<double, 3>::Identity();
    CHECK(filter.reset(entries(2, 3, 4), turned, I) == Status::invalid_argument);
    CHECK(filter.reset(entries(2), 0.5, 1.0) == Status::invalid_argument);
    CHECK(filter.keep_within(2, 0, 1) == Status::invalid_argument);
    REQUIRE(filter.reset(kalman::entries_of(&Craft<double>::attitude), turned, I) == Status::ok);
    ReferenceFilter expected{Mat(6, 1), P};
    restart(expected, {1, 2, 3}, Mat(3, 1), I);
    CHECK(close(filter.covariance(), expected.P, rounding<double>));
    CHECK(close(filter.state().attitude.log(), column({0.1, 0.2, 2}), rounding<double>));
  }
  SECTION("an angle goes to the nearer bound, across the seam") {
    REQUIRE(filter.keep_within(0, -3, 0) == Status::ok);
    const Real moved = 2 * pi - 6;
    CHECK(filter.state().pan.radians() == -3);
    CHECK(close(filter.state().attitude.log(), moved / P(0, 0) * P.pick({1, 2, 3}, {0}),
                rounding<double>));
  }
}

TEST_CASE("an iterated update that overshoots still reaches the optimum") {
  // Newton's method on atan diverges from beyond 1.39. The optimum solves
  // (x - 2) / P + atan(x) / (1 + x^2) / R = 0, which is 2 R / (P + R) up to terms in x^3.
  kalman::ExtendedKalmanFilter<double, 1> filter(2.0, 100.0);
  const auto sensor = kalman::make_sensor([](const auto& x) { return atan(x[0]); }, 1e-4);
  REQUIRE(filter.update(sensor, 0.0, kalman::Iterations::at_most(30)));
  CHECK(within(filter.state(), 2e-4 / 100.0001, 1e-12));
  CHECK(close(filter.covariance(), 1 / (1e4 + 0.01), 1e-9));

  REQUIRE(filter.reset(2.0, 100.0) == Status::ok);
  const auto to_reading = [&](double z) { return kalman::reading(sensor, z); };
  REQUIRE(filter.update_many(std::array<double, 1>{}, to_reading, kalman::Iterations::at_most(30)));
  CHECK(within(filter.state(), 2e-4 / 100.0001, 1e-12));
}

TEST_CASE("a factor keeps its held block beside a vague state") {
  Rig<LinearFactored> rig;
  rig.start(Mat(4, 1), diagonal({1e8, 1, 1, 1}));
  rig.H = {{1, 0, 0, 0}, {1, 1, 0, 0}};
  rig.R = identity(2);
  REQUIRE(rig.update(column({1, 2}), kalman::hold(entries(1))));
  CHECK(close(rig.filter.covariance()(1, 1), 1, rig.tolerance));
}

// The mean squared error of a random walk's estimate, with a share of readings far noisier than R.
template <class... Options>
double squared_error(double wild_sd, const Options&... options) {
  Random random(11);
  kalman::KalmanFilter<double, 1, 1> filter(0.0, 1.0, kalman::LinearProcess<double, 1>(1.0, 0.1),
                                            kalman::LinearSensor<double, 1, 1>(1.0, 1.0));
  constexpr int steps = 20000;
  double truth = 0;
  double sum = 0;
  for (int k = 0; k < steps; ++k) {
    truth += random.normal(std::sqrt(0.1));
    const double sd = random.chance(0.15) ? wild_sd : 1;
    static_cast<void>(filter.predict());
    static_cast<void>(filter.update(truth + random.normal(sd), options...));
    sum += std::pow(filter.state()[0] - truth, 2);
  }
  return sum / steps;
}

TEST_CASE("huber beats a plain and a gated filter on heavy tails, but not a gate on gross errors") {
  const auto huber = kalman::huber(1.345);
  const Gate gate = Gate::probability(0.99);
  CHECK(squared_error(3, huber) < squared_error(3));
  CHECK(squared_error(3, huber) < squared_error(3, gate));
  CHECK(squared_error(100, huber) < squared_error(100));
  CHECK(squared_error(100, huber) > squared_error(100, gate));
  CHECK(squared_error(100, huber, Gate::probability(0.9999)) < squared_error(100, gate));
}

}  // namespace
}  // namespace test::steering
