// Differential equations against their closed forms, and differences against derivatives by hand.
#include <kalman/filters/extended.hpp>
#include <kalman/models/continuous.hpp>

#include "support/checks.hpp"
#include "support/seeded.hpp"

namespace continuous_random {
namespace {

using kalman::Matrix, kalman::Status, kalman::Vector;
using test::Mat, test::Real;

// dx/dt = A x + b + noise of density Qc
struct Linear {
  Mat A{3, 3};
  Mat b{3, 1};
  Mat Qc{3, 3};
};

struct Exact {
  Mat F;
  Mat shift;
  Mat Q;
};

// By Taylor's series over a tiny step, which is then doubled. `rate` bounds A's eigenvalues.
Exact solve(const Linear& system, Real dt, Real rate) {
  const int doublings = std::max(std::ilogb(rate * dt + 1) + 4, 0);
  const Real h = std::ldexp(dt, -doublings);
  Exact term{test::identity(3), h * system.b, h * system.Qc};
  Exact sum = term;
  for (int k = 1; k < 18; ++k) {
    term = {h / k * (system.A * term.F), h / (k + 1) * (system.A * term.shift),
            h / (k + 1) * (system.A * term.Q + term.Q * system.A.t())};
    sum = {sum.F + term.F, sum.shift + term.shift, sum.Q + term.Q};
  }
  for (int k = 0; k < doublings; ++k)
    sum = {sum.F * sum.F, sum.F * sum.shift + sum.shift, sum.F * sum.Q * sum.F.t() + sum.Q};
  return sum;
}

Mat sparse_matrix(test::Random& random, int rows, int cols, double chance_of_zero) {
  Mat out(rows, cols);
  for (int k = 0; k < rows * cols; ++k)
    out(k % rows, k / rows) = random.chance(chance_of_zero) ? 0 : random.normal();
  return out;
}

// One of any rank, 0 included.
Mat any_rank_covariance(test::Random& random) {
  const Mat root = sparse_matrix(random, 3, 1 + random.below(3), 0.4);
  return root * root.t();
}

// A chain of integrators, or else modes that turn and decay. The last may be much the fastest.
Mat random_dynamics(test::Random& random, Real stiffness) {
  Mat A = sparse_matrix(random, 3, 3, 0.3);
  if (random.chance(0.25)) return {{0, A(0, 1), A(0, 2)}, {0, 0, A(1, 2)}, {0, 0, -stiffness}};
  A = A - A.t();
  for (int i = 0; i < 3; ++i) A(i, i) = -random.uniform() - (i == 2 ? stiffness : 0);
  return A;
}

template <class T>
struct Affine {
  Matrix<T, 3> A;
  Vector<T, 3> b;

