#include <kalman/core/gate.hpp>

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
  CHECK(within(sum, probability, dof <= 1500 ? 1e-11 : 1e-5));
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
  }
  for (const double limit : {0.0, -1.0, nan}) {
    CHECK(Gate::nis(limit).status() == Status::invalid_argument);
  }
}

TEST_CASE("each status has a sentence that starts with its name") {
  const auto name = [](Status status) {
    const std::string sentence = kalman::to_string(status);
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
