// Filter output against other programs' on public series. The prior holds at the first reading.
#include "support/any_filter.hpp"
#include "support/data.hpp"

namespace test {
namespace {

// The tolerance that a published figure's digits allow, or else the one that float does.
Real digits_for(const Kind& kind, Real published) { return kind.is_float ? 1e-4L : published; }

TEST_CASE("the Nile's level", "[data]") {
  FOR_EVERY_KIND(kind);
  const std::vector<double> flow = read_data("nile/nile.csv")["volume"];
  const Process drift{1, 1469.1};
  const Sensor gauge{1, 15099};

  const auto vague = kind.bare(0, 1e7);
  const auto from_first = kind.bare(flow[0], 15099);
  Real all_terms = vague->update(gauge, flow[0]).log_likelihood;
  Real later_terms = 0;
  for (std::size_t year = 1; year < flow.size(); ++year) {
    REQUIRE(vague->predict(drift) == Status::ok);
    REQUIRE(from_first->predict(drift) == Status::ok);
    all_terms += vague->update(gauge, flow[year]).log_likelihood;
    later_terms += from_first->update(gauge, flow[year]).log_likelihood;
  }
  CHECK(close(all_terms, -641.5855785, digits_for(kind, 1e-10)));
  CHECK(close(later_terms, -632.5456251, digits_for(kind, 1e-10)));
  CHECK(close(vague->state(), 798.37029, digits_for(kind, 1e-8)));
}

TEST_CASE("partly missing readings give what KFAS does", "[data]") {
  FOR_EVERY_KIND(kind);
  if (kind.form == Form::standard && kind.is_float) return;  // this prior costs it six digits
  const auto macro = read_data("econometrics/macrodata.csv");
  const auto kfas = read_data("econometrics/results_smoothing_R.csv");
  REQUIRE(kfas.rows() == macro.rows() - 1);
  const auto levels = [&](std::size_t row) -> Mat {
    return macro.get<Eigen::Vector3d>(row, {"realgdp", "realcons", "realinv"});
  };

  const Mat I = identity(3);
  const auto filter = kind.bare(Mat(3, 1), 1e6 * I);
  Real log_likelihood = 0;
  for (std::size_t t = 0; t < kfas.rows(); ++t) {
    CAPTURE(t);
    Mat z = levels(t + 1) - levels(t);
    const auto during = [t](std::size_t from, std::size_t to) { return t >= from && t < to; };
    if (during(0, 50) || during(119, 130)) z(0) = nan;
    if (during(19, 70)) z(1) = nan;
    if (during(39, 90) || during(119, 130)) z(2) = nan;

    log_likelihood += filter->update_skipping({I, I}, z, {}).log_likelihood;
    REQUIRE(filter->predict({I, I}) == Status::ok);
    CHECK(close(filter->state(), kfas.get<Eigen::Vector3d>(t, {"a1", "a2", "a3"}),
                digits_for(kind, 1e-9)));
    CHECK(close(determinant(filter->covariance()), kfas["detP"][t], digits_for(kind, 1e-9)));
  }
  CHECK(close(log_likelihood, -205310.9767, digits_for(kind, 1e-9)));
}

TEST_CASE("exact readings give what Stata does", "[data]") {
  FOR_EVERY_KIND(kind);
  const auto stata = read_data("econometrics/results_wpi1_ar3_stata.csv");
  const Process autoregression{{{0.5270715, 0.0952613, 0.2580355}, {1, 0, 0}, {0, 1, 0}},
                               diagonal({0.5307459, 0, 0})};
  ReferenceFilter stationary{Mat(3, 1), Mat(3, 3)};
  for (int i = 0; i < 500; ++i) stationary.predict(autoregression.F, autoregression.Q);

  // Stata kept the series in float, and printed seven digits.
  const auto level = [&](std::size_t t) { return Real{static_cast<float>(stata["wpi"][t])}; };
  const Real allowed = kind.is_float ? 5e-6 : 1e-6;
  const auto filter = kind.bare(stationary.x, stationary.P);
  REQUIRE(stata.rows() == 124);
  for (std::size_t t = 1; t < stata.rows(); ++t) {
    CAPTURE(t);
    CHECK(within(filter->state(), stata.get<Eigen::Vector3d>(t, {"sp1", "sp2", "sp3"}), allowed));
    REQUIRE(filter->update({{{1, 0, 0}}, 0}, level(t) - level(t - 1)).status == Status::ok);
    CHECK(within(filter->state(), stata.get<Eigen::Vector3d>(t, {"sf1", "sf2", "sf3"}), allowed));
    REQUIRE(filter->predict(autoregression) == Status::ok);
  }
}

}  // namespace
}  // namespace test