  template <class X>
  auto operator()(const X& x) const {
    const auto row = [&](int i) { return A(i, 0) * x[0] + A(i, 1) * x[1] + A(i, 2) * x[2] + b[i]; };
    return kalman::vector(row(0), row(1), row(2));
  }
};

template <class T, class Form, class Prepare>
void check_linear_systems(int count, double widest_unit, Real tolerance, const Prepare& prepare) {
  test::Random random(24);
  for (int trial = 0; trial < test::trials(count); ++trial) {
    const auto unit = [&] { return random.log_uniform(1 / widest_unit, widest_unit); };
    const Mat U = test::diagonal({unit(), unit(), unit()});
    const Real second = unit();
    const Real stiffness = random.chance(0.2) ? random.log_uniform(10, 1e7) : 0;
    const auto dt = static_cast<T>(random.chance(0.05) ? 0 : second * random.log_uniform(1e-3, 5));
    const Mat A = 1 / second * (U * random_dynamics(random, stiffness) * test::inverse(U));
    const Mat b = 1 / second * (U * sparse_matrix(random, 3, 1, 0.5));
    const Affine<T> f{A.as<T, 3, 3>(), b.as<T, 3>()};
    const auto Qc = (1 / second * (U * any_rank_covariance(random) * U)).template as<T, 3, 3>();
    const auto P0 = (U * any_rank_covariance(random) * U).template as<T, 3, 3>();
    const auto x0 = (U * sparse_matrix(random, 3, 1, 0.4)).template as<T, 3>();

    kalman::ExtendedKalmanFilter<T, 3, 0, 0, Form> filter(x0, P0);
    const auto process = prepare(kalman::make_continuous_process(f, Qc));
    const bool in_two = random.chance(0.3);
    Status status = in_two ? filter.predict(process, dt / 2) : Status::ok;
    const auto before = filter;
    if (status == Status::ok) status = filter.predict(process, in_two ? dt / 2 : dt);
    INFO("trial " << trial << ", stiffness " << stiffness << ", dt " << dt / second);
    if (stiffness * dt / second > 5000 && status == Status::invalid_argument) {
      CHECK(filter.state() == before.state());
      CHECK(filter.covariance() == before.covariance());
      continue;
    }
    REQUIRE(status == Status::ok);

    // Each error is taken beside the terms that the right answer is the sum of.
    const Exact exact = solve({f.A, f.b, Qc}, dt, (stiffness + 10) / second);
    const Mat x = exact.F * Mat(x0) + exact.shift;
    const Mat P = exact.F * Mat(P0) * exact.F.t() + exact.Q;
    Mat sd(3, 1);
    for (int i = 0; i < 3; ++i) {
      Real variance = std::abs(exact.Q(i, i));
      for (int j = 0; j < 3; ++j) variance += exact.F(i, j) * Real{P0(j, j)} * exact.F(i, j);
      // What a fast mode has all but wiped out is not followed further.
      sd(i) = std::sqrt(variance) + (stiffness > 0 ? 1e-6L * U(i, i) : 0);
    }
    Real worst = 0;
    for (int i = 0; i < 3; ++i) {
      worst =
          std::max(worst, std::abs(Real{filter.state()[i]} - x(i)) / (std::abs(x(i)) + U(i, i)));
      for (int j = 0; j < 3; ++j) {
        const Real error = std::abs(Real{filter.covariance()(i, j)} - P(i, j));
        if (error > 0) worst = std::max(worst, error / (sd(i) * sd(j)));
      }
    }
    CHECK(worst < tolerance);
  }
}

const auto as_it_is = [](const auto& process) { return process; };

TEST_CASE("a linear differential equation gets its exact step, or a status if it is too stiff") {
  check_linear_systems<double, kalman::SquareRoot>(150, 1e9, 1e-6L, as_it_is);
  check_linear_systems<float, kalman::Joseph>(150, 1e5, 1e-4L, as_it_is);
  check_linear_systems<double, kalman::SquareRoot>(
      60, 1e9, 1e-6L, [](const auto& process) { return process.with_numeric_jacobian(); });
}

// A vehicle turns at the rate w, and its speed v meets a drag of k v^2. The heading crosses the
// seam.
TEST_CASE("a nonlinear differential equation gets the state and covariance of its closed form") {
  using State = kalman::WithAngles<Vector<double, 3>, 0>;
  const auto f = [](const auto& x, double w, double k) {
    using std::cos;
    return kalman::vector(w, cos(x[0]), -k * x[2] * x[2]);
  };
  test::Random random(7);
  for (int trial = 0; trial < test::trials(100); ++trial) {
    const double heading = random.chance(0.3) ? test::pi : random.uniform(-test::pi, test::pi);
    const double w = random.uniform(0.5, 3) * (random.chance(0.5) ? 1 : -1);
    const double v = random.log_uniform(1e-9, 1e9);
    const double k = random.log_uniform(0.01, 100) / v;
    const double dt = random.log_uniform(0.01, 10);
    const double q = v * v * random.log_uniform(1e-8, 1e-2);
    const Vector<double, 3> variances(0.01, 1, v * v / 100);
    kalman::ExtendedKalmanFilterOn<State> filter(kalman::vector(heading, 0, v),
                                                 variances.asDiagonal());
    const auto process = kalman::make_continuous_process(f, kalman::vector(0, 0, q).asDiagonal());
    const bool fixed = random.chance(0.3);
    const double longest = 0.01 / (3 + k * v);
    REQUIRE(
        (fixed ? filter.predict(process.with_fixed_steps(longest).with_step_limit(200000), w, k, dt)
               : filter.predict(process, w, k, dt)) == Status::ok);

    const double end = heading + w * dt;
    const double slowing = 1 + k * v * dt;
    const Mat F{{1, 0, 0},
                {(std::cos(end) - std::cos(heading)) / w, 1, 0},
                {0, 0, 1 / (slowing * slowing)}};
    Mat P = F * Mat(Matrix<double, 3>(variances.asDiagonal())) * F.t();
    P(2, 2) += q * (slowing - std::pow(slowing, -4)) / (5 * k * v);
    INFO("trial " << trial);
    CHECK(std::abs(filter.state()[0]) <= test::pi);
    CHECK(std::abs(std::remainder(filter.state()[0] - end, 2 * test::pi)) < 1e-9);
    CHECK_THAT(filter.state()[1], WithinAbs((std::sin(end) - std::sin(heading)) / w, 1e-6));
    CHECK_THAT(filter.state()[2], WithinRel(v / slowing, 1e-6));
    CHECK(test::close_covariance(filter.covariance(), P, 1e-6L));
  }
}

// Three functions of u = (x - origin) / unit, with their Jacobian in u by hand.
template <class T>
struct Plain {
  Vector<T, 3> origin;
  Vector<T, 3> unit;

