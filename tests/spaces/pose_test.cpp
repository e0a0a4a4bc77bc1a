// Poses in the filters and the smoother.
#include <kalman/history/smoother.hpp>

#include "spaces/group_matrices.hpp"
#include "support/allocations.hpp"

namespace test {
namespace {

// The errors of x' = x b are exactly linear: F is the adjoint of b^-1 in the body's frame, and I in
// the world's. So both methods must give the linear filter and smoother of those errors.
template <template <class> class Group, class AnyFilter>
void check_filtered_and_smoothed() {
  using G = Group<double>;
  constexpr bool in_world = !std::is_same_v<typename AnyFilter::State, G>;
  constexpr Algebra algebra = algebra_of<Group>;
  constexpr int n = algebra.dof;
  CAPTURE(n, in_world);
  const auto moved = [&](const Mat& X, const Mat& e) {
    return in_world ? algebra.exp(e) * X : X * algebra.exp(e);
  };
  Random random(7);
  const Mat P = 0.0078125L * random_covariance(random, n);
  const Mat Q = 0.00390625L * random_covariance(random, n);
  const Mat y = random_matrix(random, n, 1, 0.2);
  const G start = G::exp(algebra.step(2.5, -1).as<double, n>());
  const G b = G::exp(algebra.step(0.6L, 0.5).as<double, n>());
  const auto process =
      kalman::make_process([&](const auto& x) { return x * b; }, Q.as<double, n, n>());
  const auto sensor = kalman::make_sensor([](const auto& x) { return x; }, P.as<double, n, n>());

  kalman::Smoother<AnyFilter> smoother(AnyFilter(start, P.as<double, n, n>()));
  REQUIRE(smoother.predict(process) == Status::ok);
  const G z = smoother.filter().state().plus(y.as<double, n>());
  Status status = Status::no_model;
  CHECK(allocations_in([&] { status = smoother.update(sensor, z).status(); }) == 0);
  REQUIRE(status == Status::ok);

  const Mat F = in_world ? identity(n) : algebra.adjoint(inverse(matrix_of(b)));
  ReferenceFilter error{Mat(n, 1), P};
  error.predict(F, Q);
  const Mat predicted = error.P;
  error.update(identity(n), P, y);
  const AnyFilter& filter = smoother.filter();
  CHECK(close(matrix_of(filter.state()), moved(matrix_of(start) * matrix_of(b), error.x), 1e-12));
  CHECK(close_covariance(filter.covariance(), error.P, 1e-12));

  const Mat C = P * F.t() * inverse(predicted);
  std::vector<typename kalman::Smoother<AnyFilter>::Step> run;
  REQUIRE(smoother.smooth(run) == Status::ok);
  CHECK(close(matrix_of(run[0].state), moved(matrix_of(start), C * error.x), 1e-12));
  CHECK(close_covariance(run[0].covariance, P + C * (error.P - predicted) * C.t(), 1e-12));

  const auto before = bytes_of(filter);
  G lost = z;
  lost.position[1] = nan;
  CHECK(smoother.update(sensor, lost).status() == Status::not_finite);
  CHECK(bytes_of(filter) == before);
}

TEST_CASE("poses, as states and readings, are filtered and smoothed as their errors are") {
  using kalman::ExtendedKalmanFilterOn;
  using kalman::UnscentedKalmanFilterOn;
  check_filtered_and_smoothed<Pose3, ExtendedKalmanFilterOn<Pose3<double>>>();
  check_filtered_and_smoothed<Pose2, ExtendedKalmanFilterOn<InWorld<Pose2<double>>>>();
  check_filtered_and_smoothed<Pose3, UnscentedKalmanFilterOn<InWorld<Pose3<double>>>>();
  check_filtered_and_smoothed<ExtendedPose, UnscentedKalmanFilterOn<ExtendedPose<double>>>();
}

TEST_CASE("a pose is an aggregate, whose rows are in the order of its members") {
  STATIC_REQUIRE(std::is_aggregate_v<Pose2<double>>);
  STATIC_REQUIRE(std::is_aggregate_v<Pose3<double>>);
  STATIC_REQUIRE(std::is_aggregate_v<ExtendedPose<double>>);
  CHECK(kalman::entries_of(&Pose2<double>::heading)[0] == 2);
  CHECK(kalman::entries_of(&Pose3<double>::position)[0] == 3);
  CHECK(kalman::entries_of(&ExtendedPose<double>::velocity)[0] == 3);
  CHECK(kalman::entries_of(&ExtendedPose<double>::position)[0] == 6);

  // A quarter of a circle of radius 2, from (1, 2) and facing along y.
  const Pose2<double> end = Pose2<double>{{1, 2}, pi / 2}.plus(kalman::vector(pi, 0, pi / 2));
  CHECK(close(end.position, column({-1, 4}), rounding<double>));
}

template <class X>
void check_heading_has_no_jump() {
  const X x = Pose2<double>{{1, 2}, 3.0};
  CHECK(kalman::detail::Space<X>::beside(x, {0, 0, 0.5}).heading.radians() == 3.5);
  CHECK(close(kalman::plus(x, {0, 0, 0.5}).heading.radians(), 3.5 - 2 * pi, rounding<double>));
}

TEST_CASE("a pose's heading wraps, but not in a sigma point") {
  check_heading_has_no_jump<Pose2<double>>();
  check_heading_has_no_jump<InWorld<Pose2<double>>>();
}

}  // namespace
}  // namespace test
