#include <kalman/filters/linear.hpp>
#include <kalman/filters/multiple_model.hpp>
#include <kalman/filters/unscented.hpp>
#include <kalman/models/kinematic.hpp>

#include "filters/mixture/textbook.hpp"
#include "support/allocations.hpp"
#include "support/catch.hpp"
#include "support/reference.hpp"

namespace {

using kalman::Gate;
using kalman::Status;
using test::Mat;
using test::Real;
using test::Textbook;

using Joseph = kalman::KalmanFilter<double, 2, 1, 1>;
using FactoredFloat = kalman::KalmanFilter<float, 2, 1, 1, kalman::SquareRoot>;

using Level = kalman::KalmanFilter<double, 1, 1>;
using Two = kalman::MultipleModelFilter<Level, 2>;

Level level(double x, double P, double R) {
  return {x, P, kalman::LinearProcess<double, 1>(1, 0), kalman::LinearSensor<double, 1, 1>(1, R)};
}

// By default S is 1 and 4 for ever, and nothing switches.
Two two(const Mat& probabilities = {{0.5, 0.5}}, const Mat& switching = test::identity(2),
        const Level& first = level(0, 0, 1), const Level& second = level(0, 0, 4)) {
  return {switching.as<double, 2, 2>(), probabilities.t().as<double, 2>(), first, second};
}

}  // namespace

TEMPLATE_TEST_CASE("Multiple models follow the textbook", "", Joseph, FactoredFloat) {
  using T = typename TestType::Scalar;
  test::Random random(1);
  Textbook book{{{0.75, 0.25, 0}, {0.125, 0.5, 0.375}, {0.0625, 0.3125, 0.625}},
                test::column({0.5, 0.125, 0.375}),
                {}};
  std::vector<test::System> systems;
  std::vector<kalman::LinearProcess<T, 2, 1>> processes;
  std::vector<TestType> filters;
  for (int i = 0; i < 3; ++i) {
    const test::System& s = systems.emplace_back(test::random_system(random, 2, 1));
    book.modes.push_back({s.x0, s.P0});
    processes.emplace_back(s.F.as<T, 2, 2>(), s.Q.as<T, 2, 2>(), s.B.as<T, 2>());
    filters.emplace_back(s.x0.as<T, 2>(), s.P0.as<T, 2, 2>(), processes.back(),
                         kalman::LinearSensor<T, 2, 1>(s.H.as<T, 1, 2>(), s.R.as<T, 1>()));
  }
  kalman::MultipleModelFilter imm(book.switching.as<T, 3, 3>(), book.probabilities.as<T, 3>(),
                                  filters[0], filters[1], filters[2]);
  for (std::size_t k = 0; k < 20; ++k) {
    const auto u = static_cast<T>(random.normal());
    const auto z = static_cast<T>(random.normal());
    // Every other step hands each mode its neighbour's process, and every third has no reading.
    const std::size_t shift = k % 2;
    bool fine = false;
    CHECK(test::allocations_in([&] {
            const Status status =
                shift == 0
                    ? imm.predict(u)
                    : imm.predict(kalman::per_mode(processes[1], processes[2], processes[0]), u);
            fine = status == Status::ok && (k % 3 == 0 || imm.update(z));
          }) == 0);
    REQUIRE(fine);
    book.mix();
    for (std::size_t i = 0; i < 3; ++i) {
      const test::System& s = systems[(i + shift) % 3];
      book.modes[i].predict(s.F, s.Q, s.B, u);
    }
    if (k % 3 != 0) {
      book.weigh([&](test::ReferenceFilter& mode, std::size_t i) {
        return mode.update(systems[i].H, systems[i].R, z).log_likelihood;
      });
    }

    const test::ReferenceFilter expected = book.mixed(book.probabilities);
    CHECK(test::within(imm.probabilities(), book.probabilities, test::rounding<T>));
    CHECK(test::within(imm.state(), expected.x, test::rounding<T>));
    CHECK(test::close(imm.covariance(), expected.P, test::rounding<T>));
    CHECK(
        test::close(imm.standard_deviations()[1], std::sqrt(expected.P(1, 1)), test::rounding<T>));
    CHECK(test::close(imm.filter(2).covariance(), book.modes[2].P, test::rounding<T>));
    CHECK(test::close(imm.log_likelihood(), book.log_likelihood, test::rounding<T>));
  }
}

