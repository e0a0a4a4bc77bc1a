// A mixture's calls on random systems, against the textbook's algorithm in long double.
#include <kalman/filters/multiple_model.hpp>
#include <kalman/tuning/consistency.hpp>

#include "filters/mixture/textbook.hpp"
#include "support/filters.hpp"

namespace test::mixture {
namespace {

// Rows of whole 64ths. Any mode can be reached, but not from every other.
Mat random_probabilities(Random& random, int rows, int cols) {
  Mat out(rows, cols);
  for (int i = 0; i < rows; ++i) {
    out(i, i) = 1;
    for (int j = 0; j < cols; ++j) {
      const Real share = j == i ? 0 : random.below(24) / Real{64};
      out(i, j) += share;
      out(i, i) -= share;
    }
  }
  return out;
}

TEMPLATE_TEST_CASE("a mixture's readings, scores and likelihoods are the textbook's", "", double,
                   float) {
  using T = TestType;
  using Filter = kalman::KalmanFilter<T, 2>;
  using Sensor = kalman::LinearSensor<T, 2, 1>;
  Random random(1);
  for (int trial = 0; trial < trials(200); ++trial) {
    const Real unit = std::exp2(random.below(41) - 20);
    Textbook book{random_probabilities(random, 3, 3), column({0.5, 0.125, 0.375}), {}};
    std::vector<Filter> filters;
    for (int i = 0; i < 3; ++i) {
      const ReferenceFilter& mode = book.modes.emplace_back(ReferenceFilter{
          unit * random_matrix(random, 2), unit * unit * random_covariance(random, 2)});
      filters.emplace_back(mode.x.as<T, 2>(), mode.P.as<T, 2, 2>());
    }
    kalman::MultipleModelFilter imm(Matrix<T, 3>::Identity(), book.probabilities.as<T, 3>(),
                                    filters[0], filters[1], filters[2]);
    REQUIRE(imm.set_switching(book.switching.as<T, 3, 3>()) == Status::ok);
    const Mat Q = unit * unit * identity(2);
    REQUIRE(imm.predict(kalman::LinearProcess<T, 2>(Matrix<T, 2>::Identity(), Q.as<T, 2, 2>())) ==
            Status::ok);
    book.mix();
    for (ReferenceFilter& mode : book.modes) mode.predict(identity(2), Q);
    CAPTURE(trial, unit);

    // One reading: the statistics of the likeliest mode, but the likelihood of all.
    const Real R = unit * unit;
    const auto sensor = [&](const Mat& H) { return Sensor(H.as<T, 1, 2>(), static_cast<T>(R)); };
    const Mat H = random_matrix(random, 1, 2);
    const Mat z = unit * random_matrix(random, 1, 1, 2);
    const auto scored = imm.score(sensor(H), z.as<T, 1>());
    Eigen::Matrix<T, Eigen::Dynamic, 1> of_candidates;
    REQUIRE(imm.score(sensor(H), z.as<T, 1>(), of_candidates) == Status::ok);
    const auto result = imm.update(sensor(H), z.as<T, 1>());
    REQUIRE(result.status() == Status::ok);
    CHECK(scored.log_likelihood() == result.log_likelihood());
    CHECK(scored.nis() == result.nis());
    CHECK(of_candidates[0] == result.nis());
    const Real of_one = book.weigh(
        [&](ReferenceFilter& mode, std::size_t) { return mode.update(H, R, z).log_likelihood; });
    const Real size = 1 + std::abs(std::log(unit)) + std::abs(of_one);
    CHECK(within(result.log_likelihood(), of_one, rounding<T> * size));

    // Many: each is gated for all modes or for none.
    struct Row {
      Mat H, z;
    };
    std::vector<Row> rows;
    std::vector<Row> admitted;
    for (int k = 1 + random.below(4); k > 0; --k) {
      const Mat h = random_matrix(random, 1, 2);
      const Row row{h, unit * random_matrix(random, 1, 1, random.chance(0.2) ? 1e4 : 3)};
      Real least = std::numeric_limits<Real>::max();
      for (ReferenceFilter mode : book.modes) least = std::min(least, mode.update(h, R, row.z).nis);
      if (std::abs(least - 4) < 0.01) continue;
      rows.push_back(row);
      if (least < 4) admitted.push_back(row);
    }
    const auto many = imm.update_many(
        rows,
        [&](const Row& row) { return kalman::reading(sensor(row.H), row.z.template as<T, 1>()); },
        Gate::nis(4));
    CHECK(many.used() == static_cast<int>(admitted.size()));
    CHECK(many.gated() == static_cast<int>(rows.size() - admitted.size()));
    const Real of_many = book.weigh([&](ReferenceFilter& mode, std::size_t) {
      Real sum = 0;
      for (const Row& row : admitted) sum += mode.update(row.H, R, row.z).log_likelihood;
      return sum;
    });
    if (!admitted.empty()) CHECK(within(many.log_likelihood(), of_many, rounding<T> * 4 * size));

    const ReferenceFilter expected = book.mixed(book.probabilities);
    CHECK(within(imm.log_likelihood(), book.log_likelihood, rounding<T> * 5 * size));
    CHECK(within(imm.probabilities(), book.probabilities, rounding<T>));
    CHECK(within(imm.state(), expected.x, rounding<T> * unit));
    CHECK(close(imm.covariance(), expected.P, rounding<T>));
    const Mat truth = unit * column({8, -8});
    const Mat error = truth - expected.x;
    CHECK(close(kalman::nees(imm, truth.as<T, 2>()), error.t() * inverse(expected.P) * error,
                10 * rounding<T>));
  }
}

// exp(A) by many terms of its series at a short step, and then by squaring.
Mat exponential(const Mat& A) {
  int halvings = 0;
  for (int i = 0; i < A.rows(); ++i)
    halvings = std::max(halvings, std::ilogb(1 + std::abs(A(i, i))) + 2);
  // With the identity left out, (I + E)^2 = I + 2 E + E^2 keeps the digits of E.
  const Mat step = std::exp2(Real(-halvings)) * A;
  Mat term = step;
  Mat E = step;
  for (int k = 2; k < 30; ++k) {
    term = (Real{1} / k) * (term * step);
    E = E + term;
  }
  for (; halvings > 0; --halvings) E = 2 * E + E * E;
  return identity(A.rows()) + E;
}

TEMPLATE_TEST_CASE("switching_after is the exponential of the rates", "", double, float) {
  using T = TestType;
  Random random(2);
  for (int trial = 0; trial < trials(300); ++trial) {
    Mat rates(3, 3);
    for (int i = 0; i < 3; ++i) {
      for (int j = 0; j < 3; ++j) {
        const Real rate = i == j || random.chance(0.3) ? 0 : std::exp2(random.below(13) - 6);
        rates(i, j) += rate;
        rates(i, i) -= rate;
      }
    }
    const Real dt = trial % 10 == 0 ? 0 : std::exp2(random.below(36) - 30);
    CAPTURE(trial, rates, dt);
    const Mat found = kalman::switching_after(rates.as<T, 3, 3>(), static_cast<T>(dt));
    const Mat expected = exponential(dt * rates);
    CHECK(within(found, expected, rounding<T>));
    // A rare switch is right to its own size.
    for (int k = 0; k < 9 && dt < 1e-3; ++k)
      CHECK(close(found(k / 3, k % 3), expected(k / 3, k % 3), rounding<T>));
  }
}

}  // namespace
}  // namespace test::mixture
