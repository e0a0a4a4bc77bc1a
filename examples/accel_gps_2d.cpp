// An accelerometer and GPS in the plane: one step worked through, then a run with twenty predicts
// between updates.
#include <kalman/filters/linear.hpp>
#include <kalman/models/kinematic.hpp>

#include "support/filtering.hpp"

namespace {

using support::Log, support::require, support::Table;
using Vector2 = kalman::Vector<double, 2>;
using State = kalman::Vector<double, 4>;
// Nothing ties x to y, so each axis keeps a 2 x 2 covariance of its own.
using Filter = kalman::KalmanFilter<double, 4, 0, 0, kalman::PerAxis<2>>;

support::Names states() { return {"px", "py", "vx", "vy"}; }

// ---- The model and the loop

constexpr double acceleration_variance = 0.1;  // (m/s^2)^2
constexpr double gps_variance = 0.5;           // m^2

// The accelerometer drives the prediction as its control; it is not a reading of the state.
kalman::ConstantVelocity<double, 2> motion(double dt) {
  return {dt, kalman::piecewise_noise(acceleration_variance)};
}

kalman::StateSensor<double, 4, 0, 1> make_gps() {
  return kalman::StateSensor<double, 4, 0, 1>(gps_variance * Eigen::Matrix2d::Identity());
}

Filter start_at(const Vector2& position) {
  return {State(position[0], position[1], 0, 0), Eigen::Matrix4d::Identity()};
}

void show(const support::Program& program, const std::string& stage, const Filter& kf) {
  const State& x = kf.state();
  const Eigen::Matrix4d P = kf.covariance();
  support::print_values(program, "  " + stage + " x", {x[0], x[1], x[2], x[3]}, 7);
  support::print_values(program, "  " + stage + " P(px,px), P(px,vx), P(vx,vx)",
                        {P(0, 0), P(0, 2), P(2, 2)}, 7);
}

void worked_step(const support::Program& program) {
  program.print("One step of 1 s from x = 0, P = I, with u = (2, 1) and z = (1.2, 0.4)\n");
  Filter kf = start_at(Vector2::Zero());
  require(kf.predict(motion(1), Vector2(2, 1)), "the worked step");
  show(program, "predicted", kf);
  const auto result = kf.update(make_gps(), Vector2(1.2, 0.4), kalman::skip_missing);
  require(result.status(), "the worked step");
  show(program, "updated", kf);
  support::print_values(program, "  NIS, log-likelihood", {result.nis(), result.log_likelihood()},
                        7);
}

struct Run {
  Table results = support::estimate_table(states());
  support::NisCheck nis{};
  support::Refusals refused{};
};

Run filter(const Log& log) {
  const auto gps = make_gps();
  Filter kf = start_at(support::or_zero(log.get<Vector2>(0, {"px", "py"})));
  Run run;
  const support::Values& t = log["t"];
  support::Progress progress("filtering", log.rows());
  for (std::size_t row = 0; row < log.rows(); ++row) {
    if (row > 0) {
      const auto u = log.get<Vector2>(row - 1, {"ax", "ay"});
      require(kf.predict(motion(log.dt(row)), u), log, row);
      // A row without a fix is all NaN, and with skip_missing that changes nothing.
      const auto z = log.get<Vector2>(row, {"px", "py"});
      run.nis.add(run.refused.note(kf.update(gps, z, kalman::skip_missing), log, row), row);
    }
    run.results.add_row(t[row], kf.state(), kf.standard_deviations());
    progress.update(row);
  }
  return run;
}

// ---- The simulation, the summary and the plot

// A figure of eight.
Log simulate(std::uint64_t seed) {
  constexpr double dt = 0.01;
  support::Random random(seed);
  Log log("simulation", support::followed_by({"t", "ax", "ay", "px", "py"}, "true_", states()));
  Vector2 position(0, 0);
  Vector2 velocity(1, 1);
  for (int step = 0; step <= 6000; ++step) {
    const double t = step / 100.0;
    const Vector2 a(-0.1 * std::sin(0.1 * t), -0.2 * std::sin(0.2 * t));
    const Vector2 measured = a + random.normal_vector<Vector2>(std::sqrt(acceleration_variance));
    Vector2 z = position + random.normal_vector<Vector2>(std::sqrt(gps_variance));
    if (step == 0 || step % 20 != 0) z.fill(support::missing);
    log.add_simulated(t, measured, z, position, velocity);
    position += dt * velocity + dt * dt / 2 * a;
    velocity += dt * a;
  }
  return log;
}

Log read(const support::Source& source) {
  return support::read_log(source, support::Columns()
                                       .time("t")
                                       .required({"ax", "ay"}, "m/s^2")
                                       .sensor({"px", "py"}, "m")
                                       .optional({"true_px", "true_py"}, "m")
                                       .optional({"true_vx", "true_vy"}, "m/s"));
}

void example(support::Program& program) {
  program.parse();
  if (!program.has_input()) {
    worked_step(program);
    program.print("A curved run of 60 s, accelerometer at 100 Hz and GPS at 5 Hz\n");
  }
  const Log log = program.has_input() ? read(program.source()) : simulate(program.seed());
  const Run run = filter(log);

  support::print_last(program, run.results, states());
  support::print_errors(program, "Position", "m", support::errors(log, log, {"px", "py"}),
                        support::errors(run.results, log, {"px", "py"}));
  run.refused.print(program);
  support::print_verdict_and_hint(program, "NIS", run.nis, log);
  program.output(run.results, log);

  support::Figure figure("An accelerometer and GPS in the plane",
                         program.has_input() ? program.input() : "simulated");
  const support::Charts charts{log, run.results};
  charts.track(figure, "x (m)", "y (m)", "px", "py", {{"GPS", log["px"]}, {"", log["py"]}});
  charts.error(figure, "Position in x", "m", "px", {{"GPS", log["px"]}});
  charts.state(figure, "Velocity in x, which no sensor reads", "velocity (m/s)", "vx", {});
  program.plot(figure);
}

}  // namespace

int main(int argc, char** argv) {
  return support::run({"accel_gps_2d",
                       "Estimates position and velocity in the plane from a fast accelerometer and "
                       "a slow GPS.",
                       "columns t (s), ax, ay (m/s^2), and px, py (m), which are empty where there "
                       "is no fix"},
                      argc, argv, example);
}
