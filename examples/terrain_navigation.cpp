// An aircraft finds its position from the height of the ground below it: a sensor that is a map,
// differentiated like any other function. From Kim and Bang (2018), section 3.3.2. Where several
// places have the same height, only the particle and point-mass filters keep them all in mind.
#include <kalman/filters/extended.hpp>
#include <kalman/filters/particle.hpp>
#include <kalman/filters/unscented.hpp>
#include <kalman/models/kinematic.hpp>

#include "support/filtering.hpp"
#include "terrain_navigation/point_mass.hpp"
#include "terrain_navigation/terrain.hpp"

namespace {

using support::Log, support::require, support::Table, support::Values, terrain::Terrain;
using terrain::PointMassFilter;
using Vector2 = kalman::Vector<double, 2>;
using Particles = kalman::ParticleFilterOn<Vector2>;

support::Names states() { return {"px", "py"}; }

// ---- The model and the loop

constexpr double ins_sd = 0.5;   // m a step
constexpr double height_sd = 3;  // m
constexpr double start_sd = 50;  // m
constexpr double spacing = 2;    // of the point masses, m

struct Tally {
  kalman::Consistency nees;  // at the last step of each run
  int off_grid = 0;          // readings that could not be used
  support::Refusals refused;
  std::vector<Table> clouds;  // the likely places after each of the first run's first steps
};

template <class Filter>
void note_cloud(const Filter& filter, Tally& tally);

template <class Filter, class... Options>
Table navigate(Filter filter, const Terrain& map, const Log& log, Tally& tally,
               const Options&... options) {
  // A step takes 1 s, so the INS's displacement is also the velocity that this model is driven by.
  const kalman::ConstantPosition<double, 2> motion(1, kalman::piecewise_noise(ins_sd * ins_sd));
  const auto altimeter = kalman::make_sensor([&](const auto& x) { return map.height(x[0], x[1]); },
                                             height_sd * height_sd);

  Table results = support::estimate_table(states());
  for (std::size_t row = 0; row < log.rows(); ++row) {
    if (row > 0) {
      require(filter.predict(motion, log.get<Vector2>(row, {"dx", "dy"})), log, row);
      // Off the grid the map gives NaN. The filter refuses that, and flies on by the INS alone.
      const auto result = filter.update(altimeter, log["height"][row], options...);
      tally.refused.note(result.status(), log, row);
      tally.off_grid += int{result.status() == kalman::Status::not_finite};
    }
    results.add_row(log["t"][row], filter.state(), filter.standard_deviations());
    if (tally.nees.dof() == 0 && row <= 12) note_cloud(filter, tally);
  }
  const auto truth = log.get<Vector2>(log.rows() - 1, {"true_px", "true_py"});
  require(tally.nees.add(filter.state(), filter.covariance(), truth), log, log.rows() - 1);
  return results;
}

// ---- The simulation, the summary and the plot

// Rolling hills on 100 x 100 points, as a few waves that cross at odd angles.
support::Grid make_heights(bool flat) {
  support::Grid grid{100, 100, {}};
  for (int j = 0; j < 100; ++j) {
    for (int i = 0; i < 100; ++i) {
      const double hills = 60 * std::sin(0.11 * i + 0.05 * j) + 45 * std::cos(0.07 * i - 0.13 * j) +
                           20 * std::sin(0.21 * i + 0.17 * j + 1) +
                           8 * std::cos(0.31 * i - 0.26 * j + 2);
      grid.values.push_back(300 + (flat ? 0 : hills));
    }
  }
  return grid;
}

Log simulate(const Terrain& map, const Vector2& start, int steps, support::Random& random) {
  const Vector2 step(20, 0);
  Log log("simulation", {"t", "dx", "dy", "height", "true_px", "true_py"});
  for (int t = 0; t <= steps; ++t) {
    const Vector2 at = start + t * step;
    if (!map.contains(at[0], at[1])) {
      const auto text = [](double metres) { return support::to_text(metres, 7); };
      throw support::Error("the aircraft leaves the grid at step " + std::to_string(t) + ": (" +
                           text(at[0]) + ", " + text(at[1]) + ") is outside " + text(map.width()) +
                           " x " + text(map.depth()) +
                           " m; change --steps, --start-x, --start-y, --cell-x or --cell-y");
    }
    const Vector2 ins = step + random.normal_vector<Vector2>(ins_sd);
    const double height = map.height(at[0], at[1]) + random.normal(height_sd);
    log.add_simulated(t, ins, t > 0 ? height : support::missing, at);
  }
  return log;
}

// The track from the first guess by the INS alone.
Table dead_reckoning(const Log& log, Vector2 position) {
  Table track(states());
  for (std::size_t row = 0; row < log.rows(); ++row) {
    if (row > 0) position += log.get<Vector2>(row, {"dx", "dy"});
    track.add_row(position);
  }
  return track;
}

struct Settings {
  std::string filter = "ekf";
  int particles = 1000;
  double cell_x = 0;
  double cell_y = 0;
  Vector2 start{400, 400};
  int steps = 100;
  bool flat = false;

