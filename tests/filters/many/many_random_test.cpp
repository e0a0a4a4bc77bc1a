// update_many on readings of very unequal precision, against least squares in long double.
#include <algorithm>

#include "support/filters.hpp"

namespace test::many {
namespace {

constexpr int n = 4;

struct Row {
  Mat h;
  Real R, z;
};

template <class T>
struct ToReading {
  auto operator()(const Row& row) const {
    const auto h = [H = row.h.as<T, 1, n>()](const auto& x) { return (H * x).eval(); };
    return kalman::reading(kalman::make_sensor(h, static_cast<T>(row.R)), static_cast<T>(row.z));
  }
};

template <class T>
using Filter = kalman::ExtendedKalmanFilter<T, n>;

template <class T>
Filter<T> filter_at(const ReferenceFilter& start) {
  return {start.x.as<T, n>(), start.P.as<T, n, n>()};
}

// Turns errors into standard deviations of P.
Mat in_deviations(const Mat& P) {
  Mat scale(n, n);
  for (int i = 0; i < n; ++i) scale(i, i) = 1 / std::sqrt(P(i, i));
  return scale;
}

TEMPLATE_TEST_CASE("a constraint with a tiny R hides no other reading", "", double, float) {
  using T = TestType;
  Random random(1);
  for (int trial = 0; trial < trials(300); ++trial) {
    Mat units(n, n);
    for (int i = 0; i < n; ++i) units(i, i) = trial % 2 == 0 ? 1 : std::exp2(random.below(25) - 12);
    const ReferenceFilter start{Mat(n, 1), units * random_covariance(random, n) * units};
    std::vector<Row> rows;
    for (int k = 1 + random.below(trial % 5 == 0 ? 300 : 5); k > 0; --k) {
      const Mat h = random_matrix(random, 1, n) * inverse(units);
      rows.push_back({h, 1, random_matrix(random, 1)(0)});
    }
    // Its entries may be anything, or nearly zero. It may come anywhere, and more than once.
    Mat h = random_matrix(random, 1, n);
    h(0, random.below(n)) *= trial % 3 == 0 ? std::exp2(-random.below(40)) : 1;
    const Row constraint{h * inverse(units),
                         std::exp2(-10 - random.below(sizeof(T) == 4 ? 60 : 200)), 0};

    // Last of all, the textbook update has no trouble with it.
    ReferenceFilter loose = start;
    for (const Row& row : rows) loose.update(row.h, row.R, row.z);
    ReferenceFilter expected = loose;
    const int copies = 1 + random.below(3);
    expected.update(constraint.h, constraint.R / copies, 0);
    for (int k = 0; k < copies; ++k)
      rows.insert(rows.begin() + random.below(static_cast<int>(rows.size()) + 1), constraint);

    CAPTURE(trial, constraint.h, constraint.R, copies, rows.size());
    auto filter = filter_at<T>(start);
    const auto result = filter.update_many(rows, ToReading<T>());
    REQUIRE(result.status() == Status::ok);
    CHECK(result.used() == static_cast<int>(rows.size()));
    const Mat scale = in_deviations(loose.P);
    CHECK(within(scale * Mat(filter.state()), scale * expected.x, rounding<T>));
    CHECK(
        within(scale * Mat(filter.covariance()) * scale, scale * expected.P * scale, rounding<T>));
  }
}

TEMPLATE_TEST_CASE("readings that depend on each other invent no information", "", double, float) {
  using T = TestType;
  Random random(2);
  for (int trial = 0; trial < trials(100); ++trial) {
    // Whole multiples of a few rows of whole numbers, each times one number that is then rounded.
    const int rank = 1 + random.below(n - 1);
    const Mat basis = random_low_rank(random, n, rank);
    std::vector<Row> rows;
    for (int k = 1 + random.below(500); k > 0; --k) {
      const Mat h = Mat(random_matrix(random, 1)(0) * basis.pick({random.below(n)}));
      rows.push_back({h.as<T, 1, n>(), std::exp2(-random.below(20)), 0});
    }
    // What no row sees keeps its variance: the limit of a prior that is far vaguer than they are.
    const Real vague = sizeof(T) == 4 ? 1e16 : 1e32;
    auto filter = filter_at<T>({Mat(n, 1), vague * identity(n)});
    REQUIRE(filter.update_many(rows, ToReading<T>()).status() == Status::ok);
    Real unseen = 0;
    for (int i = 0; i < n; ++i) unseen += filter.covariance()(i, i) / vague;
    CAPTURE(trial, rank, rows.size(), basis);
    CHECK(unseen > n - rank - 1e-3);
  }
}

TEMPLATE_TEST_CASE("a gate, huber, hold and iteration work together in update_many", "", double,
                   float) {
  using T = TestType;
  Random random(3);
  for (int trial = 0; trial < trials(200); ++trial) {
    const ReferenceFilter start{random_matrix(random, n), random_covariance(random, n)};
    const int held = random.below(n);
    std::vector<Row> rows;
    ReferenceFilter expected = start;
    ReferenceFilter plain = start;
    Real nis = 0;
    Real log_likelihood = 0;
    int gated = 0;
    for (int k = 1 + random.below(20); k > 0; --k) {
      const Mat h = random_matrix(random, 1, n);
      const Row row{h, std::exp2(random.below(5) - 2),
                    random_matrix(random, 1, 1, random.chance(0.2) ? 30 : 2)(0)};
      const Real own = ReferenceFilter(start).update(row.h, row.R, row.z).nis;
      if (std::abs(own - 100) < 0.1) continue;
      rows.push_back(row);
      gated += int{own > 100};
      if (own > 100) continue;
      expected.update(row.h, row.R * std::max(Real{1}, std::sqrt(own) / 1.5L), row.z);
      const Innovation said = plain.update(row.h, row.R, row.z);
      nis += said.nis;
      log_likelihood += said.log_likelihood;
    }
    expected.x(held) = start.x(held);
    expected.P(held, held) = start.P(held, held);

    CAPTURE(trial);
    auto filter = filter_at<T>(start);
    const auto result = filter.update_many(rows, ToReading<T>(), Gate::nis(100), kalman::huber(1.5),
                                           kalman::hold(kalman::entries(held)),
                                           kalman::Iterations::at_most(1 + trial % 4));
    CHECK(result.gated() == gated);
    if (gated == static_cast<int>(rows.size())) continue;
    REQUIRE(result.status() == Status::ok);
    CHECK(result.converged() == (trial % 4 > 0));
    CHECK(close(result.nis(), nis, rounding<T>));
    CHECK(close(result.log_likelihood(), log_likelihood, rounding<T>));
    CHECK(close(filter.state(), expected.x, rounding<T>));
    CHECK(close_covariance(filter.covariance(), expected.P, rounding<T>));
  }
}

}  // namespace
}  // namespace test::many
