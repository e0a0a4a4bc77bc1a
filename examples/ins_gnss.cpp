// Inertial navigation aided by GNSS: a linear filter with a control, missing components, late
// readings and smoothing. The simulation is that of Kim and Bang (2018), section 2.3.
#include <kalman/filters/linear.hpp>
#include <kalman/history/smoother.hpp>
#include <kalman/history/timeline.hpp>
#include <kalman/models/kinematic.hpp>

#include "support/drive.hpp"
#include "support/filtering.hpp"

namespace {

using support::Drive, support::Log, support::require, support::Table;
using Vector3 = kalman::Vector<double, 3>;
using State = kalman::Vector<double, 6>;  // position, then velocity
using Filter = kalman::KalmanFilter<double, 6, 0, 3, kalman::PerAxis<3>>;
using Gnss = kalman::StateSensor<double, 6, 0, 1, 2, 3, 4, 5>;

// ---- The model

State per_axis(double position, double velocity) {
  return {position, position, position, velocity, velocity, velocity};
}

struct Model {
  double acceleration_sd;
  Gnss gnss;
  kalman::Gate gate;
  bool chapter_q;

  // The accelerometer is the control, so its noise is the process noise: Q = sd^2 B B'.
  template <class AnyFilter>
  kalman::Status predict(AnyFilter& filter, double dt, const Vector3& acceleration) const {
    const kalman::ConstantVelocity<double, 3> motion(
        dt, kalman::piecewise_noise(acceleration_sd * acceleration_sd));
    if (!chapter_q) return filter.predict(motion, acceleration);

    // The chapter leaves out that one error of acceleration moves both position and velocity.
    const State variances = motion.noise().diagonal();
    const kalman::LinearProcess<double, 6, 3> uncoupled(motion.transition(), variances.asDiagonal(),
                                                        motion.control());
    return filter.predict(uncoupled, acceleration);
  }
};

Filter start_at(const State& x0) { return {x0, kalman::independent(per_axis(4, 0.4))}; }

Vector3 acceleration(const Log& log, std::size_t row) {
  return log.get<Vector3>(row, {"ax", "ay", "az"});
}

// NaN where a cell is empty, which is what skip_missing leaves out.
State fix(const Log& log, std::size_t row) {
  return log.get<State>(row, {"px", "py", "pz", "vx", "vy", "vz"});
}

// ---- The loops

struct Run {
  Filter last;
  Table results = support::estimate_table(Drive::states());
  support::NisCheck nis{};
  support::Refusals refused{};
  int gated = 0;

