// The particle filter on the tracking case. Times are per particle and step.

#include <kalman/filters/particle.hpp>

#include "ekf/problem.hpp"
#include "harness/ours.hpp"

namespace bench {
namespace {

class OurParticles : public Contender, Tracking {
 public:
  OurParticles(const Problem& problem, int count)
      : noise_(problem.readings), start_(x0, Square::Identity(), count, 1), filter_(start_) {}

  void run(int steps) override {
    const kalman::LinearProcess<double, 6> motion(transition(), Square(q.asDiagonal()));
    const auto radar = kalman::make_sensor(Radar{site}, kalman::independent(sd));
    filter_ = start_;
    for (int k = 0; k < steps; ++k) {
      expect_ok(filter_.predict(motion));
      expect_ok(filter_.update(radar, reading(noise_.col(k % Problem::period))).status());
      x_ = filter_.state();
      touch(this);
    }
  }

  std::vector<double> estimate() const override { return flatten(x_, filter_.covariance()); }
  double filters() const override { return static_cast<double>(start_.particles().size()); }
  int batch() const override { return 8; }

 private:
  using Square = kalman::Matrix<double, 6>;
  using Filter = kalman::ParticleFilterOn<kalman::Vector<double, 6>>;
  Eigen::Matrix3Xd noise_;
  Filter start_;
  Filter filter_;
  Filter::State x_ = x0;
};

[[maybe_unused]] const bool cases = [] {
  for (const int count : {1000, 100000}) {
    add("particle_" + std::to_string(count), 6, 3, "kalman",
        {[count] { return std::make_unique<OurParticles>(dense_problem(6, 3), count); }},
        count > 1000);
  }
  return true;
}();

}  // namespace
}  // namespace bench
