#include "harness/problem.hpp"

#include <cmath>
#include <random>

namespace bench {
namespace {

using Eigen::MatrixXd;

MatrixXd random_matrix(std::mt19937& engine, int rows, int cols) {
  MatrixXd out(rows, cols);
  for (Eigen::Index i = 0; i < out.size(); ++i)
    out(i) = std::ldexp(static_cast<double>(engine()), -31) - 1;
  return out;
}

MatrixXd random_covariance(std::mt19937& engine, int size) {
  const MatrixXd root = random_matrix(engine, size, size);
  return root.lazyProduct(root.transpose()) / size + MatrixXd::Identity(size, size);
}

}  // namespace

Problem dense_problem(int states, int readings) {
  std::mt19937 engine(1);
  Problem p;
  p.F = random_matrix(engine, states, states);
  for (int j = 0; j < states; ++j) {
    for (int k = 0; k < j; ++k) p.F.col(j) -= p.F.col(k) * p.F.col(k).dot(p.F.col(j));
    p.F.col(j).normalize();
  }
  p.Q = 0.1 * random_covariance(engine, states);
  p.H = random_matrix(engine, readings, states);
  p.R = random_covariance(engine, readings);
  p.x0 = random_matrix(engine, states, 1);
  p.P0 = random_covariance(engine, states);
  p.readings = random_matrix(engine, readings, Problem::period);
  return p;
}

Problem precise_problem(int states, int readings) {
  Problem p = dense_problem(states, readings);
  p.R *= 1e-3;
  return p;
}

Problem kinematic_problem(int states, int axes) {
  Problem p = dense_problem(states, axes);
  p.dt = 0.1;
  p.noise = 0.5;
  const auto taylor = [&](int k) { return std::pow(p.dt, k) / std::tgamma(k + 1); };
  p.F.setZero();
  p.Q.setZero();
  for (int i = 0; i < states; ++i) {
    for (int j = i % axes; j < states; j += axes) {
      const int a = (states - 1 - i) / axes;
      const int b = (states - 1 - j) / axes;
      if (j >= i) p.F(i, j) = taylor(a - b);
      p.Q(i, j) = p.noise * taylor(a) * taylor(b) * p.dt / (a + b + 1);
    }
  }
  p.H.setIdentity();
  return p;
}

Problem axes_problem(int states, int axes) {
  Problem p = kinematic_problem(states, axes);
  for (int i = 0; i < states; ++i) {
    for (int j = 0; j < states; ++j) {
      if (i % axes == j % axes) continue;
      p.P0(i, j) = 0;
      if (i < axes && j < axes) p.R(i, j) = 0;
    }
  }
  return p;
}

}  // namespace bench