TEST_CASE("A mode whose probability underflows is kept, and comes back") {
  Two imm = two();
  const auto result = imm.update(100.0);
  CHECK(result.covariance()(0) == 4);
  CHECK(Mat(imm.probabilities()) == test::column({0, 1}));
  // The first mode has lost 100^2 (1 - 1/4) / 2, and gains log 2 at every reading.
  CHECK_THAT(imm.log_probabilities()[0], WithinRel(std::log(2) - 3750, 1e-14));
  bool fine = true;
  for (int k = 1; k < 5411; ++k) fine = fine && imm.predict() == Status::ok && imm.update(0.0);
  CHECK(fine);
  const double odds = std::exp(5411 * std::log(2) - 3750);
  CHECK_THAT(imm.probabilities()[0], WithinRel(odds / (1 + odds), 1e-8));
}

TEST_CASE("An impossible mode stays so, and opens no gate") {
  Two imm = two({{1, 0}});
  REQUIRE(imm.predict() == Status::ok);
  CHECK(imm.update(5.0, Gate::nis(9)).status() == Status::gated);
  REQUIRE(imm.update(1e6));
  CHECK(Mat(imm.probabilities()) == test::column({1, 0}));
  CHECK(imm.state()[0] == 0);
}

TEST_CASE("Modes mix the short way round an angle") {
  constexpr double degree = test::pi / 180;
  const double middle = GENERATE(0.0, test::pi);
  using Heading = kalman::KalmanFilter<double, 1, 0, 0, kalman::Joseph,
                                       kalman::WithAngles<kalman::Vector<double, 1>, 0>>;
  const kalman::LinearProcess<double, 1> still(1, 0);
  kalman::MultipleModelFilter imm(Eigen::Matrix2d::Constant(0.5), Eigen::Vector2d(0.5, 0.5),
                                  Heading(middle + 359 * degree, 0.01, still),
                                  Heading(middle + degree, 0.01, still));
  const auto off = [&](double angle) { return std::remainder(angle - middle, 2 * test::pi); };
  CHECK_THAT(off(imm.state()[0]), WithinAbs(0, 1e-14));
  REQUIRE(imm.predict() == Status::ok);
  CHECK_THAT(off(imm.filter(0).state()[0]), WithinAbs(0, 1e-14));
  CHECK_THAT(imm.filter(1).covariance()(0), WithinRel(0.01 + degree * degree, 1e-13));
}

TEST_CASE("A reading inside one mode's gate goes to every mode") {
  Two imm = two({{0.5, 0.5}}, test::identity(2), level(0, 0.5, 0.5), level(0, 2, 2));
  const auto outside = imm.update(7.0, Gate::nis(9));
  CHECK(outside.status() == Status::gated);
  CHECK(outside.nis() == 49.0 / 4);
  CHECK(imm.update(4.0, kalman::per_mode(Gate::nis(15), Gate::nis(3))).status() == Status::gated);
  CHECK(Mat(imm.probabilities()) == Mat(two().probabilities()));
  CHECK(imm.log_likelihood() == 0);
  REQUIRE(imm.update(4.0, Gate::nis(9)));
  CHECK(imm.filter(0).state()[0] == 2);
  CHECK(imm.filter(1).state()[0] == 2);
}

TEST_CASE("A step that one mode refuses changes no mode") {
  Two imm = two({{0.25, 0.75}}, {{0.5, 0.5}, {0.25, 0.75}}, level(1, 1, 1), level(2, 3, 4));
  const Two before = imm;
  using Walk = kalman::LinearProcess<double, 1>;
  CHECK(imm.predict(kalman::per_mode(Walk(1, 1), Walk(1, -1))) == Status::not_a_covariance);
  CHECK(imm.update(kalman::per_mode(1.5, test::nan)).status() == Status::not_finite);
  CHECK(imm.update(1.5, Gate::probability(2.0)).status() == Status::invalid_argument);
  CHECK(imm.update(test::nan, kalman::skip_missing).status() == Status::ok);
  CHECK(Mat(imm.log_probabilities()) == Mat(before.log_probabilities()));
  for (const int mode : {0, 1}) {
    CHECK(imm.filter(mode).state()[0] == before.filter(mode).state()[0]);
    CHECK(imm.filter(mode).covariance()(0) == before.filter(mode).covariance()(0));
  }
}

