// Arrays of parts, and which of their entries can be cloned.
#include <kalman/filters/extended.hpp>
#include <kalman/filters/unscented.hpp>
#include <kalman/spaces/in_world.hpp>
#include <kalman/spaces/pose.hpp>

#include <array>
#include <cstdint>

#include "support/checks.hpp"

namespace array_test {

using kalman::entries, kalman::entries_from, kalman::entries_of, kalman::Status, kalman::vector;
using test::Mat;

template <class T>
struct Mark {
  T range;
  kalman::Angle<T> bearing;
  static constexpr auto parts = kalman::parts(&Mark::range, &Mark::bearing);
};

template <class T>
struct Window {
  std::array<kalman::Pose3<T>, 2> poses;         // 0
  std::array<kalman::Rotation<T>, 2> turns;      // 12
  std::array<kalman::Vector<T, 2>, 2> places;    // 18
  std::array<T, 2> clocks;                       // 22
  std::array<Mark<T>, 2> marks;                  // 24
  kalman::InWorld<kalman::Rotation<T>> mounted;  // 28
  static constexpr auto parts = kalman::parts(&Window::poses, &Window::turns, &Window::places,
                                              &Window::clocks, &Window::marks, &Window::mounted);
};
using W = Window<double>;
constexpr int n = 31;

W somewhere() {
  const W origin{{}, {}, {vector(0, 0), vector(0, 0)}, {}, {}, {}};
  return kalman::plus(origin, kalman::Vector<double, n>::LinSpaced(0.1, 0.9).eval());
}

Mat correlated() {
  Mat P(n, n);
  for (int i = 0; i < n; ++i) {
    for (int j = 0; j < n; ++j) P(i, j) = std::pow(0.5L, std::abs(i - j)) * (i + 1) * (j + 1) / 1e4;
  }
  return P;
}

// The rows of the identity, with `count` of them from `to` on taken from `from` on.
Mat copying(int from, int to, int count) {
  std::vector<int> rows;
  rows.reserve(n);
  for (int i = 0; i < n; ++i) rows.push_back(i >= to && i < to + count ? i - to + from : i);
  return test::identity(n).pick(rows);
}

TEST_CASE("an array's rows are those of one element after another") {
  static_assert(kalman::dof_of<W> == n);
  static_assert(entries_from<3>(4)[0] == 4 && entries_from<3>(4)[2] == 6);
  CHECK(entries_of(&W::poses, 1).rows == entries_from<6>(6).rows);
  CHECK(entries_of(&W::marks, std::size_t{1}).rows == entries(26, 27).rows);
  CHECK(entries_of(&W::clocks, &W::places).rows == entries(22, 23, 18, 19, 20, 21).rows);

  const W x = somewhere();
  const kalman::Vector<double, n> step = kalman::Vector<double, n>::LinSpaced(0.1, 0.9);
  CHECK(x.clocks[1] == step[23]);
  CHECK(test::close(x.poses[1].log(), step.segment<6>(6), 1e-14));
  CHECK(test::close(kalman::minus(kalman::plus(x, step), x), step, 1e-14));
}

TEST_CASE("a model's Jacobian has the rows and columns of an array's elements") {
  const auto shift = [](auto x) {
    x.poses[1] = x.poses[0];
    x.turns[0] = x.turns[1];
    x.places[1] = x.places[0];
    x.clocks[0] = x.clocks[1];
    x.marks[1] = x.marks[0];
    return x;
  };
  const Mat F = copying(0, 6, 6) * copying(15, 12, 3) * copying(18, 20, 2) * copying(23, 22, 1) *
                copying(24, 26, 2);
  CHECK(test::close(kalman::jacobian(shift, somewhere()), F, 1e-14));
}

TEST_CASE("sigma points go through an array, and its angles wrap") {
  using Marks = std::array<Mark<double>, 2>;
  const Marks start{{{1, 0.5}, {2, 3.1}}};
  kalman::UnscentedKalmanFilterOn<Marks> kf(start, 0.01 * kalman::Matrix<double, 4>::Identity());
  const auto turn = [](auto x) {
    x[1].bearing = x[1].bearing.radians() + 0.1 * x[0].range;
    return x;
  };
  REQUIRE(kf.predict(kalman::make_process(turn, kalman::Matrix<double, 4>::Zero())) == Status::ok);
  const Mat F{{1, 0, 0, 0}, {0, 1, 0, 0}, {0, 0, 1, 0}, {0.1L, 0, 0, 1}};
  CHECK(test::close(kf.state()[1].bearing.radians(), 3.2 - 2 * test::pi, 1e-12));
  CHECK(test::close(kf.covariance(), 0.01L * F * F.t(), 1e-12));
}

TEST_CASE("clone copies parts of one kind, and refuses the rest") {
  kalman::ExtendedKalmanFilterOn<W> kf(somewhere(), correlated().as<double, n, n>());
  const auto before = test::bytes_of(kf);
  const auto refused = [&](const auto& from, const auto& to) {
    return kf.clone(from, to) == Status::invalid_argument && test::bytes_of(kf) == before;
  };
  CHECK(refused(entries(25), entries(22)));                              // an angle, a number
  CHECK(refused(entries(24, 25), entries(27, 26)));                      // the same, crossed
  CHECK(refused(entries_of(&W::poses, 0), entries_of(&W::turns, 0)));    // a pose, a rotation
  CHECK(refused(entries_of(&W::poses, 0), entries_of(&W::turns)));       // or two
  CHECK(refused(entries_from<3>(0), entries_from<3>(6)));                // part of a pose
  CHECK(refused(entries_from<3>(3), entries_from<3>(18)));               // along the body's axes
  CHECK(refused(entries(12, 13), entries(15, 16)));                      // part of a rotation
  CHECK(refused(entries(12, 13, 14), entries(16, 15, 17)));              // other axes
  CHECK(refused(entries_of(&W::turns, 0), entries_of(&W::mounted)));     // another frame
  CHECK(refused(entries(18, 19), entries(19, 20)));                      // an overlap
  CHECK(refused(entries(18, 19), entries(20, 20)));                      // one twice
  CHECK(refused(entries_of(&W::turns, 0), entries_of(&W::turns, 0)));    // itself
  CHECK(refused(entries_of(&W::places, 0), entries_of(&W::places, 2)));  // no such element
  CHECK(refused(entries_of(&W::clocks, -1), entries_of(&W::clocks, 0)));
  CHECK(refused(entries_of(&W::clocks, std::int64_t{1} << 32), entries_of(&W::clocks, 1)));
  CHECK(refused(entries(18, 19), entries_from<2>(-1)));
  CHECK(refused(entries(18, 19), entries_from<2>(2147483647)));

  REQUIRE(kf.clone(entries_of(&W::poses, 1), entries_of(&W::poses, 0)) == Status::ok);
  REQUIRE(kf.clone(entries_of(&W::turns, 0), entries_of(&W::turns, 1)) == Status::ok);
  REQUIRE(kf.clone(entries_of(&W::marks, 0), entries_of(&W::marks, 1)) == Status::ok);
  REQUIRE(kf.clone(entries_of(&W::places, 1), entries_of(&W::clocks)) == Status::ok);
  W x = somewhere();
  x.poses[0] = x.poses[1];
  x.turns[1] = x.turns[0];
  x.marks[1] = x.marks[0];
  x.clocks = {x.places[1][0], x.places[1][1]};
  const Mat F = copying(6, 0, 6) * copying(12, 15, 3) * copying(24, 26, 2) * copying(20, 22, 2);
  CHECK(test::within(kalman::minus(kf.state(), x), Mat(n, 1), 1e-15));
  CHECK(test::close_covariance(kf.covariance(), F * correlated() * F.t(), 1e-15));
}

TEST_CASE("an element of an array is reset and bounded as any part is") {
  kalman::ExtendedKalmanFilterOn<W> kf(somewhere(), kalman::Matrix<double, n>::Identity());
  const kalman::Matrix<double, 2> P = 4 * kalman::Matrix<double, 2>::Identity();
  REQUIRE(kf.reset(entries_of(&W::marks, 1), Mark<double>{7, 0.25}, P) == Status::ok);
  CHECK(kf.state().marks[1].range == 7);
  CHECK(kf.covariance(entries_from<2>(26)) == P);
  CHECK(kf.reset(entries_of(&W::marks, 2), Mark<double>{7, 0.25}, P) == Status::invalid_argument);
  REQUIRE(kf.keep_within(entries_of(&W::clocks, 1), 2.0, 3.0) == Status::ok);
  CHECK(kf.state().clocks[1] == 2);
}

}  // namespace array_test
