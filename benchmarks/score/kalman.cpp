// Scoring in the library: all candidates in one call, and a call for each.

#include "harness/many.hpp"
#include "harness/ours.hpp"
#include "score/problem.hpp"

namespace bench {
namespace {

using Dense = Ours<double, 8, 4, kalman::Standard>;

class OneByOne : public Scoring {
 public:
  OneByOne(const Problem& p, int count) : Scoring(p, count), ours_(p) {}

  void run(int steps) override {
    for (int k = 0; k < steps; ++k) {
      for (Eigen::Index i = 0; i < nis_.size(); ++i) {
        const auto result =
            ours_.filter.score(ours_.models.sensor, Dense::Reading(candidates_.col(i)));
        expect_ok(result.status());
        nis_[i] = result.nis();
      }
      touch(this);
    }
  }

 private:
  Dense ours_;
};

class AtOnce : public Scoring {
 public:
  AtOnce(const Problem& p, int count) : Scoring(p, count), ours_(p) {}

  void run(int steps) override {
    for (int k = 0; k < steps; ++k) {
      expect_ok(ours_.filter.score(ours_.models.sensor, candidates_, nis_));
      touch(this);
    }
  }

 private:
  Dense ours_;
};

[[maybe_unused]] const bool cases = [] {
  add_many<8, 4, OneByOne>("score", "kalman_one_by_one", candidate_count, dense_problem);
  add_many<8, 4, AtOnce>("score", "kalman", candidate_count, dense_problem);
  return true;
}();

}  // namespace
}  // namespace bench
