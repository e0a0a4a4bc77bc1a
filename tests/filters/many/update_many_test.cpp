// update_many, against the same readings one after another in long double.
#include <kalman/spaces/rotation.hpp>
#include <kalman/tuning/consistency.hpp>

#include "filters/options/rig.hpp"

namespace test::steering {
namespace {

template <class Filter>
struct Many : Rig<Filter> {
  using T = typename Filter::Scalar;
  struct Item {
    decltype(Rig<Filter>::sensor_of(0, 0)) sensor;
    Vector<T, 2> z;
  };
  std::vector<Item> items;
  Real nis = 0;
  Real log_likelihood = 0;

  void add(const Mat& jacobian, const Mat& noise, const Mat& z) {
    items.push_back({this->sensor_of(jacobian, noise), z.as<T, 2>()});
  }

  /// Adds readings that the reference takes too.
  void add_random(int count) {
    for (int k = 0; k < count; ++k) {
      const Mat jacobian = this->uncoupled(random_matrix(this->random, 2, 4));
      const Mat noise = this->uncoupled(random_covariance(this->random, 2));
      const Mat z = random_matrix(this->random, 2);
      add(jacobian, noise, z);
      const Innovation said = this->expected.update(jacobian, noise, z);
      nis += said.nis;
      log_likelihood += said.log_likelihood;
    }
  }

