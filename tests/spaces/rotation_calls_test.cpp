// Each call of a Rotation of duals against differences of matrices, and yaw, pitch and roll.
#include <kalman/spaces/in_world.hpp>

#include "support/catch.hpp"
#include "support/so3.hpp"

namespace test::rotation_calls {
namespace {

using kalman::Rotation;
using D = kalman::Dual<double, 3>;
using Duals = kalman::Vector<D, 3>;
using so3::Frame;

Mat by_yaw_pitch_roll(const Mat& angles) {
  return so3::exp(column({0, 0, angles(0)})) * so3::exp(column({0, angles(1), 0})) *
         so3::exp(column({angles(2), 0, 0}));
}

Duals variables(const Mat& at) {
  const auto v = at.as<double, 3>();
  return kalman::vector(D::variable(v[0], 0), D::variable(v[1], 1), D::variable(v[2], 2));
}

// `actual` was made of the variables at `at`.
void check_call(const Mat& at, const Duals& actual, const so3::Function& expected) {
  Mat value(3, 1);
  Mat slope(3, 3);
  for (int i = 0; i < 3; ++i) {
    value(i) = actual[i].value();
    for (int j = 0; j < 3; ++j) slope(i, j) = actual[i].derivative(j);
  }
  CHECK(within(value, expected(at), rounding<double>));
  CHECK(within(slope, so3::slope([&](const Mat& e) { return expected(at + e); }), 1e-10));
}

void check_call(const Mat& at, const Rotation<D>& actual, const so3::Function& expected) {
  const kalman::Matrix<D, 3> R = actual.matrix();
  for (int j = 0; j < 3; ++j) {
    check_call(at, kalman::vector(R(0, j), R(1, j), R(2, j)), [&](const Mat& w) {
      return expected(w).pick({0, 1, 2}, {j});
    });
  }
}

TEST_CASE("every call of a rotation of duals has the slope that differences give") {
  // The series end at an angle of 0.0884.
  const Real angle = GENERATE(0.0L, 1e-9L, 0.088L, 0.089L, 1.0L, 3.0L, 4.0L, 7.0L);
  CAPTURE(angle);
  const Mat at = (angle / 7 * column({2, -3, 6})).as<double, 3>();
  const Mat c = column({0.5, 0.25, -0.75});
  const Mat C = so3::exp(c);
  const auto plain = c.as<double, 3>();
  const auto constant = Rotation<double>::exp(plain);
  const Duals v = variables(at);
  const Duals mixed = kalman::vector(v[1], v[2], v[0]);
  const auto a = Rotation<D>::exp(v);
  const auto b = Rotation<D>::exp(mixed);
  const auto A = [](const Mat& w) { return so3::exp(w); };
  const auto B = [](const Mat& w) { return so3::exp(w.pick({1, 2, 0})); };

#define CHECK_CALL(actual, expected)                                                 \
  do {                                                                               \
    INFO(#actual);                                                                   \
    check_call(at, actual, [&]([[maybe_unused]] const Mat& w) { return expected; }); \
  } while (false)

  CHECK_CALL(Rotation<D>(), identity(3));
  CHECK_CALL(Rotation<D>(constant), Mat(C));
  CHECK_CALL(a, A(w));
  CHECK_CALL(a.inverse(), A(w).t());
  CHECK_CALL(a * b, A(w) * B(w));
  CHECK_CALL(a * constant, A(w) * C);
  CHECK_CALL(constant * a, C * A(w));
  CHECK_CALL(a * plain, A(w) * c);
  CHECK_CALL(a * mixed, A(w) * w.pick({1, 2, 0}));
  CHECK_CALL(constant * v, C * w);
  CHECK_CALL(a.log(), so3::log(A(w)));
  CHECK_CALL(a.plus(mixed), A(w) * B(w));
  CHECK_CALL(a.plus(plain), A(w) * C);
  CHECK_CALL(constant.plus(v), C * A(w));
  CHECK_CALL(a.minus(b), so3::minus(Frame::body, A(w), B(w)));
  CHECK_CALL(a.minus(constant), so3::minus(Frame::body, A(w), C));
  CHECK_CALL(Rotation<D>::from_yaw_pitch_roll(v[0], v[1], v[2]), by_yaw_pitch_roll(w));
  CHECK_CALL(a.quaternion() * plain, A(w) * c);

  const Duals angles = a.yaw_pitch_roll();
  CHECK_CALL(Rotation<D>::from_yaw_pitch_roll(angles[0], angles[1], angles[2]), A(w));

  // Neither the sign of a quaternion counts, nor its length, nor the slope of its length.
  const Eigen::Quaternion<D>& q = a.quaternion();
  const D scale = -2 - v[0] * v[0];
  CHECK_CALL(Rotation<D>({scale * q.w(), scale * q.x(), scale * q.y(), scale * q.z()}), A(w));

  Rotation<D> changed = a;
  const Eigen::Quaternion<D>& held = changed.quaternion();
  changed = b;
  CHECK_CALL(held * plain, B(w) * c);

  const kalman::InWorld<Rotation<D>> world = a;
  CHECK_CALL(world.plus(mixed), B(w) * A(w));
  CHECK_CALL(world.plus(plain), C * A(w));
  CHECK_CALL(world.minus(b), so3::minus(Frame::world, A(w), B(w)));
  CHECK_CALL(kalman::InWorld<Rotation<double>>(constant).plus(v), A(w) * C);
#undef CHECK_CALL
}

TEMPLATE_TEST_CASE("yaw, pitch and roll come back as they were given", "", double, float) {
  using T = TestType;
  const Real tolerance = rounding<T> / 10;
  for (const T yaw : {T(-3), T(-0.1), T(0), T(2)}) {
    for (const T pitch : {T(-pi / 2), T(-1.2), T(0), T(0.3), T(pi / 2 - 1e-4), T(pi / 2)}) {
      for (const T roll : {T(-2.5), T(0), T(0.2), T(3.1)}) {
        const Mat given = column({yaw, pitch, roll});
        CAPTURE(given);
        const auto rotation = Rotation<T>::from_yaw_pitch_roll(yaw, pitch, roll);
        const Mat angles = rotation.yaw_pitch_roll();
        CHECK(within(rotation.matrix(), by_yaw_pitch_roll(given), tolerance));
        // Pointing straight up or down, yaw and roll are one turn, which must still be right.
        CHECK(within(by_yaw_pitch_roll(angles), by_yaw_pitch_roll(given), tolerance));
        CHECK(within(angles(1), pitch, tolerance));
        if (std::fabs(pitch) < T(1.5)) CHECK(within(angles, given, tolerance));
      }
    }
  }
}

}  // namespace
}  // namespace test::rotation_calls
