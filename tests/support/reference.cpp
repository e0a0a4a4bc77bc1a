#include "support/reference.hpp"

#include <cmath>

namespace test {
namespace {

Mat rounded_to_float(Mat a) {
  for (int i = 0; i < a.rows(); ++i) {
    for (int j = 0; j < a.cols(); ++j) a(i, j) = static_cast<float>(a(i, j));
  }
  return a;
}

}  // namespace

Innovation innovation_of(const Mat& residual, const Mat& S, const Mat& cross) {
  const Mat weight = inverse(S);
  const Real nis = (residual.t() * weight * residual)(0);
  const Real two_pi = 8 * std::atan(Real{1});
  return {residual, S, cross * weight, nis, -(nis + std::log(determinant(two_pi * S))) / 2};
}

void ReferenceFilter::predict(const Mat& F, const Mat& Q) {
  x = F * x;
  P = F * P * F.t() + Q;
}

void ReferenceFilter::predict(const Mat& F, const Mat& Q, const Mat& B, const Mat& u) {
  predict(F, Q);
  x = x + B * u;
}

Innovation ReferenceFilter::update(const Mat& H, const Mat& R, const Mat& z) {
  Innovation said = innovation_of(z - H * x, H * P * H.t() + R, P * H.t());
  const Mat kept = identity(x.rows()) - said.K * H;
  x = x + said.K * said.residual;
  P = kept * P * kept.t() + said.K * R * said.K.t();
  return said;
}

Mat random_matrix(Random& random, int rows, int cols, double sd) {
  Mat out(rows, cols);
  for (int i = 0; i < rows; ++i) {
    for (int j = 0; j < cols; ++j) out(i, j) = random.normal(sd);
  }
  return rounded_to_float(out);
}

Mat random_covariance(Random& random, int size) {
  const Mat root = random_matrix(random, size, size, std::sqrt(0.5 / size));
  return rounded_to_float(root * root.t() + 0.5 * identity(size));
}

Mat random_low_rank(Random& random, int size, int rank) {
  Mat root(size, rank);
  for (int i = 0; i < size; ++i) {
    for (int j = 0; j < rank; ++j) root(i, j) = std::round(random.uniform(-3.5, 3.5));
  }
  return root * root.t();
}

System random_system(Random& random, int states, int measurements, int controls) {
  const double sd = 1 / std::sqrt(states);
  System system;
  system.x0 = random_matrix(random, states);
  system.P0 = random_covariance(random, states);
  system.F =
      rounded_to_float(0.6 * identity(states) + random_matrix(random, states, states, 0.4 * sd));
  system.Q = 0.25 * random_covariance(random, states);
  system.B = random_matrix(random, states, controls);
  system.H = random_matrix(random, measurements, states, sd);
  system.R = random_covariance(random, measurements);
  return system;
}

}  // namespace test