  void count(const kalman::UpdateResult<double, 6>& result, const Log& log, std::size_t row) {
    nis.add(refused.note(result, log, row), row);
    gated += int{result.status() == kalman::Status::gated};
  }
  void record(double t, const Filter& filter) {
    results.add_row(t, filter.state(), filter.standard_deviations());
  }
};

// One row, for a filter or a smoother: predict by the row before, then update.
template <class AnyFilter>
auto step(AnyFilter& filter, const Model& model, const Log& log, std::size_t row) {
  require(model.predict(filter, log.dt(row), acceleration(log, row - 1)), log, row);
  return filter.update(model.gnss, fix(log, row), kalman::skip_missing, model.gate);
}

Run filter_in_order(const Filter& start, const Model& model, const Log& log) {
  Run run{start};
  support::Progress progress("filtering", log.rows());
  for (std::size_t row = 0; row < log.rows(); ++row) {
    if (row > 0) run.count(step(run.last, model, log, row), log, row);
    run.record(log["t"][row], run.last);
    progress.update(row);
  }
  return run;
}

// A smoother is stepped like its filter, and then revises each step by all later readings.
Table smooth(const Filter& start, const Model& model, const Log& log) {
  kalman::Smoother smoother(start);
  smoother.reserve(log.rows());
  support::Progress progress("smoothing", log.rows());
  for (std::size_t row = 1; row < log.rows(); ++row) {
    static_cast<void>(step(smoother, model, log, row));  // the filter has counted any refusals
    progress.update(row);
  }
  std::vector<kalman::Smoother<Filter>::Step> steps;
  require(smoother.smooth(steps), "smoothing");

  Table results = support::estimate_table(Drive::states());
  for (std::size_t row = 0; row < log.rows(); ++row) {
    results.add_row(log["t"][row], steps[row].state, steps[row].standard_deviations());
  }
  return results;
}

// The history has to hold a control and a fix for each row within one delay.
std::size_t history_for(const Log& log, double delay) {
  const std::vector<double> t = log.elapsed();
  std::size_t most = 0;
  for (std::size_t row = 0, oldest = 0; row < t.size(); ++row) {
    while (t[oldest] + delay < t[row]) ++oldest;
    most = std::max(most, row - oldest);
    if (most > 10'000) log.fail(row, "more than 10000 rows lie within one --gnss-delay");
  }
  return 2 * (most + 2);
}

// Each fix arrives `delay` late, and the timeline puts it in its place. A row of the results is
// what was known at that time; the last row waits for the fixes that are still on their way.
Run filter_late(const Filter& start, const Model& model, const Log& log, double delay) {
  const std::vector<double> t = log.elapsed();
  const auto advance = [&](Filter& filter, double dt, const Vector3& u) {
    return model.predict(filter, dt, u);
  };
  kalman::Timeline timeline(start, t[0], history_for(log, delay), advance, model.gnss);
  Run run{start};
  support::Progress progress("filtering", log.rows());
  for (std::size_t row = 0, next = 1; row < log.rows(); ++row) {
    require(timeline.control(t[row], acceleration(log, row)), log, row);
    for (; next <= row && (t[next] + delay <= t[row] || row + 1 == log.rows()); ++next) {
      const State z = fix(log, next);
      if (z.array().isNaN().all()) continue;
      run.count(timeline.update<0>(t[next], z, kalman::skip_missing, model.gate), log, next);
    }
    run.record(log["t"][row], timeline.filter());
    progress.update(row);
  }
  run.last = timeline.filter();
  return run;
}

// ---- The simulation, the summary and the plot

struct Settings {
  std::optional<double> acceleration_sd;
  double position_sd = 3;
  std::optional<double> velocity_sd;
  std::optional<double> gate;
  std::optional<double> delay;
  bool chapter_q = false;
  bool smooth = false;

  explicit Settings(support::Program& program) {
    support::Flags& flags = program.flags();
    flags.number("accel-sd", acceleration_sd, {0, 1e6},
                 "sd of the acceleration, m/s^2: by default 0.3, or 1 with --input");
    flags.number("position-sd", position_sd, {0, 1e6}, "sd of a GNSS position, m");
    flags.number("velocity-sd", velocity_sd, {0, 1e6},
                 "sd of a GNSS velocity, m/s: by default 0.03, or 0.3 with --input");
    flags.number("gate", gate, {0.5, 0.999999999},
                 "skip a fix outside the region that holds this share of good ones");
    flags.number("gnss-delay", delay, {0, 60}, "deliver each fix this late, s");
    flags.toggle("chapter-q", chapter_q, "drop the cross terms of Q, as Kim and Bang do");
    flags.toggle("smooth", smooth, "also smooth the run, and write that to --output");
    program.parse();
    if (!acceleration_sd) acceleration_sd = program.has_input() ? 1 : 0.3;
    if (!velocity_sd) velocity_sd = program.has_input() ? 0.3 : 0.03;
  }

  State gnss_sd() const { return per_axis(position_sd, *velocity_sd); }
  Model model() const {
    return {*acceleration_sd, Gnss(kalman::independent(gnss_sd())),
            gate ? kalman::Gate::probability(*gate) : kalman::Gate(), chapter_q};
  }
  Run filter(const Filter& start, const Log& log) const {
    return delay ? filter_late(start, model(), log, *delay) : filter_in_order(start, model(), log);
  }
};

State truth_at(double t) { return {5 * t, 5 * t, 0, 5, 5, 0}; }

Log simulate(const Settings& settings, support::Random& random) {
  const support::Names inputs = support::followed_by({"t", "ax", "ay", "az"}, "", Drive::states());
  Log log("simulation", support::followed_by(inputs, "true_", Drive::states()));
  for (int t = 0; t <= 20; ++t) {
    const auto measured = random.normal_vector<Vector3>(*settings.acceleration_sd);
    State z = truth_at(t) + random.normal_vector(settings.gnss_sd());
    if (t == 0) z.fill(support::missing);
    log.add_simulated(t, measured, z, truth_at(t));
  }
  return log;
}

// Reports on one run, and gives the figure of it.
support::Figure report(support::Program& program, const Settings& settings, const Drive& drive,
                       const Filter& start, const Log& log, const Run& run) {
  const support::Names horizontal{"px", "py"};
  support::print_last(program, run.results, Drive::states());
  support::print_errors(program, "Horizontal", "m", support::errors(log, log, horizontal),
                        support::errors(run.results, log, horizontal));
  drive.print_outage("Filtered", run.results, log);
  if (settings.gate) program.print("Fixes gated: %d\n", run.gated);
  run.refused.print(program);

  support::Figure figure("Inertial navigation aided by GNSS",
                         program.has_input() ? program.input() : "simulated");
  support::Charts charts{log, run.results};
  if (program.has_input()) charts.truth_label = "reference";
  support::Panel& north = drive.draw(figure, charts);
  if (!settings.smooth) {
    program.output(run.results, log);
    return figure;
  }

  Table smoothed = smooth(start, settings.model(), log);
  const bool known = log.has_values("true_px");
  if (known) {
    support::print_values(program, "Smoothed horizontal RMS error",
                          {support::rms(support::errors(smoothed, log, horizontal))}, 3, "m");
  }
  drive.print_outage("Smoothed", smoothed, log);
  const support::Values& origin = known ? log["true_px"] : run.results["px"];
  north.line("smoothed", charts.t, support::difference(smoothed["px"], origin),
             support::Role::smoothed);
  for (const std::string& name : Drive::states()) {
    smoothed.set_column("filtered_" + name, run.results[name]);
  }
  program.output(smoothed, log);
  return figure;
}

void run_file(support::Program& program, const Settings& settings, const Drive& drive) {
  Log log = drive.read(support::Columns().time("t").required({"ax", "ay", "az"}, "m/s^2"));
  drive.withhold_fixes(log);
  const Filter start = start_at(support::or_zero(fix(log, 0)));
  const Run run = settings.filter(start, log);

  program.print("Filtered %zu rows\n", log.rows());
  support::Figure figure = report(program, settings, drive, start, log, run);
  support::print_verdict_and_hint(program, "NIS", run.nis, log);
  support::Charts charts{log, run.results};
  charts.truth_label = "reference";
  drive.shade(
      charts.state(figure, "North velocity", "velocity (m/s)", "vx", {{"GNSS", log["vx"]}}));
  program.plot(figure);
}

void run_simulation(support::Program& program, const Settings& settings, const Drive& drive) {
  const Filter start = start_at({2, -2, 0, 5, 5.1, 0.1});
  support::Random random(program.seed());
  support::MonteCarlo runs(Drive::states());
  kalman::Consistency nees;
  std::optional<support::Figure> figure;
  support::Values t;
  for (int i = 0; i < program.runs(); ++i) {
    Log log = simulate(settings, random);
    drive.withhold_fixes(log);
    const Run run = settings.filter(start, log);
    runs.add(run.results, log);
    nees.add(run.last, truth_at(log["t"].back()));
    if (i > 0) continue;
    t = log["t"];
    program.print("The first run, 20 steps of 1 s\n");
    figure = report(program, settings, drive, start, log, run);
  }
  runs.print(program);
  support::print_verdict(program, "NEES at the last step", nees);
  runs.panel(*figure, "North position", "m", "px", t);
  runs.panel(*figure, "North velocity", "m/s", "vx", t).log_y();
  program.plot(*figure);
}

void example(support::Program& program) {
  Drive drive(program);
  const Settings settings(program);
  if (program.has_input()) {
    run_file(program, settings, drive);
  } else {
    run_simulation(program, settings, drive);
  }
}

}  // namespace

int main(int argc, char** argv) {
  return support::run(
      {"ins_gnss",
       "Estimates position and velocity in 3D from an accelerometer and GNSS. Without --input "
       "it simulates the example of Kim and Bang (2018), section 2.3.\n\n"
       "The first row gives the starting state, with sd 4 m and 0.4 m/s. An empty cell there "
       "counts as 0, so start a log at a fix.\n\n"
       "With --gnss-delay, of up to 10000 rows, each output row is what was known at its time, "
       "and the last waits for the fixes on their way. With --smooth, the filter's states "
       "follow the smoothed ones as filtered_px and so on.",
       "columns t (s), ax, ay, az (m/s^2, north-east-down, without gravity), and px, py, pz (m), "
       "vx, vy, vz (m/s), which are empty where there is no fix",
       100},
      argc, argv, example);
}
