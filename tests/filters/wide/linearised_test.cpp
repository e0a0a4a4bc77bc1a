// linearised(H, R): what it takes, what it refuses, its options, and the filters that have it.

#include <kalman/filters/extended.hpp>
#include <kalman/filters/linear.hpp>
#include <kalman/filters/multiple_model.hpp>
#include <kalman/filters/unscented.hpp>
#include <kalman/history/smoother.hpp>
#include <kalman/spaces/rotation.hpp>

#include "support/allocations.hpp"
#include "support/checks.hpp"

namespace test::given_rows {

using Eigen::MatrixXd;
using Eigen::VectorXd;
using kalman::Gate;
using kalman::linearised;
using kalman::Status;

using Linear = kalman::KalmanFilter<double, 4>;
using Unscented = kalman::UnscentedKalmanFilter<double, 4>;
using ByAxis = kalman::KalmanFilter<double, 4, 0, 0, kalman::PerAxis<2, kalman::Standard>>;

constexpr Real tolerance = rounding<double>;

// Five rows of four states, which couple no two axes.
struct Rig {
  Random random{23};
  MatrixXd H = uncoupled(random_matrix(random, 5, 4)).as<double, 5, 4>();
  MatrixXd R = uncoupled(random_covariance(random, 5)).as<double, 5, 5>();
  VectorXd y = random_matrix(random, 5).as<double, 5>();
  ReferenceFilter prior{random_matrix(random, 4), uncoupled(random_covariance(random, 4))};
  ReferenceFilter expected = prior;
  Innovation said = update(expected, R);

