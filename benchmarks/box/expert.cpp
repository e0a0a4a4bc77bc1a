// One box by hand: P in blocks of four by four, and the short update.

#include <Eigen/LU>

#include "box/problem.hpp"

namespace bench {
namespace {

struct ExpertBox {
  using Reading = Eigen::Vector4d;
  using Noise = BoxNoise<double>;
  Eigen::Vector4d box, rate;
  Eigen::Matrix4d bb, rb, br, rr;  // rows of box or rate, by columns of box or rate

  explicit ExpertBox(const Problem& p)
      : box(p.x0.topRows(4)),
        rate(p.x0.bottomRows(4)),
        bb(p.P0.topLeftCorner(4, 4)),
        rb(p.P0.bottomLeftCorner(4, 4)),
        br(p.P0.topRightCorner(4, 4)),
        rr(p.P0.bottomRightCorner(4, 4)) {}

  template <Half>
  [[gnu::flatten]] void step(const Reading& z) {
    const Eigen::Matrix4d I = Eigen::Matrix4d::Identity();
    const double before = box[Noise::height] * box[Noise::height];
    box += rate;
    br += rr;
    bb += rb + br + Noise::position * before * I;
    rb += rr;
    rr += Noise::rate * before * I;

    // The box's rows of I - K H are R S^-1, and R is a multiple of the identity.
    const double R = Noise::reading * box[Noise::height] * box[Noise::height];
    const Eigen::Matrix4d inverse = (bb + R * I).eval().inverse();
    const Eigen::Matrix4d rate_gain = rb.lazyProduct(inverse);
    const Eigen::Matrix4d kept = R * inverse;
    const Eigen::Vector4d y = z - box;
    box = z - kept.lazyProduct(y);
    rate += rate_gain.lazyProduct(y);
    rr -= rate_gain.lazyProduct(br);
    bb = R * (I - kept);
    rb = R * rate_gain;
    br = kept.lazyProduct(br).eval();
  }

  std::vector<double> estimate() const {
    Eigen::Matrix<double, 8, 1> x;
    Eigen::Matrix<double, 8, 8> P;
    x << box, rate;
    P << bb, br, rb, rr;
    return flatten(x, P);
  }
};

[[maybe_unused]] const bool cases =
    (add_loop<8, 4, Half::both, ExpertBox>("box", "expert", box_problem), true);

}  // namespace
}  // namespace bench
