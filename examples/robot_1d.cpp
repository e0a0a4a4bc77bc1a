// A robot on a track with three sensors: a linear filter whose sensors differ in unit and in rate.
#include <kalman/filters/linear.hpp>
#include <kalman/models/kinematic.hpp>

#include "support/filtering.hpp"

namespace {

using support::Log, support::require, support::Table, support::Values;
using State = kalman::Vector<double, 2>;  // position, velocity

support::Names states() { return {"position", "velocity"}; }

// ---- The model and the loop

constexpr double acceleration_sd = 0.2;  // m/s^2, around the commanded one
constexpr double gnss_sd = 3;            // m
constexpr double range_sd = 500;         // mm
constexpr double encoder_sd = 0.1;       // m/s
constexpr double mm_per_m = 1000;

struct Run {
  Table results = support::estimate_table(states());
  support::NisCheck nis{};
  support::Refusals refused{};
};

Run filter(const Log& log, const State& x0) {
  const kalman::StateSensor<double, 2, 0> gnss(gnss_sd * gnss_sd);
  const kalman::StateSensor<double, 2, 1> encoder(encoder_sd * encoder_sd);
  // H converts the state to the sensor's own unit, so a reading goes in as it comes.
  const kalman::LinearSensor<double, 2, 1> rangefinder(Eigen::RowVector2d(mm_per_m, 0),
                                                       range_sd * range_sd);
  kalman::KalmanFilter<double, 2> kf(x0, kalman::independent(State(10, 1)));

  Run run;
  const Values& t = log["t"];
  support::Progress progress("filtering", log.rows());
  for (std::size_t row = 0; row < log.rows(); ++row) {
    const auto read = [&](const auto& sensor, double z) {
      if (!std::isnan(z)) run.nis.add(run.refused.note(kf.update(sensor, z), log, row), row);
    };
    if (row > 0) {
      const kalman::ConstantVelocity<double, 1> motion(
          log.dt(row), kalman::piecewise_noise(acceleration_sd * acceleration_sd));
      require(kf.predict(motion, log["a"][row - 1]), log, row);
      read(gnss, log["gnss"][row]);
      read(rangefinder, log["range_mm"][row]);
      read(encoder, log["encoder"][row]);
    }
    run.results.add_row(t[row], kf.state(), kf.standard_deviations());
    progress.update(row);
  }
  return run;
}

// ---- The simulation, the summary and the plot

Log simulate(int steps, support::Random& random) {
  constexpr double dt = 0.1;
  Log log("simulation",
          support::followed_by({"t", "a", "gnss", "range_mm", "encoder"}, "true_", states()));
  State x(2, 0.5);
  for (int step = 0; step <= steps; ++step) {
    const double command = 0.5 * std::cos(0.4 * step * dt);
    Eigen::Vector3d z(x[0], mm_per_m * x[0], x[1]);
    z += random.normal_vector(Eigen::Vector3d(gnss_sd, range_sd, encoder_sd));
    if (step == 0) z.fill(support::missing);
    log.add_simulated(step / 10.0, command, z, x);
    const double a = command + random.normal(acceleration_sd);
    x += State(dt * x[1] + dt * dt / 2 * a, dt * a);
  }
  return log;
}

// The same run, had this sensor reported only in every `period`-th row.
void slow_down(Log& log, const std::string& sensor, std::size_t period) {
  Values readings = log[sensor];
  for (std::size_t row = 0; row < readings.size(); ++row) {
    if (row % period != 0) readings[row] = support::missing;
  }
  log.set_column(sensor, readings);
}

Values range_in_metres(const Log& log) {
  Values range = log["range_mm"];
  for (double& value : range) value /= mm_per_m;
  return range;
}

// The error of summing the encoder's speeds from the true start: nothing ever corrects it.
Values encoder_drift(const Log& log) {
  Values position{log["true_position"][0]};
  const Values& speed = log["encoder"];
  for (std::size_t row = 1; row < log.rows(); ++row) {
    const double before = row > 1 ? speed[row - 1] : speed[row];
    position.push_back(position.back() +
                       (before + speed[row]) / 2 * (log["t"][row] - log["t"][row - 1]));
  }
  return support::difference(position, log["true_position"]);
}

std::vector<support::Readings> position_readings(const Log& log) {
  return {{"GNSS", log["gnss"]}, {"rangefinder", range_in_metres(log)}};
}

support::Figure report(support::Program& program, const Log& log, const Run& run) {
  support::print_last(program, run.results, states());
  const Values error = support::errors(run.results, log, {"position"});
  for (const auto& [label, values] : position_readings(log)) {
    support::print_errors(program, "Position, " + label, "m",
                          support::difference(values, log["true_position"]), error);
  }
  support::print_errors(program, "Velocity, encoder", "m/s",
                        support::difference(log["encoder"], log["true_velocity"]),
                        support::errors(run.results, log, {"velocity"}));
  run.refused.print(program);
  support::print_verdict_and_hint(program, "NIS", run.nis, log);
  program.output(run.results, log);

  support::Figure figure("A robot on a track", program.has_input() ? program.input() : "simulated");
  const support::Charts charts{log, run.results};
  charts.state(figure, "Position", "position (m)", "position", position_readings(log));
  charts.state(figure, "Velocity", "velocity (m/s)", "velocity", {{"encoder", log["encoder"]}});
  return figure;
}

void run_file(support::Program& program) {
  const Log log = support::read_log(program.source(), support::Columns()
                                                          .time("t")
                                                          .required({"a"}, "m/s^2")
                                                          .sensor({"gnss"}, "m")
                                                          .sensor({"range_mm"}, "mm")
                                                          .sensor({"encoder"}, "m/s")
                                                          .optional({"true_position"}, "m")
                                                          .optional({"true_velocity"}, "m/s"));
  const double range = log["range_mm"][0] / mm_per_m;
  const State first(std::isnan(range) ? log["gnss"][0] : range, log["encoder"][0]);
  program.plot(report(program, log, filter(log, support::or_zero(first))));
}

void show_slower_rates(const support::Program& program, support::Figure& figure, Log log) {
  slow_down(log, "gnss", 10);
  slow_down(log, "range_mm", 5);
  const Run run = filter(log, State::Zero());
  program.print("GNSS at 1 Hz, rangefinder at 2 Hz, encoder at 10 Hz\n");
  support::print_values(program, "Sd at these rates",
                        {run.results["sd_position"].back(), run.results["sd_velocity"].back()}, 7);
  support::print_verdict_and_hint(program, "NIS at these rates", run.nis, log);
  support::Charts{log, run.results}
      .error(figure, "Position at slower rates", "m", "position", position_readings(log))
      .y_range(-4, 4);
}

void show_drift(const support::Program& program, support::Figure& figure, const Log& log) {
  const Run run = filter(log, State::Zero());
  const Values drift = encoder_drift(log);
  const Values error = support::errors(run.results, log, {"position"});
  support::print_values(program, "RMS error over 10 minutes (encoder alone, filtered)",
                        {support::rms(drift), support::rms(error)}, 3, "m");
  support::Charts{log, run.results}
      .error(figure, "Position over 10 minutes", "m", "position", {})
      .line("encoder alone", log["t"], drift, support::Role::baseline)
      .y_range(-2, 2);
}

void run_simulation(support::Program& program) {
  support::Random random(program.seed());
  const Log log = simulate(200, random);
  program.print("All three sensors at 10 Hz, for 20 s\n");
  support::Figure figure = report(program, log, filter(log, State::Zero()));
  show_slower_rates(program, figure, log);
  show_drift(program, figure, simulate(6000, random));
  program.plot(figure);
}

void example(support::Program& program) {
  program.parse();
  if (program.has_input()) {
    run_file(program);
  } else {
    run_simulation(program);
  }
}

}  // namespace

int main(int argc, char** argv) {
  return support::run(
      {"robot_1d",
       "Tracks a robot along a line from its commanded acceleration, GNSS, a rangefinder and a "
       "wheel encoder.\n\n"
       "The first row's rangefinder, or else its GNSS, gives the starting position.",
       "columns t (s), a (m/s^2), and gnss (m), range_mm (mm), encoder (m/s), "
       "which are empty where a sensor is silent"},
      argc, argv, example);
}
