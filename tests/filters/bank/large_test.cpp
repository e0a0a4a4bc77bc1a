// A bank whose products are too large to unroll. Their tiles reach above the diagonal, where its
// packed triangles have no room.
#include "scenes.hpp"

namespace test::bank {
namespace {

template <class T, int N, int M, class Form>
void check_large_bank() {
  Random random(104);
  const System s = random_system(random, N, M);
  kalman::FilterBank<T, N, Form> bank;
  kalman::BankReadings<T, M> scan;
  std::vector<std::pair<Track, ReferenceFilter>> tracks;
  for (int k = 0; k < 3; ++k) {
    ReferenceFilter expected{random_matrix(random, N), random_covariance(random, N)};
    const Track track = bank.add(expected.x.as<T, N>(), expected.P.as<T, N, N>());
    const Mat z = random_matrix(random, M);
    REQUIRE(scan.set(track, z.as<T, M>()) == Status::ok);
    expected.predict(s.F, s.Q);
    expected.update(s.H, s.R, z);
    tracks.emplace_back(track, expected);
  }
  REQUIRE(bank.step(kalman::LinearProcess<T, N>(s.F.as<T, N, N>(), s.Q.as<T, N, N>()),
                    kalman::LinearSensor<T, N, M>(s.H.as<T, M, N>(), s.R.as<T, M, M>()), scan));
  for (const auto& [track, expected] : tracks)
    check_estimate(*bank.state(track), *bank.covariance(track), expected, rounding<T>);
}

TEST_CASE("a bank of many states equals single filters") {
  check_large_bank<double, 21, 3, kalman::Joseph>();
}

}  // namespace
}  // namespace test::bank