  explicit Settings(support::Program& program) {
    support::Flags& flags = program.flags();
    std::optional<double> given_x;
    std::optional<double> given_y;
    flags.choice("filter", filter, {"ekf", "iterated", "ukf", "particle", "point-mass"},
                 "extended, iterated extended, unscented, particle or point-mass filter");
    flags.integer("particles", particles, {1, 1e7}, "how many, with --filter particle");
    flags.number("cell-x", given_x, {0.001, 1e6},
                 "distance between the grid's columns, m: by default 30, or 74.5 with --input");
    flags.number("cell-y", given_y, {0.001, 1e6},
                 "distance between the grid's rows, m: by default 30, or 92.5 with --input");
    flags.number("start-x", start[0], {0, 1e9}, "true start, m east of the first column");
    flags.number("start-y", start[1], {0, 1e9}, "true start, m north of the first row");
    flags.integer("steps", steps, {1, 1e5}, "steps of 20 m to the east");
    flags.toggle("flat", flat, "fly over flat ground");
    program.parse();
    // A file does not state its spacing. These are 3 arc seconds at a latitude of about 36 degrees.
    cell_x = given_x.value_or(program.has_input() ? 74.5 : 30);
    cell_y = given_y.value_or(program.has_input() ? 92.5 : 30);
    if (flat && program.has_input()) throw support::UsageError("give --flat or --input, not both");
    if (flags.given("particles") && filter != "particle")
      throw support::UsageError("--particles needs --filter particle");
  }
};

Table navigate_from(const Vector2& guess, const Settings& settings, std::uint64_t seed,
                    const Terrain& map, const Log& log, Tally& tally) {
  const auto P0 = kalman::independent(Vector2(start_sd, start_sd));
  if (settings.filter == "particle")
    return navigate(Particles(guess, P0, settings.particles, seed), map, log, tally);
  if (settings.filter == "point-mass")
    return navigate(PointMassFilter(guess, start_sd, spacing, height_sd * height_sd), map, log,
                    tally);
  if (settings.filter == "ukf")
    return navigate(kalman::UnscentedKalmanFilter<double, 2>(guess, P0), map, log, tally);
  return navigate(kalman::ExtendedKalmanFilter<double, 2>(guess, P0), map, log, tally,
                  kalman::Iterations::at_most(settings.filter == "iterated" ? 10 : 1));
}

// Keeps up to 1000 particles or point masses, less those that weigh next to nothing.
template <class Filter>
void note_cloud(const Filter& filter, Tally& tally) {
  std::vector<Vector2> points;
  if constexpr (std::is_same_v<Filter, PointMassFilter>) {
    points = filter.likely_points(0.02);
  } else if constexpr (std::is_same_v<Filter, Particles>) {
    const Values& weights = filter.weights();
    for (std::size_t i = 0; i < weights.size(); ++i) {
      if (weights[i] * static_cast<double>(weights.size()) > 0.1)
        points.push_back(filter.particles()[i]);
    }
  }
  if (points.empty()) return;
  Table& cloud = tally.clouds.emplace_back(states());
  for (std::size_t i = 0; i < points.size(); i += 1 + (points.size() - 1) / 1000)
    cloud.add_row(points[i]);
}

// Each cloud is drawn round the true position of its step.
void draw_clouds(support::Figure& figure, const std::vector<Table>& clouds, const Log& log) {
  support::Panel& panel =
      figure.panel("Where it may be", "east of the truth (m)", "north of the truth (m)");
  const auto draw = [&](std::size_t row, const std::string& label, support::Role role) {
    if (row >= clouds.size()) return;
    Values east = clouds[row]["px"];
    Values north = clouds[row]["py"];
    for (double& x : east) x -= log["true_px"][row];
    for (double& y : north) y -= log["true_py"][row];
    panel.points(label, east, north, role);
  };
  draw(0, "at the start", support::Role::guide);
  draw(1, "after 1 reading", support::Role::reading);
  draw(12, "after 12", support::Role::estimate);
  panel.points("truth", {0}, {0}, support::Role::truth).equal_aspect().wide();
}

void draw_run(support::Figure& figure, const Settings& settings, const support::Grid& heights,
              const Terrain& map, const Log& log, const Table& results, const Table& ins) {
  const support::Charts charts{log, results};
  const Vector2& start = settings.start;
  const double length = log["true_px"].back() - start[0];
  const double margin = std::max(0.2 * length, 4 * start_sd);
  charts.track(figure, "east (m)", "north (m)", "px", "py", {})
      .x_range(std::max(start[0] - margin, 0.0), std::min(start[0] + length + margin, map.width()))
      .y_range(std::max(start[1] - 4 * margin, 0.0), std::min(start[1] + 4 * margin, map.depth()))
      .height_map("height (m)", heights, settings.cell_x, settings.cell_y)
      .dashed("INS alone", ins["px"], ins["py"], support::Role::baseline);
  const auto ground = [&](const Values& x, const Values& y) {
    Values below(x.size());
    for (std::size_t row = 0; row < x.size(); ++row) below[row] = map.height(x[row], y[row]);
    return below;
  };
  figure.panel("The ground below", "time (s)", "height (m)")
      .points("readings", charts.t, log["height"], support::Role::reading)
      .line("truth", charts.t, ground(log["true_px"], log["true_py"]), support::Role::truth)
      .line("at the estimate", charts.t, ground(results["px"], results["py"]),
            support::Role::estimate);
  charts.error(figure, "East", "m", "px", {});
  charts.error(figure, "North", "m", "py", {});
}

void example(support::Program& program) {
  const Settings settings(program);
  const support::Grid heights =
      program.has_input() ? support::read_grid(program.input()) : make_heights(settings.flat);
  if (heights.rows < 2) throw support::Error(program.input() + ": a grid needs at least two rows");
  const Terrain map(heights, settings.cell_x, settings.cell_y);

  support::Figure figure(
      "Navigation by terrain height",
      settings.filter + ", " + (program.has_input() ? program.input() : "simulated"));
  support::Random random(program.seed());
  support::MonteCarlo runs(states());
  support::Progress progress("flying", static_cast<std::uint64_t>(program.runs()));
  Tally tally;
  Values ins_errors;
  Values final_errors;
  Values t;
  for (int i = 0; i < program.runs(); ++i) {
    const Log log = simulate(map, settings.start, settings.steps, random);
    const Vector2 guess = settings.start + random.normal_vector<Vector2>(start_sd);
    // The particles have a seed of their own, so that every filter gets the same flights.
    const std::uint64_t seed = (program.seed() << 32U) + static_cast<std::uint64_t>(i);
    const Table results = navigate_from(guess, settings, seed, map, log, tally);
    const Table ins = dead_reckoning(log, guess);
    runs.add(results, log);
    ins_errors.push_back(support::errors(ins, log, states()).back());
    final_errors.push_back(support::errors(results, log, states()).back());
    progress.update(final_errors.size());
    if (i > 0) continue;
    t = log["t"];
    program.print("The first run, %d steps over a grid of %zu x %zu points, %g x %g m apart\n",
                  settings.steps, heights.columns, heights.rows, settings.cell_x, settings.cell_y);
    support::print_last(program, results, states());
    program.output(results, log);
    draw_run(figure, settings, heights, map, log, results, ins);
    if (!tally.clouds.empty()) draw_clouds(figure, tally.clouds, log);
  }

  runs.print(program);
  support::print_values(program, "Final error of the INS alone (RMS)", {support::rms(ins_errors)},
                        2, "m");
  support::print_values(program, "Final error (median, RMS, largest)",
                        {support::median(final_errors), support::rms(final_errors),
                         *std::max_element(final_errors.begin(), final_errors.end())},
                        2, "m");
  program.print("Runs that end beyond 50 m: %td\n",
                std::count_if(final_errors.begin(), final_errors.end(),
                              [](double error) { return error > 50; }));
  if (tally.off_grid > 0) {
    program.print("Readings unused because the filter looked outside the grid: %d\n",
                  tally.off_grid);
  }
  tally.refused.print(program);
  support::print_verdict(program, "NEES at the last step", tally.nees);
  runs.panel(figure, "East", "m", "px", t);
  runs.panel(figure, "North", "m", "py", t);
  program.plot(figure);
}

}  // namespace

int main(int argc, char** argv) {
  return support::run(
      {"terrain_navigation",
       "Simulates flights that find their position by matching the height of the ground to a "
       "map, as in Kim and Bang (2018), section 3.3.2.\n\n"
       "A grid does not state its spacing, so give it for your own; the default suits 3 arc "
       "seconds at 36 degrees of latitude. A flight that leaves the grid is an error. Where "
       "only the estimate does, the reading is refused and counted.",
       "a grid of heights (m) with no header; columns run east and rows north", 100, ""},
      argc, argv, example);
}
