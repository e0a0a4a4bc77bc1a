// Three independent axes by hand: one track with an axis a lane, and many tracks in two layouts.

#include "axes/by_hand.hpp"
#include "harness/many.hpp"

namespace bench {
namespace {

struct Model {
  double dt, q_pp, q_pv, q_vv;
  Eigen::Array4d R;

  explicit Model(const Problem& p)
      : dt(p.dt),
        q_pp(p.Q(0, 0)),
        q_pv(p.Q(0, 3)),
        q_vv(p.Q(3, 3)),
        R(p.R(0, 0), p.R(1, 1), p.R(2, 2), 1) {}
};

struct ExpertAxes {
  using Reading = Eigen::Vector3d;
  Model model;
  HandAxis<double, 4> axes;

  explicit ExpertAxes(const Problem& p) : model(p) {
    for (int a = 0; a < 3; ++a) axes.start(a, p, a);
  }

  template <Half>
  [[gnu::flatten]] void step(const Reading& z) {
    const Eigen::Array4d padded(z[0], z[1], z[2], 0);
    HandAxis<double, 4> next = axes;
    next.predict(model.dt, model.q_pp, model.q_pv, model.q_vv);
    next.update(padded, model.R);
    axes = next;
  }

  std::vector<double> estimate() const {
    Eigen::VectorXd x(6);
    Eigen::MatrixXd P = Eigen::MatrixXd::Zero(6, 6);
    for (int a = 0; a < 3; ++a) axes.report(a, a, x, P);
    return flatten(x, P);
  }
};

class ExpertBank : public HandBank<double, 3> {
 public:
  ExpertBank(const Problem& p, int filters) : HandBank(p, filters), model_(p) {}

  [[gnu::flatten]] void run(int steps) override {
    const Model model = model_;
    for (int k = 0; k < steps; ++k) {
      for (Group& group : groups_) {
        for (int a = 0; a < 3; ++a) {
          group.axes[a].predict(model.dt, model.q_pp, model.q_pv, model.q_vv);
          group.axes[a].update(group.z[a], model.R[a]);
        }
      }
      touch(this);
    }
  }

 private:
  Model model_;
};

// The same with one long array for each number, which the compiler vectorises.
class ExpertArrays : public Contender {
 public:
  ExpertArrays(const Problem& p, int) : model_(p) {
    for (int a = 0; a < 3; ++a) {
      Axis first;
      first.start(0, p, a);
      for (int i = 0; i < bank_filters; ++i) {
        store(a, i, first);
        z_[a][i] = p.readings(a, i % Problem::period);
      }
    }
  }

  [[gnu::flatten]] void run(int steps) override {
    const Model model = model_;
    for (int k = 0; k < steps; ++k) {
      for (int a = 0; a < 3; ++a) {
        const double R = model.R[a];
        for (int i = 0; i < bank_filters; ++i) {
          Axis axis = load(a, i);
          axis.predict(model.dt, model.q_pp, model.q_pv, model.q_vv);
          axis.update(Axis::Lanes(z_[a][i]), R);
          store(a, i, axis);
        }
      }
      touch(this);
    }
  }

  std::vector<double> estimate() const override {
    Eigen::VectorXd x(6);
    Eigen::MatrixXd P = Eigen::MatrixXd::Zero(6, 6);
    for (int a = 0; a < 3; ++a) load(a, bank_filters - 1).report(0, a, x, P);
    return flatten(x, P);
  }

  double filters() const override { return bank_filters; }

 private:
  using Axis = HandAxis<double, 1>;
  // Padded, so that the arrays do not all start in the same set of the cache.
  using Numbers = double[3][bank_filters + 8];

  Axis load(int a, int i) const {
    using One = Axis::Lanes;
    return {One(position_[a][i]), One(velocity_[a][i]), One(pp_[a][i]), One(pv_[a][i]),
            One(vv_[a][i])};
  }

  void store(int a, int i, const Axis& axis) {
    position_[a][i] = axis.position[0];
    velocity_[a][i] = axis.velocity[0];
    pp_[a][i] = axis.pp[0];
    pv_[a][i] = axis.pv[0];
    vv_[a][i] = axis.vv[0];
  }

  Model model_;
  alignas(64) Numbers position_, velocity_, pp_, pv_, vv_, z_;
};

[[maybe_unused]] const bool cases = [] {
  add_loop<6, 3, Half::both, ExpertAxes>("axes", "expert", axes_problem);
  add_many<6, 3, ExpertBank, ExpertArrays>("axes_bank", "expert", bank_filters, axes_problem);
  return true;
}();

}  // namespace
}  // namespace bench
