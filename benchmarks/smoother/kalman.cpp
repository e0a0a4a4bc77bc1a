// The library's smoother on a run of the dense problem, with its memory reserved.

#include <kalman/history/smoother.hpp>

#include "harness/many.hpp"
#include "harness/ours.hpp"
#include "smoother/problem.hpp"

namespace bench {
namespace {

template <int N, int M>
class OurSmoother : public Contender {
 public:
  OurSmoother(const Problem& problem, int length)
      : ours_(problem),
        start_(ours_.filter),
        smoother_(start_),
        readings_(problem.readings),
        length_(length) {
    smoother_.reserve(static_cast<std::size_t>(length));
    run_.reserve(static_cast<std::size_t>(length) + 1);
  }

  void run(int runs) override {
    for (int i = 0; i < runs; ++i) {
      smoother_ = start_;  // keeps the reserved memory
      for (int k = 0; k < length_; ++k) {
        const kalman::Vector<double, M> z = readings_.col(k % Problem::period);
        expect_ok(smoother_.predict(ours_.models.process));
        expect_ok(smoother_.update(ours_.models.sensor, z).status());
      }
      run_.clear();
      expect_ok(smoother_.smooth(run_));
      touch(this);
    }
  }

  std::vector<double> estimate() const override { return flatten_run(run_); }
  double filters() const override { return length_; }
  int batch() const override { return 1; }

 private:
  using Dense = Ours<double, N, M, kalman::Joseph>;
  using Smoother = kalman::Smoother<decltype(Dense::filter)>;
  Dense ours_;
  Smoother start_, smoother_;
  std::vector<typename Smoother::Step> run_;
  kalman::Matrix<double, M, Problem::period> readings_;
  int length_;
};

[[maybe_unused]] const bool sizes = for_sizes<Size<4, 2>, Size<12, 3>>([](auto size) {
  add_many<size.n, size.m, OurSmoother<size.n, size.m>>("smoother", "kalman", run_length,
                                                        dense_problem);
});

}  // namespace
}  // namespace bench
