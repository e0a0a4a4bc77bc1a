// Constant velocity along one axis with its position read, by hand: five numbers, in the short
// form. Each lane of the arrays is an axis of its own.
#pragma once

#include "harness/harness.hpp"

namespace bench {

template <class T, int Width>
struct HandAxis {
  using Lanes = Eigen::Array<T, Width, 1>;
  Lanes position = Lanes::Zero(), velocity = Lanes::Zero();
  Lanes pp = Lanes::Ones(), pv = Lanes::Zero(), vv = Lanes::Ones();

  /// Starts a lane from one axis of the problem.
  void start(int lane, const Problem& p, Eigen::Index axis) {
    const Eigen::Index rate = axis + p.H.rows();
    position[lane] = static_cast<T>(p.x0(axis));
    velocity[lane] = static_cast<T>(p.x0(rate));
    pp[lane] = static_cast<T>(p.P0(axis, axis));
    pv[lane] = static_cast<T>(p.P0(axis, rate));
    vv[lane] = static_cast<T>(p.P0(rate, rate));
  }

  /// Writes a lane into one axis of x and P.
  void report(int lane, Eigen::Index axis, Eigen::VectorXd& x, Eigen::MatrixXd& P) const {
    const Eigen::Index rate = axis + x.size() / 2;
    x[axis] = position[lane];
    x[rate] = velocity[lane];
    P(axis, axis) = pp[lane];
    P(axis, rate) = P(rate, axis) = pv[lane];
    P(rate, rate) = vv[lane];
  }

  /// The noise is a number for all lanes, or an array.
  template <class Noise>
  void predict(T dt, const Noise& q_pp, T q_pv, const Noise& q_vv) {
    position += dt * velocity;
    const Lanes moved = pv + dt * vv;
    pp = (pp + q_pp) + dt * (pv + moved);
    pv = moved + q_pv;
    vv += q_vv;
  }

  template <class Noise>
  void update(const Lanes& z, const Noise& R) {
    const Lanes inverse = (pp + R).inverse();
    const Lanes position_gain = pp * inverse;
    const Lanes velocity_gain = pv * inverse;
    const Lanes y = z - position;
    position += position_gain * y;
    velocity += velocity_gain * y;
    vv -= velocity_gain * pv;
    pp = position_gain * R;
    pv = velocity_gain * R;
  }
};

/// Many tracks, one a lane, in groups that are a cache line wide. Track i gets reading i % period.
template <class T, int Axes>
class HandBank : public Contender {
 public:
  HandBank(const Problem& p, int filters) : groups_(static_cast<std::size_t>(filters / width)) {
    int track = 0;
    for (Group& group : groups_) {
      for (int lane = 0; lane < width; ++lane, ++track) {
        for (int a = 0; a < Axes; ++a) {
          group.axes[a].start(lane, p, a);
          group.z[a][lane] = static_cast<T>(p.readings(a, track % Problem::period));
        }
      }
    }
  }

  std::vector<double> estimate() const override {
    Eigen::VectorXd x(2 * Axes);
    Eigen::MatrixXd P = Eigen::MatrixXd::Zero(2 * Axes, 2 * Axes);
    for (int a = 0; a < Axes; ++a) groups_.back().axes[a].report(width - 1, a, x, P);
    return flatten(x, P);
  }

  double filters() const override { return static_cast<double>(groups_.size() * width); }

 protected:
  static constexpr int width = 64 / sizeof(T);
  using Lanes = typename HandAxis<T, width>::Lanes;
  struct Group {
    HandAxis<T, width> axes[std::size_t{Axes}];
    Lanes z[std::size_t{Axes}];
  };

  std::vector<Group> groups_;
};

}  // namespace bench
