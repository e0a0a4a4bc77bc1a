// The paths that large states and `on` take, against the dense long-double filter.
#include "sparse_rig.hpp"

namespace test::rig {
namespace {

// Rows of three kinds: a few entries and a one, the identity's, and a diagonal entry alone.
constexpr char pattern_at(std::size_t n, std::size_t i, std::size_t j) {
  if (i == j) return i % 3 == 1 ? '1' : 'x';
  if (i % 3 != 0) return '0';
  return j == (i + 5) % n ? 'x' : j == (i + 1) % n ? '1' : '0';
}

template <std::size_t N, class Places = std::make_index_sequence<N * N>>
struct Declared;
template <std::size_t N, std::size_t... Places>
struct Declared<N, std::index_sequence<Places...>> {
  static constexpr char text[] = {pattern_at(N, Places / N, Places % N)..., '\0'};
};

template <class T, int N, class Form>
using Extended = RigOf<kalman::ExtendedKalmanFilter<T, N, 0, 0, Form>>;

std::vector<Rig> make_sparse_rigs() {
  using Twelve = Models<double, 12>;
  using Three = Models<double, 3>;
  static constexpr const char* text = Declared<12>::text;
  Extended<double, 12, kalman::Joseph> full;
  full.process("linear", Twelve::linear);
  full.process("by hand", Twelve::by_hand);
  full.process("automatic", Twelve::function);
  full.process<0, Noise::through_gain>("noise matrix", Twelve::through_gain);
  full.process(
      "pattern", [](const Call& c) { return Twelve::function(c).with_pattern<text>(); }, text);
  full.process<3>("linear on", Three::linear);
  full.process<3, Noise::of_control>("control noise on", Three::driven);
  full.sensor<1>("by hand", Twelve::sensor_by_hand<1>);
  full.sensor<3>("linear", Twelve::linear_sensor<3>, kalman::skip_missing);
  full.sensor<7>("automatic", Twelve::function_sensor<7>);
  full.sensor<2, 3>("automatic on", Three::function_sensor<2>, kalman::skip_missing);

  using Thirteen = Models<float, 13>;
  Extended<float, 13, kalman::Standard> ragged;
  ragged.process<0, Noise::of_control>("control noise", Thirteen::driven);
  ragged.sensor<2>("automatic", Thirteen::function_sensor<2>);

  // With the controls, 37 directions: two passes of the model.
  using Wide = Models<double, 35>;
  Extended<double, 35, kalman::Joseph> wide;
  wide.process<0, Noise::of_control>("control noise", Wide::driven);
  wide.sensor<2>("automatic", Wide::function_sensor<2>);

  Extended<double, 4, kalman::SquareRoot> factored;
  factored.process<3, Noise::of_control>("square root, on", Three::driven);
  factored.sensor<2, 3>("square root, on", Three::function_sensor<2>);

  RigOf<kalman::UnscentedKalmanFilter<double, 4>> unscented;
  unscented.process<3, Noise::of_control>("unscented, on", Three::driven);
  unscented.sensor<2, 3>("unscented, on", Three::function_sensor<2>);
  return {full, ragged, wide, factored, unscented};
}

std::vector<Rig>& sparse_rigs() {
  static std::vector<Rig> rigs = make_sparse_rigs();
  return rigs;
}

// Distinct states, in any order.
std::vector<int> some_states(Random& random, int count, int first, int end) {
  std::vector<int> states;
  for (int i = first; i < end; ++i) states.insert(states.begin() + below(random, i - first + 1), i);
  states.resize(static_cast<std::size_t>(count));
  return states;
}

// Has entries in the columns from `first` on, each with this chance.
Mat random_sparse(Random& random, int rows, int cols, double chance, int first = 0) {
  Mat out = random_matrix(random, rows, cols, 0.7 / std::sqrt(1 + chance * cols));
  for (int i = 0; i < rows; ++i) {
    for (int j = 0; j < cols; ++j) out(i, j) *= j >= first && random.chance(chance);
  }
  return out;
}

double random_density(Random& random) {
  return std::vector<double>{0.02, 0.1, 0.3, 0.45, 1}[static_cast<std::size_t>(below(random, 5))];
}

// The identity, but for rows that are zero, another state's, or a few entries.
Mat random_transition(Random& random, int n) {
  const double moved = random_density(random);
  const int first = random.chance(0.25) ? n - 2 : 0;
  const Mat entries = random_sparse(random, n, n, random_density(random), first);
  Mat F = identity(n);
  for (int i = 0; i < n; ++i) {
    if (!random.chance(moved)) continue;
    const int kind = below(random, 8);
    if (kind < 3) F(i, i) = 0;
    if (kind == 1) F(i, first + below(random, n - first)) = 1;
    if (kind == 3) F(i, i) = 0.5;
    for (int j = 0; j < n && kind > 1; ++j) F(i, j) = entries(i, j) != 0 ? entries(i, j) : F(i, j);
  }
  return F;
}

// Diagonal or correlated, and zero for some of the states.
Mat random_noise(Random& random, int n) {
  Mat Q = 0.25 * random_covariance(random, n);
  const bool correlated = random.chance(0.5);
  const double quiet = random_density(random);
  for (int i = 0; i < n; ++i) {
    const bool none = random.chance(quiet);
    for (int j = 0; j < n; ++j) {
      if (none || (!correlated && i != j)) Q(i, j) = Q(j, i) = 0;
    }
  }
  return Q;
}

Call random_call(Random& random, const Way& way, int n) {
  Call call;
  const int k = way.entries > 0 ? way.entries : n;
  call.entries = some_states(random, way.entries, 0, n);
  const Mat E = way.entries > 0 ? identity(n).pick(call.entries) : identity(n);
  if (const int m = way.components; m > 0) {
    call.H =
        random_sparse(random, m, k, random_density(random), random.chance(0.25) ? k - 2 : 0) * E;
    call.R = random.chance(0.5) ? random_covariance(random, m) : identity(m);
    call.z = random_matrix(random, m);
    for (int i = 0; i < m; ++i) call.z(i) = skips(way) && random.chance(0.3) ? nan : call.z(i);
    return call;
  }
  call.F = identity(n) - E.t() * E + E.t() * random_transition(random, k) * E;
  call.Q = way.noise == Noise::through_gain ? Mat(n, n) : E.t() * random_noise(random, k) * E;
  call.B = way.noise == Noise::additive
               ? Mat(n, 2)
               : E.t() * random_sparse(random, k, 2, random_density(random));
  call.u = way.noise == Noise::of_control ? random_matrix(random, 2) : Mat(2, 1);
  call.W = random_covariance(random, 2);
  for (int place = 0; way.pattern != nullptr && place < n * n; ++place) {
    if (way.pattern[place] != 'x') call.F(place / n, place % n) = way.pattern[place] == '1';
  }
  return call;
}

// Calls body(rig, way, random) several times for every way of every filter.
void each_sparse_way(int rounds, const std::function<void(const Rig&, const Way&, Random&)>& body) {
  Random random(71);
  for (const Rig& rig : sparse_rigs()) {
    for (const Way& way : rig.ways) {
      for (int round = 0; round < rounds; ++round) body(rig, way, random);
    }
  }
}

// A state that the call's model may touch.
int touched(Random& random, const Call& call, int n) {
  return call.entries.empty() ? below(random, n) : call.entries.front();
}

TEST_CASE("patterns that change at every step agree with the dense filter") {
  Random random(70);
  for (const Rig& rig : sparse_rigs()) {
    const int count = static_cast<int>(rig.ways.size());
    for (int round = 0; round < 12 * count; ++round) {
      ReferenceFilter expected = random_start(random, rig.states);
      REQUIRE(rig.reset(expected) == Status::ok);
      for (int step = 0; step < 4; ++step) {
        const Way& way = rig.ways[static_cast<std::size_t>(below(random, count))];
        rig.check_step(way, random_call(random, way, rig.states), expected);
      }
    }
  }
}

TEST_CASE("a filter that owns a sparse process and sensor agrees with the dense filter") {
  Random random(72);
  Way sensor;
  sensor.components = 3;
  for (int round = 0; round < 20; ++round) {
    const Call p = random_call(random, Way(), 12);
    const Call s = random_call(random, sensor, 12);
    ReferenceFilter expected = random_start(random, 12);
    kalman::ExtendedKalmanFilter<double, 12, 3> filter(
        expected.x.as<double, 12>(), expected.P.as<double, 12, 12>(), Models<double, 12>::linear(p),
        Models<double, 12>::linear_sensor<3>(s));
    REQUIRE(filter.predict() == Status::ok);
    REQUIRE(filter.update(s.z.as<double, 3>(), kalman::with_gain, kalman::Gate(),
                          kalman::skip_missing));
    expected.predict(p.F, p.Q);
    expected.update(s.H, s.R, s.z);
    check_estimate(filter, expected, rounding<double>);
  }
}

TEST_CASE("no zero hides a derivative that is not finite") {
  each_sparse_way(8, [](const Rig& rig, const Way& way, Random& random) {
    // Sigma points have no derivative to be infinite.
    if (way.name.find("unscented") == 0) return;
    const int n = rig.states;
    Call call = random_call(random, way, n);
    const int j = touched(random, call, n);
    ReferenceFilter start{Mat(n, 1), identity(n)};
    start.P(j, j) = random.chance(0.5);
    REQUIRE(rig.reset(start) == Status::ok);
    const Real spoilt = random.chance(0.5) ? nan : inf;
    if (way.components > 0) {
      call.z = Mat(way.components, 1);
      call.H(below(random, way.components), j) = spoilt;
    } else {
      call.F(touched(random, call, n), j) = spoilt;
    }
    rig.check_refusal(way, call, Status::not_finite);
  });
}

TEST_CASE("a sparse step that overflows, is gated or has bad noise changes nothing") {
  each_sparse_way(4, [](const Rig& rig, const Way& way, Random& random) {
    const int n = rig.states;
    Call call = random_call(random, way, n);
    const int j = touched(random, call, n);
    ReferenceFilter start{Mat(n, 1), identity(n)};
    REQUIRE(rig.reset(start) == Status::ok);
    Call bad = call;
    if (const int m = way.components; m > 0) {
      bad.z = call.z = Mat(m, 1);
      bad.z(0) = 1e7;
      rig.check_refusal(way, bad, Status::gated);
      bad.R(m - 1, m - 1) = -1;
      rig.check_refusal(way, bad, Status::not_a_covariance);
      bad = call;
      bad.H = Mat(m, n);
      bad.R = Mat(m, m);
      rig.check_refusal(way, bad, Status::singular);
      call.H(0, j) = 4 * std::sqrt(rig.largest);
      rig.check_refusal(way, call, Status::not_finite);
      return;
    }
    (way.noise == Noise::additive ? bad.Q(j, j) : bad.W(1, 1)) = -1;
    rig.check_refusal(way, bad, Status::not_a_covariance);
    bad = call;
    if (way.pattern != nullptr) {
      bad.F(1, 2) = 0.5;
      return rig.check_refusal(way, bad, Status::invalid_argument);
    }
    (way.noise == Noise::additive ? bad.F(j, j) : bad.B(j, 0)) = 4 * std::sqrt(rig.largest);
    rig.check_refusal(way, bad, Status::not_finite);

    // Here F leaves the state alone, and the noise is what overflows.
    if (way.noise == Noise::through_gain) return;
    start.P(j, j) = 0.2L * rig.largest;
    REQUIRE(rig.reset(start) == Status::ok);
    call.F = identity(n);
    call.Q = Mat(n, n);
    call.Q(j, j) = 0.9L * rig.largest;
    rig.check_refusal(way, call, Status::not_finite);
  });
}

// The first component reads state j alone, with this variance. The others read nothing.
Call reading_of_one(Random& random, const Way& way, int n, int& j, Real variance) {
  Call call = random_call(random, way, n);
  j = touched(random, call, n);
  call.H = Mat(way.components, n);
  call.H(0, j) = 1;
  call.R = identity(way.components);
  call.R(0, 0) = variance;
  call.z = random_matrix(random, way.components);
  return call;
}

TEST_CASE("an exact reading of a large state leaves a covariance, and tells nothing twice") {
  each_sparse_way(6, [](const Rig& rig, const Way& way, Random& random) {
    if (way.components == 0 || rig.states < 10) return;
    CAPTURE(way.name, rig.states);
    int j = 0;
    const Call call = reading_of_one(random, way, rig.states, j, 0);
    ReferenceFilter expected = random_start(random, rig.states);
    REQUIRE(rig.reset(expected) == Status::ok);
    REQUIRE(way.step(call).status == Status::ok);
    expected.update(call.H, call.R, call.z);
    const ReferenceFilter found = rig.estimate();
    CHECK(close(found.x, expected.x, rig.tolerance));
    CHECK(close(found.P, expected.P, rig.tolerance));

    // What rounding left of the variance is no news of the other states.
    const Status again = way.step(call).status;
    CHECK((again == Status::ok || again == Status::singular));
    CHECK(close(rig.estimate().P, expected.P, rig.tolerance));
    CHECK(rig.reset(found) == Status::ok);
  });
}

TEST_CASE("Joseph's form keeps its accuracy on a large state with a vague prior") {
  each_sparse_way(6, [](const Rig& rig, const Way& way, Random& random) {
    // The filters in float are in the standard form.
    if (way.components == 0 || rig.states < 10 || rig.tolerance > rounding<double>) return;
    int j = 0;
    const Call call = reading_of_one(random, way, rig.states, j, 1);
    ReferenceFilter expected = random_start(random, rig.states);
    expected.P = std::ldexp(1.0L, 50) * expected.P;
    REQUIRE(rig.reset(expected) == Status::ok);
    rig.check_step(way, call, expected);
  });
}

TEST_CASE("entries that are out of range or named twice are refused") {
  each_sparse_way(1, [](const Rig& rig, const Way& way, Random& random) {
    if (way.entries == 0) return;
    REQUIRE(rig.reset(random_start(random, rig.states)) == Status::ok);
    Call call = random_call(random, way, rig.states);
    for (const int bad : {-1, rig.states, 1 << 30, call.entries.front()}) {
      call.entries.back() = bad;
      rig.check_refusal(way, call, Status::invalid_argument);
    }
  });
}

}  // namespace
}  // namespace test::rig