TEST_CASE("Bad probabilities and filters are reported by every call") {
  CHECK(two({{0.5, 0.6}}).status() == Status::invalid_argument);
  CHECK(two({{1.5, -0.5}}).status() == Status::invalid_argument);
  CHECK(two({{test::nan, 1}}).status() == Status::not_finite);
  CHECK(two({{0.5, 0.5}}, test::identity(2), level(0, -1, 1)).status() == Status::not_a_covariance);
  Two by_columns = two({{0.5, 0.5}}, {{0.9, 0.2}, {0.1, 0.8}});
  CHECK(by_columns.predict() == Status::invalid_argument);
  CHECK(by_columns.update(0.0).status() == Status::invalid_argument);
}

TEST_CASE("Rows that sum to nearly 1 do not make the probabilities drift") {
  Two imm = two({{0.5, 0.5}}, {{0.9, 0.1 + 1e-8}, {0.2, 0.8 + 1e-8}});
  for (int k = 0; k < 100; ++k) REQUIRE(imm.predict() == Status::ok);
  CHECK_THAT(imm.probabilities().sum(), WithinAbs(1, 1e-13));
}

TEST_CASE("Modes can be unscented filters, each with its own function") {
  // The modes predict 2 and -2 with variance 4, so S = 5 and the reading 1 has NIS 1/5 and 9/5.
  const kalman::UnscentedKalmanFilter<double, 1, 1> mode(1, 1, 0, 1);
  kalman::MultipleModelFilter imm(test::identity(2).as<double, 2, 2>(),
                                  kalman::Vector<double, 2>(0.5, 0.5), mode, mode);
  REQUIRE(imm.predict(kalman::per_mode([](const auto& x) { return kalman::vector(2 * x[0]); },
                                       [](const auto& x) { return kalman::vector(-2 * x[0]); })) ==
          Status::ok);
  REQUIRE(imm.update([](const auto& x) { return x[0]; }, 1.0));
  const double first = 1 / (1 + std::exp(-0.8));
  CHECK_THAT(imm.probabilities()[0], WithinRel(first, 1e-14));
  CHECK_THAT(imm.state()[0], WithinRel(1.2 * first + 0.4 * (1 - first), 1e-14));
}

TEST_CASE("Equal modes keep their probabilities through a gross outlier, in float") {
  const FactoredFloat one(kalman::vector(0.F, 0.F), kalman::Matrix<float, 2>::Identity());
  for (const float z : {1e2F, 1e5F, 1e15F}) {
    kalman::MultipleModelFilter imm(kalman::Matrix<float, 2>::Identity(),
                                    kalman::vector(0.875F, 0.125F), one, one);
    REQUIRE(imm.update(kalman::StateSensor<float, 2, 0>(1.F), z));
    CHECK(test::close(imm.probabilities()[0], 0.875, test::rounding<float>));
  }
}

TEST_CASE("A spread of modes that would overflow is refused") {
  Two imm = two({{0.5, 0.5}}, test::identity(2), level(-1, 1, 1), level(1, 1, 1));
  const kalman::LinearProcess<double, 1> growth(1e80, 0);
  REQUIRE(imm.predict(growth) == Status::ok);
  Two far = two({{0.5, 0.5}}, test::identity(2), level(-1e100, 1, 1), level(1e100, 1, 1));
  CHECK(far.predict(growth) == Status::not_finite);
  CHECK(test::close(far.covariance(), 1e200, test::rounding<double>));
}

TEST_CASE("A bad switching matrix or bad rates change nothing") {
  Two imm = two({{1, 0}});
  const kalman::Matrix<double, 2> rates{{-1, 1}, {0, 0}};
  CHECK(imm.set_switching(kalman::Matrix<double, 2>{{0.5, 0.6}, {0, 1}}) ==
        Status::invalid_argument);
  CHECK(imm.set_switching(kalman::switching_after(rates, -1)) == Status::invalid_argument);
  CHECK(imm.set_switching(kalman::switching_after(-rates, 1)) == Status::invalid_argument);
  CHECK(imm.set_switching(kalman::switching_after(rates.transpose(), 1)) ==
        Status::invalid_argument);
  CHECK(imm.set_switching(kalman::switching_after(rates, test::nan)) == Status::not_finite);
  REQUIRE(imm.predict() == Status::ok);
  CHECK(imm.probabilities()[0] == 1);
}
