// Runge-Kutta by hand on x and P, with dP/dt = A P + P A' + Qc and a Jacobian by hand.

#include "continuous/problem.hpp"
#include "harness/by_hand.hpp"

namespace bench {
namespace {

template <Products products>
struct HandOrbit : Satellite {
  State x = x0;
  Square P = P0;
  Eigen::Matrix<double, 3, 6> H = Eigen::Matrix<double, 3, 6>::Identity();

  explicit HandOrbit(const Problem&) {}

  struct Rates {
    State x;
    Square P;
  };

  Rates rates(const State& at, const Square& covariance) const {
    const Eigen::Vector3d p = at.head<3>();
    const double r2 = p.squaredNorm();
    const double pull = -mu / (r2 * std::sqrt(r2));
    Square A = Square::Zero();
    A.topRightCorner<3, 3>().setIdentity();
    A.bottomLeftCorner<3, 3>() = (-3 * pull / r2 * p) * p.transpose();
    A(3, 0) += pull + spin * spin;
    A(4, 1) += pull + spin * spin;
    A(5, 2) += pull;
    A(3, 4) = 2 * spin;
    A(4, 3) = -2 * spin;
    Square AP;
    AP.noalias() = times<products>(A, covariance);
    return {Gravity()(at), AP + AP.transpose() + Qc};
  }

  template <Half>
  [[gnu::flatten]] void step(const Reading& noise) {
    const int count = static_cast<int>(std::ceil(dt / longest));
    const double h = dt / count;
    for (int k = 0; k < count; ++k) {
      const Rates a = rates(x, P);
      const Rates b = rates(x + h / 2 * a.x, P + h / 2 * a.P);
      const Rates c = rates(x + h / 2 * b.x, P + h / 2 * b.P);
      const Rates d = rates(x + h * c.x, P + h * c.P);
      x += h / 6 * (a.x + 2 * (b.x + c.x) + d.x);
      P += h / 6 * (a.P + 2 * (b.P + c.P) + d.P);
    }
    x += correct<products, false>(P, H, R, Reading(reading(x, noise) - x.head<3>()));
    P = (P + Square(P.transpose())) / 2;  // these rates let an asymmetry grow
  }

  std::vector<double> estimate() const { return flatten(x, P); }
};

[[maybe_unused]] const bool cases = [] {
  add_loop<6, 3, Half::both, HandOrbit<Products::plain>, HandOrbit<Products::lazy>>(
      "continuous", "eigen", dense_problem);
  return true;
}();

}  // namespace
}  // namespace bench
