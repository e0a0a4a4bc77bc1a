// Steering states whose parts are poses, or structs of their own.
#include <kalman/filters/multiple_model.hpp>
#include <kalman/history/timeline.hpp>
#include <kalman/spaces/in_world.hpp>
#include <kalman/spaces/pose2.hpp>

#include "filters/options/rig.hpp"

namespace test::steering {
namespace {

using kalman::entries_of, kalman::vector;
using Pose = kalman::Pose2<double>;

template <class T>
struct Errors {
  T scale;
  T offset;
  static constexpr auto parts = kalman::parts(&Errors::scale, &Errors::offset);
};

template <class T>
struct Cart {
  T speed;
  Errors<T> errors;
  static constexpr auto parts = kalman::parts(&Cart::speed, &Cart::errors);
};

TEST_CASE("the parts of a struct within the state are found where it lies") {
  const auto offset = entries_of(&Errors<double>::offset);
  kalman::ExtendedKalmanFilterOn<Cart<double>> filter({1, {2, 3}},
                                                      diagonal({1, 2, 3}).as<double, 3, 3>());
  CHECK(filter.covariance(offset)(0, 0) == 3);
  REQUIRE(filter.reset(offset, 7.0, 2.0) == Status::ok);
  REQUIRE(filter.keep_within(offset, 0, 5) == Status::ok);
  CHECK(filter.state().errors.offset == 5);
  CHECK(filter.standard_deviations()[0] == 1);

  // S = 1 + 2 + 1, and y = 4.
  const auto log =
      kalman::make_sensor([](const auto& x) { return x.speed + x.errors.offset; }, 1.0);
  kalman::Timeline timeline(
      filter, 0.0, 4, [](auto&, double) { return Status::ok; }, log);
  REQUIRE(timeline.update<0>(1.0, 10.0, kalman::hold(offset)));
  REQUIRE(filter.update(log, 10.0, kalman::hold(offset)));
  for (const Cart<double>& x : {filter.state(), timeline.filter().state()}) {
    CHECK(x.speed == 2);
    CHECK(x.errors.offset == 5);
  }
}

TEST_CASE("a pose is kept within bounds that lie along the world's axes") {
  // The body's x lies along (0.6, 0.8), so in the world P has 0.36 * 4 + 0.64 and 0.48 * 3.
  kalman::ExtendedKalmanFilterOn<Pose> filter({{1, 0}, std::atan2(0.8, 0.6)},
                                              diagonal({4, 1, 1}).as<double, 3, 3>());
  REQUIRE(filter.keep_within(0, -5, 0) == Status::ok);
  CHECK(close(filter.state().position, column({0, -1.44 / 2.08}), rounding<double>));
  CHECK(filter.reset(entries(2), 0.5, 1.0) == Status::invalid_argument);
  CHECK(filter.reset(entries_of(&Pose::position), vector(3.0, 4.0), Eigen::Matrix2d::Identity()) ==
        Status::ok);
}

TEST_CASE("the mean of a mixture is kept within bounds that its modes keep already") {
  using Filter = kalman::ExtendedKalmanFilterOn<Pose>;
  const auto mixture_of = [](const Pose& a, const Pose& b) {
    const Eigen::Matrix3d I = Eigen::Matrix3d::Identity();
    return kalman::MultipleModelFilter(Eigen::Matrix2d::Identity(), vector(0.6, 0.4), Filter(a, I),
                                       Filter(b, I));
  };
  // The short way between these headings leads through pi.
  auto astride = mixture_of({{0, 0}, 2.9}, {{0, 0}, -2.9});
  REQUIRE(astride.state().heading.radians() > 3.09);
  REQUIRE(astride.keep_within(2, -3, 3) == Status::ok);
  CHECK(close(astride.state().heading.radians(), 3, rounding<double>));

  // The way between these poses is an arc, which bulges beyond y = 0.
  auto apart = mixture_of({{-1, 0}, 0.5}, {{1, 0}, -0.5});
  REQUIRE(apart.state().position[1] > 0.2);
  REQUIRE(apart.keep_within(1, -5, 0) == Status::ok);
  CHECK(std::fabs(apart.state().position[1]) < rounding<double>);
}

TEST_CASE("a pose whose error is in the world's frame is reset or held whole") {
  const Eigen::Matrix3d I = Eigen::Matrix3d::Identity();
  kalman::ExtendedKalmanFilterOn<kalman::InWorld<Pose>> filter(Pose{{100, 0}, 0.0}, I);
  const auto compass = kalman::make_sensor([](const auto& x) { return x.heading; }, 1.0);
  const auto position = entries_of(&Pose::position);
  const auto before = bytes_of(filter);
  CHECK(filter.reset(position, vector(3.0, 4.0), Eigen::Matrix2d::Identity()) ==
        Status::invalid_argument);
  CHECK(filter.update(compass, 0.1, kalman::hold(position)).status() == Status::invalid_argument);
  CHECK(bytes_of(filter) == before);
  CHECK(filter.reset(entries(0, 1, 2), Pose{{3, 4}, 0.0}, I) == Status::ok);

  // y follows its own row, and 3 times the heading's: a variance of 10, and 3 with the heading.
  REQUIRE(filter.keep_within(1, 5, 6) == Status::ok);
  CHECK(filter.state().position[1] == 5);
  CHECK(close(filter.state().heading.radians(), 0.3, rounding<double>));
}

}  // namespace
}  // namespace test::steering
