// Raw accelerometers and gyros with GNSS: a state of named parts, one of them a rotation, and no
// hand-written Jacobian. The model is in strapdown_ins/model.hpp.
#include <kalman/filters/extended.hpp>

#include "strapdown_ins/model.hpp"
#include "support/drive.hpp"
#include "support/filtering.hpp"

namespace {

using strapdown::Imu, strapdown::Vector3;
using support::Drive, support::Log, support::Names, support::require, support::Table;
using State = strapdown::State<double>;
using Rotation = kalman::Rotation<double>;
using Fix = kalman::Vector<double, 6>;

Names inertial() { return {"fx", "fy", "fz", "wx", "wy", "wz"}; }

// The attitude is written as a rotation vector, rx, ry, rz.
Names states() {
  return support::followed_by(Drive::states(), "",
                              {"rx", "ry", "rz", "bax", "bay", "baz", "bgx", "bgy", "bgz"});
}

// ---- The loop

Fix fix(const Log& log, std::size_t row) {
  return log.get<Fix>(row, {"px", "py", "pz", "vx", "vy", "vz"});
}

// Level, heading along the first velocity, and with no bias.
State first_guess(const Log& log) {
  if (std::isnan(log["vx"][0] + log["vy"][0])) {
    log.fail(0, "the first row gives the heading, so it needs vx and vy");
  }
  const Fix z = support::or_zero(fix(log, 0));
  return {z.head<3>(), z.tail<3>(), Rotation::exp(Vector3(0, 0, std::atan2(z[4], z[3]))),
          Vector3::Zero(), Vector3::Zero()};
}

struct Run {
  Table results = support::estimate_table(states());
  kalman::Consistency nis{};
  support::Refusals refused{};
};

Run navigate(const Log& log) {
  const auto process = strapdown::make_process();
  const auto gnss = strapdown::make_gnss();
  kalman::ExtendedKalmanFilterOn<State> filter(first_guess(log),
                                               strapdown::by_part({4, 0.4, 0.1, 0.2, 0.1}));
  Run run;
  const support::Values& t = log["t"];
  support::Progress progress("filtering", log.rows());
  for (std::size_t row = 0; row < log.rows(); ++row) {
    if (row > 0) {
      const Imu imu{log.get<Vector3>(row - 1, {"fx", "fy", "fz"}),
                    log.get<Vector3>(row - 1, {"wx", "wy", "wz"})};
      require(filter.predict(process, imu, log.dt(row)), log, row);
      run.nis.add(
          run.refused.note(filter.update(gnss, fix(log, row), kalman::skip_missing), log, row));
    }
    const State& x = filter.state();
    run.results.add_row(t[row], x.position, x.velocity, x.attitude.log(), x.accel_bias, x.gyro_bias,
                        filter.standard_deviations());
    progress.update(row);
  }
  return run;
}

// ---- The simulation, the summary and the plot

Names gyro_bias() { return {"bgx", "bgy", "bgz"}; }

// A car that weaves and changes speed for 60 s, with its IMU at 100 Hz and GNSS at 5 Hz.
Log simulate(std::uint64_t seed) {
  constexpr double dt = 0.01;
  support::Random random(seed);
  const Names inputs =
      support::followed_by(support::followed_by({"t"}, "", inertial()), "", Drive::states());
  Log log("simulation", support::followed_by(support::followed_by(inputs, "true_", Drive::states()),
                                             "true_", gyro_bias()));
  State x{Vector3::Zero(), Vector3(12, 0, 0), Rotation(), Vector3(0.1, -0.05, 0.15),
          Vector3(-0.01, 0.02, 0.03)};
  for (int step = 0; step <= 6000; ++step) {
    const double t = step / 100.0;
    const double turn = 0.04 + 0.15 * std::sin(0.25 * t);
    const Vector3 force(std::cos(0.3 * t), turn * x.velocity.norm(), -strapdown::gravity);
    const Imu biased{force + x.accel_bias, Vector3(0, 0, turn) + x.gyro_bias};
    const auto shake = random.normal_vector<Vector3>(strapdown::velocity_noise / std::sqrt(dt));
    const auto jitter = random.normal_vector<Vector3>(strapdown::attitude_noise / std::sqrt(dt));
    Fix z = strapdown::make_gnss()(x) + random.normal_vector(strapdown::gnss_sd());
    if (step % 20 != 0) z.fill(support::missing);
    log.add_simulated(t, biased.force + shake, biased.rate + jitter, z, x.position, x.velocity,
                      x.gyro_bias);
    x = strapdown::Mechanise()(x, biased, dt);
  }
  return log;
}

Log read(const Drive& drive) {
  return drive.read(support::Columns()
                        .time("t")
                        .required({"fx", "fy", "fz"}, "m/s^2")
                        .required({"wx", "wy", "wz"}, "rad/s"));
}

void example(support::Program& program) {
  Drive drive(program);
  program.parse();
  Log log = program.has_input() ? read(drive) : simulate(program.seed());
  drive.withhold_fixes(log);
  const Run run = navigate(log);
  const Table& results = run.results;

  const auto last = [](const Table& table, const Names& names) {
    support::Values values;
    for (const std::string& name : names) values.push_back(table[name].back());
    return values;
  };
  program.print("Filtered %zu rows\n", log.rows());
  support::print_last(program, results, Drive::states());
  support::print_values(program, "Accelerometer bias", last(results, {"bax", "bay", "baz"}), 4,
                        "m/s^2");
  support::print_values(program, "Gyro bias", last(results, gyro_bias()), 5, "rad/s");
  if (!program.has_input()) {
    support::print_values(program, "True gyro bias",
                          last(log, support::followed_by({}, "true_", gyro_bias())), 5, "rad/s");
  }
  support::print_errors(program, "Horizontal", "m", support::errors(log, log, {"px", "py"}),
                        support::errors(results, log, {"px", "py"}));
  drive.print_outage("Filtered", results, log);
  run.refused.print(program);
  support::print_verdict_and_hint(program, "NIS", run.nis);
  program.output(results, log);

  support::Figure figure("Strapdown inertial navigation with GNSS",
                         program.has_input() ? program.input() : "simulated");
  support::Charts charts{log, results};
  if (program.has_input()) charts.truth_label = "reference";
  drive.draw(figure, charts);
  support::Panel& biases = figure.panel("Gyro bias, ±2 sd", "time (s)", "bias (rad/s)");
  for (std::size_t axis = 0; axis < 3; ++axis) {
    const std::string name = gyro_bias()[axis];
    const support::Role role = support::nth_role(axis);
    biases.band("", charts.t, results[name], results["sd_" + name], 2, role)
        .line("about " + name.substr(2), charts.t, results[name], role);
    if (!program.has_input()) biases.level("truth", log["true_" + name][0], support::Role::truth);
  }
  program.plot(figure);
}

}  // namespace

int main(int argc, char** argv) {
  return support::run(
      {"strapdown_ins",
       "Estimates position, velocity, attitude and the IMU's biases from a raw IMU and GNSS.",
       "columns t (s), fx, fy, fz (m/s^2) and wx, wy, wz (rad/s) in forward-right-down axes, and "
       "px, py, pz (m), vx, vy, vz (m/s) in north-east-down, which are empty where there is no "
       "fix"},
      argc, argv, example);
}
