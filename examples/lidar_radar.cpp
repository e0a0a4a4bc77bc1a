// A lidar and a radar take turns on one target: a linear and a nonlinear sensor in one filter.
#include <kalman/models/kinematic.hpp>

#include "support/filter_choice.hpp"
#include "support/filtering.hpp"

namespace {

using support::Log, support::require, support::Table, support::Values;
using Vector2 = kalman::Vector<double, 2>;
using Vector3 = kalman::Vector<double, 3>;
using State = kalman::Vector<double, 4>;

support::Names states() { return {"px", "py", "vx", "vy"}; }

// ---- The model and the loop

constexpr double acceleration_variance = 9;

Vector2 lidar_sd() { return {0.15, 0.15}; }
Vector3 radar_sd() { return {0.3, 0.03, 0.3}; }

// Range, bearing and range rate. The bearing's residual wraps, so any multiple of 2 pi will do.
auto make_radar() {
  const auto h = [](const auto& x) {
    using std::atan2, std::hypot;
    const auto range = hypot(x[0], x[1]);
    return kalman::vector(range, atan2(x[1], x[0]), (x[0] * x[2] + x[1] * x[3]) / range);
  };
  return kalman::make_sensor(h, kalman::independent(radar_sd())).with_angles<1>();
}

bool is_lidar(const Log& log, std::size_t row) { return log["kind"][row] == 0; }

struct Run {
  Table results = support::estimate_table(states());
  support::NisCheck lidar_nis{};
  support::NisCheck radar_nis{};
  support::Refusals refused{};
};

template <class Filter>
Run track(Filter filter, const Log& log, kalman::Iterations iterations) {
  const kalman::StateSensor<double, 4, 0, 1> lidar(kalman::independent(lidar_sd()));
  const auto radar = make_radar();
  Run run;
  const Values& t = log["t"];
  support::Progress progress("filtering", log.rows());
  for (std::size_t row = 0; row < log.rows(); ++row) {
    if (row > 0) {
      const kalman::ConstantVelocity<double, 2> motion(
          log.dt(row), kalman::piecewise_noise(acceleration_variance));
      require(filter.predict(motion), log, row);
      if (is_lidar(log, row)) {
        const auto z = log.get<Vector2>(row, {"px", "py"});
        run.lidar_nis.add(run.refused.note(filter.update(lidar, z), log, row), row);
      } else {
        const auto z = log.get<Vector3>(row, {"range", "bearing", "rate"});
        run.radar_nis.add(run.refused.note(filter.update(radar, z, iterations), log, row), row);
      }
    }
    run.results.add_row(t[row], filter.state(), filter.standard_deviations());
    progress.update(row);
  }
  return run;
}

// ---- The simulation, the summary and the plot

// A loop round the sensors, so that the bearing passes through +-pi.
Log simulate(std::uint64_t seed) {
  support::Random random(seed);
  const auto radar = make_radar();
  Log log("simulation", support::followed_by({"kind", "t", "px", "py", "range", "bearing", "rate"},
                                             "true_", states()));
  log.times.ticks_per_second = 1e6;
  for (int step = 0; step < 500; ++step) {
    const double t = step / 20.0;
    const State x(20 * std::cos(0.25 * t), 12 * std::sin(0.25 * t) + 3 * std::sin(0.75 * t),
                  -5 * std::sin(0.25 * t), 3 * std::cos(0.25 * t) + 2.25 * std::cos(0.75 * t));
    Vector2 by_lidar = Vector2::Constant(support::missing);
    Vector3 by_radar = Vector3::Constant(support::missing);
    if (step % 2 == 0) {
      by_lidar = Vector2(x[0], x[1]) + random.normal_vector(lidar_sd());
    } else {
      by_radar = radar(x) + random.normal_vector(radar_sd());
    }
    log.add_simulated(step % 2, t, by_lidar, by_radar, x);
    log.times.add(std::to_string(step * 50'000), {step * 50e3});
  }
  return log;
}

Log read(const support::Source& source) {
  using support::Columns;
  const Columns lidar = Columns().required({"px", "py"}, "m");
  const Columns radar =
      Columns().required({"range"}, "m").required({"bearing"}, "rad").required({"rate"}, "m/s");
  return support::read_tagged_log(
      source, {{"L", lidar}, {"R", radar}},
      Columns().optional({"true_px", "true_py"}, "m").optional({"true_vx", "true_vy"}, "m/s"));
}

// Where the radar alone puts the target; empty in the lidar's rows.
Table radar_positions(const Log& log) {
  Table seen({"px", "py"});
  for (std::size_t row = 0; row < log.rows(); ++row) {
    const double range = log["range"][row];
    const double bearing = log["bearing"][row];
    seen.add_row(range * std::cos(bearing), range * std::sin(bearing));
  }
  return seen;
}

void report(support::Program& program, const std::string& filter, const Log& log, const Table& seen,
            const Run& run) {
  program.print("Filtered %zu rows\n", log.rows());
  support::print_last(program, run.results, states());
  const support::Names position{"px", "py"};
  const Values error = support::errors(run.results, log, position);
  support::print_errors(program, "Position, lidar", "m", support::errors(log, log, position),
                        error);
  support::print_errors(program, "Position, radar", "m", support::errors(seen, log, position),
                        error);
  if (log.has_values("true_px")) {
    Values rmse;
    for (const std::string& name : states()) {
      rmse.push_back(support::rms(support::errors(run.results, log, {name})));
    }
    support::print_values(program, "RMSE (px, py, vx, vy)", rmse, 5);
  }
  run.refused.print(program);
  support::print_verdict_and_hint(program, "lidar's NIS", run.lidar_nis, log);
  support::print_verdict_and_hint(program, "radar's NIS", run.radar_nis, log);
  program.output(run.results, log);

  support::Figure figure("Lidar and radar on one target",
                         filter + ", " + (program.has_input() ? program.input() : "simulated"));
  support::Charts charts{log, run.results};
  for (std::size_t row = 0; row < log.rows(); ++row) charts.t[row] = log.times.between(0, row);
  charts.track(figure, "x (m)", "y (m)", "px", "py",
               {{"lidar", log["px"]}, {"", log["py"]}, {"radar", seen["px"]}, {"", seen["py"]}});
  charts.error(figure, "Position in x", "m", "px", {{"lidar", log["px"]}, {"radar", seen["px"]}});
  charts.state(figure, "Velocity in x", "velocity (m/s)", "vx", {});
  charts.state(figure, "Velocity in y", "velocity (m/s)", "vy", {});
  program.plot(figure);
}

void example(support::Program& program) {
  support::FilterChoice choice(program);
  program.parse();
  const Log log = program.has_input() ? read(program.source()) : simulate(program.seed());

  const Table seen = radar_positions(log);
  const Table& first = is_lidar(log, 0) ? log : seen;
  const State x0(first["px"][0], first["py"][0], 0, 0);
  const Eigen::Matrix4d P0 = State(1, 1, 1000, 1000).asDiagonal();
  const Run run = choice.run(x0, P0, [&](auto filter, kalman::Iterations iterations) {
    return track(filter, log, iterations);
  });
  report(program, choice.name(), log, seen, run);
}

}  // namespace

int main(int argc, char** argv) {
  return support::run(
      {"lidar_radar",
       "Tracks a target in the plane from a lidar and a radar.\n\n"
       "The first row gives the starting position. Of a header only the units count, as in "
       "t_ms.",
       "no header; rows 'L px py t' or 'R range bearing rate t' in m, rad, m/s and "
       "microseconds, then perhaps the true px, py, vx, vy",
       0, "us"},
      argc, argv, example);
}
