// Many targets in a bank, with nonlinear models and automatic Jacobians.

#include <kalman/models/function.hpp>

#include "bank/ours.hpp"
#include "ekf/problem.hpp"
#include "harness/many.hpp"

namespace bench {
namespace {

struct Coast {
  double dt;

  template <class State>
  State operator()(State x) const {
    for (int i = 0; i < 3; ++i) x[i] += dt * x[3 + i];
    return x;
  }
};

struct TrackingModels : Tracking {
  using Square = kalman::Matrix<double, 6>;
  decltype(kalman::make_process(Coast(), Square())) process =
      kalman::make_process(Coast{dt}, Square(q.asDiagonal()));
  decltype(kalman::make_sensor(Radar(), Eigen::Matrix3d())) sensor =
      kalman::make_sensor(Radar{site}, Eigen::Matrix3d(sd.cwiseAbs2().asDiagonal()));

  explicit TrackingModels(const Problem&) {}
};

template <class Form>
void add_form(const std::string& name) {
  add_many<6, 3, Bank<double, 6, 3, Form, 1, TrackingModels>>("ekf_bank", name, bank_filters,
                                                              tracking_problem);
}

[[maybe_unused]] const bool cases =
    (add_form<kalman::Standard>("kalman"), add_form<kalman::Joseph>("kalman_joseph"), true);

}  // namespace
}  // namespace bench
