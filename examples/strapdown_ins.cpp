// Raw accelerometers and gyros with GNSS, from a cold start: a state of named parts, one of them a
// pose, and no hand-written Jacobian. The model is in strapdown_ins/navigator.hpp.
#include <kalman/filters/extended.hpp>
#include <kalman/history/smoother.hpp>

#include "strapdown_ins/navigator.hpp"
#include "strapdown_ins/results.hpp"

namespace navigator {
namespace {

using Filter = kalman::ExtendedKalmanFilterOn<State<double>>;
using support::require;

// ---- The loop

// Runs over the rows up to the time `until`.
Run navigate(const Settings& settings, const Log& log, const std::vector<Fix>& fixes,
             const Start& start, double until) {
  const auto process = make_process(settings.noise);
  // A smoother that remembers no steps is a square-root filter, so one loop serves both.
  kalman::FixedLagSmoother smoother(Filter(start.x, start.P), settings.smooth ? log.rows() : 0);
  const Filter& filter = smoother.filter();

  Run run(settings);
  const Values t = log.elapsed();
  auto fix = fixes.begin();
  support::Progress progress("filtering", log.rows());
  for (std::size_t row = 0; row < log.rows() && t[row] <= until; ++row) {
    const Imu imu = settings.imu(log, row > 0 ? row - 1 : 0);
    const bool blind = t[row] < start.blind_until;
    if (row > 0) {
      // Without acceleration the heading cannot be seen. A filter takes the accelerometer's noise
      // for some, and would grow sure of a guess.
      const Vector3 doubt =
          doubt_up_to(blind ? tried_heading : 0, filter.state(), filter.covariance());
      require(smoother.predict(process, imu, log.dt(row), doubt), log, row);
    }
    // Far from the true heading one linearisation is not enough, so each update iterates.
    for (; fix != fixes.end() && fix->t <= t[row]; ++fix) {
      run.count(smoother.update(make_gnss(settings.noise, imu, t[row] - fix->t), fix->z,
                                kalman::skip_missing, run.gate(), kalman::Iterations::at_most(10)),
                log, fix->row);
    }
    run.filtered.add(log["t"][row], filter.state(), filter.covariance(), blind, settings);
    progress.update(row);
  }
  if (!settings.smooth) return run;

  // The steps come newest first, and none is kept whole.
  Track& smoothed = run.smoothed.emplace();
  const auto add = [&](std::size_t row, const auto& step) {
    smoothed.add(log["t"][row], step.state, step.covariance, start.blind_until == never, settings);
  };
  require(smoother.smooth(add), "smoothing");
  smoothed.reverse();
  return run;
}

// Even an iterated filter can lose its way from a heading that is far out. So eight are
// tried, until 30 s after the heading begins to show, and the one that fits the fixes best is kept.
Start best_start(Settings settings, const Log& log, const std::vector<Fix>& fixes,
                 const Start& guess) {
  if (settings.heading || guess.blind_until == never) return guess;
  settings.smooth = false;
  Start best = guess;
  double least = never;
  for (int eighth = 0; eighth < 8; ++eighth) {
    Start trial = guess;
    trial.x.pose.attitude = turn(45 * eighth * degree) * guess.x.pose.attitude;
    const double misfit = navigate(settings, log, fixes, trial, guess.blind_until + 30).misfit;
    if (misfit < least) best = trial;
    least = std::fmin(least, misfit);
  }
  return best;
}

// ---- The program

void example(support::Program& program) {
  Drive drive(program);
  const Settings settings(program);
  std::optional<kalman::LocalFrame> frame;
  Log log = program.has_input() ? read(drive, frame) : simulate(settings, program.seed());
  drive.withhold_fixes(log);
  const std::vector<Fix> fixes = fixes_of(log, settings.lag);
  const Start guess = first_guess(program, settings, log, fixes);
  const Run run = navigate(settings, log, fixes, best_start(settings, log, fixes, guess), never);

  program.print("Filtered %zu rows\n", log.rows());
  if (frame) print_places(program, *frame, run.filtered.states);
  print_summary(program, settings, drive, log, run);
  if (program.has_output()) program.output(output_of(run), log);
  program.plot(draw(program, drive, log, run));
}

}  // namespace
}  // namespace navigator

int main(int argc, char** argv) {
  return support::run(
      {"strapdown_ins",
       "Estimates position, velocity, attitude and the IMU's biases from a raw IMU and GNSS.\n\n"
       "The vehicle may start at rest or moving: the first guess looks ahead in the log. If it "
       "stands for 2 s, a steady rate is taken for the gyros' bias. Without --heading (whose sd "
       "is 6 degrees), the heading is unknown until the fixes show a change of velocity. After "
       "five fixes in a row outside --gate, the gate stands open until one fits.\n\n"
       "After the velocity, the output has the attitude of the forward-right-down axes as a "
       "rotation vector rx, ry, rz, with sds about those axes; the biases bax, bay, baz, bgx, "
       "bgy, bgz in the IMU's own axes; and roll, pitch and yaw in radians.\n\n"
       "Fixes and --reference in lat and lon (or latitude, longitude, altitude) are WGS 84, "
       "and the first fix is the output's origin. Both at 0 mean no fix. Heights may be left "
       "out.",
       "columns t (s), fx, fy, fz (m/s^2) and wx, wy, wz (rad/s) in the axes of --axes; lat, lon "
       "(degrees) and alt (m), or px, py, pz (m) in north-east-down; and perhaps vx, vy, vz (m/s) "
       "in north-east-down. Those of GNSS are empty where there is no fix"},
      argc, argv, navigator::example);
}
