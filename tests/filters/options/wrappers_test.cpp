// The interventions through a Timeline, a Smoother and a MultipleModelFilter.
#include <kalman/filters/multiple_model.hpp>
#include <kalman/history/smoother.hpp>
#include <kalman/history/timeline.hpp>

#include "filters/options/rig.hpp"

namespace test::steering {
namespace {

const Mat F{{1, 0, 1, 0}, {0, 1, 0, 1}, {0, 0, 1, 0}, {0, 0, 0, 1}};
const Mat Q = diagonal({0.25, 0.5, 1, 2});

kalman::LinearProcess<double, 4> motion() { return {F.as<double, 4, 4>(), Q.as<double, 4, 4>()}; }

TEST_CASE("a timeline replays hold and huber") {
  Rig<LinearStandard> rig;
  const auto advance = [](LinearStandard& filter, double) { return filter.predict(motion()); };
  kalman::Timeline timeline(rig.filter, 0.0, 4, advance, rig.sensor_of(rig.H, rig.R));
  const Mat early = column({1, 2});
  const Mat late = column({40, -3});
  REQUIRE(
      timeline.update<0>(2.0, late.as<double, 2>(), kalman::huber(2), kalman::hold(entries(3))));
  REQUIRE(timeline.update<0>(1.0, early.as<double, 2>()));

  rig.expected.predict(F, Q);
  rig.expected.update(rig.H, rig.R, early);
  rig.expected.predict(F, Q);
  update_holding(rig.expected, rig.H, grown(rig.expected, rig.H, rig.R, late, 2), late, {3});
  check_estimate(timeline.filter(), rig.expected, rig.tolerance);
}

TEST_CASE("a smoother takes an intervention as one more transition") {
  Rig<LinearStandard> rig;
  kalman::Smoother smoother(rig.filter);
  const auto sensor = rig.sensor_of(rig.H, rig.R);
  const Mat z = column({30, 2});
  REQUIRE(smoother.predict(motion()) == Status::ok);
  REQUIRE(smoother.inflate(2) == Status::ok);
  REQUIRE(smoother.reset(entries(2), 5.0, 3.0) == Status::ok);
  if (GENERATE(false, true)) {
    REQUIRE(smoother.update(sensor, z.as<double, 2>(), kalman::huber(2)));
    ReferenceFilter now = rig.expected;
    now.predict(F, Q);
    now.P = 2 * now.P;
    restart(now, {2}, 5, 3);
    rig.R = grown(now, rig.H, rig.R, z, 2);
  } else {
    const std::vector<Vector<double, 2>> readings{z.as<double, 2>()};
    REQUIRE(smoother.update_many(readings, [&](auto one) { return kalman::reading(sensor, one); }));
  }

  // Rauch, Tung and Striebel, with the covariance of the two steps.
  const ReferenceFilter& first = rig.expected;
  ReferenceFilter predicted = first;
  predicted.predict(F, Q);
  predicted.P = 2 * predicted.P;
  restart(predicted, {2}, 5, 3);
  ReferenceFilter last = predicted;
  last.update(rig.H, rig.R, z);
  const Mat C = first.P * F.t() * diagonal({1, 1, 0, 1}) * inverse(predicted.P);
  const ReferenceFilter smoothed{first.x + C * (last.x - predicted.x),
                                 first.P + C * (last.P - predicted.P) * C.t()};

  std::vector<decltype(smoother)::Step> run;
  REQUIRE(smoother.smooth(run) == Status::ok);
  REQUIRE(run.size() == 2);
  check_estimate(run[0].state, run[0].covariance, smoothed, rig.tolerance);
  check_estimate(run[1].state, run[1].covariance, last, rig.tolerance);

  CHECK(smoother.reset(Vector<double, 4>::Zero(), (-1 * Q).as<double, 4, 4>()) ==
        Status::not_a_covariance);
  CHECK(smoother.step() == 1);
  REQUIRE(smoother.reset(Vector<double, 4>::Zero(), Q.as<double, 4, 4>()) == Status::ok);
  REQUIRE(smoother.predict(motion()) == Status::ok);
  REQUIRE(smoother.smooth(run) == Status::ok);
  REQUIRE(run.size() == 2);
  check_estimate(run[0].state, run[0].covariance, {Mat(4, 1), Q}, rig.tolerance);
}

TEST_CASE("every mode of a mixture is steered") {
  Rig<LinearStandard> rig;
  ReferenceFilter modes[] = {rig.expected, {Mat(4, 1), Q}};
  kalman::MultipleModelFilter mixture(
      Matrix<double, 2>::Constant(0.5), Vector<double, 2>(0.5, 0.5), rig.filter,
      LinearStandard(Vector<double, 4>::Zero(), Q.as<double, 4, 4>()));
  const Mat z = column({9, 2});
  REQUIRE(mixture.inflate(2) == Status::ok);
  REQUIRE(mixture.reset(entries(2), 5.0, 3.0) == Status::ok);
  REQUIRE(mixture.update(rig.sensor_of(rig.H, rig.R), z.as<double, 2>(), kalman::huber(1),
                         kalman::hold(entries(0))));
  for (int i = 0; i < 2; ++i) {
    modes[i].P = 2 * modes[i].P;
    restart(modes[i], {2}, 5, 3);
    update_holding(modes[i], rig.H, grown(modes[i], rig.H, rig.R, z, 1), z, {0});
    check_estimate(mixture.filter(i), modes[i], rig.tolerance);
  }

  const auto before = bytes_of(mixture);
  CHECK(mixture.inflate(0.5) == Status::invalid_argument);
  CHECK(bytes_of(mixture) == before);
  REQUIRE(mixture.keep_within(1, 50, 60) == Status::ok);
  CHECK(close(mixture.state()[1], 50, rig.tolerance));
  REQUIRE(mixture.reset(Vector<double, 4>::Ones(), Q.as<double, 4, 4>()) == Status::ok);
  check_estimate(mixture, {column({1, 1, 1, 1}), Q}, rig.tolerance);
}

}  // namespace
}  // namespace test::steering
