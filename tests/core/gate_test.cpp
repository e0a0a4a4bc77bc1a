#include <kalman/core/gate.hpp>

#include <array>
#include <sstream>
#include <string>

#include "support/catch.hpp"
#include "support/mat.hpp"

namespace test {
namespace {

using kalman::Gate;
using kalman::Status;

TEST_CASE("chi-square quantiles are those of the printed tables") {
  struct Row {
    int dof;
    double at_025, at_95, at_99;
  };
  for (const Row& row :
       {Row{1, 0.001, 3.841, 6.635}, Row{2, 0.051, 5.991, 9.210}, Row{3, 0.216, 7.815, 11.345},
        Row{5, 0.831, 11.070, 15.086}, Row{10, 3.247, 18.307, 23.209},
        Row{25, 13.120, 37.652, 44.314}, Row{100, 74.222, 124.342, 135.807}}) {
    CAPTURE(row.dof);
    CHECK_THAT(kalman::chi_square_quantile(0.025, row.dof), WithinAbs(row.at_025, 5e-4));
    CHECK_THAT(kalman::chi_square_quantile(0.95, row.dof), WithinAbs(row.at_95, 5e-4));
    CHECK_THAT(kalman::chi_square_quantile(0.99, row.dof), WithinAbs(row.at_99, 5e-4));
  }
}

TEST_CASE("chi-square quantiles of many degrees of freedom have their probability") {
  const int dof = GENERATE(128, 1000, 1500, 1501, 100000);
  const double probability = GENERATE(0.005, 0.5, 0.995);
  CAPTURE(dof, probability);

  // The power series of the lower incomplete gamma function.
  const Real a = dof / 2.0L;
  const Real x = kalman::chi_square_quantile(probability, dof) / 2;
  Real term = std::exp(a * std::log(x) - x - std::lgamma(a + 1));
  Real sum = 0;
  for (int k = 1; k < 10000; ++k) {
    sum += term;
    term *= x / (a + k);
  }
  CHECK(within(sum, probability, 1e-11));
}

TEST_CASE("chi-square quantiles have ten digits far into both tails") {
  struct Row {
    std::int64_t dof;
    std::array<double, 4> quantiles;
  };
  const std::array<double, 4> probabilities{1e-100, 1e-12, 0.5, 1 - 1e-12};
  // Roots of the incomplete gamma function, by mpmath at 50 digits.
  for (const Row& row :
       {Row{1, {1.5707963267949e-200, 1.5707963267949e-24, 0.45493642311957, 50.844171332449}},
        Row{2, {2.0e-100, 2.000000000001e-12, 1.3862943611199, 55.262086475787}},
        Row{3, {5.209397078678e-67, 2.417987942718e-8, 2.3659738843753, 58.919800665905}},
        Row{10, {5.2103421693947e-20, 0.020778689705004, 9.341817765592, 78.47169568024}},
        Row{301, {26.79824772258, 159.24124424433, 300.33359646996, 507.15301563227}},
        Row{1500, {614.50507243601, 1146.395982703, 1499.3333860339, 1918.1989843357}},
        Row{1501, {615.12456626786, 1147.267791985, 1500.3333859987, 1919.3272087448}},
        Row{100000, {90784.876567094, 96886.331207045, 99999.333334123, 103178.31472697}},
        Row{1000000, {970215.08557517, 990084.03669372, 999999.33333341, 1009980.6129055}},
        Row{1000001, {970216.07053295, 990085.03171961, 1000000.3333334, 1009981.6178796}},
        Row{100000000, {99699448.899939, 99900549.695993, 99999999.333333, 100099514.99294}}}) {
    for (std::size_t i = 0; i < probabilities.size(); ++i) {
      CAPTURE(row.dof, i);
      CHECK_THAT(kalman::chi_square_quantile(probabilities[i], row.dof),
                 WithinRel(row.quantiles[i], 1e-11));
    }
  }
  const double least = std::numeric_limits<double>::denorm_min();
  CHECK_THAT(kalman::chi_square_quantile(least, 10), WithinRel(1.1366406302869e-64, 1e-11));
  CHECK_THAT(kalman::chi_square_quantile(least, 1000001), WithinRel(946581.18995394, 1e-11));
}

TEST_CASE("there is no chi-square quantile of a bad probability or of no degrees of freedom") {
  for (const double p : {0.0, 1.0, -0.5, nan}) CHECK(std::isnan(kalman::chi_square_quantile(p, 1)));
  CHECK(std::isnan(kalman::chi_square_quantile(0.5, 0)));
}

TEST_CASE("a gate's probability gives its NIS limit") {
  const auto check = [](double probability, int dof, double limit) {
    CAPTURE(probability, dof);
    const Gate gate = Gate::probability(probability);
    CHECK(within(gate.limit(dof), limit, 5e-8));
    CHECK(close(gate.limit<float>(dof), limit, 1e-6));
    CHECK(gate.admits(limit - 1e-6, dof));
    CHECK_FALSE(gate.admits(limit + 1e-6, dof));
    CHECK(gate.admits(static_cast<float>(limit - 1e-4), dof));
    CHECK_FALSE(gate.admits(static_cast<float>(limit + 1e-4), dof));
  };
  check(0.95, 1, 3.8414588);
  check(0.99, 2, 9.2103404);
  check(0.999, 6, 22.4577445);
  check(0.1, 2, -2 * std::log(0.9));  // a limit below the mean
}

TEST_CASE("a gate refuses a huge NIS at every size") {
  for (const int dof : {1, 2, 7, kalman::max_size}) {
    CAPTURE(dof);
    for (const double nis : {400.0, 1e4, 1e30}) {
      CHECK_FALSE(Gate::probability(0.999).admits(nis, dof));
      CHECK_FALSE(Gate::probability(0.999).admits(static_cast<float>(nis), dof));
    }
    CHECK(Gate::probability(0.999).admits(static_cast<float>(dof) + 5, dof));
  }
}

TEST_CASE("a NIS gate includes its limit, and the default gate is open") {
  CHECK(Gate::nis(9).admits(9.0, 3));
  CHECK_FALSE(Gate::nis(9).admits(9.0001, 3));
  CHECK(Gate::nis(9).limit(3) == 9);
  CHECK(Gate().admits(1e300, 1));
}

TEST_CASE("a gate out of range is an invalid argument") {
  for (const double p : {0.0, 1.0, -0.1, 99.0, nan}) {
    CHECK(Gate::probability(p).status() == Status::invalid_argument);
    CHECK(std::isnan(Gate::probability(p).limit(1)));
  }
  for (const double limit : {0.0, -1.0, nan}) {
    CHECK(Gate::nis(limit).status() == Status::invalid_argument);
  }
}

TEST_CASE("each status has a sentence that starts with its name") {
  const auto name = [](Status status) {
    const std::string sentence = kalman::to_string(status);
    std::ostringstream printed;
    printed << status;
    CHECK(printed.str() == sentence);
    return sentence.substr(0, sentence.find(':'));
  };
  CHECK(name(Status::ok) == "ok");
  CHECK(name(Status::gated) == "gated");
  CHECK(name(Status::not_finite) == "not finite");
  CHECK(name(Status::not_a_covariance) == "not a covariance");
  CHECK(name(Status::singular) == "singular");
  CHECK(name(Status::invalid_argument) == "invalid argument");
  CHECK(name(Status::no_model) == "no model");
}

}  // namespace
}  // namespace test
