// States and readings that are not vectors.
#include <kalman/spaces/rotation.hpp>
#include <kalman/tuning/consistency.hpp>

#include "support/allocations.hpp"
#include "support/filters.hpp"

namespace test {
namespace {

using kalman::Rotation;

Mat cross_matrix(const Mat& v) { return {{0, -v(2), v(1)}, {v(2), 0, -v(0)}, {-v(1), v(0), 0}}; }

// The rotation matrix of a rotation vector, by the series of the matrix exponential.
Mat rotation_by(const Mat& v) {
  Mat sum = identity(3);
  for (int k = 40; k >= 1; --k) sum = identity(3) + 1.0L / k * cross_matrix(v) * sum;
  return sum;
}

template <class T>
void check_exp_and_log() {
  for (const Real angle : {0.0L, 1e-20L, 1e-6L, 1e-4L, 3e-4L, 0.018L, 0.04L, 1.0L, 3.14L}) {
    CAPTURE(angle);
    const Mat v = angle / 7 * column({2, -3, 6});
    const auto rotation = Rotation<T>::exp(v.as<T, 3>());
    CHECK(close(rotation.matrix(), rotation_by(v), rounding<T> / 50));
    CHECK(close(rotation.log(), v, rounding<T> / 50));
    CHECK(close(Rotation<T>(Eigen::Quaternion<T>(-3 * rotation.quaternion().coeffs())).log(), v,
                rounding<T> / 50));
  }
}

TEST_CASE("a rotation's exp is the matrix exponential, and its log undoes it") {
  check_exp_and_log<double>();
  check_exp_and_log<float>();
}

template <class T>
void check_attitude_readings() {
  const auto attitude =
      kalman::make_sensor([](const auto& x) { return x; }, (0.01L * identity(3)).as<T, 3, 3>());
  each_nonlinear_filter<Rotation<T>>([&](auto tag) {
    // The reading is 0.2 rad on, about the body's own y axis. With P = R the estimate goes half
    // way.
    const Mat start = column({2, -1, 2});
    const auto prior = Rotation<T>::exp(start.as<T, 3>());
    const Eigen::Quaternion<T> q =
        (prior * Rotation<T>::exp(Vector<T, 3>(0, T(0.2), 0))).quaternion();
    for (const T sign : {T(1), T(-1)}) {
      typename decltype(tag)::type filter(prior, (0.01L * identity(3)).as<T, 3, 3>());
      REQUIRE(filter.update(attitude, Eigen::Quaternion<T>(sign * q.coeffs())));
      CHECK(close(filter.state().matrix(), rotation_by(start) * rotation_by(column({0, 0.1L, 0})),
                  rounding<T>));
      CHECK(close(filter.covariance(), 0.005L * identity(3), rounding<T>));
      CHECK(close(filter.state().quaternion().norm(), 1, rounding<T> / 100));

      const auto before = bytes_of(filter);
      for (const T bad : {T(0), T(nan), T(inf)}) {
        CHECK(filter.update(attitude, Eigen::Quaternion<T>(bad, 0, 0, 0)).status() ==
              Status::not_finite);
      }
      CHECK(bytes_of(filter) == before);
    }
  });
}

TEST_CASE("an attitude read as q or as -q gives the same unit quaternion") {
  check_attitude_readings<double>();
  check_attitude_readings<float>();
}

template <class T>
struct Mount {
  kalman::Angle<T> pan;
  T zoom;
  static constexpr auto parts = kalman::parts(&Mount::zoom, &Mount::pan);
};

template <class T>
struct Drone {
  Vector<T, 3> position;
  Rotation<T> attitude;
  Mount<T> camera;
  static constexpr auto parts = kalman::parts(&Drone::position, &Drone::attitude, &Drone::camera);
};

void place(Mat& whole, int row, int col, const Mat& block) {
  for (int i = 0; i < 9; ++i) whole(row + i / 3, col + i % 3) = block(i / 3, i % 3);
}

TEST_CASE("a state of parts is filtered as an error-state filter derived by hand would be") {
  STATIC_REQUIRE(kalman::dof_of<Drone<double>> == 8);
  const Mat angles = column({0.3, -0.5, 2}), forward = column({1, 2, 0}),
            turn = column({0.1, 0.2, -0.3});
  const Drone<double> start{{1, 2, 3}, Rotation<double>::exp(angles.as<double, 3>()), {3.0, 2}};
  const auto fly = [&](auto x) {
    x.position += x.attitude * forward.as<double, 3>();
    x.attitude = x.attitude * Rotation<double>::exp(turn.as<double, 3>());
    x.camera.pan = x.camera.pan.radians() + x.camera.zoom / 2;
    return x;
  };
  const auto pan = [](const auto& x) { return x.camera.pan; };

  Mat F = identity(8);
  place(F, 0, 3, -1 * rotation_by(angles) * cross_matrix(forward));
  place(F, 3, 3, rotation_by(turn).t());
  F(7, 6) = 0.5;

  // So small a P that the unscented filter sees a straight model too.
  Random random(101);
  const Mat P = 1e-8L * random_covariance(random, 8);
  both_methods<Drone<double>>([&](auto tag) {
    typename decltype(tag)::type filter(start, P.as<double, 8, 8>());
    ReferenceFilter error{Mat(8, 1), P};
    const auto process = kalman::make_process(fly, P.as<double, 8, 8>());
    Status status = Status::no_model;
    CHECK(allocations_in([&] { status = filter.predict(process); }) == 0);
    REQUIRE(status == Status::ok);
    error.predict(F, P);
    const Drone<double> predicted = filter.state();
    CHECK(close(predicted.position, column({1, 2, 3}) + rotation_by(angles) * forward, 1e-7));
    CHECK(close(predicted.attitude.matrix(), rotation_by(angles) * rotation_by(turn), 1e-7));
    CHECK(close(predicted.camera.pan.radians(), 4 - 2 * pi, 1e-7));

    REQUIRE(filter.update(kalman::make_sensor(pan, 1e-8), 4.0001));
    error.update(identity(8).pick({7}), 1e-8, 1e-4);
    check_estimate(kalman::minus(filter.state(), predicted), filter.covariance(), error, 1e-6);
    CHECK(close(kalman::nees(filter, predicted), error.x.t() * inverse(error.P) * error.x, 1e-6));
  });
}

// A user's own type: a number that stays positive, whose error is relative.
template <class T>
struct Positive {
  T value;

