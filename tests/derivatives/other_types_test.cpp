// Duals inside the types of Eigen/Geometry, and inside those of another library.
#include <kalman/models/jacobian.hpp>

#include <Eigen/Geometry>
#include <cmath>
#include <sstream>
#include <stdexcept>

#include "support/catch.hpp"
#include "support/so3.hpp"

namespace test::other_types {
namespace {

using kalman::Vector;

TEST_CASE("a model may multiply the state by any of Eigen's plain rotations") {
  const Vector<double, 3> x(1, -2, 3);
  const Mat R = so3::exp(column({0, 0.375, 0.5}));
  const Eigen::AngleAxisd axis_angle(0.625, Vector<double, 3>(0, 0.6, 0.8));
  const double numbers[] = {0, 0.6 * std::sin(0.3125), 0.8 * std::sin(0.3125), std::cos(0.3125)};
  const Eigen::Map<const Eigen::Quaterniond> mapped(numbers);
  const auto check = [&](const auto& rotation, const auto& at, const Mat& expected) {
    CHECK(close(kalman::jacobian([&](const auto& v) { return rotation * v; }, at), expected,
                rounding<double>));
  };
  check(axis_angle, x, R);
  check(mapped, x, R);
  check(Eigen::Rotation2Dd(0.5), Vector<double, 2>(1, -2),
        so3::exp(column({0, 0, 0.5})).pick({0, 1}, {0, 1}));
}

// A turn in the plane. Like a Lie group library's, it has one scalar type, changes that with
// `cast`, and prints its numbers when a check fails.
template <class T>
class UnitComplex {
  static_assert(std::is_standard_layout_v<Vector<T, 2>>, "such libraries use offsetof");

 public:
  UnitComplex(const T& real, const T& imaginary) : numbers_(real, imaginary) {
    using std::abs;
    if (abs(numbers_.squaredNorm() - T(1)) < T(1e-10)) return;
    std::ostringstream text;
    text << real << " and " << imaginary << " are not of unit length";
    throw std::invalid_argument(text.str());
  }

  static UnitComplex exp(const T& angle) {
    using std::cos, std::sin;
    return {cos(angle), sin(angle)};
  }
  T log() const {
    using std::atan2;
    return atan2(numbers_[1], numbers_[0]);
  }
  template <class U>
  UnitComplex<U> cast() const {
    const Vector<U, 2> numbers = numbers_.template cast<U>();
    return {numbers[0], numbers[1]};
  }
  UnitComplex inverse() const { return {numbers_[0], -numbers_[1]}; }
  UnitComplex operator*(const UnitComplex& other) const { return exp(log() + other.log()); }
  const Vector<T, 2>& numbers() const { return numbers_; }

 private:
  Vector<T, 2> numbers_;
};

template <class T>
struct Wrapped {
  UnitComplex<T> turn;

  template <class U>
  Wrapped<U> plus(const Vector<U, 1>& step) const {
    return {turn.template cast<U>() * UnitComplex<U>::exp(step[0])};
  }
  Vector<T, 1> minus(const Wrapped& origin) const {
    return kalman::vector((origin.turn.inverse() * turn).log());
  }
};

TEST_CASE("another library's type works with duals, once it is wrapped with plus and minus") {
  const Wrapped<double> x{UnitComplex<double>::exp(2)};
  const auto direction = [](const auto& at) { return at.turn.numbers(); };
  const auto doubled = [](auto at) { return decltype(at){at.turn * at.turn}; };
  CHECK(close(kalman::jacobian(direction, x), column({-std::sin(2.0L), std::cos(2.0L)}),
              rounding<double>));
  CHECK(close(kalman::jacobian(doubled, x), 2, rounding<double>));

  using D = kalman::Dual<double, 1>;
  CHECK_THROWS_WITH(UnitComplex<D>(D::variable(1.5, 0), 2), "1.5 and 2 are not of unit length");
}

}  // namespace
}  // namespace test::other_types
