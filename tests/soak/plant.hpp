// The system of the soak: two coupled inverted pendulums, as angle, angle, rate, rate.
//
// Left alone it grows by about 0.6% a step. A controller holds the truth upright, but a filter's
// error follows the unstable F, so it grows a few hundred times in a gap of 1000 steps.
#pragma once

#include <Eigen/Core>
#include <limits>

#include "support/seeded.hpp"

namespace soak {

/// `recovering` is a good reading, among the first after a gap.
enum class Kind { good, recovering, none, outlier, nan };

struct Step {
  Eigen::Vector2d u;
  Eigen::Vector2d z;
  Kind kind = Kind::good;
};

/// Its matrices and controls are exact in float, so that every filter has the true model.
class Plant {
 public:
  Eigen::Matrix4d P0 = Eigen::Matrix4d::Identity();
  Eigen::Matrix4d F{
      {1, 0, dt, 0}, {0, 1, 0, dt}, {dt / 8, dt / 64, 1, 0}, {dt / 64, dt / 16, 0, 1}};
  Eigen::Matrix<double, 4, 2> B{{0, 0}, {0, 0}, {dt, 0}, {0, dt}};
  Eigen::Matrix4d Q = Eigen::Vector4d(0, 0, push* push, push* push).asDiagonal();
  Eigen::Matrix<double, 2, 4> H{{1, 0, 0, 0}, {0.5, 1, 0, 0}};
  Eigen::Matrix2d R{{1, 0.5}, {0.5, 1.25}};

  explicit Plant(int longest_gap) : longest_gap_(longest_gap) {}

  Step step() {
    Step out;
    for (int i = 0; i < 2; ++i) out.u[i] = static_cast<float>(-x_[i] - 2 * x_[i + 2]);
    x_ = F * x_ + B * out.u;
    x_.tail<2>() += random_.normal_vector<Eigen::Vector2d>(push);
    const auto noise = random_.normal_vector<Eigen::Vector2d>();
    out.z = H * x_ + Eigen::Vector2d(noise[0], noise[0] / 2 + noise[1]);
    out.kind = next_kind();
    if (out.kind == Kind::outlier) out.z[0] += random_.uniform(30, 1e6);
    if (out.kind == Kind::nan) out.z[1] = std::numeric_limits<double>::quiet_NaN();
    return out;
  }

 private:
  static constexpr double dt = 1.0 / 64;
  static constexpr double push = 1.0 / 128;  // the sd of the noise on each rate

  Kind next_kind() {
    if (since_gap_ > 1000 && random_.chance(1.0 / 4000))
      since_gap_ = -static_cast<int>(random_.uniform(0.1, 1) * longest_gap_);
    if (++since_gap_ <= 0) return Kind::none;
    if (since_gap_ <= 20) return Kind::recovering;
    if (random_.chance(0.01)) return Kind::outlier;
    return random_.chance(0.001) ? Kind::nan : Kind::good;
  }

  test::Random random_{1};
  Eigen::Vector4d x_ = random_.normal_vector<Eigen::Vector4d>();
  int longest_gap_;
  int since_gap_ = 0;  // negative within a gap
};

}  // namespace soak
