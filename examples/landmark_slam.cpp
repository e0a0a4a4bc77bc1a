// A robot maps landmarks while it finds its way among them: 33 states, of which each model sees
// only the three or five that it is about.
#include <kalman/filters/extended.hpp>
#include <map>

#include "support/filtering.hpp"

namespace {

using support::Log, support::require, support::Table;
using Vector2 = kalman::Vector<double, 2>;
using Pose = kalman::Vector<double, 3>;

support::Names states() { return {"px", "py", "heading"}; }

// ---- The model and the loop

// The state is the pose, then px and py of each landmark in the order of their first readings.
constexpr int most_landmarks = 15;
constexpr int size = 3 + 2 * most_landmarks;
using State = kalman::Vector<double, size>;
using Filter = kalman::ExtendedKalmanFilterOn<kalman::WithAngles<State, 2>>;

struct Settings {
  double distance_noise = 5e-4;  // m^2/s
  double turn_noise = 1.6e-3;    // rad^2/s
  double range_sd = 0.19;        // m
  double bearing_sd = 0.02;      // rad
  double gate = 0.999;

  Vector2 odometry_sd(double dt) const {
    return {std::sqrt(distance_noise * dt), std::sqrt(turn_noise * dt)};
  }
  Vector2 reading_sd() const { return {range_sd, bearing_sd}; }
};

// The pose after a distance u[0] and a turn u[1].
constexpr auto driven = [](const auto& x, const auto& u) {
  using std::cos, std::sin;
  const auto course = x[2] + u[1] / 2;
  return kalman::vector(x[0] + u[0] * cos(course), x[1] + u[0] * sin(course), x[2] + u[1]);
};

// Range and bearing, from x = (pose, landmark).
constexpr auto seen = [](const auto& x) {
  using std::atan2, std::hypot;
  const auto dx = x[3] - x[0];
  const auto dy = x[4] - x[1];
  return kalman::vector(hypot(dx, dy), atan2(dy, dx) - x[2]);
};

// The inverse: (pose, landmark) with the landmark where the reading z puts it.
constexpr auto placed = [](const auto& x, const auto& z) {
  using std::cos, std::sin;
  const auto direction = x[2] + z[1];
  return kalman::vector(x[0], x[1], x[2], x[0] + z[0] * cos(direction),
                        x[1] + z[0] * sin(direction));
};

struct Run {
  Filter filter;
  std::map<double, int> entry_of{};  // by id: where a landmark's px is in the state
  Table results = support::estimate_table(states());
  kalman::Consistency nis{};
  support::Refusals refused{};
  int gated = 0;
};

void observe(Run& run, const Settings& settings, const Log& log, std::size_t row) {
  const auto z = log.get<Vector2>(row, {"range", "bearing"});
  if (z.array().isNaN().all()) return;
  const double id = log["id"][row];
  if (std::isnan(id)) log.fail(row, "the reading has no id to name its landmark");
  if (z[0] <= 0) return run.refused.note(kalman::Status::invalid_argument, log, row);

  const auto known = run.entry_of.find(id);
  const bool is_new = known == run.entry_of.end();
  const int k = is_new ? 3 + 2 * static_cast<int>(run.entry_of.size()) : known->second;
  if (k == size) {
    log.fail(row, "landmark " + support::to_text(id) + " is one too many: there is room for " +
                      std::to_string(most_landmarks));
  }
  const auto pose_and_landmark = kalman::entries(0, 1, 2, k, k + 1);
  const Eigen::Matrix2d R = kalman::independent(settings.reading_sd());

  if (is_new) {
    // A predict whose noisy control is the reading gives the landmark its variance, and ties it to
    // the pose and to the rest of the map. What its entries held before drops out.
    const auto place = kalman::make_process(placed).with_control_noise(R);
    const kalman::Status status = run.filter.predict(place.on(pose_and_landmark), z);
    if (status == kalman::Status::ok) run.entry_of[id] = k;
    run.refused.note(status, log, row);
  } else {
    const auto camera = kalman::make_sensor(seen, R).with_angles<1>();
    const auto result = run.filter.update(camera.on(pose_and_landmark), z, kalman::skip_missing,
                                          kalman::Gate::probability(settings.gate));
    run.nis.add(run.refused.note(result, log, row));
    run.gated += int{result.status() == kalman::Status::gated};
  }
}

Pose first_true_pose(const Log& log) {
  return log.get<Pose>(0, {"true_px", "true_py", "true_heading"});
}

Run localise_and_map(const Settings& settings, const Log& log) {
  State x0 = State::Zero();
  x0.head<3>() = support::or_zero(first_true_pose(log));
  Run run{Filter(x0, kalman::independent(State::Constant(0.01)))};
  const auto pose = kalman::entries(0, 1, 2);
  Vector2 rates = Vector2::Zero();  // the last v and w that the odometry gave
  support::Progress progress("filtering", log.rows());
  for (std::size_t row = 0; row < log.rows(); ++row) {
    if (row > 0) {
      const double dt = log.dt(row);
      const auto motion = kalman::make_process(driven).with_control_noise(
          kalman::independent(settings.odometry_sd(dt)));
      require(run.filter.predict(motion.on(pose), Vector2(rates * dt)), log, row);
    }
    observe(run, settings, log, row);
    const auto odometry = log.get<Vector2>(row, {"v", "w"});
    rates = odometry.array().isNaN().select(rates, odometry);
    run.results.add_row(log["t"][row], run.filter.state().head<3>(),
                        run.filter.standard_deviations().head<3>());
    progress.update(row);
  }
  return run;
}

// ---- The simulation, the summary and the plot

// Landmarks on both sides of a ring of radius 8 m.
Table simulate_landmarks(support::Random& random) {
  Table landmarks({"id", "px", "py"});
  for (int id = 1; id <= most_landmarks; ++id) {
    const double angle = 2 * support::pi * id / most_landmarks;
    const double radius = (id % 2 == 0 ? 5 : 11) + random.uniform(-1, 1);
    landmarks.add_row(id, radius * std::cos(angle), 8 + radius * std::sin(angle));
  }
  return landmarks;
}

// Two laps of the ring. The camera looks for each landmark in turn, and sees 6 m far.
Log simulate(const Settings& settings, const Table& landmarks, support::Random& random) {
  constexpr double dt = 0.05;
  const Vector2 rates(1, 1.0 / 8);
  Log log("simulation",
          support::followed_by({"t", "v", "w", "id", "range", "bearing"}, "true_", states()));
  Pose pose = Pose::Zero();
  for (std::size_t step = 0; step <= 2000; ++step) {
    const std::size_t i = step % landmarks.rows();
    const Vector2 exact =
        seen(kalman::vector(pose[0], pose[1], pose[2], landmarks["px"][i], landmarks["py"][i]));
    Vector2 z = exact + random.normal_vector(settings.reading_sd());
    if (exact[0] > 6) z.fill(support::missing);
    const Vector2 odometry = rates + random.normal_vector(settings.odometry_sd(dt)) / dt;
    log.add_simulated(static_cast<double>(step) / 20, odometry, landmarks["id"][i], z, pose);
    pose = driven(pose, Vector2(rates * dt));
  }
  return log;
}

Log read(const support::Source& source, bool has_true_map) {
  Log log = support::read_log(source, support::Columns()
                                          .time("t")
                                          .sparse({"v"}, "m/s")
                                          .sparse({"w"}, "rad/s")
                                          .sensor({"id"})
                                          .sensor({"range"}, "m")
                                          .sensor({"bearing"}, "rad")
                                          .optional({"true_px", "true_py"}, "m")
                                          .optional({"true_heading"}, "rad"));
  if ((has_true_map || log.has_values("true_px")) && first_true_pose(log).hasNaN()) {
    source.note(source.name + ":" + std::to_string(log.line(0)) +
                ": no whole true pose to start from, so the map may be turned or shifted against "
                "the truth");
  }
  return log;
}

Table read_landmarks(support::Source source, const std::string& path) {
  source.name = path;
  const Log landmarks =
      support::read_log(source, support::Columns().required({"id"}).required({"px", "py"}, "m"));
  std::map<double, int> count;
  for (std::size_t row = 0; row < landmarks.rows(); ++row) {
    if (++count[landmarks["id"][row]] > 1) landmarks.fail(row, "this id already has a position");
  }
  return Table(landmarks);
}

void print_map(const support::Program& program, const Run& run, const Table& truth) {
  const State& x = run.filter.state();
  const State sd = run.filter.standard_deviations();
  program.print("Landmarks (px, py, sd_px, sd_py): %zu\n", run.entry_of.size());
  for (const auto& [id, k] : run.entry_of) {
    support::print_values(program, "  id " + support::to_text(id),
                          {x[k], x[k + 1], sd[k], sd[k + 1]}, 5, "m");
  }
  if (truth.rows() == 0) return;
  support::Rms error;
  for (std::size_t row = 0; row < truth.rows(); ++row) {
    const auto found = run.entry_of.find(truth["id"][row]);
    if (found == run.entry_of.end()) continue;
    error.add((x.segment<2>(found->second) - truth.get<Vector2>(row, {"px", "py"})).norm());
  }
  support::print_values(program, "Landmark RMS error", {error.value()}, 5,
                        "m, over " + std::to_string(error.count()));
}

// The points 2 sd from the centre: centre + 2 L (cos a, sin a), where L L' = P. A gap follows.
void add_ellipse(Table& outlines, const Vector2& centre, const Eigen::Matrix2d& P) {
  const double l11 = std::sqrt(P(0, 0));
  const double l21 = l11 > 0 ? P(1, 0) / l11 : 0;
  const double l22 = std::sqrt(std::fmax(0, P(1, 1) - l21 * l21));
  constexpr int sides = 48;
  for (int i = 0; i <= sides; ++i) {
    const double a = 2 * support::pi * i / sides;
    outlines.add_row(centre[0] + 2 * l11 * std::cos(a),
                     centre[1] + 2 * (l21 * std::cos(a) + l22 * std::sin(a)));
  }
  outlines.add_row(support::missing, support::missing);
}

support::Figure draw(const support::Program& program, const Log& log, const Run& run,
                     const Table& truth) {
  Table centres({"px", "py"});
  Table outlines({"px", "py"});
  for (const auto& [id, k] : run.entry_of) {
    const Vector2 centre = run.filter.state().segment<2>(k);
    centres.add_row(centre);
    add_ellipse(outlines, centre, run.filter.covariance(kalman::entries(k, k + 1)));
  }
  support::Figure figure("A robot maps its landmarks",
                         program.has_input() ? program.input() : "simulated");
  const support::Charts charts{log, run.results};
  charts.track(figure, "x (m)", "y (m)", "px", "py", {})
      .points("true landmarks", truth["px"], truth["py"], support::Role::truth)
      .points("landmarks", centres["px"], centres["py"], support::Role::baseline)
      .line("2 sd", outlines["px"], outlines["py"], support::Role::baseline)
      .wide();
  charts.error(figure, "Position in x", "m", "px", {});
  charts.error(figure, "Position in y", "m", "py", {});
  return figure;
}

void example(support::Program& program) {
  Settings settings;
  std::string reference;
  support::Flags& flags = program.flags();
  flags.number("distance-noise", settings.distance_noise, {0, 1e6},
               "variance that the odometry's distance gains in a second, m^2");
  flags.number("turn-noise", settings.turn_noise, {0, 1e6},
               "variance that the odometry's turn gains in a second, rad^2");
  flags.number("range-sd", settings.range_sd, {0, 1e6}, "sd of a range, m");
  flags.number("bearing-sd", settings.bearing_sd, {0, 1}, "sd of a bearing, rad");
  flags.number("gate", settings.gate, {0.5, 0.999999999},
               "skip a reading outside the region that holds this share of good ones");
  program.input_flag("reference", reference,
                     "measure the map of --input against these landmarks: columns id, px, py");
  program.parse();
  if (!reference.empty() && !program.has_input()) {
    throw support::UsageError("--reference needs --input");
  }

  support::Random random(program.seed());
  Table truth = program.has_input() ? Table({"id", "px", "py"}) : simulate_landmarks(random);
  if (!reference.empty()) truth = read_landmarks(program.source(), reference);
  const Log log = program.has_input() ? read(program.source(), !reference.empty())
                                      : simulate(settings, truth, random);
  const Run run = localise_and_map(settings, log);

  program.print("Filtered %zu rows\n", log.rows());
  support::print_last(program, run.results, states());
  const double error = support::rms(support::errors(run.results, log, {"px", "py"}));
  if (!std::isnan(error)) support::print_values(program, "Position RMS error", {error}, 5, "m");
  print_map(program, run, truth);
  program.print("Readings gated: %d\n", run.gated);
  run.refused.print(program);
  support::print_verdict_and_hint(program, "NIS", run.nis);
  program.output(run.results, log);
  program.plot(draw(program, log, run, truth));
}

}  // namespace

int main(int argc, char** argv) {
  return support::run(
      {"landmark_slam",
       "Estimates a robot's pose and a map of up to 15 landmarks, from odometry and from "
       "readings of range and bearing.\n\n"
       "Odometry holds until its next value, and is 0 before the first. Give readings of one "
       "time a row each. A range of 0 or less is refused, as is a landmark's first reading if "
       "it lacks a cell. The robot starts at the first row's true_px, true_py and "
       "true_heading, or else at 0, and that row's reading is used too.",
       "columns t (s), the odometry v (m/s), w (rad/s), and a reading's id (a number that names "
       "the landmark), range (m), bearing (rad, to the left of the heading); all but t may be "
       "empty"},
      argc, argv, example);
}
