// The first guess, from the opening rows of a log, at rest or moving.
#pragma once

#include <kalman/spaces/levelling.hpp>

#include "strapdown_ins/inputs.hpp"

namespace navigator {

/// The sd of an angle that may be anywhere on the circle: pi / sqrt(3), or 104 degrees.
inline constexpr double any_heading = 1.8138;
/// The sd of one of eight headings that are tried in its place: half the way to the next.
inline constexpr double tried_heading = support::pi / 8;

/// The world's down, in the body's axes. A turn about it is a change of heading.
inline Vector3 down(const State<double>& x) { return x.pose.attitude.inverse() * Vector3(0, 0, 1); }

inline double heading_variance(const State<double>& x, const Covariance& P) {
  return down(x).dot(P.block<3, 3>(attitude, attitude) * down(x));
}

/// The sd of a further turn, as a vector along its axis, that brings the heading's sd up to `sd`.
inline Vector3 doubt_up_to(double sd, const State<double>& x, const Covariance& P) {
  return std::sqrt(std::fmax(sd * sd - heading_variance(x, P), 0)) * down(x);
}

struct Start {
  State<double> x;
  Covariance P;
  double blind_until;  // the heading stays unknown before this time, as Log::elapsed() counts
};

/// The fixes that have north and east of the position (from = 0) or of the velocity (from = 3).
inline std::vector<Fix> horizontal(const std::vector<Fix>& fixes, int from) {
  std::vector<Fix> result;
  for (const Fix& fix : fixes) {
    if (!std::isnan(fix.z[from] + fix.z[from + 1])) result.push_back(fix);
  }
  return result;
}

inline double length(const Vector6& z, int from) { return std::hypot(z[from], z[from + 1]); }

/// When the fixes first show an acceleration, by 5 sd in two fixes running: a velocity unlike the
/// first, or a position half way that lies off the line of steady motion.
inline double first_manoeuvre(const std::vector<Fix>& places, const std::vector<Fix>& speeds,
                              const Noise& noise) {
  const auto first_of = [](const std::vector<Fix>& fixes, const auto& shows) {
    for (std::size_t i = 2; i < fixes.size(); ++i) {
      if (shows(i - 1) && shows(i)) return fixes[i - 1].t;
    }
    return never;
  };
  const auto changed = [&](std::size_t i) {
    return length(speeds[i].z - speeds[0].z, 3) > 5 * std::sqrt(2) * noise.velocity;
  };
  const auto bent = [&](std::size_t i) {
    const Fix &first = places[0], &middle = places[i / 2], &last = places[i];
    const double share = (middle.t - first.t) / (last.t - first.t);
    return length(middle.z - first.z - share * (last.z - first.z), 0) >
           5 * std::sqrt(1.5) * noise.position;
  };
  return std::fmin(first_of(speeds, changed), first_of(places, bent));
}

/// For how many seconds, up to 10, the fixes show that the vehicle stands at first. A manoeuvre
/// shows late, so only half the time before it counts.
inline double time_at_rest(const std::vector<Fix>& places, const std::vector<Fix>& speeds,
                           const Noise& noise, double t0, double manoeuvre) {
  if (!speeds.empty() && length(speeds[0].z, 3) > 5 * noise.velocity) return 0;
  double rest = 0;
  for (const Fix& fix : places) {
    if (fix.t - t0 > std::fmin((manoeuvre - t0) / 2, 10)) break;
    if (length(fix.z - places[0].z, 0) > 5 * std::sqrt(2) * noise.position) return 0;
    if (fix.t > places[0].t) rest = fix.t - t0;
  }
  return rest;
}

/// The mean of the samples that lie from `begin` to `end` seconds into the log.
inline Imu mean_sample(const Settings& settings, const Log& log, double begin, double end) {
  const Values t = log.elapsed();
  Imu mean{Vector3::Zero(), Vector3::Zero()};
  double count = 0;
  for (std::size_t row = 0; row < log.rows() && t[row] - t[0] < end; ++row) {
    if (t[row] - t[0] < begin) continue;
    const Imu imu = settings.imu(log, row);
    ++count;
    mean = {mean.force + (imu.force - mean.force) / count,
            mean.rate + (imu.rate - mean.rate) / count};
  }
  return mean;
}

/// Roll and pitch, from the mean force of the first second.
inline kalman::Rotation<double> level(const support::Program& program, const Settings& settings,
                                      const Log& log) {
  const Vector3 force = mean_sample(settings, log, 0, 1).force;
  const auto levelled = kalman::attitude_at_rest(force);
  if (!levelled) log.fail(0, "fx, fy and fz show no gravity in the first second, to level by");
  if (force[2] > 0) program.print("Note: the IMU starts upside down; check --axes\n");
  if (force.norm() < gravity / 2 || force.norm() > 2 * gravity) {
    program.print("Note: the force starts at %.3g m/s^2, far from gravity; check its unit\n",
                  force.norm());
  }
  return levelled.attitude;
}

/// The fixes only place the guess, which is vague, so the filter still reads every one of them.
inline Start first_guess(const support::Program& program, const Settings& settings, const Log& log,
                         const std::vector<Fix>& fixes) {
  const std::vector<Fix> places = horizontal(fixes, 0);
  const std::vector<Fix> speeds = horizontal(fixes, 3);
  if (places.empty()) program.print("Note: no row has px and py, or lat and lon\n");
  const double t0 = log.elapsed()[0];

  // The velocity: the first that was read, or else that between the first places a second apart.
  Vector3 v = Vector3::Zero();
  const auto later = std::find_if(places.begin(), places.end(),
                                  [&](const Fix& fix) { return fix.t >= places[0].t + 0.9; });
  if (!speeds.empty() && (later == places.end() || speeds[0].t <= later->t)) {
    v = support::or_zero<3>(speeds[0].z.tail<3>());
  } else if (later != places.end()) {
    v.head<2>() = (later->z - places[0].z).head<2>() / (later->t - places[0].t);
  }
  Vector3 p = Vector3::Zero();
  const double wait = places.empty() ? 0 : places[0].t - t0;
  if (!places.empty()) p = support::or_zero<3>(places[0].z.head<3>()) - wait * v;
  const auto high = std::find_if(fixes.begin(), fixes.end(),
                                 [](const Fix& fix) { return !std::isnan(fix.z[2]); });
  if (high != fixes.end()) p[2] = high->z[2];

  // Most vehicles go where they point, so the course is the best guess, but no more than a guess.
  const double yaw = settings.heading ? *settings.heading * degree : std::atan2(v[1], v[0]);
  const auto R = turn(yaw) * level(program, settings, log);
  State<double> x{{R, v, p}, Vector3::Zero(), Vector3::Zero()};

  // At rest, no fix shows the bias about the vertical. But then a small, steady rate is the bias.
  const double manoeuvre = first_manoeuvre(places, speeds, settings.noise);
  const double rest = time_at_rest(places, speeds, settings.noise, t0, manoeuvre);
  const Vector3 rate = mean_sample(settings, log, 0, rest).rate;
  const double change = (mean_sample(settings, log, rest / 2, rest).rate - rate).norm();
  const bool steady = rest >= 2 && rate.norm() < 0.1 && change < 0.005;
  if (steady) x.gyro_bias = rate;

  // P's rows lie along the body's axes: across^2 (I - d d') + along^2 d d', where d is down.
  Covariance P = Covariance::Zero();
  const auto set = [&](Row row, double across, double along) {
    P.block<3, 3>(row, row) = across * across * kalman::Matrix<double, 3>::Identity() +
                              (along * along - across * across) * (down(x) * down(x).transpose());
  };
  const double reach = 10 * settings.noise.position + 4;
  set(attitude, 0.1, settings.heading ? 0.1 : tried_heading);
  set(velocity, 10, 3);
  set(position, reach, reach);
  set(accel_bias, 0.2, 0.2);
  set(gyro_bias, steady ? 0.005 : 0.1, steady ? 0.005 : 0.1);
  return {x, P, settings.heading ? t0 : manoeuvre};
}

}  // namespace navigator
