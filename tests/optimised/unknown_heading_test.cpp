// Inertial navigation from a cold start. It is here because its 300,000 steps need the optimiser.
#include <kalman/filters/extended.hpp>
#include <kalman/spaces/pose.hpp>
#include <kalman/tuning/consistency.hpp>

#include "support/catch.hpp"
#include "support/mat.hpp"
#include "support/seeded.hpp"

namespace test::unknown_heading {
namespace {

using kalman::Rotation;
using kalman::vector;
using Vector3 = kalman::Vector<double, 3>;
using Covariance = kalman::Matrix<double, 15>;

constexpr int imu_rate = 50;
constexpr double dt = 1.0 / imu_rate;
constexpr double gravity = 9.8;
constexpr double degree = pi / 180;
constexpr double accel_noise = 0.01;  // per root second
constexpr double gyro_noise = 0.001;
constexpr double accel_bias_sd = 0.05;
constexpr double gyro_bias_sd = 0.002;
constexpr double tilt_sd = 2 * degree;
constexpr double heading_sd = 90 * degree;
constexpr double velocity_sd = 0.5;
constexpr double position_sd = 1;

template <class T>
struct Nav {
  kalman::ExtendedPose<T> pose;
  kalman::Vector<T, 3> accel_bias;
  kalman::Vector<T, 3> gyro_bias;
  static constexpr auto parts = kalman::parts(&Nav::pose, &Nav::accel_bias, &Nav::gyro_bias);
};

struct Mechanise {
  template <class T>
  Nav<T> operator()(Nav<T> x, const Vector3& force, const Vector3& rate) const {
    kalman::Vector<T, 3> acceleration = x.pose.attitude * (force - x.accel_bias);
    acceleration[2] += gravity;
    x.pose.position += dt * x.pose.velocity + dt * dt / 2 * acceleration;
    x.pose.velocity += dt * acceleration;
    x.pose.attitude = x.pose.attitude * Rotation<T>::exp(dt * (rate - x.gyro_bias));
    return x;
  }
};

// Independent errors, with one sd for each part.
Covariance by_part(const std::array<double, 5>& sds) {
  Covariance P = Covariance::Zero();
  for (int i = 0; i < 15; ++i) P(i, i) = std::pow(sds[static_cast<std::size_t>(i / 3)], 2);
  return P;
}

// A level car that weaves at about 10 m/s.
double heading_at(double t) { return 0.8 * std::sin(0.4 * t); }
Rotation<double> attitude_at(double t) {
  return Rotation<double>::exp(vector(0, 0, heading_at(t)));
}
Vector3 velocity_at(double t) { return attitude_at(t) * vector(10 + 2 * std::sin(0.3 * t), 0, 0); }

struct Outcome {
  bool converged;
  double nees;  // per state, as a mean over the fixes
};

Outcome drive(Random& random) {
  const auto noise = [&](double sd) { return random.normal_vector<Vector3>(sd); };
  Nav<double> truth{
      {attitude_at(0), velocity_at(0), vector(0, 0, 0)}, noise(accel_bias_sd), noise(gyro_bias_sd)};
  const Nav<double> guess{{truth.pose.attitude.plus(vector(0, 0, random.normal(heading_sd)))
                               .plus(random.normal_vector(vector(tilt_sd, tilt_sd, 0))),
                           truth.pose.velocity + noise(velocity_sd), noise(position_sd)},
                          vector(0, 0, 0),
                          vector(0, 0, 0)};
  Covariance P0 = by_part({tilt_sd, velocity_sd, position_sd, accel_bias_sd, gyro_bias_sd});
  P0(2, 2) = heading_sd * heading_sd;

  kalman::ExtendedKalmanFilterOn<Nav<double>> filter(guess, P0);
  const auto imu = kalman::make_process(
      Mechanise(), by_part({gyro_noise * std::sqrt(dt), accel_noise * std::sqrt(dt), 0, 0, 0}));
  const auto gnss = kalman::make_sensor([](const auto& x) { return x.pose.position; },
                                        kalman::independent(Vector3::Constant(position_sd)));

  constexpr int seconds = 60;
  double nees = 0;
  bool ok = true;
  for (int k = 1; k <= seconds * imu_rate; ++k) {
    const double t = k * dt;
    const Vector3 velocity = velocity_at(t);
    const Vector3 force = truth.pose.attitude.inverse() *
                          ((velocity - truth.pose.velocity) / dt - vector(0, 0, gravity));
    const Vector3 rate = vector(0, 0, (heading_at(t) - heading_at(t - dt)) / dt);
    truth.pose = {attitude_at(t), velocity,
                  truth.pose.position + dt / 2 * (truth.pose.velocity + velocity)};

    const Vector3 read_force = force + truth.accel_bias + noise(accel_noise / std::sqrt(dt));
    const Vector3 read_rate = rate + truth.gyro_bias + noise(gyro_noise / std::sqrt(dt));
    ok = ok && filter.predict(imu, read_force, read_rate) == kalman::Status::ok;
    if (k % imu_rate != 0) continue;
    const Vector3 fix = truth.pose.position + noise(position_sd);
    ok = ok && filter.update(gnss, fix, kalman::Iterations::at_most(10));
    nees += kalman::nees(filter, truth) / (15 * seconds);
  }
  REQUIRE(ok);
  const kalman::ExtendedPose<double>& end = filter.state().pose;
  return {end.attitude.minus(truth.pose.attitude).norm() < 5 * degree &&
              (end.position - truth.pose.position).norm() < 5,
          nees};
}

TEST_CASE("an iterated extended pose finds an unknown heading, and knows how well") {
  Random random(1);
  int converged = 0;
  double nees = 0;
  for (int run = 0; run < 100; ++run) {
    const Outcome outcome = drive(random);
    converged += int{outcome.converged};
    nees += outcome.nees / 100;
  }
  CHECK(converged >= 98);
  CHECK(nees < 1.3);
  CHECK(nees > 0.8);
}

}  // namespace
}  // namespace test::unknown_heading
