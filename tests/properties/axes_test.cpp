// The form PerAxis, against the dense long-double filter. Entry i is on axis i % axes.
#include "sparse_rig.hpp"

namespace test::rig {
namespace {

struct AxesRig {
  Rig rig;
  int axes;
};

std::vector<AxesRig> make_axes_rigs() {
  using Six = Models<double, 6>;
  RigOf<kalman::ExtendedKalmanFilter<double, 6, 0, 0, kalman::PerAxis<3>>> joseph;
  joseph.process("linear", Six::linear);
  joseph.process<0, Noise::of_control>("control noise", Six::driven);
  joseph.sensor<3>("linear", Six::linear_sensor<3>, kalman::skip_missing);
  joseph.sensor<2>("automatic", Six::function_sensor<2>);

  using Four = Models<float, 4>;
  RigOf<kalman::KalmanFilter<float, 4, 0, 0, kalman::PerAxis<2, kalman::Standard>>> standard;
  standard.process("standard", Four::linear);
  standard.sensor<2>("standard", Four::linear_sensor<2>);

  using Small = Models<double, 4>;
  RigOf<kalman::KalmanFilter<double, 4, 0, 0, kalman::PerAxis<2, kalman::SquareRoot>>> factored;
  factored.process("square root", Small::linear);
  factored.sensor<2>("square root", Small::linear_sensor<2>);

  RigOf<kalman::UnscentedKalmanFilter<double, 4, 0, 0, kalman::PerAxis<2>>> unscented;
  unscented.process("unscented", Small::linear);
  unscented.sensor<2>("unscented", Small::linear_sensor<2>);
  return {{joseph, 3}, {standard, 2}, {factored, 2}, {unscented, 2}};
}

std::vector<AxesRig>& axes_rigs() {
  static std::vector<AxesRig> rigs = make_axes_rigs();
  return rigs;
}

// Without the entries between axes.
Mat uncoupled(Mat a, int axes) {
  for (int i = 0; i < a.rows(); ++i) {
    for (int j = 0; j < a.cols(); ++j) a(i, j) *= i % axes == j % axes;
  }
  return a;
}

ReferenceFilter untied_start(Random& random, int n, int axes) {
  return {random_matrix(random, n), uncoupled(random_covariance(random, n), axes)};
}

// Each component reads any one axis, so some axes are read twice and some not at all.
Call uncoupled_call(Random& random, const Way& way, int n, int axes) {
  Call call;
  if (const int m = way.components; m > 0) {
    call.H = random_matrix(random, m, n);
    call.R = random_covariance(random, m);
    call.z = random_matrix(random, m);
    Mat axis(m, 1);
    for (int i = 0; i < m; ++i) {
      axis(i) = below(random, axes);
      const bool blind = random.chance(0.1);
      for (int j = 0; j < n; ++j) call.H(i, j) *= !blind && j % axes == axis(i);
      for (int k = 0; k < i; ++k) call.R(k, i) = call.R(i, k) *= axis(i) == axis(k);
      if (skips(way) && random.chance(0.3)) call.z(i) = nan;
    }
    return call;
  }
  const System s = random_system(random, n, 1, 2);
  call.F = uncoupled(s.F, axes);
  call.Q = uncoupled(s.Q, axes);
  call.B = way.noise == Noise::of_control ? uncoupled(s.B, axes) : Mat(n, 2);
  call.u = random_matrix(random, 2);
  call.W = diagonal({0.5, 2});
  return call;
}

TEST_CASE("independent axes agree with the dense filter") {
  Random random(81);
  for (const auto& [rig, axes] : axes_rigs()) {
    for (int round = 0; round < 40; ++round) {
      ReferenceFilter expected = untied_start(random, rig.states, axes);
      REQUIRE(rig.reset(expected) == Status::ok);
      for (const Way& way : rig.ways)
        rig.check_step(way, uncoupled_call(random, way, rig.states, axes), expected);
    }
  }
}

TEST_CASE("a P, F, Q, H or R that couples two axes is refused") {
  Random random(82);
  for (const auto& [rig, axes] : axes_rigs()) {
    const int n = rig.states;
    REQUIRE(rig.reset(untied_start(random, n, axes)) == Status::ok);
    for (int place = 0; place < n * n; ++place) {
      const int i = place / n;
      const int j = place % n;
      if (i % axes == j % axes) continue;
      Mat coupling(n, n);
      coupling(i, j) = std::ldexp(1.0L, -30);
      CHECK(rig.reset({Mat(n, 1), identity(n) + coupling + coupling.t()}) ==
            Status::invalid_argument);
      for (const Way& way : rig.ways) {
        Call jacobian = uncoupled_call(random, way, n, axes);
        Call noise = jacobian;
        if (const int m = way.components; m == 0) {
          jacobian.F = jacobian.F + coupling;
          noise.Q = noise.Q + coupling + coupling.t();
        } else {
          jacobian.z = noise.z = Mat(m, 1);
          jacobian.H(m - 1, i) = jacobian.H(m - 1, j) = 1;
          noise.H = identity(m).pick({0}).t() * identity(n).pick({i}) +
                    identity(m).pick({m - 1}).t() * identity(n).pick({j});
          noise.R = identity(m);
          noise.R(0, m - 1) = noise.R(m - 1, 0) = coupling(i, j);
        }
        rig.check_refusal(way, jacobian, Status::invalid_argument);
        rig.check_refusal(way, noise, Status::invalid_argument);
      }
    }
  }
}

TEST_CASE("a fault on one axis leaves every axis as it was") {
  Random random(83);
  for (const auto& [rig, axes] : axes_rigs()) {
    const int n = rig.states;
    REQUIRE(rig.reset({Mat(n, 1), identity(n)}) == Status::ok);
    for (const Way& way : rig.ways) {
      for (int j = 0; j < n; ++j) {
        Call call = uncoupled_call(random, way, n, axes);
        const int m = way.components;
        if (m > 0) {
          call.z = Mat(m, 1);
          call.H = Mat(m, n);
          call.H(0, j) = call.H(1, j) = 1;
          call.R = identity(m);
          call.R(0, 0) = call.R(1, 1) = 0;
          rig.check_refusal(way, call, Status::singular);
          call.R = identity(m);
        }
        for (const Real spoilt : {4 * std::sqrt(rig.largest), Real{nan}}) {
          (m > 0 ? call.H(0, j) : call.F(j, j)) = spoilt;
          rig.check_refusal(way, call, Status::not_finite);
        }
      }
    }
  }
}

TEST_CASE("ready-made models on independent axes are filtered and smoothed as dense ones") {
  using Filter = kalman::KalmanFilter<double, 4, 0, 0, kalman::PerAxis<2>>;
  Random random(84);
  const ReferenceFilter start = untied_start(random, 4, 2);
  const Mat F = kronecker({{1, 0.5}, {0, 1}}, identity(2));
  const Mat Q = kronecker({{1 / 64.0, 1 / 16.0}, {1 / 16.0, 0.25}}, diagonal({2, 3}));
  const kalman::ConstantVelocity<double, 2> motion(
      0.5, kalman::piecewise_noise(kalman::vector(2.0, 3.0)));
  // The second axis twice, and between them the first.
  const Mat R{{1, 0, 0.5}, {0, 2, 0}, {0.5, 0, 3}};
  const kalman::StateSensor<double, 4, 3, 0, 1> sensor(R.as<double, 3, 3>());
  const Mat z = random_matrix(random, 3);

  ReferenceFilter predicted = start;
  predicted.predict(F, Q);
  ReferenceFilter updated = predicted;
  const Innovation said = updated.update(identity(4).pick({3, 0, 1}), R, z);

  Filter filter(start.x.as<double, 4>(), start.P.as<double, 4, 4>());
  kalman::Smoother<Filter> smoother(filter);
  REQUIRE(filter.predict(motion) == Status::ok);
  CHECK(close(filter.update(sensor, z.as<double, 3>(), kalman::with_gain).gain(), said.K,
              rounding<double>));
  check_estimate(filter, updated, rounding<double>);

  REQUIRE(smoother.predict(motion) == Status::ok);
  REQUIRE(smoother.update(sensor, z.as<double, 3>()));
  CHECK(smoother
            .update(kalman::StateSensor<double, 4, 3, 0, 1>(
                        random_covariance(random, 3).as<double, 3, 3>()),
                    z.as<double, 3>())
            .status() == Status::invalid_argument);
  check_estimate(smoother.filter(), updated, rounding<double>);
  std::vector<kalman::Smoother<Filter>::Step> run;
  REQUIRE(smoother.smooth(run) == Status::ok);
  // Rauch, Tung and Striebel
  const Mat C = start.P * F.t() * inverse(predicted.P);
  check_estimate(
      run[0].state, run[0].covariance,
      {start.x + C * (updated.x - predicted.x), start.P + C * (updated.P - predicted.P) * C.t()},
      rounding<double>);
}

}  // namespace
}  // namespace test::rig