  Vector<T, 3> operator()(const Vector<T, 3>& x) const {
    const Vector<T, 3> u = (x - origin).cwiseQuotient(unit);
    return {std::log(u[0] + 3) * u[1], std::atan(u[1] - u[2]) + u[0] * u[0] * u[0],
            std::exp(-u[2] * u[2]) + 5 + u[0]};
  }

  Mat jacobian(const Vector<T, 3>& x) const {
    const Mat u =
        test::inverse(test::diagonal({unit[0], unit[1], unit[2]})) * (Mat(x) - Mat(origin));
    const Real a = 1 / (1 + (u(1) - u(2)) * (u(1) - u(2)));
    return {{u(1) / (u(0) + 3), std::log(u(0) + 3), 0},
            {3 * u(0) * u(0), a, -a},
            {1, 0, -2 * u(2) * std::exp(-u(2) * u(2))}};
  }
};

template <class T>
void check_differences(double widest_unit, double least_sd, double most_sd, double furthest_origin,
                       Real tolerance) {
  test::Random random(3);
  for (int trial = 0; trial < test::trials(300); ++trial) {
    Plain<T> h;
    Vector<T, 3> x;
    Vector<T, 3> sd;
    for (int j = 0; j < 3; ++j) {
      const double unit = random.log_uniform(1 / widest_unit, widest_unit);
      const double origin = random.chance(0.7) ? 0 : unit * random.log_uniform(1, furthest_origin);
      const double u = random.chance(0.3) ? 1e-20 * random.below(2) : random.uniform(-2, 2);
      h.unit[j] = static_cast<T>(unit);
      h.origin[j] = static_cast<T>(origin);
      x[j] = static_cast<T>(origin + unit * u);
      sd[j] = static_cast<T>(unit * random.log_uniform(least_sd, most_sd));
    }
    // With only entry j uncertain, and R = 0, the predicted P shows column j of the Jacobian.
    const auto process =
        kalman::make_process(h, Matrix<T, 3>::Zero().eval()).with_numeric_jacobian();
    const int j = random.below(3);
    kalman::ExtendedKalmanFilter<T, 3> filter(
        x, kalman::independent(Vector<T, 3>(sd[j] * Vector<T, 3>::Unit(j))));
    INFO("trial " << trial << ", column " << j << ", sd " << sd[j] / h.unit[j]);
    REQUIRE(filter.predict(process) == Status::ok);
    CHECK(filter.state() == h(x));
    const Mat column = h.jacobian(x).pick({0, 1, 2}, {j});
    const Real scale = Real{h.unit[j]} / Real{sd[j]};
    CHECK(test::within(scale * scale * Mat(filter.covariance()), column * column.t(),
                       tolerance * (1 + (column.t() * column)(0))));
  }
}

TEST_CASE("a numeric Jacobian is right in any units, from a vague prior to a sharp one") {
  check_differences<double>(1e9, 1e-6, 1e6, 1e6, 1e-6L);
  check_differences<float>(1e9, 1e-2, 1e3, 1e2, 2e-3L);
}

}  // namespace
}  // namespace continuous_random
