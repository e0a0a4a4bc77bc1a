// Thousands of targets that appear, vanish and go undetected: a bank of filters, one per SIMD lane.
// Each detection names its target, so there is no association to do.
#include <chrono>
#include <kalman/filters/bank.hpp>
#include <kalman/filters/linear.hpp>
#include <kalman/models/kinematic.hpp>
#include <map>

#include "support/filtering.hpp"

namespace {

using support::Log, support::require, support::Table, support::Values;
using Vector2 = kalman::Vector<double, 2>;
using State = kalman::Vector<double, 4>;
using Clock = std::chrono::steady_clock;

support::Names states() { return {"px", "py", "vx", "vy"}; }

// ---- The model and the loop

constexpr double acceleration_sd = 1;  // m/s^2
constexpr double detection_sd = 10;    // m
constexpr double speed_sd = 15;        // m/s along each axis, of a new target
constexpr int most_misses = 5;         // scans in a row, after which a track is dropped

class Tracker {
 public:
  Table results = support::estimate_table(states(), {"id"});
  support::Refusals refused;
  std::size_t scans = 0;
  std::size_t started = 0;
  std::size_t dropped = 0;
  std::size_t steps = 0;  // of one track each
  Clock::duration in_bank{};

  // Takes the rows begin <= row < end, which share a time.
  void scan(const Log& log, std::size_t begin, std::size_t end) {
    ++scans;
    detections_.clear();
    for (std::size_t row = begin; row < end; ++row) {
      Target& target = targets_[log["id"][row]];
      if (target.last_scan == scans) log.fail(row, "this id was already detected at this time");
      target.last_scan = scans;
      if (target.track) require(detections_.set(target.track, position(log, row)), log, row);
    }

    // One pass predicts every track, and updates those that were detected.
    const kalman::ConstantVelocity<double, 2> motion(
        begin > 0 ? log.dt(begin) : 0, kalman::piecewise_noise(acceleration_sd * acceleration_sd));
    const Clock::time_point before = Clock::now();
    const kalman::BankResult pass = bank_.step(motion, radar_, detections_);
    in_bank += Clock::now() - before;
    steps += bank_.size();
    require(pass.status(), log, begin);

    for (std::size_t row = begin; row < end; ++row) {
      kalman::Track& track = targets_[log["id"][row]].track;
      if (!track) track = start(log, row);
      refused.note(bank_.status(track), log, row);  // each track succeeds or is refused on its own
      results.add_row(log["t"][row], *bank_.state(track), *bank_.standard_deviations(track),
                      log["id"][row]);
    }
    drop_lost_tracks(log, begin);
  }

  // Adds a target's present error to the check.
  void judge(double id, const State& truth, kalman::Consistency& check) const {
    const kalman::Track& track = targets_.at(id).track;
    require(check.add(*bank_.state(track), *bank_.covariance(track), truth), "judging a track");
  }

 private:
  struct Target {
    kalman::Track track;
    std::size_t last_scan = 0;
  };

  static Vector2 position(const Log& log, std::size_t row) {
    return log.get<Vector2>(row, {"px", "py"});
  }

  kalman::Track start(const Log& log, std::size_t row) {
    const Vector2 z = position(log, row);
    const kalman::Track track =
        bank_.add(State(z[0], z[1], 0, 0),
                  kalman::independent(State(detection_sd, detection_sd, speed_sd, speed_sd)));
    require(track.status(), log, row);
    ++started;
    return track;
  }

  void drop_lost_tracks(const Log& log, std::size_t row) {
    for (auto entry = targets_.begin(); entry != targets_.end();) {
      const Target& target = entry->second;
      if (target.last_scan != scans) require(bank_.status(target.track), log, row);
      if (scans - target.last_scan < most_misses) {
        ++entry;
        continue;
      }
      require(bank_.remove(target.track), log, row);
      entry = targets_.erase(entry);
      ++dropped;
    }
  }