  kalman::ManyResult<T> apply(Gate gate = {}) {
    const std::size_t before = allocations();
    const auto result = this->filter.update_many(
        items, [](const Item& item) { return kalman::reading(item.sensor, item.z); }, gate);
    const std::size_t after = allocations();
    CHECK(after == before);
    return result;
  }
};

TEMPLATE_TEST_CASE("many readings equal the stacked update", "", EVERY_FILTER) {
  Many<TestType> many;
  if (GENERATE(false, true))
    many.start(Mat(4, 1), many.uncoupled(random_low_rank(many.random, 4, 1)));
  const int count = GENERATE(1, 3, 150);
  many.add_random(count);
  many.add(many.H, many.R, column({1000, 0}));
  const auto result = many.apply(Gate::nis(500));
  REQUIRE(result);
  many.check();
  CHECK(result.used() == count);
  CHECK(result.gated() == 1);
  CHECK(result.dof() == 2 * count);
  CHECK(result.iterations() == 1);
  CHECK(close(result.nis(), many.nis, many.tolerance));
  CHECK(close(result.log_likelihood(), many.log_likelihood, many.tolerance));

  kalman::Consistency consistency;
  consistency.add(result);
  CHECK(close(consistency.ratio(), many.nis / (2 * count), many.tolerance));
}

TEMPLATE_TEST_CASE("many readings and a prior of 1e16 give least squares", "", EVERY_FILTER) {
  Many<TestType> many;
  many.start(Mat(4, 1), 1e16 * identity(4));
  Mat information(4, 4);
  Mat sum(4, 1);
  for (int k = 0; k < 9; ++k) {
    const Mat H = many.uncoupled(random_matrix(many.random, 2, 4));
    const Mat z = random_matrix(many.random, 2);
    many.add(H, many.R, z);
    information = information + H.t() * inverse(many.R) * H;
    sum = sum + H.t() * inverse(many.R) * z;
  }
  REQUIRE(many.apply(Gate::probability(0.99)).used() == 9);
  many.expected = {inverse(information) * sum, inverse(information)};
  many.check();
}

TEMPLATE_TEST_CASE("many readings leave alone a direction that none of them sees", "",
                   LinearFactored, Extended) {
  using T = typename TestType::Scalar;
  Many<TestType> many;
  many.start(Mat(4, 1), 1e16 * identity(4));
  const Mat H = Mat{{T(0.6), T(0.8), 0, 0}, {0, 0, 1, 0}};
  for (int k = 0; k < 1000; ++k) many.add(H, identity(2), column({k % 2 == 0 ? 4.0L : 6.0L, 0}));
  REQUIRE(many.apply());
  CHECK(close(many.filter.state(), column({3, 4, 0, 0}), many.tolerance));
  CHECK(close(many.filter.covariance()(0, 0), 0.64e16, many.tolerance));
}

TEMPLATE_TEST_CASE("many readings are gated rightly after a vague prior", "", LinearStandard,
                   Extended) {
  Many<TestType> many;
  many.start(Mat(4, 1), diagonal({1e16, 1, 1, 1}));
  for (const Real z : {1.0, 1.5, 1000.0})
    many.add({{1, 0, 0, 0}, {1, 1, 0, 0}}, identity(2), column({1, z}));
  CHECK(many.apply(Gate::probability(0.999)).gated() == 1);
  // The differences 0 and 0.5 each read x1 with variance 2, and the prior reads 0 with 1.
  CHECK(close(many.filter.state()[1], 0.125, many.tolerance));
}

TEST_CASE("many readings share the error of the sigma points' linearisation") {
  const auto range = [](const Vector<double, 4>& x, int k) {
    return std::hypot(x[0] - 9, x[1] - k);
  };
  const Vector<double, 4> z(9, 9.5, 8.75, 9.25);
  Unscented many(Vector<double, 4>::Zero(), 4 * Matrix<double, 4>::Identity());
  Unscented stacked = many;
  const auto all = [&](const Vector<double, 4>& x) {
    return kalman::vector(range(x, 0), range(x, 1), range(x, 2), range(x, 3));
  };
  const auto expected =
      stacked.update(kalman::make_sensor(all, 0.01 * Matrix<double, 4>::Identity()), z);
  const auto result = many.update_many(std::array<int, 4>{0, 1, 2, 3}, [&](int k) {
    const auto h = [range, k](const Vector<double, 4>& x) { return range(x, k); };
    return kalman::reading(kalman::make_sensor(h, 0.01), z[k]);
  });
  check_estimate(many, {stacked.state(), stacked.covariance()}, rounding<double>);
  CHECK(close(result.nis(), expected.nis(), rounding<double>));
  CHECK(close(result.log_likelihood(), expected.log_likelihood(), rounding<double>));
}

TEMPLATE_TEST_CASE("many readings are taken all or not at all", "", EVERY_FILTER) {
  Many<TestType> many;
  const auto before = bytes_of(many.filter);
  const auto none = many.apply();
  CHECK(none);
  CHECK(none.used() == 0);
  CHECK(none.log_likelihood() == 0);

  many.add(many.H, many.R, column({1000, 0}));
  CHECK(many.apply(Gate::nis(9)).status() == Status::gated);
  CHECK(many.apply(Gate::nis(9)).nis() == inf);
  CHECK(many.apply(Gate::nis(-1)).status() == Status::invalid_argument);

  const auto with_last = [&](const Mat& H, const Mat& R, const Mat& z) {
    many.add(H, R, z);
    const Status status = many.apply().status();
    many.items.pop_back();
    return status;
  };
  CHECK(with_last(many.H, many.R, column({1, nan})) == Status::not_finite);
  CHECK(with_last(nan * many.H, many.R, column({1, 1})) == Status::not_finite);
  CHECK(with_last(many.H, diagonal({1, -1}), column({1, 1})) == Status::not_a_covariance);
  CHECK(with_last(many.H, diagonal({1, 0}), column({1, 1})) == Status::singular);
  CHECK(bytes_of(many.filter) == before);
}

TEMPLATE_TEST_CASE("a shared clock blinds the plain gate, and not leave_one_out", "",
                   LinearStandard, ByAxis) {
  Many<TestType> many;
  many.start(Mat(4, 1), diagonal({1, 1, 1e6, 1}));
  const Mat H{{1, 0, 1, 0}, {0, 1, 0, 0}};
  for (const double z : {1.0, 500.0, -1.0, 0.0}) {
    many.add(H, identity(2), column({z, 0}));
    if (z != 500) many.expected.update(H, identity(2), column({z, 0}));
  }
  std::string verdicts;
  Real last_residual = 0;
  const auto apply = [&](auto& filter, const auto&... options) {
    verdicts.clear();
    const auto note = [&](const auto& item, const auto& one) {
      verdicts += one.status() == Status::gated ? 'x' : 'o';
      if (item.z[0] == 1) last_residual = one.residual()[0];
    };
    return filter.update_many(
        many.items, [](const auto& item) { return kalman::reading(item.sensor, item.z); },
        kalman::on_each(note), options...);
  };
  auto blind = many.filter;
  CHECK(apply(blind, Gate::nis(0.1)).gated() == 1);
  CHECK(verdicts == "oxoo");
  blind = many.filter;
  CHECK(apply(blind, Gate::nis(16)).gated() == 0);
  CHECK(verdicts == "oooo");
  CHECK(last_residual == 1);

  const auto before = bytes_of(many.filter);
  for (const int most : {-1, 65}) {
    CHECK(apply(many.filter, Gate::nis(16), kalman::leave_one_out(most)).status() ==
          Status::invalid_argument);
    CHECK(verdicts.empty());
  }
  CHECK(apply(many.filter, Gate::nis(16), kalman::leave_one_out(0)).status() == Status::gated);
  CHECK(verdicts == "xxxx");
  CHECK(bytes_of(many.filter) == before);
  CHECK(apply(many.filter, Gate::nis(16), kalman::leave_one_out(64)).used() == 3);
  CHECK(verdicts == "oxoo");
  CHECK(within(last_residual, 1.5, 1e-6));
  many.check();
}

// A range that can be walked once, as a queue or a stream.
struct Drain {
  int* left;
  double operator*() const { return 4; }
  void operator++() const { --*left; }
  bool operator!=(const Drain&) const { return *left > 0; }
  Drain begin() const { return *this; }
  Drain end() const { return *this; }
};

TEST_CASE("a range that cannot be walked again is not iterated") {
  kalman::ExtendedKalmanFilter<double, 1> filter(1, 1);
  const auto square = [](double z) {
    return kalman::reading(kalman::make_sensor([](const auto& x) { return x[0] * x[0]; }, 1.0), z);
  };
  int left = 3;
  CHECK(filter.update_many(Drain{&left}, square, kalman::Iterations::at_most(5)).status() ==
        Status::invalid_argument);
  CHECK(filter.state()[0] == 1);
  left = 3;
  CHECK(filter.update_many(Drain{&left}, square, kalman::Iterations::at_most(1)).used() == 3);
  CHECK(close(filter.state(), 1 + 18.0 / 13, rounding<double>));
}

TEST_CASE("each of many readings may lack components and bring its own noise") {
  Rig<LinearStandard> rig;
  const std::vector<Mat> readings{column({1, nan}), column({nan, nan}), column({2, 3})};
  const auto result = rig.filter.update_many(readings, [&](const Mat& z) {
    return kalman::reading(rig.sensor_of(rig.H, identity(2)), z.as<double, 2>(),
                           kalman::skip_missing, kalman::own_noise(rig.R.as<double, 2, 2>()));
  });
  CHECK(result.used() == 2);
  CHECK(result.dof() == 3);
  rig.expected.update(rig.H.pick({0}), rig.R(0, 0), 1);
  rig.expected.update(rig.H, rig.R, readings[2]);
  rig.check();
}

TEST_CASE("many readings of a large state may look at ever more entries") {
  constexpr int n = 18;
  Random random(5);
  ReferenceFilter expected{random_matrix(random, n), random_covariance(random, n)};
  kalman::ExtendedKalmanFilter<double, n> filter(expected.x.as<double, n>(),
                                                 expected.P.as<double, n, n>());
  struct Pair {
    int i, j;
    double z;
  };
  const int reach = GENERATE(5, n - 1);
  std::vector<Pair> pairs;
  for (int k = 0; k < 40; ++k) {
    const Pair pair{n - 1, k / 2 % reach, random.normal()};
    pairs.push_back(pair);
    expected.update(identity(n).pick({pair.i}) - 2 * identity(n).pick({pair.j}), 0.5, pair.z);
  }
  pairs.push_back({n - 1, 0, 1000});
  const auto result = filter.update_many(
      pairs,
      [](Pair pair) {
        const auto h = [pair](const auto& x) { return x[pair.i] - 2.0 * x[pair.j]; };
        return kalman::reading(kalman::make_sensor(h, 0.5), pair.z);
      },
      Gate::nis(400));
  CHECK(result.gated() == 1);
  check_estimate(filter, expected, rounding<double>);
}

TEST_CASE("many readings, iterated, find a rotation from far off") {
  using Rotation = kalman::Rotation<double>;
  using Vector3 = Vector<double, 3>;
  const Vector3 turn(0.9, -0.7, 1.1);
  const std::vector<Vector3> stars{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}};
  kalman::ExtendedKalmanFilterOn<Rotation> filter(Rotation(), Matrix<double, 3>::Identity());
  const auto result = filter.update_many(
      stars,
      [&](const Vector3& star) {
        const auto h = [star](const auto& attitude) { return attitude * star; };
        return kalman::reading(kalman::make_sensor(h, 1e-12 * Matrix<double, 3>::Identity()),
                               Rotation::exp(turn) * star);
      },
      kalman::Iterations::at_most(20));
  REQUIRE(result);
  CHECK(result.iterations() > 2);
  CHECK(result.iterations() < 20);
  // Each axis is seen by the two stars across it, and the prior weighs 1e-12 of that.
  CHECK(within(filter.state().log(), turn, 1e-10));
  CHECK(close(filter.covariance(), 0.5e-12 * identity(3), 1e-7));
}

}  // namespace
}  // namespace test::steering
