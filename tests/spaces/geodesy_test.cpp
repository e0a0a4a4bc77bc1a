#include <kalman/spaces/geodesy.hpp>
#include <kalman/spaces/levelling.hpp>

#include "support/catch.hpp"

namespace geodesy_test {
namespace {

using Eigen::Vector3d;
using kalman::Geodetic, kalman::LocalFrame, kalman::Status, kalman::attitude_at_rest;

constexpr double none = std::numeric_limits<double>::quiet_NaN();
constexpr double equator = 6378137;
constexpr double pole = equator * (1 - 1 / 298.257223563);

double gap(const Vector3d& a, const Vector3d& b) { return (a - b).norm(); }

// The example of PROJ's manual, "Geocentric to topocentric conversion", which is in millimetres.
TEST_CASE("a local frame gives the published coordinates, there and back") {
  const LocalFrame frame({55, 5, 200});
  const Vector3d published(-128642.040, -189013.869, 4220.171);
  CHECK(gap(frame.to_ned({53.80939444, 2.12955, 73}), published) < 1e-3);
  const Geodetic place = frame.to_geodetic(published);
  CHECK_THAT(place.latitude_deg, WithinAbs(53.80939444, 1e-8));
  CHECK_THAT(place.longitude_deg, WithinAbs(2.12955, 1e-8));
  CHECK_THAT(place.height, WithinAbs(73, 1e-3));

  const Vector3d enu(-189013.869, -128642.040, -4220.171);
  CHECK(gap(frame.to_enu({53.80939444, 2.12955, 73}), enu) < 1e-3);
  CHECK_THAT(frame.from_enu(enu).longitude_deg, WithinAbs(2.12955, 1e-8));
  CHECK_THAT(frame.from_enu(enu).height, WithinAbs(73, 1e-3));
  CHECK(gap(kalman::ned_to_enu<double>() * published, enu) < 1e-9);

  // At latitude and longitude 0, north is the Earth's z, east its y, and down its -x.
  CHECK(gap(LocalFrame({0, 0, 0}).to_ned({55, 5, 200}),
            {5201547.3536, 319574.6799, equator - 3652755.3058}) < 1e-3);
}

TEST_CASE("a local frame holds at the poles, over the date line and out in orbit") {
  const LocalFrame zero({0, 0, 0});
  CHECK(gap(zero.to_ned({90, 77, 10}), {pole + 10, 0, equator}) < 1e-8);
  CHECK(gap(zero.to_ned({0, 270, 0}), {0, -equator, equator}) < 1e-8);
  CHECK(gap(zero.rotation_from({0, 90, 0}) * Vector3d(1, 2, 3), {1, -3, 2}) < 1e-14);
  CHECK_THAT(LocalFrame({0, 179.9995, 0}).to_ned({0, -179.9995, 0})[1],
             WithinAbs(equator * std::sin(std::acos(-1.0) / 180e3), 1e-7));

  const LocalFrame frame({-33.9, 151.2, 40});
  for (const double latitude : {-90.0, -89.999999, -45.0, 0.0, 1e-9, 60.0, 90.0}) {
    for (const double height : {-6.2e6, -1e4, 0.0, 3.6e7}) {
      const Geodetic back = frame.to_geodetic(frame.to_ned({latitude, -120, height}));
      INFO(latitude << ", " << height);
      CHECK(back.status() == Status::ok);
      CHECK_THAT(back.latitude_deg, WithinAbs(latitude, 1e-11));
      CHECK_THAT(back.height, WithinAbs(height, 1e-7));
      if (std::fabs(latitude) < 89) CHECK_THAT(back.longitude_deg, WithinAbs(-120, 1e-11));
    }
  }
}

TEST_CASE("a bad place has a status, and gives no coordinates") {
  CHECK(Geodetic{90.1, 0, 0}.status() == Status::invalid_argument);
  CHECK(Geodetic{0, -361, 0}.status() == Status::invalid_argument);
  CHECK(Geodetic{0, 0, none}.status() == Status::not_finite);
  const LocalFrame good({0, 0, 0});
  const LocalFrame swapped({151.2, -33.9, 0});
  CHECK(swapped.status() == Status::invalid_argument);
  CHECK(std::isnan(swapped.to_ned({0, 0, 0})[0]));
  CHECK(std::isnan(good.to_ned({91, 0, 0})[2]));
  CHECK(std::isnan(good.rotation_from({91, 0, 0})(1, 1)));
  CHECK(swapped.to_geodetic({0, 0, 0}).status() == Status::not_finite);
  CHECK(good.to_geodetic({none, 0, 0}).status() == Status::not_finite);
  CHECK(good.to_geodetic({0, 0, equator}).status() == Status::not_finite);
}

TEST_CASE("gravity and a magnetic field give back the attitude that they were read in") {
  using Turn = Eigen::AngleAxisd;
  const double declination = 0.2;
  const Vector3d field(20 * std::cos(declination), 20 * std::sin(declination), 45);
  for (const double pitch : {-std::acos(0.0), -0.4, 0.0, 1.5}) {
    for (const double roll : {-3.0, 0.0, 0.7, std::acos(-1.0)}) {
      const Eigen::Quaterniond tilt =
          Turn(pitch, Vector3d::UnitY()) * Turn(roll, Vector3d::UnitX());
      const Eigen::Quaterniond truth = Turn(2.5, Vector3d::UnitZ()) * tilt;
      const Vector3d force = truth.conjugate() * Vector3d(0, 0, -9.8);
      const Vector3d read = truth.conjugate() * field;
      INFO(pitch << ", " << roll);
      const auto level = attitude_at_rest(force);
      CHECK(gap(level.attitude * force, {0, 0, -9.8}) < 1e-13);
      if (pitch > -1) CHECK(level.attitude.quaternion().angularDistance(tilt) < 1e-13);
      for (const double unit : {1.0, 1e300, 1e-300}) {
        const auto found =
            attitude_at_rest(Vector3d(unit * force), Vector3d(read / unit), declination);
        CHECK(found.status == Status::ok);
        CHECK(found.attitude.quaternion().angularDistance(truth) < 1e-13);
      }
    }
  }
  // North on the left means facing east.
  const auto east = attitude_at_rest(Eigen::Vector3f(0, 0, -1), Eigen::Vector3f(0, -1, 2));
  CHECK_THAT(east.attitude.yaw_pitch_roll()[0], WithinAbs(std::acos(0.0), 1e-6));
}

TEST_CASE("no attitude comes from readings without a direction") {
  const Vector3d up(1, 2, -9);
  CHECK(attitude_at_rest(Vector3d(0, 0, 0)).status == Status::invalid_argument);
  CHECK(attitude_at_rest(Vector3d(0, none, 1)).status == Status::not_finite);
  CHECK(attitude_at_rest(up, Vector3d(0, 0, 0)).status == Status::invalid_argument);
  CHECK(attitude_at_rest(up, Vector3d(-3, -6, 27)).status == Status::invalid_argument);
  CHECK(attitude_at_rest(up, Vector3d(none, 0, 1)).status == Status::not_finite);
  CHECK(attitude_at_rest(up, Vector3d(1, 0, 1), none).status == Status::not_finite);
}

}  // namespace
}  // namespace geodesy_test
