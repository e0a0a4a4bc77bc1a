#include <kalman/filters/linear.hpp>
#include <kalman/tuning/local_consistency.hpp>

#include "support/allocations.hpp"
#include "support/catch.hpp"
#include "support/seeded.hpp"

namespace local_consistency_test {
namespace {

using kalman::Status, kalman::Verdict, kalman::WindowedConsistency;

void add(WindowedConsistency& check, int count, double value, int dof) {
  bool taken = true;
  for (int i = 0; i < count; ++i) taken &= check.add(value, dof) == Status::ok;
  CHECK(taken);
}

TEST_CASE("a window finds the bad stretch in a run that is too cautious") {
  WindowedConsistency check(5);
  CHECK(check.recent().verdict() == Verdict::no_data);
  CHECK(check.worst().check.verdict() == Verdict::no_data);
  add(check, 300, 0.25, 2);
  add(check, 5, 32, 2);
  CHECK(check.recent().ratio() == 16);
  CHECK(check.recent().verdict() == Verdict::overconfident);
  add(check, 300, 0.25, 2);
  CHECK(check.count() == 605);
  CHECK(check.recent().ratio() == 0.125);
  CHECK(check.overall().ratio() == 310.0 / 1210);
  CHECK(check.overall().verdict() == Verdict::too_cautious);

  const WindowedConsistency::Stretch worst = check.worst();
  CHECK(worst.begin == 300);
  CHECK(worst.end == 305);
  CHECK(worst.check.ratio() == 16);
  CHECK(worst.check.verdict() == Verdict::overconfident);
  // With 10 degrees of freedom, the chance beyond 2 h is exp(-h) (1 + h + ... + h^4 / 4!).
  const double h = 5 * worst.check.upper_bound();
  CHECK_THAT(std::exp(-h) * (1 + h * (1 + h / 2 * (1 + h / 3 * (1 + h / 4)))),
             WithinRel(0.005 / 601, 1e-8));
}

TEST_CASE("many readings are one sample of a window") {
  kalman::KalmanFilter<double, 1> kf(0.0, 1.0);
  const kalman::LinearSensor<double, 1, 1> sensor(1.0, 1.0);
  const std::array<double, 2> readings{3, 0};
  WindowedConsistency check(5);
  check.add(kf.update_many(readings, [&](double z) { return kalman::reading(sensor, z); }));
  CHECK(check.count() == 1);
  // S = [2 1; 1 2], so the NIS is 6.
  CHECK_THAT(check.recent().ratio(), WithinRel(3.0, 1e-14));
}

TEST_CASE("the worst window is the least likely one, and a huge sample leaves no trace") {
  WindowedConsistency single(1);
  add(single, 1, 4, 1);    // has the chance 0.046
  add(single, 1, 60, 20);  // a lower ratio, with the chance 7e-6
  CHECK(single.worst().begin == 1);

  for (const double huge : {1e300, std::numeric_limits<double>::infinity()}) {
    WindowedConsistency check(3);
    add(check, 1, huge, 1);
    CHECK(check.worst().end == 1);
    add(check, 3, 0.5, 1);
    CHECK(check.recent().ratio() == 0.5);
    CHECK(check.worst().end == 3);
  }
}

TEST_CASE("the worst window of a tuned filter is seldom called overconfident") {
  test::Random random(3);
  int alarms = 0;
  for (int run = 0; run < 200; ++run) {
    WindowedConsistency check(4, 0.9);
    for (int i = 0; i < 100; ++i) static_cast<void>(check.add(std::pow(random.normal(1), 2), 1));
    alarms += int{check.worst().check.verdict() == Verdict::overconfident};
  }
  CHECK(alarms <= 10);  // 5%, where bounds for one window would give most of them
}

TEST_CASE("a window refuses bad numbers, and does not allocate") {
  CHECK(WindowedConsistency(0).add(1, 1) == Status::invalid_argument);
  CHECK(WindowedConsistency(-1).worst().check.verdict() == Verdict::no_data);
  CHECK(WindowedConsistency(2, 1.0).add(1, 1) == Status::invalid_argument);
  WindowedConsistency check(2);
  CHECK(check.add(-1, 1) == Status::invalid_argument);
  CHECK(check.add(std::nan(""), 1) == Status::not_finite);
  check.add(kalman::UpdateResult<double, 2>(Status::singular));
  CHECK(check.count() == 0);
  CHECK(test::allocations_in([&] { static_cast<void>(check.add(1, 1)); }) == 0);
}

TEST_CASE("each component is judged by its own residual and variance") {
  // S = P + R = [4 1; 1 2]
  const kalman::KalmanFilter<double, 2> filter(Eigen::Vector2d(0, 0),
                                               Eigen::Matrix2d{{3, 1}, {1, 1}});
  const kalman::LinearSensor<double, 2, 2> sensor(Eigen::Matrix2d::Identity(),
                                                  Eigen::Matrix2d::Identity());
  kalman::ComponentConsistency<2> whole;
  kalman::ComponentConsistency<2, WindowedConsistency> latest(WindowedConsistency(1));
  for (const Eigen::Vector2d& z : {Eigen::Vector2d(2, 10), Eigen::Vector2d(1, std::nan(""))}) {
    const auto result = filter.score(sensor, z, kalman::skip_missing, kalman::Gate::nis(9));
    whole.add(result);
    latest.add(result);
  }
  whole.add(kalman::UpdateResult<double, 2>(Status::not_finite));
  CHECK(whole[0].ratio() == 0.625);
  CHECK(whole[0].verdict() == Verdict::consistent);
  CHECK(whole[1].dof() == 1);
  CHECK(whole[1].ratio() == 50);
  CHECK(whole[1].verdict() == Verdict::overconfident);
  CHECK(latest[0].recent().ratio() == 0.25);
}

}  // namespace
}  // namespace local_consistency_test
