// The scan by hand: H' H and H' y are summed over the six columns of the pose, then solved once.

#include <Eigen/LU>

#include "harness/many.hpp"
#include "planes/problem.hpp"

namespace bench {
namespace {

// Takes `Width` readings at a time, one a lane. Their number must be a multiple of it.
template <int Width>
class ExpertScan : public Scan {
 public:
  using Scan::Scan;

  void run(int steps) override {
    for (int k = 0; k < steps; ++k) {
      if constexpr (Width == 1) {
        solve(sum_one_by_one() / R_);
      } else {
        solve(sum() / R_);
      }
      touch(this);
    }
  }

  std::vector<double> estimate() const override { return flatten(x_, P_); }

 private:
  using Lanes = Eigen::Array<double, Width, 1>;
  using Sums = Eigen::Matrix<double, 6, 7>;  // H' [H y]

  [[gnu::flatten]] Sums sum_one_by_one() const {
    const Eigen::Matrix3d C = attitude_.toRotationMatrix();
    const Eigen::Vector3d t = position_;
    double totals[6][7] = {};
    for (const auto& [p, n, offset] : planes_) {
      double m[3];
      for (int i = 0; i < 3; ++i) m[i] = C(0, i) * n[0] + C(1, i) * n[1] + C(2, i) * n[2];
      double y = offset;
      for (int i = 0; i < 3; ++i) y -= m[i] * p[i] + t[i] * n[i];
      const double row[7] = {p[1] * m[2] - p[2] * m[1],
                             p[2] * m[0] - p[0] * m[2],
                             p[0] * m[1] - p[1] * m[0],
                             n[0],
                             n[1],
                             n[2],
                             y};
      for (int i = 0; i < 6; ++i) {
        for (int j = i; j < 7; ++j) totals[i][j] += row[i] * row[j];
      }
    }
    return Sums::NullaryExpr([&](auto i, auto j) { return i < j ? totals[i][j] : totals[j][i]; });
  }

  [[gnu::flatten]] Sums sum() const {
    const Eigen::Matrix3d C = attitude_.toRotationMatrix();
    Eigen::Array<double, Width, 27> totals = Eigen::Array<double, Width, 27>::Zero();
    for (std::size_t first = 0; first < planes_.size(); first += Width) {
      Eigen::Array<double, Width, 3> p;
      Eigen::Array<double, Width, 7> row;  // of [H y]
      const Plane* const planes = &planes_[first];
      for (int lane = 0; lane < Width; ++lane) {
        for (int i = 0; i < 3; ++i) {
          p(lane, i) = planes[lane].point[i];
          row(lane, 3 + i) = planes[lane].normal[i];
        }
        row(lane, 6) = planes[lane].offset;
      }
      Lanes m[3];  // the normal in the body frame
      for (int i = 0; i < 3; ++i) {
        m[i] = C(0, i) * row.col(3) + C(1, i) * row.col(4) + C(2, i) * row.col(5);
        row.col(6) -= m[i] * p.col(i) + position_[i] * row.col(3 + i);
      }
      row.col(0) = p.col(1) * m[2] - p.col(2) * m[1];
      row.col(1) = p.col(2) * m[0] - p.col(0) * m[2];
      row.col(2) = p.col(0) * m[1] - p.col(1) * m[0];
      for (int i = 0, at = 0; i < 6; ++i) {
        for (int j = i; j < 7; ++j) totals.col(at++) += row.col(i) * row.col(j);
      }
    }
    Sums sums;
    for (int i = 0, at = 0; i < 6; ++i) {
      for (int j = i; j < 7; ++j) sums(i, j) = totals.col(at++).sum();
      for (int j = 0; j < i; ++j) sums(i, j) = sums(j, i);
    }
    return sums;
  }

  // With A = H' H / R and C the pose's columns of P, the gain is C (I + A P_pose)^-1 H' / R.
  void solve(const Sums& sums) {
    using Square = Eigen::Matrix<double, 6, 6>;
    const Eigen::Matrix<double, 18, 6> C = P0_.leftCols<6>();
    const Square system = Square::Identity() + sums.leftCols<6>().lazyProduct(C.topRows<6>());
    const Sums solved = system.partialPivLu().solve(sums);
    const Eigen::Matrix<double, 18, 7> gained = C.lazyProduct(solved);
    P_ = P0_ - gained.leftCols<6>().lazyProduct(C.transpose());
    const Eigen::Vector3d angle = gained.col(6).head<3>();
    const Eigen::Quaterniond turn(Eigen::AngleAxisd(angle.norm(), angle.normalized()));
    x_.head<4>() = (attitude_ * turn).coeffs();
    x_.tail<15>() = gained.col(6).tail<15>();
    x_.segment<3>(4) += position_;
  }

  Eigen::Matrix<double, 19, 1> x_;
  Eigen::Matrix<double, 18, 18> P_;
};

[[maybe_unused]] const bool cases = [] {
  add_many<18, 1, ExpertScan<1>, ExpertScan<4>, ExpertScan<8>>("planes", "expert", plane_count,
                                                               dense_problem);
  add_many<18, 1, ExpertScan<1>>("planes", "expert_one_by_one", plane_count, dense_problem);
  return true;
}();

}  // namespace
}  // namespace bench
