// The flags, and a log or a simulation brought into the model's axes and units.
#pragma once

#include <kalman/spaces/geodesy.hpp>

#include "strapdown_ins/navigator.hpp"
#include "support/drive.hpp"
#include "support/filtering.hpp"

namespace navigator {

using support::Drive, support::Log, support::Names, support::Table, support::Values;

inline constexpr double degree = support::pi / 180;
inline constexpr double never = std::numeric_limits<double>::infinity();

/// A change of heading, from north towards east.
inline kalman::Rotation<double> turn(double angle) {
  return kalman::Rotation<double>::exp(Vector3(0, 0, angle));
}

struct Settings {
  Noise noise;
  std::string axes = "frd";
  std::optional<double> heading;  // degrees
  std::optional<double> gate;
  double lag = 0;
  bool smooth = false;

  explicit Settings(support::Program& program) {
    support::Flags& flags = program.flags();
    flags.choice("axes", axes, {"frd", "flu"}, "the IMU's: forward-right-down or forward-left-up");
    flags.number("heading", heading, {-360, 360},
                 "of the forward axis in the first row, degrees from north towards east");
    flags.number("position-sd", noise.position, {0, 1e6}, "sd of a GNSS position, m");
    flags.number("velocity-sd", noise.velocity, {0, 1e6}, "sd of a GNSS velocity, m/s");
    flags.number("accel-noise", noise.accel, {0, 1e3}, "noise density, m/s^2 per root Hz");
    flags.number("gyro-noise", noise.gyro, {0, 1e3}, "noise density, rad/s per root Hz");
    flags.number("gate", gate, {0.5, 0.999999999},
                 "skip a fix outside the region that holds this share of good ones");
    flags.number("gnss-lag", lag, {0, 60}, "each fix was taken this long before its row, s");
    flags.toggle("smooth", smooth, "also smooth the run, and write that to --output");
    program.parse();
    for (const std::string flag : {"axes", "gnss-lag"}) {
      if (flags.given(flag) && !program.has_input())
        throw support::UsageError("--" + flag + " needs --input");
    }
  }

  /// Takes a vector from the IMU's axes to forward-right-down, or back.
  Vector3 flipped(const Vector3& v) const {
    return axes == "flu" ? Vector3(v[0], -v[1], -v[2]) : v;
  }

  Imu imu(const Log& log, std::size_t row) const {
    return {flipped(log.get<Vector3>(row, {"fx", "fy", "fz"})),
            flipped(log.get<Vector3>(row, {"wx", "wy", "wz"}))};
  }
};

struct Fix {
  Vector6 z;        // position, then velocity; NaN where a cell is empty
  double t;         // when it was taken, as Log::elapsed() counts
  std::size_t row;  // where the log has it
};

inline std::vector<Fix> fixes_of(const Log& log, double lag) {
  const Values t = log.elapsed();
  std::vector<Fix> fixes;
  for (std::size_t row = 0; row < log.rows(); ++row) {
    const auto z = log.get<Vector6>(row, {"px", "py", "pz", "vx", "vy", "vz"});
    if (!z.array().isNaN().all()) fixes.push_back({z, t[row] - lag, row});
  }
  return fixes;
}

/// Fills px, py and pz from lat, lon and alt, unless the log has its own, and turns the velocities
/// into the same axes. The first place that it meets becomes the origin of `frame`.
inline void to_metres(Log& log, std::optional<kalman::LocalFrame>& frame) {
  if (log.has_values("px") || log.has_values("py")) return;
  const auto column = [&](const char* name, const char* in_full) {
    return log[log.has_values(name) ? name : in_full];
  };
  const Values lat = column("lat", "latitude");
  const Values lon = column("lon", "longitude");
  const Values alt = column("alt", "altitude");
  Table local(Drive::states());
  double height = frame ? frame->origin().height : 0;
  for (std::size_t row = 0; row < log.rows(); ++row) {
    Vector3 p = Vector3::Constant(support::missing);
    auto v = log.get<Vector3>(row, {"vx", "vy", "vz"});
    if (std::isnan(lat[row]) != std::isnan(lon[row])) log.fail(row, "a fix needs both lat and lon");
    if (lat[row] == 0 && lon[row] == 0) {
      v.fill(support::missing);  // what a receiver writes until it has a fix
    } else if (!std::isnan(lat[row])) {
      if (!std::isnan(alt[row])) height = alt[row];
      const kalman::Geodetic place{lat[row], lon[row], height};
      if (place.status() != kalman::Status::ok)
        log.fail(row, "lat and lon must be degrees, within 90 and 360 of zero");
      if (!frame) frame.emplace(place);
      p = frame->to_ned(place);
      if (std::isnan(alt[row])) p[2] = support::missing;
      const Vector3 turned = frame->rotation_from(place) * support::or_zero(v);
      for (int i = 0; i < 3; ++i) v[i] = std::isnan(v[i]) ? v[i] : turned[i];
    }
    local.add_row(p, v);
  }
  for (const std::string& name : local.names()) log.set_column(name, local[name]);
}

inline Log read(const Drive& drive, std::optional<kalman::LocalFrame>& frame) {
  const Drive::OtherPositions geodetic{{"lat", "lon", "latitude", "longitude"},
                                       {"alt", "altitude"},
                                       [&](Log& log) { to_metres(log, frame); }};
  return drive.read(support::Columns()
                        .time("t")
                        .required({"fx", "fy", "fz"}, "m/s^2")
                        .required({"wx", "wy", "wz"}, "rad/s"),
                    &geodetic);
}

/// A car that weaves and changes speed for 60 s, with its IMU at 100 Hz and GNSS at 5 Hz.
inline Log simulate(const Settings& settings, std::uint64_t seed) {
  constexpr double dt = 0.01;
  const Noise& noise = settings.noise;
  support::Random random(seed);
  const Names inputs =
      support::followed_by({"t", "fx", "fy", "fz", "wx", "wy", "wz"}, "", Drive::states());
  Log log("simulation",
          support::followed_by(inputs, "true_",
                               support::followed_by(Drive::states(), "", {"bgx", "bgy", "bgz"})));
  const auto ahead = turn(settings.heading.value_or(0) * degree);
  State<double> x{{ahead, ahead * Vector3(12, 0, 0), Vector3::Zero()},
                  Vector3(0.1, -0.05, 0.15),
                  Vector3(-0.01, 0.02, 0.03)};
  for (int step = 0; step <= 6000; ++step) {
    const double t = step / 100.0;
    const double rate = 0.04 + 0.15 * std::sin(0.25 * t);
    const Vector3 force(std::cos(0.3 * t), rate * x.pose.velocity.norm(), -gravity);
    const Imu biased{force + x.accel_bias, Vector3(0, 0, rate) + x.gyro_bias};
    const auto shake = random.normal_vector<Vector3>(noise.accel / std::sqrt(dt));
    const auto jitter = random.normal_vector<Vector3>(noise.gyro / std::sqrt(dt));
    Vector6 z = make_gnss(noise, biased, 0)(x) + random.normal_vector(noise.of_fix());
    if (step % 20 != 0) z.fill(support::missing);
    log.add_simulated(t, biased.force + shake, biased.rate + jitter, z, x.pose.position,
                      x.pose.velocity, x.gyro_bias);
    x = mechanise(x, biased, dt);
  }
  return log;
}

}  // namespace navigator
