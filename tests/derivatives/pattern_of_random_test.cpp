// pattern_of, on models that are built from a pattern, at states where entries only look known.
#include <algorithm>
#include <kalman/models/linear.hpp>
#include <kalman/models/pattern_of.hpp>
#include <kalman/spaces/rotation.hpp>

#include "support/catch.hpp"
#include "support/seeded.hpp"

namespace test::pattern_of {
namespace {

std::string letters(std::string text) {
  const auto ignored = [](char c) { return c == ' ' || c == ';' || c == '\n'; };
  text.erase(std::remove_if(text.begin(), text.end(), ignored), text.end());
  return text;
}

// Entry i is a sum of terms, each in one x[j]. Term 0 is nothing and term 1 is x[j] itself. The
// others have the derivative 0 or 1 at some of the states and arguments that the test gives.
struct Terms {
  static constexpr int n = 5;
  static constexpr int kinds = 11;
  int kind[n][n];

  template <class S>
  kalman::Vector<S, n> operator()(const kalman::Vector<S, n>& x, const kalman::Vector<float, 2>& u,
                                  float dt) const {
    kalman::Vector<S, n> y;
    for (int i = 0; i < n; ++i) {
      y[i] = S(0);
      for (int j = 0; j < n; ++j) y[i] += term(kind[i][j], x[j], u[1], dt);
    }
    return y;
  }

  template <class S>
  static S term(int which, const S& x, float u, float dt) {
    using std::abs, std::cos, std::exp, std::fmax, std::fmin, std::sin, std::sqrt;
    const S terms[] = {S(0),          x,           sin(x),     cos(x),
                       dt * x,        u * x,       abs(x),     fmax(x, 0.F),
                       fmin(x, 30.F), exp(-x * x), sqrt(4 + x)};
    return terms[which];
  }
};

TEST_CASE("pattern_of knows the entries that are always 0 or 1, and no others") {
  Random random(21);
  for (int trial = 0; trial < trials(60); ++trial) {
    Terms f{};
    std::string expected;
    for (auto& row : f.kind) {
      for (int& kind : row) {
        kind = random.below(random.chance(0.5) ? 2 : Terms::kinds);
        expected += kind == 0 ? '0' : kind == 1 ? '1' : 'x';
      }
    }
    constexpr float states[] = {0, 0, 1, -1, 1e-6F, 25, 500};
    kalman::Vector<float, Terms::n> x;
    for (float& entry : x) entry = states[random.below(7)];
    const auto u = static_cast<float>(random.below(2));
    const auto dt = static_cast<float>(random.below(2));
    CAPTURE(trial, x.transpose(), u, dt);
    const auto process = kalman::make_process(f, kalman::Matrix<float, Terms::n>::Identity());
    CHECK(letters(kalman::pattern_of(process, x, kalman::vector(u, u), dt)) == expected);
  }
}

template <class T>
struct Glider {
  kalman::Rotation<T> attitude;
  kalman::Vector<T, 2> position;
  static constexpr auto parts = kalman::parts(&Glider::attitude, &Glider::position);
};

TEST_CASE("pattern_of turns a rotation, and lengthens a duration") {
  const auto glide = kalman::make_process(
      [](auto x, std::chrono::seconds dt) {
        x.position[0] += (x.attitude * kalman::vector(0.0, 1.0, 0.0))[0];
        x.position[1] += static_cast<double>(dt.count()) * x.position[0];
        return x;
      },
      kalman::Matrix<double, 5>::Identity());
  // A turn about the body's y axis leaves that axis where it is.
  CHECK(kalman::pattern_of(glide, Glider<double>{{}, {0, 0}}, std::chrono::seconds(0)) ==
        "1 0 0 0 0;\n"
        "0 1 0 0 0;\n"
        "0 0 1 0 0;\n"
        "x 0 x 1 0;\n"
        "x 0 x x 1;");
}

TEST_CASE("pattern_of reads a sensor's Jacobian by hand, a matrix, and a row that has none") {
  const auto x = kalman::vector(0.0, 0.0);
  const auto by_hand =
      kalman::make_sensor([](const Eigen::Vector2d& at) { return at[0] * at[0] + at[1]; }, 1.0)
          .with_jacobian(
              [](const Eigen::Vector2d& at) { return Eigen::RowVector2d(2 * at[0], 1); });
  CHECK(kalman::pattern_of(by_hand, x) == "x 1;");
  CHECK(kalman::pattern_of(kalman::LinearSensor<double, 2, 1>(Eigen::RowVector2d(0, 3), 1.0), x) ==
        "0 x;");
  const auto nowhere = [](const auto& at) {
    using std::sqrt;
    return sqrt(-1 - at[0] * at[0]);
  };
  CHECK(kalman::pattern_of(kalman::make_sensor(nowhere, 1.0), x) == "x x;");
}

}  // namespace
}  // namespace test::pattern_of
