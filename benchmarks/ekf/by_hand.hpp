// The extended filter of the tracking cases, in Eigen with its Jacobians derived by hand.
#pragma once

#include "ekf/problem.hpp"
#include "harness/by_hand.hpp"

namespace bench {

template <Products products>
struct HandTracker : Tracking {
  using Square = Eigen::Matrix<double, 6, 6>;
  struct Estimate {
    Eigen::Matrix<double, 6, 1> x;
    Square P;
  };

  Estimate own{x0, Square::Identity()};
  Square Q = q.asDiagonal();
  Eigen::Matrix3d R = sd.cwiseAbs2().asDiagonal();

  explicit HandTracker(const Problem&) {}

  template <Half>
  void step(Estimate& e, const Reading& z) const {
    Eigen::Matrix<double, 6, 1>& x = e.x;
    Square& P = e.P;
    Square F = Square::Identity();
    F(0, 3) = F(1, 4) = F(2, 5) = dt;
    x.head<3>() += dt * x.tail<3>();
    propagate<products>(P, F, Q);

    const Eigen::Vector3d d = x.head<3>() - site;
    const double level2 = d.x() * d.x() + d.y() * d.y();
    const double range2 = level2 + d.z() * d.z();
    const double level = std::sqrt(level2);
    const double range = std::sqrt(range2);
    const double tilt = -d.z() / (level * range2);
    Eigen::Matrix<double, 3, 6> H = Eigen::Matrix<double, 3, 6>::Zero();
    H.leftCols<3>() << d.y() / level2, -d.x() / level2, 0,  //
        d.x() * tilt, d.y() * tilt, level / range2,         //
        d.x() / range, d.y() / range, d.z() / range;
    const Eigen::Vector3d y =
        z - Eigen::Vector3d(std::atan2(d.x(), d.y()), std::atan2(d.z(), level), range);
    x += correct<products, false>(P, H, R, y);
  }

  template <Half half>
  void step(const Reading& noise) {
    step<half>(own, reading(noise));
  }

  std::vector<double> estimate() const { return flatten(own.x, own.P); }
};

}  // namespace bench
