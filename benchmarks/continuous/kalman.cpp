// The differential equation as it is, with fixed steps and with controlled ones.

#include <kalman/filters/extended.hpp>
#include <kalman/models/continuous.hpp>

#include "continuous/problem.hpp"
#include "harness/ours.hpp"

namespace bench {
namespace {

template <bool Fixed>
auto make_orbit(const Satellite& satellite) {
  auto orbit = kalman::make_continuous_process(Gravity(), satellite.Qc);
  if constexpr (Fixed) {
    return orbit.with_fixed_steps(satellite.longest);
  } else {
    return orbit;
  }
}

template <bool Fixed>
struct OurOrbit : Satellite {
  decltype(make_orbit<Fixed>(Satellite())) orbit = make_orbit<Fixed>(*this);
  kalman::StateSensor<double, 6, 0, 1, 2> position{R};
  kalman::ExtendedKalmanFilter<double, 6> filter{x0, P0};

  explicit OurOrbit(const Problem&) {}

  template <Half>
  void step(const Reading& noise) {
    expect_ok(filter.predict(orbit, dt));
    expect_ok(filter.update(position, reading(filter.state(), noise)).status());
  }

  std::vector<double> estimate() const { return flatten(filter.state(), filter.covariance()); }
};

[[maybe_unused]] const bool cases = [] {
  add_loop<6, 3, Half::both, OurOrbit<true>>("continuous", "kalman", dense_problem);
  add_loop<6, 3, Half::both, OurOrbit<false>>("continuous", "kalman_controlled", dense_problem);
  return true;
}();

}  // namespace
}  // namespace bench
