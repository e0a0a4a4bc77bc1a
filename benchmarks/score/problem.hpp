// score: the NIS of many candidate readings against one filter of the dense problem. Times are per
// candidate, and it is the NIS that is compared.
#pragma once

#include "harness/harness.hpp"

namespace bench {

constexpr int candidate_count = 256;

class Scoring : public Contender {
 public:
  Scoring(const Problem& problem, int count) : candidates_(4, count), nis_(count) {
    for (int i = 0; i < count; ++i) candidates_.col(i) = problem.readings.col(i % Problem::period);
  }

  std::vector<double> estimate() const override { return {nis_.data(), nis_.data() + nis_.size()}; }
  double filters() const override { return static_cast<double>(nis_.size()); }

 protected:
  Eigen::Matrix4Xd candidates_;
  Eigen::VectorXd nis_;
};

}  // namespace bench
