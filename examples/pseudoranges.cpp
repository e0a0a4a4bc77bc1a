// A GNSS receiver's track from its raw ranges. All ranges of an epoch share the receiver's clock,
// which is as good as unknown, so no range looks wrong against the prediction. It shows only
// against the others, and that is what `leave_one_out` does.
#include <Eigen/Geometry>
#include <kalman/filters/extended.hpp>
#include <kalman/models/kinematic.hpp>

#include "support/filtering.hpp"

namespace {

using kalman::entries;
using support::Log, support::require, support::Table;
using Vector3 = kalman::Vector<double, 3>;

// ---- The model and the loop

// Position and velocity in Earth-fixed axes, the clock, and the biases of signals 1 to 5 against
// signal 0. All are in m or m/s.
constexpr int clock_entry = 6;
constexpr int signals = 6;
using Filter = kalman::ExtendedKalmanFilter<double, clock_entry + signals>;
constexpr double clock_variance = 1e6;

struct Settings {
  double density = 2;   // of the acceleration, m^2/s^3
  double sd_scale = 2;  // receivers state too small an sd
  double gate = 0.999;
  int most_dropped = 8;
  bool plain_gate = false;
};

struct Range {
  std::size_t row;
  int signal;
  Vector3 satellite;
  double length, sd;
};
using Epoch = std::vector<Range>;

auto reading_of(const Range& range) {
  const auto h = [range](const auto& x) {
    auto length = (x.template head<3>() - range.satellite).norm() + x[clock_entry];
    if (range.signal > 0) length += x[clock_entry + range.signal];
    return length;
  };
  return kalman::reading(kalman::make_sensor(h, range.sd * range.sd), range.length);
}

// Least squares for position and clock is an iterated update of a prior that says nothing.
Vector3 first_position(const Epoch& epoch, const Log& log) {
  Filter::State sd = Filter::State::Zero();
  sd.head<3>().setConstant(1e8);
  sd[clock_entry] = 1e8;
  Filter filter(Filter::State::Zero(), kalman::independent(sd));
  const auto result = filter.update_many(epoch, reading_of, kalman::Iterations::at_most(30));
  if (!result.converged() || filter.standard_deviations().maxCoeff() > 1e4)
    log.fail(0, "the first epoch gives no position; it needs four satellites, in m");
  return filter.state().head<3>();
}

support::Names states() { return {"px", "py", "pz", "vx", "vy", "vz", "clock"}; }

struct Run {
  Table results = support::estimate_table(states(), {"residual", "used"});  // a row for each range
  kalman::Consistency nis{};
  support::Refusals refused{};
  std::int64_t dropped = 0;
  std::int64_t most_dropped = 0;  // in one epoch
};

Run track(const std::vector<Epoch>& epochs, const Log& log, const Settings& settings) {
  Filter::State x0 = Filter::State::Zero();
  Filter::State sd0 = Filter::State::Constant(10);
  x0.head<3>() = first_position(epochs.front(), log);
  sd0.head<3>().setConstant(100);
  Filter filter(x0, kalman::independent(sd0));
  const kalman::Gate gate = kalman::Gate::probability(settings.gate);

  Run run;
  support::Progress progress("filtering", log.rows());
  for (const Epoch& epoch : epochs) {
    const std::size_t row = epoch.front().row;
    const kalman::ConstantVelocity<double, 3> motion(row > 0 ? log.dt(row) : 0,
                                                     kalman::continuous_noise(settings.density));
    require(filter.predict(motion.on(entries(0, 1, 2, 3, 4, 5))), log, row);
    require(filter.reset(entries(clock_entry), 0.0, clock_variance), log, row);

    std::vector<kalman::Vector<double, 2>> verdicts(epoch.size(), {support::missing, 0});
    const auto note = kalman::on_each([&](const Range& range, const auto& one) {
      verdicts[range.row - row] = {one.residual()[0], one ? 1 : 0};
    });
    const auto result = settings.plain_gate
                            ? filter.update_many(epoch, reading_of, gate, note)
                            : filter.update_many(epoch, reading_of, gate, note,
                                                 kalman::leave_one_out(settings.most_dropped));
    run.refused.note(result.status(), log, row);
    run.nis.add(result);
    run.dropped += result.gated();
    run.most_dropped = std::max(run.most_dropped, result.gated());
    for (const auto& verdict : verdicts) {
      run.results.add_row(log["t"][row], filter.state().head<clock_entry + 1>(),
                          filter.standard_deviations().head<clock_entry + 1>(), verdict);
    }
    progress.update(row);
  }
  return run;
}

// ---- The simulation, the log, the summary and the plot

// Five minutes of a random flight under twelve satellites. One range in thirty comes by a
// reflection, up to 300 m long.
Log simulate(const Settings& settings, std::uint64_t seed) {
  support::Random random(seed);
  Vector3 position(6378137, 0, 0);  // on the equator, where x is up
  Vector3 velocity(0, 10, 5);
  Log log("simulation",
          {"t", "signal", "sx", "sy", "sz", "range", "sd", "true_px", "true_py", "true_pz"});
  for (int t = 0; t < 300; ++t) {
    const double clock = random.normal(std::sqrt(clock_variance));
    for (int k = 0; k < 12; ++k) {
      const double azimuth = 2.4 * k + 1e-4 * t;
      const double elevation = 0.2 + 0.1 * k;
      const Vector3 satellite =
          position + 2.2e7 * Vector3(std::sin(elevation), std::cos(elevation) * std::sin(azimuth),
                                     std::cos(elevation) * std::cos(azimuth));
      double error = 8.0 * (k % 2) + random.normal(1.5 * settings.sd_scale);
      if (random.chance(1.0 / 30)) error += random.uniform(30, 300);
      log.add_simulated(t, k % 2, satellite, 2.2e7 + clock + error, 1.5, position);
    }
    const auto push = random.normal_vector<Vector3>(std::sqrt(settings.density));
    position +=
        velocity + push / 2 + random.normal_vector<Vector3>(std::sqrt(settings.density / 12));
    velocity += push;
  }
  return log;
}

Log read(const support::Source& source) {
  return support::read_log(source, support::Columns()
                                       .time("t")
                                       .required({"signal"})
                                       .required({"sx", "sy", "sz", "range", "sd"}, "m")
                                       .optional({"true_px", "true_py", "true_pz"}, "m"));
}

// Rows of one time make an epoch.
std::vector<Epoch> epochs_of(const Log& log, double sd_scale) {
  std::vector<Epoch> epochs;
  for (std::size_t row = 0; row < log.rows(); ++row) {
    const double signal = log["signal"][row];
    if (signal < 0 || signal >= signals || signal != std::floor(signal))
      log.fail(row, "signal must be a whole number from 0 to 5");
    if (log["sd"][row] <= 0) log.fail(row, "sd must be above 0");
    if (row == 0 || log.dt(row) > 0) epochs.emplace_back();
    epochs.back().push_back({row, static_cast<int>(signal),
                             log.get<Vector3>(row, {"sx", "sy", "sz"}), log["range"][row],
                             sd_scale * log["sd"][row]});
  }
  return epochs;
}

// How far east and north of `origin` the points in these columns lie.
Table in_the_plane(const Table& table, const std::string& prefix, const Vector3& origin) {
  const Vector3 east = Vector3(-origin[1], origin[0], 0).normalized();
  const Vector3 north = origin.normalized().cross(east);
  Table plane({"east", "north"});
  for (std::size_t row = 0; row < table.rows(); ++row) {
    const Vector3 away =
        table.get<Vector3>(row, {prefix + "px", prefix + "py", prefix + "pz"}) - origin;
    plane.add_row(east.dot(away), north.dot(away));
  }
  return plane;
}

void report(support::Program& program, const Log& log, const Run& run) {
  using support::Role;
  program.print("Ranges dropped: %lld of %zu, at most %lld in an epoch\n",
                static_cast<long long>(run.dropped), log.rows(),
                static_cast<long long>(run.most_dropped));
  support::print_last(program, run.results, states());
  if (log.has_values("true_px")) {
    program.print("Position RMS error: %.3f m\n",
                  support::rms(support::errors(run.results, log, {"px", "py", "pz"})));
  }
  run.refused.print(program, "Epochs");
  support::print_verdict_and_hint(program, "NIS", run.nis);
  program.output(run.results, log);

  support::Figure figure("A track from pseudoranges",
                         program.has_input() ? program.input() : "simulated");
  const auto origin = run.results.get<Vector3>(0, {"px", "py", "pz"});
  const Table truth = in_the_plane(log, "true_", origin);
  const Table estimate = in_the_plane(run.results, "", origin);
  figure.panel("Track", "east (m)", "north (m)")
      .line("truth", truth["east"], truth["north"], Role::truth)
      .line("estimate", estimate["east"], estimate["north"], Role::estimate)
      .equal_aspect();

  const support::Charts charts{log, run.results, log.elapsed()};
  charts.error(figure, "Position in z", "m", "pz", {});
  support::Values used = run.results["residual"];
  support::Values dropped = used;
  for (std::size_t row = 0; row < log.rows(); ++row)
    (run.results["used"][row] > 0 ? dropped : used)[row] = support::missing;
  figure.panel("What the gate saw of each range", "time (s)", "residual (m)")
      .points("used", charts.t, used, Role::guide)
      .points("dropped", charts.t, dropped, Role::baseline)
      .wide();
  program.plot(figure);
}

void example(support::Program& program) {
  Settings settings;
  support::Flags& flags = program.flags();
  flags.number("density", settings.density, {0, 1e4}, "noise density of the acceleration, m^2/s^3");
  flags.number("sd-scale", settings.sd_scale, {1e-3, 1e3}, "what each range's sd is multiplied by");
  flags.number("gate", settings.gate, {0.5, 0.999999999}, "share of good ranges that are kept");
  flags.integer("most-dropped", settings.most_dropped, {0, 64},
                "an epoch with more bad ranges is left out");
  flags.toggle("plain-gate", settings.plain_gate, "judge each range against the prediction alone");
  program.parse();
  const Log log = program.has_input() ? read(program.source()) : simulate(settings, program.seed());
  report(program, log, track(epochs_of(log, settings.sd_scale), log, settings));
}

}  // namespace

int main(int argc, char** argv) {
  return support::run(
      {"pseudoranges",
       "Follows a GNSS receiver from its ranges to satellites, and drops those that disagree with "
       "the rest.\n\n"
       "Rows of one time make an epoch. The output has a row for each range, with the estimate "
       "after "
       "its epoch, its residual, and whether it was used.",
       "columns t (s), signal (0 to 5; each has a bias against 0), sx, sy, sz (the satellite, m, "
       "in "
       "Earth-fixed axes), range and sd (m; with the satellite's clock and the atmosphere taken "
       "off); perhaps true_px, true_py, true_pz"},
      argc, argv, example);
}
