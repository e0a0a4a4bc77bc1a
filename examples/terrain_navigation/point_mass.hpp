// The point-mass filter: Bayes' rule on a lattice of positions, each with its probability.
//
// It draws no random numbers, and keeps every place that the readings allow. But the number of
// points grows as a power of the number of states, so it suits two or three.
#pragma once

#include <kalman/core/update_result.hpp>

namespace terrain {

class PointMassFilter {
 public:
  using Vector2 = Eigen::Vector2d;

  /// Starts round x0 with this sd on each axis. The points lie `spacing` apart, which should be no
  /// more than the least sd to come. R is the variance of a reading.
  PointMassFilter(const Vector2& x0, double sd, double spacing, double R)
      : spacing_(spacing), R_(R) {
    const auto half = static_cast<Eigen::Index>(std::ceil(5 * sd / spacing));
    const double reach = static_cast<double>(half) * spacing;
    const Eigen::ArrayXd offsets = Eigen::ArrayXd::LinSpaced(2 * half + 1, -reach, reach);
    const Eigen::VectorXd bell = (-(offsets / sd).square() / 2).exp();
    corner_ = x0.array() - reach;
    keep((bell * bell.transpose()).array());
  }

  /// The lattice moves by the displacement, and the motion's noise blurs the masses.
  template <class Motion>
  kalman::Status predict(const Motion& motion, const Vector2& displacement) {
    if (!displacement.allFinite()) return kalman::Status::not_finite;
    corner_ += displacement;
    for (int axis = 0; axis < 2; ++axis) {
      // A share s to either neighbour adds a variance of 2 s spacing^2. It is given in small parts.
      const double share = motion.noise()(axis, axis) / (2 * spacing_ * spacing_);
      const int passes = static_cast<int>(std::ceil(6 * share));
      for (int pass = 0; pass < passes; ++pass) blur(axis, share / passes);
    }
    return kalman::Status::ok;
  }

  /// Weighs each mass by the likelihood of z there. Where h is NaN it loses its mass; if that is
  /// everywhere, nothing changes.
  template <class Sensor>
  kalman::UpdateResult<double, 1> update(const Sensor& h, double z) {
    using Result = kalman::UpdateResult<double, 1>;
    Eigen::ArrayXXd nis = Eigen::ArrayXXd::Constant(masses_.rows(), masses_.cols(), HUGE_VAL);
    each_point([&](Eigen::Index i, Eigen::Index j) {
      const double y = z - h(point(i, j))[0];
      if (!std::isnan(y)) nis(i, j) = y * y / R_;
    });
    // Relative to the best point, so that a reading far from all of them does not underflow.
    const double best = nis.minCoeff();
    if (!std::isfinite(best)) return Result(kalman::Status::not_finite);
    each_point(
        [&](Eigen::Index i, Eigen::Index j) { masses_(i, j) *= std::exp((best - nis(i, j)) / 2); });
    keep(masses_);
    return Result(kalman::Status::ok);
  }

  Vector2 state() const {
    Vector2 mean = Vector2::Zero();
    each_point([&](Eigen::Index i, Eigen::Index j) { mean += masses_(i, j) * point(i, j); });
    return mean;
  }

  Eigen::Matrix2d covariance() const {
    const Vector2 mean = state();
    Eigen::Matrix2d P = Eigen::Matrix2d::Zero();
    each_point([&](Eigen::Index i, Eigen::Index j) {
      const Vector2 error = point(i, j) - mean;
      P += masses_(i, j) * (error * error.transpose());
    });
    return P;
  }

  Vector2 standard_deviations() const { return covariance().diagonal().cwiseSqrt(); }

  /// The points that have at least this part of the greatest mass.
  std::vector<Vector2> likely_points(double part) const {
    const double least = part * masses_.maxCoeff();
    std::vector<Vector2> points;
    each_point([&](Eigen::Index i, Eigen::Index j) {
      if (masses_(i, j) >= least) points.push_back(point(i, j));
    });
    return points;
  }

 private:
  static constexpr double negligible = 1e-9;  // beside the greatest mass

  Vector2 point(Eigen::Index i, Eigen::Index j) const {
    return corner_ + spacing_ * Vector2(static_cast<double>(i), static_cast<double>(j));
  }

  template <class Visit>
  void each_point(const Visit& visit) const {
    for (Eigen::Index j = 0; j < masses_.cols(); ++j) {
      for (Eigen::Index i = 0; i < masses_.rows(); ++i) {
        if (masses_(i, j) > 0) visit(i, j);
      }
    }
  }

  // The lattice grows by a point at either end.
  void blur(int axis, double share) {
    const Eigen::Index di = axis == 0 ? 1 : 0;
    const Eigen::Index dj = 1 - di;
    const Eigen::Index rows = masses_.rows();
    const Eigen::Index cols = masses_.cols();
    Eigen::ArrayXXd wider = Eigen::ArrayXXd::Zero(rows + 2 * di, cols + 2 * dj);
    for (Eigen::Index k = 0; k < 3; ++k)
      wider.block(k * di, k * dj, rows, cols) += (k == 1 ? 1 - 2 * share : share) * masses_;
    masses_.swap(wider);
    corner_[axis] -= spacing_;
  }

  // Drops what is negligible, cuts the lattice down to the rest, and makes that sum to 1.
  void keep(const Eigen::ArrayXXd& masses) {
    masses_ = (masses > negligible * masses.maxCoeff()).select(masses, 0);
    Eigen::Array<Eigen::Index, 2, 1> first(masses_.rows(), masses_.cols());
    Eigen::Array<Eigen::Index, 2, 1> last(0, 0);
    each_point([&](Eigen::Index i, Eigen::Index j) {
      first = first.min(decltype(first)(i, j));
      last = last.max(decltype(last)(i, j));
    });
    corner_ = point(first[0], first[1]);
    const auto size = (last - first + 1).eval();
    masses_ = (masses_.block(first[0], first[1], size[0], size[1]) / masses_.sum()).eval();
  }

  double spacing_;
  double R_;
  Vector2 corner_;          // the position of masses_(0, 0)
  Eigen::ArrayXXd masses_;  // rows run along x, and columns along y
};

}  // namespace terrain
