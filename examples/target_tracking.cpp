// A moving sensor reads the direction and range of a target: a nonlinear sensor, written once for
// three filters and never differentiated by hand. From Kim and Bang (2018), section 3.3.1.
#include "support/filter_choice.hpp"
#include "support/filtering.hpp"

namespace {

using support::Log, support::require, support::Table;
using Vector3 = kalman::Vector<double, 3>;
using State = kalman::Vector<double, 6>;  // position, then velocity
using Covariance = kalman::Matrix<double, 6>;

support::Names states() { return {"px", "py", "pz", "vx", "vy", "vz"}; }

// ---- The model and the loop

Vector3 reading_sd() { return {0.02, 0.02, 1}; }

// Azimuth from the y axis towards x, elevation and range, as seen from `site`. The elevation's
// slope in z is rho / (rho^2 + dz^2) at the horizontal distance rho; the chapter's equation 28 has
// 1 / rho.
auto sensor_at(const Vector3& site) {
  const auto h = [site](const auto& x) {
    using std::atan2, std::hypot;
    const auto dx = x[0] - site[0];
    const auto dy = x[1] - site[1];
    const auto dz = x[2] - site[2];
    const auto level = hypot(dx, dy);
    return kalman::vector(atan2(dx, dy), atan2(dz, level), hypot(level, dz));
  };
  return kalman::make_sensor(h, kalman::independent(reading_sd())).with_angles<0>();
}

// The velocity alone is disturbed, by `sd` in one second.
kalman::LinearProcess<double, 6> motion(double dt, double sd) {
  Covariance F = Covariance::Identity();
  Covariance Q = Covariance::Zero();
  for (int axis = 0; axis < 3; ++axis) {
    F(axis, axis + 3) = dt;
    Q(axis + 3, axis + 3) = sd * sd * dt;
  }
  return {F, Q};
}

Vector3 site(const Log& log, std::size_t row) { return log.get<Vector3>(row, {"sx", "sy", "sz"}); }
Vector3 reading(const Log& log, std::size_t row) {
  return log.get<Vector3>(row, {"azimuth", "elevation", "range"});
}

struct Checks {
  support::Refusals refused;
  support::NisCheck nis;
  kalman::Consistency nees;  // at the last step of each run, where the truth is known
};

template <class Filter>
Table track(Filter filter, const Log& log, double process_sd, Checks& checks,
            kalman::Iterations iterations) {
  Table results = support::estimate_table(states());
  const support::Values& t = log["t"];
  support::Progress progress("filtering", log.rows());
  for (std::size_t row = 0; row < log.rows(); ++row) {
    if (row > 0) {
      require(filter.predict(motion(log.dt(row), process_sd)), log, row);
      const auto result = filter.update(sensor_at(site(log, row)), reading(log, row),
                                        kalman::skip_missing, iterations);
      checks.nis.add(checks.refused.note(result, log, row), row);
    }
    results.add_row(t[row], filter.state(), filter.standard_deviations());
    progress.update(row);
  }
  const auto truth = log.get<State>(
      log.rows() - 1, {"true_px", "true_py", "true_pz", "true_vx", "true_vy", "true_vz"});
  if (truth.allFinite()) checks.nees.add(filter, truth);
  return results;
}

// ---- The simulation, the summary and the plot

State truth_at(double t) { return {10 - t, -10 - 2 * t, 0, -1, -2, 0}; }

Log simulate(support::Random& random) {
  Log log("simulation",
          support::followed_by({"t", "sx", "sy", "sz", "azimuth", "elevation", "range"}, "true_",
                               states()));
  for (int t = 0; t <= 20; ++t) {
    const double angle = 2 * support::pi * t / 30;
    const Vector3 at(20 + 20 * std::cos(angle), 20 + 20 * std::sin(angle), 50);
    Vector3 z = sensor_at(at)(truth_at(t)) + random.normal_vector(reading_sd());
    if (t == 0) z.fill(support::missing);
    log.add_simulated(t, at, z, truth_at(t));
  }
  return log;
}

Log read(const support::Source& source) {
  return support::read_log(source, support::Columns()
                                       .time("t")
                                       .required({"sx", "sy", "sz"}, "m")
                                       .sparse({"azimuth", "elevation"}, "rad")
                                       .sparse({"range"}, "m")
                                       .optional({"true_px", "true_py", "true_pz"}, "m")
                                       .optional({"true_vx", "true_vy", "true_vz"}, "m/s"));
}

// Where one reading alone puts the target.
Vector3 position_seen(const Log& log, std::size_t row) {
  const Vector3 z = reading(log, row);
  const double level = z[2] * std::cos(z[1]);
  return site(log, row) +
         Vector3(level * std::sin(z[0]), level * std::cos(z[0]), z[2] * std::sin(z[1]));
}

support::Figure report(support::Program& program, const std::string& filter, const Log& log,
                       const Table& results) {
  const support::Names position{"px", "py", "pz"};
  Table seen(position);
  for (std::size_t row = 0; row < log.rows(); ++row) seen.add_row(position_seen(log, row));
  support::print_last(program, results, states());
  support::print_errors(program, "Position", "m", support::errors(seen, log, position),
                        support::errors(results, log, position));
  program.output(results, log);

  support::Figure figure("Tracking a target by direction and range",
                         filter + ", " + (program.has_input() ? program.input() : "simulated"));
  const support::Charts charts{log, results};
  charts.track(figure, "x (m)", "y (m)", "px", "py", {{"readings", seen["px"]}, {"", seen["py"]}})
      .dashed("sensor", log["sx"], log["sy"], support::Role::guide);
  charts.error(figure, "Position in x", "m", "px", {{"readings", seen["px"]}});
  return figure;
}

void example(support::Program& program) {
  support::FilterChoice choice(program);
  double process_sd = 5;
  program.flags().number("process-sd", process_sd, {0, 1e6},
                         "sd of the change of velocity in one second, m/s");
  program.parse();

  Checks checks;
  const auto run = [&](const Log& log, const State& x0, double position_sd, double velocity_sd) {
    const State sd(position_sd, position_sd, position_sd, velocity_sd, velocity_sd, velocity_sd);
    return choice.run(x0, kalman::independent(sd), [&](auto filter, kalman::Iterations iterations) {
      return track(filter, log, process_sd, checks, iterations);
    });
  };

  if (program.has_input()) {
    const Log log = read(program.source());
    const Vector3 z = reading(log, 0);
    if (!z.allFinite()) log.fail(0, "the first row starts the track, so it needs a whole reading");
    const Vector3 p = position_seen(log, 0);
    const double sd = std::hypot(reading_sd()[2], z[2] * reading_sd()[0]);
    const Table results = run(log, State(p[0], p[1], p[2], 0, 0, 0), sd, 10);
    program.plot(report(program, choice.name(), log, results));
    checks.refused.print(program);
    support::print_verdict_and_hint(program, "NIS", checks.nis, log);
    return;
  }

  support::Random random(program.seed());
  support::MonteCarlo runs(states());
  std::optional<support::Figure> figure;
  support::Values t;
  for (int i = 0; i < program.runs(); ++i) {
    const Log log = simulate(random);
    const State guess = truth_at(0) + random.normal_vector(State(1, 1, 0, 0, 0, 0));
    const Table results = run(log, guess, 1, 0.1);
    runs.add(results, log);
    if (i > 0) continue;
    t = log["t"];
    program.print("The first run, 20 steps of 1 s\n");
    figure = report(program, choice.name(), log, results);
  }
  runs.print(program);
  checks.refused.print(program);
  support::print_verdict(program, "NEES at the last step", checks.nees);
  runs.panel(*figure, "Position in x", "m", "px", t);
  runs.panel(*figure, "Velocity in x", "m/s", "vx", t);
  program.plot(*figure);
}

}  // namespace

int main(int argc, char** argv) {
  return support::run(
      {"target_tracking",
       "Tracks a target in 3D from a moving sensor that reads azimuth, elevation and range. "
       "Without --input it simulates the example of Kim and Bang (2018), section 3.3.1.\n\n"
       "The first row gives the starting position. The velocity starts at 0, with sd 10 m/s.",
       "columns t (s), the sensor's position sx, sy, sz (m), and azimuth (rad, from y towards x), "
       "elevation (rad), range (m), which may be empty after the first row",
       100},
      argc, argv, example);
}