  template <class U>
  Positive<U> plus(const Vector<U, 1>& step) const {
    using std::exp;
    return {value * exp(step[0])};
  }
  Vector<T, 1> minus(const Positive& origin) const {
    using std::log;
    return kalman::vector(log(value / origin.value));
  }
};

TEST_CASE("a user's own type joins by giving plus and minus") {
  const auto square = [](auto x) { return decltype(x){x.value * x.value}; };
  const auto same = kalman::make_sensor([](const auto& x) { return x; }, 2.0);
  both_methods<Positive<double>>([&](auto tag) {
    // In logarithms the square is a doubling, and the mean of two values is their geometric one.
    typename decltype(tag)::type filter(Positive<double>{3}, 0.25);
    REQUIRE(filter.predict(kalman::make_process(square, 1.0)) == Status::ok);
    check_estimate(filter.state().value, filter.covariance(), {9, 2}, rounding<double>);
    REQUIRE(filter.update(same, Positive<double>{4}));
    check_estimate(filter.state().value, filter.covariance(), {6, 1}, rounding<double>);

    const auto before = bytes_of(filter);
    CHECK(filter.update(same, Positive<double>{-1}).status() == Status::not_finite);
    CHECK(filter.reset(Positive<double>{nan}, 1) == Status::not_finite);
    CHECK(bytes_of(filter) == before);
  });
}

}  // namespace
}  // namespace test
