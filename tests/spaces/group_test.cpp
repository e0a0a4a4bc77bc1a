// One suite for every group: Rotation and the three poses, each also InWorld.
#include <kalman/models/jacobian.hpp>

#include "spaces/group_matrices.hpp"

namespace test {
namespace {

// On both sides of the switch to a series, which is at 0.0884.
const std::vector<Real> turns = {0,      1e-20L, 1e-6L, 3e-4L,    0.088L,
                                 0.089L, 1,      -2,    3.14159L, -3.14159L};

template <template <class> class Group, class T>
void check_group_laws() {
  using G = Group<T>;
  constexpr Algebra algebra = algebra_of<Group>;
  constexpr int n = algebra.dof;
  const Real tolerance = rounding<T> / 25;
  const G b = G::exp(algebra.step(2.5, -1).as<T, n>());
  const G c = G::exp(algebra.step(-0.7L, 0.5).as<T, n>());
  const Mat B = matrix_of(b);
  const Mat point = algebra.axes == 2 ? column({3, -4}) : column({3, -4, 5});
  CHECK(matrix_of(G()) == identity(B.rows()));
  CHECK(matrix_of(InWorld<G>()) == identity(B.rows()));

  for (const Real angle : turns) {
    CAPTURE(n, algebra.axes, angle);
    const Mat e = algebra.step(angle, 1);
    const Mat A = algebra.exp(e);
    const Vector<T, n> step = e.as<T, n>();
    const G a = G::exp(step);
    CHECK(close(matrix_of(a), A, tolerance));
    CHECK(close(a.log(), e, tolerance));
    CHECK(close(matrix_of(a * b), A * B, tolerance));
    CHECK(close(matrix_of((a * b) * c), matrix_of(a * (b * c)), tolerance));
    CHECK(close(matrix_of(a.inverse()), inverse(A), tolerance));
    CHECK(close(a * point.as<T, algebra.axes>(), algebra.act(A, point), tolerance));

    const InWorld<G> w = b;
    CHECK(close(matrix_of(kalman::plus(b, step)), B * A, tolerance));
    CHECK(close(matrix_of(kalman::plus(w, step)), A * B, tolerance));
    CHECK(within(kalman::minus(b * a, b), e, 4 * tolerance));
    CHECK(within(kalman::minus(InWorld<G>(a * w), w), e, 4 * tolerance));
  }

  // At half a turn and beyond, log gives another step to the same place.
  for (const Real angle : {Real(pi), Real(-pi), 3.1416L, 5.0L}) {
    CAPTURE(n, algebra.axes, angle);
    const Mat e = algebra.step(angle, 1);
    const Vector<T, n> step = G::exp(e.as<T, n>()).log();
    CHECK(close(algebra.exp(step), algebra.exp(e), tolerance));
    CHECK(kalman::detail::Space<G>::turn(step) <= pi + tolerance);
  }
}

TEST_CASE("every group follows its matrices, near no turn and near half a turn") {
  check_group_laws<Rotation, double>();
  check_group_laws<Pose2, double>();
  check_group_laws<Pose3, double>();
  check_group_laws<ExtendedPose, double>();
  check_group_laws<Pose2, float>();
  check_group_laws<Pose3, float>();
}

// The Jacobian by dual numbers is that by central differences, with the steps of x's and f's types.
template <class Function, class X>
void check_slope(const Function& f, const X& x) {
  using Step = Vector<double, kalman::dof_of<X>>;
  const double h = 1e-6;
  const auto centre = f(x);
  const Mat slope = kalman::jacobian(f, x);
  Mat expected(slope.rows(), slope.cols());
  for (int j = 0; j < slope.cols(); ++j) {
    const auto image = [&](double length) -> Mat {
      Step step = Step::Zero();
      step[j] = length;
      return kalman::minus(f(kalman::plus(x, step)), centre);
    };
    const Mat change = image(h) - image(-h);
    for (int i = 0; i < slope.rows(); ++i) expected(i, j) = change(i) / (2 * h);
  }
  CHECK(close(slope, expected, 1e-7));
}

template <template <class> class Group>
void check_group_slopes() {
  using G = Group<double>;
  constexpr Algebra algebra = algebra_of<Group>;
  constexpr int n = algebra.dof;
  using Step = Vector<double, n>;
  const G b = G::exp(algebra.step(2.5, -1).as<double, n>());
  const Step small = algebra.step(0.3L, -0.2L).as<double, n>();
  const Vector<double, algebra.axes> point = Vector<double, algebra.axes>::Constant(2);

  // Each call is made with duals on the left, on the right and on both sides.
  const auto chain = [&](const auto& x) {
    using X = std::decay_t<decltype(x)>;
    return X(b * x.inverse() * b * x.plus(small) * X(b) * x);
  };
  const auto act = [&](const auto& x) { return b * (x * (x * point)); };
  const auto steps = [&](const auto& x) {
    return std::decay_t<decltype(x)>(InWorld<G>(b).plus(x.minus(b)) * b.plus(x.log()));
  };

  for (const Real angle : turns) {
    CAPTURE(n, algebra.axes, angle);
    const G x = G::exp(algebra.step(angle, 1).as<double, n>());
    check_slope(chain, x);
    check_slope(chain, InWorld<G>(x));
    check_slope(act, x);
    check_slope(steps, x);
    check_slope(steps, InWorld<G>(x));
  }
}

TEST_CASE("every group's derivatives are those of differences, in both frames") {
  check_group_slopes<Rotation>();
  check_group_slopes<Pose2>();
  check_group_slopes<Pose3>();
  check_group_slopes<ExtendedPose>();
}

}  // namespace
}  // namespace test
