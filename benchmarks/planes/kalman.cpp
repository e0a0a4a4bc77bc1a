// The scan by `update_many`, in the default form, with automatic Jacobians.

#include <kalman/filters/extended.hpp>
#include <kalman/spaces/rotation.hpp>

#include "harness/many.hpp"
#include "harness/ours.hpp"
#include "planes/problem.hpp"

namespace bench {
namespace {

template <class T>
struct Platform {
  kalman::Rotation<T> attitude;
  kalman::Vector<T, 3> position;
  kalman::Vector<T, 12> others;
  static constexpr auto parts =
      kalman::parts(&Platform::attitude, &Platform::position, &Platform::others);
};

class OurScan : public Scan {
 public:
  OurScan(const Problem& problem, int count)
      : Scan(problem, count),
        start_(Platform<double>{attitude_, position_, kalman::Vector<double, 12>::Zero()}, P0_),
        filter_(start_) {}

  void run(int steps) override {
    const auto to_reading = [this](const Plane& plane) {
      const auto h = [&plane](const auto& x) {
        return (x.attitude * plane.point + x.position).dot(plane.normal);
      };
      return kalman::reading(kalman::make_sensor(h, R_), plane.offset);
    };
    for (int k = 0; k < steps; ++k) {
      filter_ = start_;
      expect_ok(filter_.update_many(planes_, to_reading).status());
      touch(this);
    }
  }

  std::vector<double> estimate() const override {
    const Platform<double> state = filter_.state();
    kalman::Vector<double, 19> x;
    x.head<4>() = state.attitude.quaternion().coeffs();
    x.segment<3>(4) = state.position;
    x.tail<12>() = state.others;
    return flatten(x, filter_.covariance());
  }

 private:
  kalman::ExtendedKalmanFilterOn<Platform<double>> start_, filter_;
};

[[maybe_unused]] const bool cases = [] {
  add_many<18, 1, OurScan>("planes", "kalman_joseph", plane_count, dense_problem);
  add_many<18, 1, OurScan>("planes_1e6", "kalman_joseph", 1000000, dense_problem);
  return true;
}();

}  // namespace
}  // namespace bench
