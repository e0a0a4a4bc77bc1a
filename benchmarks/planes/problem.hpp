// planes: a lidar scan as one update of 18 states: attitude, position and 12 more. Each reading
// says that a point of the body lies on a plane of the world. Every update starts from the dense
// problem's P0, and times are per reading.
#pragma once

#include <Eigen/Geometry>

#include "harness/harness.hpp"

namespace bench {

constexpr int plane_count = 2000;

/// normal . (attitude * point + position) = offset, but for noise.
struct Plane {
  Eigen::Vector3d point, normal;
  double offset;
};

class Scan : public Contender {
 public:
  Scan(const Problem& problem, int count) : P0_(problem.P0) {
    const Eigen::MatrixXd draws = dense_problem(1, 7).readings;
    for (int i = 0; i < count; ++i) {
      const int k = i % Problem::period;
      const int other = (k + i / Problem::period) % Problem::period;
      const Eigen::Vector3d point = 10 * draws.block<3, 1>(0, k);
      const Eigen::Vector3d normal = draws.block<3, 1>(3, other).normalized();
      const double offset = normal.dot(attitude_ * point + position_);
      planes_.push_back({point, normal, offset + 0.02 + 0.1 * draws(6, k)});
    }
  }

  double filters() const override { return static_cast<double>(planes_.size()); }
  double tolerance() const override { return 1e-7; }

 protected:
  Eigen::Quaterniond attitude_{0.8, 0.2, -0.4, 0.4};
  Eigen::Vector3d position_{1, -2, 0.5};
  Eigen::Matrix<double, 18, 18> P0_;
  double R_ = 0.01;
  std::vector<Plane> planes_;
};

}  // namespace bench
