#include "support/checks.hpp"

#include <cmath>

namespace test {
namespace {

// An entry may be near zero by chance, so its error is judged against its uncertainty as well.
Comparison close_given(const Mat& actual, const Mat& expected, const Mat& covariance,
                       Real tolerance) {
  Mat units(expected.rows(), expected.rows());
  for (int i = 0; i < expected.rows(); ++i) {
    const Real size = std::fabs(expected(i)) + std::sqrt(covariance(i, i));
    units(i, i) = size > 0 ? 1 / size : 1;
  }
  return within(units * actual, units * expected, tolerance);
}

}  // namespace

void check_estimate(const Mat& x, const Mat& P, const ReferenceFilter& expected, Real tolerance) {
  CHECK(close_given(x, expected.x, expected.P, tolerance));
  CHECK(close_covariance(P, expected.P, tolerance));
  CHECK(P == P.t());
}

void check_innovation(const Innovation& actual, const Innovation& expected, Real tolerance) {
  CHECK(close_given(actual.residual, expected.residual, expected.S, tolerance));
  CHECK(close_covariance(actual.S, expected.S, tolerance));
  CHECK(within(actual.nis, expected.nis, tolerance * (1 + expected.nis)));
  CHECK(within(actual.log_likelihood, expected.log_likelihood,
               tolerance * (1 + std::fabs(expected.log_likelihood))));
  if (actual.K.rows() > 0) CHECK(close(actual.K, expected.K, tolerance));
}

}  // namespace test