  static Mat uncoupled(Mat a) {
    for (int i = 0; i < a.rows(); ++i) {
      for (int j = 1 - i % 2; j < a.cols(); j += 2) a(i, j) = 0;
    }
    return a;
  }
  Innovation update(ReferenceFilter& filter, const Mat& noise) const {
    return filter.update(H, noise, Mat(y) + H * filter.x);
  }
  template <class Filter>
  Filter start() const {
    return Filter(prior.x.as<double, 4>(), prior.P.as<double, 4, 4>());
  }
};

TEMPLATE_TEST_CASE("linearised scores, gates, holds and allocates nothing", "[wide]", Linear,
                   Unscented, ByAxis) {
  Rig rig;
  auto filter = rig.start<TestType>();
  const auto rows = linearised<6>(rig.H, rig.R);
  const auto before = bytes_of(filter);
  const auto gate = [&](double factor) { return Gate::nis(factor * double(rig.said.nis)); };
  CHECK(close(filter.score(rows, rig.y, Gate()).nis(), rig.said.nis, tolerance));
  const auto gated = filter.update(rows, rig.y, gate(0.99));
  CHECK(gated.status() == Status::gated);
  CHECK(close(gated.log_likelihood(), rig.said.log_likelihood, tolerance));
  CHECK((gated.dof() == 5 && gated.used(4) && !gated.used(5) && gated.covariance()(5, 5) == 1));
  CHECK(bytes_of(filter) == before);

  Status status = Status::no_model;
  CHECK(allocations_in([&] { status = filter.update(rows, rig.y, gate(1.01)).status(); }) == 0);
  CHECK(status == Status::ok);
  check_estimate(filter, rig.expected, tolerance);

  // Joseph's form, with the held rows taken out of the gain.
  filter = rig.start<TestType>();
  REQUIRE(filter.update(rows, rig.y, kalman::hold(kalman::entries(1, 2))));
  const Mat K = diagonal({1, 0, 0, 1}) * rig.said.K;
  const Mat A = identity(4) - K * rig.H;
  check_estimate(filter, {rig.prior.x + K * rig.y, A * rig.prior.P * A.t() + K * rig.R * K.t()},
                 tolerance);
}

TEST_CASE("linearised takes any Eigen type, and evaluates it without the heap", "[wide]") {
  const Rig rig;
  const auto same = [&](const auto& H, const auto& R, const auto& y, const Mat& noise) {
    auto filter = rig.start<Linear>();
    Status status = Status::no_model;
    CHECK(allocations_in([&] { status = filter.update(linearised<6>(H, R), y).status(); }) == 0);
    CHECK(status == Status::ok);
    ReferenceFilter expected = rig.prior;
    rig.update(expected, noise);
    check_estimate(filter, expected, tolerance);
  };
  Eigen::Matrix<double, 9, 4, Eigen::RowMajor> tall;
  tall.middleRows(2, 5) = rig.H;
  const Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, 0, 8, 8> bounded = rig.R;
  same(tall.middleRows(2, 5), bounded, Eigen::Map<const Eigen::RowVectorXd>(rig.y.data(), 5),
       rig.R);
  const VectorXd variances = VectorXd::Constant(5, 3);
  same(Eigen::Matrix<double, 5, 4>(rig.H), variances.asDiagonal(), 2 * rig.y - rig.y,
       3 * identity(5));

  auto filter = rig.start<Linear>();
  const auto one = filter.update(linearised<6>(Eigen::RowVector4d(1, 0, 0, 0), 2.0), 3.0);
  CHECK(close(one.nis(), 9 / (rig.prior.P(0, 0) + 2), tolerance));
}

TEST_CASE("linearised refuses bad rows, and none is ok", "[wide]") {
  const Rig rig;
  auto filter = rig.start<ByAxis>();
  const auto before = bytes_of(filter);
  const auto verdict = [&](MatrixXd H, MatrixXd R, const VectorXd& y) {
    return filter.update(linearised<6>(H, R), y, Gate()).status();
  };
  const auto with = [](MatrixXd a, int i, int j, double entry) {
    a(i, j) = entry;
    return a;
  };
  const auto tied = [&](int i, int j, double entry) {
    return with(with(rig.R, i, j, entry), j, i, entry);
  };
  CHECK(verdict(MatrixXd(0, 4), MatrixXd(), VectorXd()) == Status::ok);
  CHECK(verdict(MatrixXd(), MatrixXd(), VectorXd()) == Status::ok);
  CHECK(verdict(MatrixXd::Zero(7, 4), MatrixXd::Identity(7, 7), VectorXd::Zero(7)) ==
        Status::invalid_argument);
  CHECK(verdict(MatrixXd::Zero(5, 3), rig.R, rig.y) == Status::invalid_argument);
  CHECK(verdict(rig.H, MatrixXd::Identity(5, 4), rig.y) == Status::invalid_argument);
  CHECK(verdict(rig.H, rig.R, VectorXd::Zero(4)) == Status::invalid_argument);
  CHECK(verdict(with(rig.H, 4, 0, nan), rig.R, rig.y) == Status::not_finite);
  CHECK(verdict(rig.H, tied(2, 0, inf), rig.y) == Status::not_finite);
  CHECK(verdict(rig.H, rig.R, VectorXd::Constant(5, nan)) == Status::not_finite);
  CHECK(verdict(rig.H, with(rig.R, 3, 3, -1), rig.y) == Status::not_a_covariance);
  CHECK(verdict(rig.H, with(rig.R, 4, 0, 0.001), rig.y) == Status::not_a_covariance);
  CHECK(verdict(rig.H, tied(4, 0, 10), rig.y) == Status::not_a_covariance);
  // These couple two axes.
  CHECK(verdict(with(rig.H, 0, 1, 1), rig.R, rig.y) == Status::invalid_argument);
  CHECK(verdict(rig.H, tied(1, 0, 0.001), rig.y) == Status::invalid_argument);
  CHECK(bytes_of(filter) == before);
}

TEST_CASE("huber weighs a linearised reading", "[wide]") {
  Rig rig;
  auto filter = rig.start<Linear>();
  const double quarter = double(std::sqrt(rig.said.nis)) / 4;
  const auto result = filter.update(linearised<6>(rig.H, rig.R), rig.y, kalman::huber(quarter));
  CHECK(close(result.nis(), rig.said.nis, tolerance));
  rig.update(rig.prior, 4 * Mat(rig.R));
  check_estimate(filter, rig.prior, tolerance);
}

TEST_CASE("a linearised reading of a rotation is in its tangent space", "[wide]") {
  using Rotation = kalman::Rotation<double>;
  const Rotation start = Rotation::exp(Eigen::Vector3d(0.5, -1, 0.25));
  kalman::ExtendedKalmanFilterOn<Rotation> filter(start, Eigen::Matrix3d::Identity());
  const Eigen::Vector3d y(0.2, 0.4, -0.6);
  const Eigen::Matrix3d I = Eigen::Matrix3d::Identity();
  REQUIRE(filter.update(linearised<3>(I, I), y));
  const Eigen::Matrix3d half = Eigen::AngleAxisd(y.norm() / 2, y.normalized()).matrix();
  CHECK(close(filter.state().matrix(), Mat(start.matrix()) * half, tolerance));
  CHECK(close(filter.covariance(), 0.5L * identity(3), tolerance));
}

TEST_CASE("a smoother carries a linearised reading back", "[wide]") {
  Rig rig;
  kalman::Smoother smoother(rig.start<Linear>());
  const Eigen::Matrix4d I = Eigen::Matrix4d::Identity();
  REQUIRE(smoother.predict(kalman::LinearProcess<double, 4>(I, I)) == Status::ok);
  REQUIRE(smoother.update(linearised<6>(rig.H, rig.R), rig.y));
  std::vector<decltype(smoother)::Step> run;
  REQUIRE(smoother.smooth(run) == Status::ok);
  // To step 0, the process noise is part of the reading's.
  rig.update(rig.prior, Mat(rig.R) + Mat(rig.H) * Mat(rig.H).t());
  check_estimate(run[0].state, run[0].covariance, rig.prior, tolerance);
}

TEST_CASE("each mode of a mixture has its own linearised reading", "[wide]") {
  Rig rig;
  kalman::MultipleModelFilter mixture(Eigen::Matrix2d::Identity(), Eigen::Vector2d(0.5, 0.5),
                                      rig.start<Linear>(), rig.start<Linear>());
  MatrixXd loose = 4 * rig.R;
  REQUIRE(mixture.update(kalman::per_mode(linearised<6>(rig.H, rig.R), linearised<6>(rig.H, loose)),
                         rig.y));
  const Real odds = std::exp(rig.update(rig.prior, loose).log_likelihood - rig.said.log_likelihood);
  CHECK(close(mixture.probabilities()[0], 1 / (1 + odds), tolerance));
  check_estimate(mixture.filter(0), rig.expected, tolerance);
  check_estimate(mixture.filter(1), rig.prior, tolerance);
}

TEST_CASE("a wide sensor's missing rows have no gain, with any option", "[wide]") {
  Rig rig;
  const std::vector<int> rows{1, 4, 8, 15, 16};
  Eigen::Matrix<double, 17, 4> H = Eigen::Matrix<double, 17, 4>::Ones();
  Eigen::Matrix<double, 17, 17> R = Eigen::Matrix<double, 17, 17>::Identity();
  Eigen::Matrix<double, 17, 1> z = Eigen::Matrix<double, 17, 1>::Constant(nan);
  const Mat read = Mat(rig.y) + rig.H * rig.prior.x;
  Mat K(4, 17);
  for (int i = 0; i < 5; ++i) {
    const int row = rows[std::size_t(i)];
    z[row] = double(read(i));
    for (int j = 0; j < 4; ++j) H(row, j) = rig.H(i, j);
    for (int j = 0; j < 3; ++j) K(j, row) = rig.said.K(j, i);
    for (int j = 0; j < 5; ++j) R(row, rows[std::size_t(j)]) = rig.R(i, j);
  }
  auto filter = rig.start<Linear>();
  const auto result =
      filter.update(kalman::LinearSensor<double, 4, 17>(H, R), z, kalman::skip_missing,
                    kalman::with_gain, kalman::hold(kalman::entries(3)));
  CHECK(close(result.gain(), K, tolerance));
  rig.expected.x(3) = rig.prior.x(3);
  rig.expected.P(3, 3) = rig.prior.P(3, 3);
  check_estimate(filter, rig.expected, tolerance);
}

}  // namespace test::given_rows
