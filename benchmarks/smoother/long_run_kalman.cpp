// Filtering and smoothing a long run: the time per step should not depend on its length.

#include <kalman/history/smoother.hpp>

#include "harness/many.hpp"
#include "harness/ours.hpp"

namespace bench {
namespace {

class Smoothing : public Contender {
 public:
  Smoothing(const Problem& problem, int length)
      : problem_(problem), ours_(problem), length_(length) {}

  void run(int runs) override {
    for (int i = 0; i < runs; ++i) {
      kalman::Smoother smoother(ours_.filter);
      smoother.reserve(static_cast<std::size_t>(length_));
      for (int k = 0; k < length_; ++k) {
        expect_ok(smoother.predict(ours_.models.process));
        expect_ok(smoother.update(ours_.models.sensor, problem_.readings.col(k % Problem::period))
                      .status());
      }
      std::vector<decltype(smoother)::Step> steps;
      expect_ok(smoother.smooth(steps));
      touch(steps.data());
    }
  }

  double filters() const override { return length_; }

 private:
  Problem problem_;
  Ours<double, 4, 2, kalman::Joseph, KinematicModels> ours_;
  int length_;
};

[[maybe_unused]] const bool lengths = [] {
  add_many<4, 2, Smoothing>("smoother_1e5", "kalman", 100000);
  add_many<4, 2, Smoothing>("smoother_1e6", "kalman", 1000000);
  return true;
}();

}  // namespace
}  // namespace bench