  kalman::StateSensor<double, 4, 0, 1> radar_{
      kalman::independent(Vector2(detection_sd, detection_sd))};
  kalman::FilterBank<double, 4> bank_;
  kalman::BankReadings<double, 2> detections_;
  std::map<double, Target> targets_;  // by id
};

Tracker track_all(const Log& log) {
  Tracker tracker;
  const Values t = log.elapsed();
  support::Progress progress("tracking", log.rows());
  for (std::size_t begin = 0, end = 0; begin < t.size(); begin = end) {
    while (end < t.size() && t[end] == t[begin]) ++end;
    tracker.scan(log, begin, end);
    progress.update(end);
  }
  return tracker;
}

// ---- The simulation, the summary and the plot

// A scan a second for 60 s. In each, 1% of the targets give way to new ones and 10% go undetected.
Log simulate(int count, std::uint64_t seed) {
  support::Random random(seed);
  Log log("simulation", support::followed_by({"t", "id", "px", "py"}, "true_", states()));
  std::vector<std::pair<int, State>> targets(static_cast<std::size_t>(count));
  int next_id = 0;
  for (int t = 0; t < 60; ++t) {
    for (auto& [id, x] : targets) {
      if (t == 0 || random.chance(0.01)) {
        id = next_id++;
        x = random.normal_vector(State(500, 500, speed_sd, speed_sd));
      }
      const auto a = random.normal_vector<Vector2>(acceleration_sd);
      x += State(x[2] + a[0] / 2, x[3] + a[1] / 2, a[0], a[1]);
      const Vector2 z = Vector2(x[0], x[1]) + random.normal_vector<Vector2>(detection_sd);
      if (log.rows() == 0 || random.chance(0.9)) log.add_simulated(t, id, z, x);
    }
  }
  return log;
}

Log read(const support::Source& source) {
  return support::read_log(source, support::Columns()
                                       .time("t")
                                       .required({"id"})
                                       .required({"px", "py"}, "m")
                                       .optional({"true_px", "true_py"}, "m")
                                       .optional({"true_vx", "true_vy"}, "m/s"));
}

// Targets are independent, so the errors of one scan are a fair sample.
kalman::Consistency check_last_scan(const Log& log, const Tracker& tracker) {
  kalman::Consistency nees;
  const Values t = log.elapsed();
  for (std::size_t row = log.rows(); row-- > 0 && t[row] == t.back();) {
    const auto truth = log.get<State>(row, {"true_px", "true_py", "true_vx", "true_vy"});
    if (truth.allFinite()) tracker.judge(log["id"][row], truth, nees);
  }
  return nees;
}

Table rows_of(const Table& table, double id) {
  Table chosen(table.names());
  const Values& ids = table["id"];
  Values cells(table.names().size());
  for (std::size_t row = 0; row < ids.size(); ++row) {
    if (ids[row] != id) continue;
    for (std::size_t i = 0; i < cells.size(); ++i) cells[i] = table.column(i)[row];
    chosen.add_row(cells);
  }
  return chosen;
}

support::Figure draw(const support::Program& program, const Log& log, const Table& results) {
  Values sample;
  for (const double id : log["id"]) {
    if (sample.size() < 12 && std::count(sample.begin(), sample.end(), id) == 0) {
      sample.push_back(id);
    }
  }
  support::Figure figure("Many targets", program.has_input() ? program.input() : "simulated");
  support::Panel& map =
      figure.panel("The first " + std::to_string(sample.size()) + " tracks", "x (m)", "y (m)");
  map.equal_aspect().wide();
  std::optional<std::pair<Table, Table>> longest;
  for (const double id : sample) {
    const Table seen = rows_of(log, id);
    const Table track = rows_of(results, id);
    map.points("detections", seen["px"], seen["py"], support::Role::reading)
        .line("truth", seen["true_px"], seen["true_py"], support::Role::truth)
        .line("estimate", track["px"], track["py"], support::Role::estimate);
    if (!longest || seen.rows() > longest->first.rows()) longest.emplace(seen, track);
  }
  const support::Charts charts{longest->first, longest->second};
  charts.error(figure, "One track's x", "m", "px", {{"detections", charts.log["px"]}});
  charts.state(figure, "Its velocity in x", "velocity (m/s)", "vx", {});
  return figure;
}

void example(support::Program& program) {
  int targets = 5000;
  program.flags().integer("targets", targets, {1, 50'000}, "simulated targets at any one time");
  program.parse();
  const Log log = program.has_input() ? read(program.source()) : simulate(targets, program.seed());
  const Tracker tracker = track_all(log);

  program.print("Scans, detections: %zu, %zu\n", tracker.scans, log.rows());
  program.print("Tracks started, dropped: %zu, %zu\n", tracker.started, tracker.dropped);
  program.print("The last detection is of target %s\n", support::to_text(log["id"].back()).c_str());
  support::print_last(program, tracker.results, states());
  support::print_errors(program, "Position", "m", support::errors(log, log, {"px", "py"}),
                        support::errors(tracker.results, log, {"px", "py"}));
  tracker.refused.print(program);
  support::print_verdict_and_hint(program, "NEES in the last scan", check_last_scan(log, tracker));
  const double seconds = std::chrono::duration<double>(tracker.in_bank).count();
  if (tracker.steps > 0 && seconds > 0) {
    program.print("Throughput of the bank: %.1f million track steps a second\n",
                  static_cast<double>(tracker.steps) / seconds / 1e6);
  }
  program.output(tracker.results, log);
  program.plot(draw(program, log, tracker.results));
}

}  // namespace

int main(int argc, char** argv) {
  return support::run(
      {"many_targets",
       "Tracks thousands of targets in the plane at once, in a bank of filters.\n\n"
       "A new id starts a track, and five missed scans in a row end it. The output ends with "
       "id. The consistency check needs the true_ columns. The throughput counts the bank's "
       "predict and update alone.",
       "a detection a row: columns t (s), id (a number that names the target), px, "
       "py (m); rows of one time are a scan"},
      argc, argv, example);
}
