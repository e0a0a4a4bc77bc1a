// A whole run as one least-squares problem, in the first state and each step's shock. It adds up
// information where JointGaussian subtracts covariances, so a vague prior costs it nothing.
#pragma once

#include <vector>

#include "support/reference.hpp"

namespace test {

/// x' = F x + G w, where w is one number of variance 1; and z = H x + noise of variance R.
struct Chain {
  Mat x0, P0;
  Mat F, G;
  Mat H;
  Real R;
};

/// The estimate of every step, given a reading at each.
inline std::vector<ReferenceFilter> solve_batch(const Chain& chain, const std::vector<Real>& z) {
  const int n = chain.x0.rows();
  const int steps = static_cast<int>(z.size());
  const int shocks = chain.G == Mat(n, 1) ? 0 : steps;
  const Mat I = identity(n + shocks);

  // The state of step k is maps[k] times the unknowns.
  Mat map(n, n + shocks);
  for (int i = 0; i < n; ++i) map(i, i) = 1;
  Mat information = I - map.t() * map;
  information = information + map.t() * inverse(chain.P0) * map;
  Mat sum = map.t() * inverse(chain.P0) * chain.x0;
  std::vector<Mat> maps;
  for (const Real reading : z) {
    const Mat row = chain.H * map;
    information = information + 1 / chain.R * row.t() * row;
    sum = sum + reading / chain.R * row.t();
    const int shock = n + static_cast<int>(maps.size());
    maps.push_back(map);
    map = chain.F * map;
    if (shocks > 0) map = map + chain.G * I.pick({shock});
  }

  const Mat covariance = inverse(information);
  std::vector<ReferenceFilter> run;
  run.reserve(maps.size());
  for (const Mat& A : maps) run.push_back({A * covariance * sum, A * covariance * A.t()});
  return run;
}

}  // namespace test
