// A satellite's orbit from positions that come minutes to an hour apart. The model is the
// differential equation itself, and the filter integrates it together with the covariance.
#include <kalman/filters/extended.hpp>
#include <kalman/models/continuous.hpp>
#include <kalman/models/kinematic.hpp>
#include <kalman/tuning/whiteness.hpp>

#include "support/filtering.hpp"

namespace {

using support::Log, support::require, support::Table;
using Vector3 = kalman::Vector<double, 3>;
using State = kalman::Vector<double, 6>;

support::Names states() { return {"px", "py", "pz", "vx", "vy", "vz"}; }
support::Names position() { return {"px", "py", "pz"}; }

// ---- The model and the loop

constexpr double mu = 3.986004418e14;       // the Earth's gravitational parameter, m^3/s^2
constexpr double radius = 6378136.3;        // at the equator, m
constexpr double j2 = 1.0826267e-3;         // the bulge there
constexpr double earth_rate = 7.292115e-5;  // rad/s

struct Settings {
  double density = 1e-6;                 // of the accelerations that the model lacks, m^2/s^3
  double position_sd = 10;               // m
  Vector3 velocity{-3347, 1491, -5934};  // at the first row, m/s
  double velocity_sd = 1;
};

// In axes that turn with the Earth: gravity, and the centrifugal and Coriolis accelerations.
auto make_orbit(double density) {
  const auto f = [](const auto& x) {
    using std::sqrt;
    const auto r2 = x[0] * x[0] + x[1] * x[1] + x[2] * x[2];
    const auto pull = -mu / (r2 * sqrt(r2));
    const auto bulge = 1.5 * j2 * radius * radius / r2;
    const auto across = pull * (1 + bulge * (1 - 5 * x[2] * x[2] / r2));
    const auto outward = across + earth_rate * earth_rate;
    return kalman::vector(x[3], x[4], x[5], outward * x[0] + 2 * earth_rate * x[4],
                          outward * x[1] - 2 * earth_rate * x[3],
                          (across + 2 * pull * bulge) * x[2]);
  };
  return kalman::make_continuous_process(f, State(0, 0, 0, density, density, density).asDiagonal());
}

struct Run {
  Table results = support::estimate_table(states());
  support::NisCheck nis{};
  kalman::Whiteness whiteness{10};
  support::Refusals refused{};
};

Run track(const Log& log, const Settings& settings) {
  const auto orbit = make_orbit(settings.density);
  const Vector3 sd = Vector3::Constant(settings.position_sd);
  const kalman::StateSensor<double, 6, 0, 1, 2> gnss(kalman::independent(sd));
  const auto fix = [&](std::size_t row) { return log.get<Vector3>(row, {"px", "py", "pz"}); };

  State x0;
  State sd0;
  x0 << fix(0), settings.velocity;
  sd0 << sd, Vector3::Constant(settings.velocity_sd);
  kalman::ExtendedKalmanFilter<double, 6> filter(x0, kalman::independent(sd0));

  Run run;
  support::Progress progress("filtering", log.rows());
  for (std::size_t row = 0; row < log.rows(); ++row) {
    if (row > 0) {
      const kalman::Status status = filter.predict(orbit, log.dt(row));
      if (status == kalman::Status::invalid_argument)
        log.fail(row, "too many steps to integrate up to this row; check its time, and the units");
      require(status, log, row);
      const auto result = filter.update(gnss, fix(row), kalman::skip_missing);
      run.nis.add(run.refused.note(result, log, row), row);
      run.whiteness.add(result);
    }
    run.results.add_row(log["t"][row], filter.state(), filter.standard_deviations());
    progress.update(row);
  }
  return run;
}

// ---- The simulation, the summary and the plot

// A day at the height of 1340 km. The truth gets its noise as a small push every ten seconds.
Log simulate(const Settings& settings, std::uint64_t seed) {
  support::Random random(seed);
  const auto orbit = make_orbit(0);
  State x;
  x << 6566175, 2703003, -3022784,
      settings.velocity + random.normal_vector<Vector3>(settings.velocity_sd);
  Log log("simulation", support::followed_by({"t", "px", "py", "pz"}, "true_", states()));
  for (int t = 0; t <= 86400; t += 10) {
    if (t == 0 || (t % 240 == 0 && random.chance(0.4))) {
      const Vector3 fix = x.head<3>() + random.normal_vector<Vector3>(settings.position_sd);
      log.add_simulated(t, fix, x);
    }
    x = orbit(x, 5);
    x.tail<3>() += random.normal_vector<Vector3>(std::sqrt(10 * settings.density));
    x = orbit(x, 5);
    if (!(x.head<3>().norm() > radius))
      throw support::Error("the satellite hits the Earth; change --vx, --vy or --vz");
  }
  return log;
}

Log read(const support::Source& source) {
  Log log = support::read_log(source, support::Columns()
                                          .time("t")
                                          .sparse(position(), "m")
                                          .optional({"true_px", "true_py", "true_pz"}, "m"));
  const double distance = log.get<Vector3>(0, {"px", "py", "pz"}).norm();
  if (std::isnan(distance)) log.fail(0, "the first row needs px, py and pz");
  if (distance < 0.99 * radius)
    log.fail(0, "this position is inside the Earth; px, py and pz are in m from its centre");
  return log;
}

void report(support::Program& program, const Log& log, const Run& run) {
  program.print("Filtered %zu rows\n", log.rows());
  support::print_last(program, run.results, states());
  support::print_errors(program, "Position", "m", support::errors(log, log, position()),
                        support::errors(run.results, log, position()));
  run.refused.print(program);
  support::print_verdict_and_hint(program, "NIS", run.nis, log);
  if (run.nis.overall().dof() >= 300) {  // ten readings for each lag
    program.print("Residuals: %s; correlation at lag 1 is %.3f\n",
                  run.whiteness.white() ? "white" : "not white", run.whiteness.correlation(1));
  }
  program.output(run.results, log);

  support::Figure figure("A satellite's orbit",
                         program.has_input() ? program.input() : "simulated");
  support::Charts charts{log, run.results, log.elapsed(), "time (h)"};
  for (double& t : charts.t) t /= 3600;
  for (const std::string axis : {"x", "y", "z"}) {
    charts.error(figure, "Position in " + axis, "m", "p" + axis, {{"readings", log["p" + axis]}})
        .wide();
  }
  program.plot(figure);
}

void example(support::Program& program) {
  Settings settings;
  support::Flags& flags = program.flags();
  flags.number("density", settings.density, {0, 1}, "noise density of the acceleration, m^2/s^3");
  flags.number("position-sd", settings.position_sd, {1e-3, 1e5}, "sd of a position, m");
  flags.number("vx", settings.velocity[0], {-1e5, 1e5}, "velocity in x at the first row, m/s");
  flags.number("vy", settings.velocity[1], {-1e5, 1e5}, "the same in y");
  flags.number("vz", settings.velocity[2], {-1e5, 1e5}, "the same in z");
  flags.number("velocity-sd", settings.velocity_sd, {0, 1e4}, "sd of that velocity, m/s");
  program.parse();
  const Log log = program.has_input() ? read(program.source()) : simulate(settings, program.seed());
  report(program, log, track(log, settings));
}

}  // namespace

int main(int argc, char** argv) {
  return support::run(
      {"orbit",
       "Follows a satellite from its positions, by the differential equation of its orbit.\n\n"
       "The first row gives the starting position. Give the velocity there with --vx, --vy and "
       "--vz: the default is that of one log of Jason-3.",
       "columns t (s) and px, py, pz (m, in Earth-fixed axes, with z to the north); perhaps "
       "true_px, true_py, true_pz"},
      argc, argv, example);
}
