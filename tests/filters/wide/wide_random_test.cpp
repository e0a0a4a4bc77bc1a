// Readings whose rows are counted at run time, against the textbook's update in long double.

#include <kalman/filters/linear.hpp>

#include "support/checks.hpp"

namespace test::wide_random {

using kalman::Status;

constexpr int n = 7;
constexpr int most = 18;

template <class T, class Form>
using FilterIn = kalman::KalmanFilter<T, n, 0, 0, Form>;
using Joseph = FilterIn<double, kalman::Joseph>;
using JosephFloat = FilterIn<float, kalman::Joseph>;
using Factored = FilterIn<double, kalman::SquareRoot>;

template <class T>
Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic> dynamic(const Mat& a) {
  Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic> out(a.rows(), a.cols());
  for (int j = 0; j < a.cols(); ++j) {
    for (int i = 0; i < a.rows(); ++i) out(i, j) = static_cast<T>(a(i, j));
  }
  return out;
}

std::vector<int> first(int count) {
  std::vector<int> rows;
  rows.reserve(static_cast<std::size_t>(count));
  for (int i = 0; i < count; ++i) rows.push_back(i);
  return rows;
}

// Powers of two, which scale a matrix without rounding it.
Mat scales(Random& random, int size, int least, int greatest) {
  Mat out(size, size);
  for (int i = 0; i < size; ++i)
    out(i, i) = std::ldexp(Real{1}, least + random.below(greatest - least + 1));
  return out;
}

// The state starts at zero, so that y is the reading too.
struct Problem {
  Mat P, H, R, y;
};

// Any units; unread states; a singular P; an R that is diagonal, weak, singular, or correlated
// between rows of very different precision.
Problem hard_problem(Random& random, int m) {
  Problem p;
  p.P = random.chance(0.2) ? random_low_rank(random, n, n - 2) : random_covariance(random, n);
  p.H = random_matrix(random, m, n);
  for (int j = 0; j < n; ++j) {
    const bool unread = random.chance(0.15);
    for (int i = 0; i < m && unread; ++i) p.H(i, j) = 0;
  }
  const int kind = random.below(5);
  p.R = kind == 0   ? scales(random, m, -4, 6)
        : kind == 1 ? random_low_rank(random, m, std::max(m - 2, 1))
                    : random_covariance(random, m);
  Mat graded = identity(m);
  for (int k = 0; k < 3 && kind == 2; ++k) {
    const int i = random.below(m);
    graded(i, i) = std::ldexp(Real{1}, -random.below(30));
  }
  const Mat rows = scales(random, m, -10, 10);
  const Mat states = scales(random, n, -15, 15);
  p.P = states * p.P * states;
  p.H = rows * p.H * inverse(states);
  p.R = rows * graded * p.R * graded * rows;
  p.y = rows * random_matrix(random, m);
  return p;
}

// A backward stable update errs by a few roundings times the condition number of S's correlations.
// Returns false if that leaves too few digits to judge.
template <class Filter, class Result>
bool check_update(const Filter& filter, const Result& result, const Problem& p,
                  const std::vector<int>& rows) {
  const Mat S = p.H * p.P * p.H.t() + p.R;
  const int m = S.rows();
  Mat unit(m, m);
  for (int i = 0; i < m; ++i) {
    if (S(i, i) == 0) return false;
    unit(i, i) = 1 / std::sqrt(S(i, i));
  }
  const Mat correlations = unit * S * unit;
  const Mat root = cholesky(correlations);
  for (int i = 0; i < m; ++i) {
    if (root(i, i) < Real{1} / 1000000) return false;
  }
  const Mat weights = inverse(correlations);
  Real condition = 0;
  for (int i = 0; i < m; ++i) condition += weights(i, i);
  const Real tolerance = rounding<typename Filter::Scalar> / 10 * condition;
  if (tolerance > Real{1} / 100) return false;

  ReferenceFilter expected{Mat(n, 1), p.P};
  const Innovation said = expected.update(p.H, p.R, p.y);
  REQUIRE(result.status() == Status::ok);
  CHECK(result.dof() == m);
  CHECK(within(result.nis(), said.nis, tolerance * said.nis));
  CHECK(within(result.log_likelihood(), said.log_likelihood,
               tolerance * (m + said.nis + std::fabs(said.log_likelihood))));
  CHECK(Mat(result.residual()).pick(rows) == p.y);
  CHECK(close_covariance(Mat(result.covariance()).pick(rows, rows), S, tolerance));

  Mat per_sd(n, n);
  for (int i = 0; i < n; ++i) per_sd(i, i) = p.P(i, i) > 0 ? 1 / std::sqrt(p.P(i, i)) : 1;
  CHECK(within(per_sd * filter.state(), per_sd * expected.x, tolerance * std::sqrt(said.nis)));
  const Mat P = per_sd * filter.covariance() * per_sd;
  Mat exact = per_sd * expected.P * per_sd;
  // By the rule of covariance/rounding.hpp, a state that exact rows all but fix may be
  // decorrelated.
  for (int i = 0; i < n; ++i) {
    for (int j = 0; j < n && exact(i, i) < kalman::detail::slack<typename Filter::Scalar, n>; ++j) {
      if (j != i && P(i, j) == 0) exact(i, j) = exact(j, i) = 0;
    }
  }
  CHECK(within(P, exact, tolerance));
  return true;
}

template <class Filter, class T = typename Filter::Scalar>
Filter start(const Problem& p) {
  return Filter(kalman::Vector<T, n>::Zero().eval(), p.P.as<T, n, n>());
}

template <class Filter, class T = typename Filter::Scalar>
auto update(Filter& filter, const Problem& p) {
  return filter.update(kalman::linearised<most>(dynamic<T>(p.H), dynamic<T>(p.R)), dynamic<T>(p.y));
}

TEMPLATE_TEST_CASE("linearised agrees with the textbook on hard readings", "[wide]", Joseph,
                   JosephFloat, Factored) {
  Random random(2301);
  int judged = 0;
  for (int trial = 0; trial < trials(400); ++trial) {
    CAPTURE(trial);
    const int m = 1 + random.below(most);
    Problem p = hard_problem(random, m);
    auto filter = start<TestType>(p);
    if constexpr (std::is_same_v<TestType, Factored>) {
      // The prior is the factor that it keeps, which for a singular P is of a P nearby.
      const auto [L, d] = filter.factor();
      p.P = Mat(L) * Eigen::Matrix<double, n, n>(d.asDiagonal()) * Mat(L).t();
    }
    const auto result = update(filter, p);
    judged += check_update(filter, result, p, first(m));
  }
  CHECK(judged > trials(400) / 2);
}

TEST_CASE("a wide sensor agrees with the textbook, whichever rows are missing", "[wide]") {
  Random random(2302);
  int judged = 0;
  for (int trial = 0; trial < trials(400); ++trial) {
    CAPTURE(trial);
    const Problem p = hard_problem(random, most);
    const double share = random.uniform(0, 1.3);
    auto z = p.y.as<double, most>();
    std::vector<int> rows;
    for (int i = 0; i < most; ++i) {
      if (random.chance(share)) {
        rows.push_back(i);
      } else {
        z[i] = nan;
      }
    }
    auto filter = start<Joseph>(p);
    const kalman::LinearSensor<double, n, most> sensor(p.H.as<double, most, n>(),
                                                       p.R.as<double, most, most>());
    const auto result = filter.update(sensor, z, kalman::skip_missing);
    const Problem present{p.P, p.H.pick(rows, first(n)), p.R.pick(rows, rows), p.y.pick(rows)};
    if (rows.empty()) {
      CHECK((result && result.dof() == 0 && Mat(filter.covariance()) == p.P));
    } else {
      judged += check_update(filter, result, present, rows);
    }
  }
  CHECK(judged > trials(400) / 2);
}

TEMPLATE_TEST_CASE("linearised keeps its digits after a vague prior", "[wide]", Joseph, Factored) {
  Random random(2303);
  for (int trial = 0; trial < trials(100); ++trial) {
    CAPTURE(trial);
    // With more rows than states S is singular to rounding, except in a factor.
    const int m = std::is_same_v<TestType, Joseph> ? n : n + random.below(most - n + 1);
    Problem p{std::ldexp(Real{1}, 40) * identity(n), random_matrix(random, m, n, 0.125),
              random_covariance(random, m), random_matrix(random, m)};
    for (int i = 0; i < n; ++i) p.H(i, i) = 1;
    const Mat P = inverse(inverse(p.P) + p.H.t() * inverse(p.R) * p.H);
    auto filter = start<TestType>(p);
    REQUIRE(update(filter, p).status() == Status::ok);
    // The deviations fall by 2^20, and that many roundings may be lost.
    CHECK(close_covariance(filter.covariance(), P, 1e-8L));
    CHECK(within(filter.state(), P * p.H.t() * inverse(p.R) * p.y, 1e-8L));
  }
}

TEMPLATE_TEST_CASE("linearised refuses a row that is given twice with the same noise", "[wide]",
                   Joseph, JosephFloat, Factored) {
  Random random(2304);
  for (int trial = 0; trial < trials(100); ++trial) {
    CAPTURE(trial);
    const int m = 1 + random.below(most - 1);
    std::vector<int> rows = first(m);
    const int twice = random.below(m);
    rows.insert(rows.begin() + random.below(m + 1), twice);
    Problem p;
    p.P = random_covariance(random, n);
    p.H = random_matrix(random, m, n).pick(rows, first(n));
    p.R = random_covariance(random, m).pick(rows, rows);
    p.y = random_matrix(random, m + 1);
    for (int j = 0; j <= m && trial % 2 == 0; ++j) {
      for (int i = 0; i <= m; ++i) {
        if (rows[std::size_t(i)] == twice) p.R(i, j) = p.R(j, i) = 0;
      }
    }
    auto filter = start<TestType>(p);
    const auto before = bytes_of(filter);
    CHECK(update(filter, p).status() == Status::singular);
    CHECK(bytes_of(filter) == before);
  }
}

}  // namespace test::wide_random
