// Built with -O3, -ffast-math and the widest vectors that the machine has.
#include <memory>

#include "derivatives/expression_cases.hpp"

namespace test {
namespace {

// Out of the optimiser's sight, as a value from a sensor is.
template <class T>
T from_outside(double value) {
  const volatile T kept = static_cast<T>(value);
  return kept;
}

template <class Filter, class Process, class Sensor>
void check_refusals(const Process& process, const Sensor& sensor) {
  using T = typename Filter::Scalar;
  using Pair = Vector<T, 2>;
  Filter filter(Pair(0, 0), identity(2).as<T, 2, 2>());
  const auto before = bytes_of(filter);
  for (const double poison : {nan, inf}) {
    const T bad = from_outside<T>(poison);
    CHECK(filter.update(sensor, Pair(1, bad)).status() == Status::not_finite);
    CHECK(filter.predict(process, bad) == Status::not_finite);
    CHECK(filter.reset(Pair(bad, 0), identity(2).as<T, 2, 2>()) == Status::not_finite);
    CHECK(filter.reset(Pair(0, 0), Matrix<T, 2>(Pair(1, bad).asDiagonal())) == Status::not_finite);
  }
  CHECK(bytes_of(filter) == before);

  REQUIRE(filter.update(sensor, Pair(2, from_outside<T>(nan)), kalman::skip_missing));
  check_estimate(filter, {column({1, 0}), diagonal({0.5, 1})}, rounding<T>);
}

template <class T>
void check_fast_math() {
  const auto I = identity(2).as<T, 2, 2>();
  each_form([&](auto form) {
    check_refusals<kalman::KalmanFilter<T, 2, 0, 0, decltype(form)>>(
        kalman::LinearProcess<T, 2, 1>(I, I, Vector<T, 2>(0, 1)),
        kalman::LinearSensor<T, 2, 2>(I, I));
  });
  const auto f = [](const auto& x, T u) { return kalman::vector(x[0], x[1] + u); };
  const auto h = [](const auto& x) { return x; };
  both_methods<Vector<T, 2>>([&](auto tag) {
    check_refusals<typename decltype(tag)::type>(kalman::make_process(f, I),
                                                 kalman::make_sensor(h, I));
  });
}

TEST_CASE("NaN is still refused, and still means missing") {
  check_fast_math<double>();
  check_fast_math<float>();
}

TEST_CASE("filters in containers are aligned") {
  using Filter = kalman::ExtendedKalmanFilter<double, 12>;
  const Mat I = identity(12);
  const kalman::LinearProcess<double, 12> walk(I.as<double, 12, 12>(), I.as<double, 12, 12>());
  const Filter first(Mat(12, 1).as<double, 12>(), I.as<double, 12, 12>());
  const auto check = [&](Filter& filter) {
    CHECK(reinterpret_cast<std::uintptr_t>(&filter) % alignof(Filter) == 0);
    REQUIRE(filter.predict(walk) == Status::ok);
    CHECK(filter.covariance() == 2 * I);
  };

  std::vector<Filter> list;
  std::vector<std::shared_ptr<Filter>> shared;
  for (int i = 0; i < 9; ++i) {
    list.push_back(first);                              // NOLINT(performance-*): let it move
    shared.push_back(std::make_shared<Filter>(first));  // NOLINT(performance-*)
  }
  for (Filter& filter : list) check(filter);
  for (const auto& filter : shared) check(*filter);
}

}  // namespace
}  // namespace test
