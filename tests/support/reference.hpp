// The Kalman filter as a textbook writes it, in long double, and seeded systems to run it on.
#pragma once

#include "support/mat.hpp"
#include "support/seeded.hpp"

namespace test {

/// What a reading said.
struct Innovation {
  Mat residual;
  Mat S;
  Mat K;
  Real nis = 0;
  Real log_likelihood = 0;
};

/// The statistics of a residual with covariance S, whose covariance with the state is `cross`.
Innovation innovation_of(const Mat& residual, const Mat& S, const Mat& cross);

struct ReferenceFilter {
  Mat x;
  Mat P;

  void predict(const Mat& F, const Mat& Q);
  void predict(const Mat& F, const Mat& Q, const Mat& B, const Mat& u);
  Innovation update(const Mat& H, const Mat& R, const Mat& z);
};

/// Normal draws. Each is a float, so that every scalar type is given the very same numbers.
Mat random_matrix(Random& random, int rows, int cols = 1, double sd = 1);

/// Well conditioned, correlated, and made of floats; its variances are about 1.
Mat random_covariance(Random& random, int size);

/// Of this rank, exactly: A A' for a matrix A of small whole numbers.
Mat random_low_rank(Random& random, int size, int rank);

/// A start and the matrices of a linear model.
struct System {
  Mat x0, P0;
  Mat F, Q, B;
  Mat H, R;
};

/// Dense and well conditioned, with an F that neither blows up nor dies out within a few steps.
System random_system(Random& random, int states, int measurements, int controls = 1);

}  // namespace test
