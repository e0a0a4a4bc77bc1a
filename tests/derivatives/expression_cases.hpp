// Models that return Eigen expressions, which could dangle. These cases are built at -O0 and at
// -O3.
#pragma once

#include "support/filters.hpp"

namespace test {

template <class T, int N>
void check_expression_model() {
  Random random(71);
  const System s = random_system(random, N, N);
  const auto A = s.F.as<T, N, N>();
  const auto b = s.B.as<T, N>();
  const auto f = [&](const auto& x) { return A * x + b; };
  ReferenceFilter expected{s.x0, s.P0};
  expected.predict(s.F, s.Q, s.B, 1);

  both_methods<Vector<T, N>>([&](auto tag) {
    typename decltype(tag)::type filter(s.x0.as<T, N>(), s.P0.as<T, N, N>());
    REQUIRE(filter.predict(kalman::make_process(f, s.Q.as<T, N, N>())) == Status::ok);
    check_estimate(filter, expected, rounding<T>);
  });
}

TEST_CASE("a model may return the expression A * x + b") {
  check_expression_model<float, 3>();
  check_expression_model<double, 12>();
}

}  // namespace test
