// The manual's sliding window, against a dense filter that has each feature in its state for one
// update, and knows nothing of it before.

#include <Eigen/Geometry>
#include <Eigen/QR>
#include <kalman/filters/extended.hpp>
#include <kalman/spaces/pose.hpp>

#include "support/checks.hpp"

namespace test::sliding_window {

using Eigen::Vector2d;
using Eigen::Vector3d;
using kalman::Matrix;
using kalman::Status;

template <class T>
struct Window {
  kalman::Pose2<T> pose;
  std::array<kalman::Pose2<T>, 3> clones;
  static constexpr auto parts = kalman::parts(&Window::pose, &Window::clones);
};
using Filter = kalman::ExtendedKalmanFilterOn<Window<double>>;
using Sightings = std::array<Vector2d, 3>;

constexpr double variance = 0.01;

Status project_and_update(Filter& window, const Sightings& seen) {
  const auto& clones = window.state().clones;
  const Vector2d feature = clones[0] * seen[0];
  Matrix<double, 6, 13> Hy = Matrix<double, 6, 13>::Zero();
  Matrix<double, 6, 2> by_feature;
  for (std::size_t k = 0; k < 3; ++k) {
    const auto row = Eigen::Index(2 * k);
    const Vector2d h = clones[k].inverse() * feature;
    Hy.block<2, 3>(row, Eigen::Index(3 + 3 * k)) << -1, 0, h[1], 0, -1, -h[0];
    Hy.block<2, 1>(row, 12) = seen[k] - h;
    by_feature.middleRows<2>(row) = Eigen::Rotation2Dd(-clones[k].heading.radians()).matrix();
  }
  Hy.applyOnTheLeft(by_feature.householderQr().householderQ().transpose());
  const auto rows =
      kalman::linearised<4>(Hy.bottomLeftCorner<4, 12>(), variance * Matrix<double, 4>::Identity());
  return window.update(rows, Hy.col(12).tail<4>()).status();
}

// Poses are homogeneous matrices here, and Jacobians follow from the group's generators.
struct Dense {
  std::vector<Mat> poses = std::vector<Mat>(4, identity(3));
  Mat P = identity(12);

  static Mat generator(const Mat& e) { return {{0, -e(2), e(0)}, {e(2), 0, e(1)}, {0, 0, 0}}; }
  static Mat unit(int size, int i) { return identity(size).pick({i}).t(); }
  static Mat exp(const Mat& e) {
    Mat sum = identity(3);
    for (int k = 30; k > 0; --k) sum = identity(3) + Real{1} / k * (generator(e) * sum);
    return sum;
  }

  void predict(const Mat& step, const Mat& Q) {
    Mat F = identity(12);
    for (int j = 0; j < 3; ++j) {
      const Mat moved = inverse(exp(step)) * generator(unit(3, j)) * exp(step);
      F(0, j) = moved(0, 2);
      F(1, j) = moved(1, 2);
      F(2, j) = moved(1, 0);
    }
    poses[0] = poses[0] * exp(step);
    P = F * P * F.t() + Q;
  }

  void clone(int slot) {
    std::vector<int> rows;
    rows.reserve(12);
    for (int i = 0; i < 12; ++i) rows.push_back(i / 3 == 1 + slot ? i % 3 : i);
    poses[std::size_t(slot) + 1] = poses[0];
    P = P.pick(rows, rows);
  }

  // The reading's information about the poses is the Schur complement of the feature's.
  void update(const Sightings& seen) {
    const Mat feature = poses[1] * column({seen[0][0], seen[0][1], 1});
    Mat H(6, 12), G(6, 2), y(6, 1);
    for (int i = 0; i < 6; ++i) {
      const Mat back = inverse(poses[std::size_t(i / 2) + 1]);
      y(i) = seen[std::size_t(i / 2)][i % 2] - (back * feature)(i % 2);
      for (int j = 0; j < 2; ++j) G(i, j) = back(i % 2, j);
      for (int j = 0; j < 3; ++j)
        H(i, 3 + i / 2 * 3 + j) = -(generator(unit(3, j)) * back * feature)(i % 2);
    }
    const Mat W = Real{1} / variance * (identity(6) - G * inverse(G.t() * G) * G.t());
    P = inverse(identity(12) + P * H.t() * W * H) * P;
    const Mat e = P * H.t() * W * y;
    for (int k = 0; k < 4; ++k)
      poses[std::size_t(k)] = poses[std::size_t(k)] * exp(e.pick({3 * k, 3 * k + 1, 3 * k + 2}));
  }
};

TEST_CASE("a sliding window agrees with a dense filter", "[wide]") {
  Random random(2305);
  Filter window(Window<double>{}, Matrix<double, 12>::Identity());
  Dense dense;
  Matrix<double, 12> Q = Matrix<double, 12>::Zero();
  Q.diagonal().head<3>().setConstant(0.01);
  const Vector3d step(1, 0, 0.2);
  const auto forward = [&](auto x) {
    x.pose = x.pose.plus(step);
    return x;
  };

  kalman::Pose2<double> truth;
  Vector2d feature;
  Sightings seen;
  for (int frame = 0; frame < 12; ++frame) {
    const int slot = frame % 3;
    truth = truth.plus(step + random.normal_vector<Vector3d>(0.1));
    if (slot == 0) feature = truth * random.normal_vector<Vector2d>(3.0);
    seen[std::size_t(slot)] = truth.inverse() * feature + random.normal_vector<Vector2d>(0.1);

    REQUIRE(window.predict(kalman::make_process(forward, Q)) == Status::ok);
    REQUIRE(window.clone(kalman::entries_of(&Window<double>::pose),
                         kalman::entries_of(&Window<double>::clones, slot)) == Status::ok);
    dense.predict(step, Q);
    dense.clone(slot);
    if (slot < 2) continue;
    REQUIRE(project_and_update(window, seen) == Status::ok);
    dense.update(seen);

    // P is some thousand times the reading's noise, and the rounding grows by that.
    const Real tolerance = 1000 * rounding<double>;
    CHECK(close_covariance(window.covariance(), dense.P, tolerance));
    for (std::size_t k = 0; k < 4; ++k) {
      const auto& pose = k == 0 ? window.state().pose : window.state().clones[k - 1];
      CHECK(close(pose * Vector2d(1, 2), (dense.poses[k] * column({1, 2, 1})).pick({0, 1}),
                  tolerance));
    }
  }
}

}  // namespace test::sliding_window
