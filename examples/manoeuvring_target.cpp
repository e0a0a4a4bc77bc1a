// A target that flies straight and sometimes turns: a mixture of two models beats either alone.
#include <kalman/filters/extended.hpp>
#include <kalman/filters/multiple_model.hpp>
#include <kalman/models/coordinated_turn.hpp>

#include "support/filtering.hpp"

namespace {

using support::Log, support::require, support::Table, support::Values;
using Vector2 = kalman::Vector<double, 2>;
using State = kalman::Vector<double, 5>;
using Filter = kalman::ExtendedKalmanFilter<double, 5>;

support::Names states() { return {"px", "py", "vx", "vy", "turn_rate"}; }

// ---- The models and the loop

constexpr double reading_sd = 20;     // m
constexpr double turn_rate_sd = 0.1;  // rad/s, of a turn that has just begun

// The modes share one state. This one ignores the turn rate, and leaves it open for the next turn.
kalman::LinearProcess<double, 5> straight(double dt) {
  const kalman::ConstantVelocity<double, 2> motion(dt, kalman::continuous_noise(0.05));
  kalman::Matrix<double, 5> F = kalman::Matrix<double, 5>::Zero();
  kalman::Matrix<double, 5> Q = kalman::Matrix<double, 5>::Zero();
  F.topLeftCorner<4, 4>() = motion.transition();
  Q.topLeftCorner<4, 4>() = motion.noise();
  Q(4, 4) = turn_rate_sd * turn_rate_sd;
  return {F, Q};
}

kalman::CoordinatedTurn<double> turning(double dt) {
  return {dt, kalman::continuous_noise(1.0), kalman::continuous_noise(3e-4)};
}

struct Run {
  Table results = support::estimate_table(states());
  support::NisCheck nis{};
  support::Refusals refused{};
};

// One loop serves a filter and a mixture. `predict(dt)` is the call in which they differ, and
// `note()` is called after each row.
template <class AnyFilter, class Predict, class Note>
Run follow(AnyFilter& filter, const Log& log, const Predict& predict, const Note& note) {
  const kalman::StateSensor<double, 5, 0, 1> radar(
      kalman::independent(Vector2(reading_sd, reading_sd)));
  Run run;
  const Values& t = log["t"];
  support::Progress progress("filtering", log.rows());
  for (std::size_t row = 0; row < log.rows(); ++row) {
    if (row > 0) {
      require(predict(log.dt(row)), log, row);
      const auto z = log.get<Vector2>(row, {"px", "py"});
      run.nis.add(run.refused.note(filter.update(radar, z, kalman::skip_missing), log, row), row);
    }
    run.results.add_row(t[row], filter.state(), filter.standard_deviations());
    note();
    progress.update(row);
  }
  return run;
}

Filter start(const Log& log) {
  const State x0(log["px"][0], log["py"][0], 0, 0, 0);
  if (!x0.allFinite()) log.fail(0, "the first row starts the track, so it needs px and py");
  return {x0, kalman::independent(State(reading_sd, reading_sd, 100, 100, turn_rate_sd))};
}

template <class Model>
Run follow_alone(const Log& log, const Model& model) {
  Filter filter = start(log);
  const auto predict = [&](double dt) { return filter.predict(model(dt)); };
  return follow(filter, log, predict, [] {});
}

Run follow_mixture(const Log& log) {
  // From the mode of the row to that of the column, in one step.
  const Eigen::Matrix2d switching{{0.97, 0.03}, {0.08, 0.92}};
  kalman::MultipleModelFilter mixture(switching, Vector2(0.5, 0.5), start(log), start(log));
  const auto predict = [&](double dt) {
    return mixture.predict(kalman::per_mode(straight(dt), turning(dt)));
  };
  Table modes({"p_straight", "p_turning"});
  Run run = follow(mixture, log, predict, [&] { modes.add_row(mixture.probabilities()); });
  for (const std::string& name : modes.names()) run.results.set_column(name, modes[name]);
  return run;
}

// ---- The simulation, the summary and the plot

constexpr support::Interval left_turn{40, 60};
constexpr support::Interval right_turn{100, 115};

Log simulate(support::Random& random) {
  Log log("simulation", support::followed_by({"t", "px", "py"}, "true_", states()));
  State x(0, 0, 60, 0, 0);
  for (int t = 0; t <= 160; ++t) {
    x[4] = left_turn.contains(t) ? 0.1 : right_turn.contains(t) ? -0.15 : 0;
    log.add_simulated(t, Vector2(x[0], x[1]) + random.normal_vector<Vector2>(reading_sd), x);
    x = turning(1)(x);
  }
  return log;
}

Log read(const support::Source& source) {
  return support::read_log(source, support::Columns()
                                       .time("t")
                                       .sparse({"px", "py"}, "m")
                                       .optional({"true_px", "true_py"}, "m")
                                       .optional({"true_vx", "true_vy"}, "m/s")
                                       .optional({"true_turn_rate"}, "rad/s"));
}

// The position error of one contender, over all runs.
struct Score {
  std::string label;
  support::Role role;
  support::StepRms by_step{};

  void add(const Table& track, const Log& log) {
    const Values errors = support::errors(track, log, {"px", "py"});
    for (std::size_t row = 0; row < errors.size(); ++row) by_step.add(row, errors[row]);
  }
};

void shade_turns(const support::Program& program, support::Panel& panel) {
  if (!program.has_input()) panel.shade("true turns", left_turn).shade("true turns", right_turn);
}

void report_first(support::Program& program, support::Figure& figure, const Log& log,
                  const Run& mixed, const Run& by_straight, const Run& by_turning) {
  support::print_last(program, mixed.results, states());
  mixed.refused.print(program);
  by_straight.refused.print(program, "By the straight model alone, readings");
  by_turning.refused.print(program, "By the turning model alone, readings");
  support::print_verdict(program, "NIS, straight alone", by_straight.nis.overall());
  support::print_verdict(program, "NIS, turning alone", by_turning.nis.overall());
  support::print_verdict_and_hint(program, "NIS, the mixture's likeliest mode", mixed.nis, log);
  program.output(mixed.results, log);

  const support::Charts charts{log, mixed.results};
  charts.track(figure, "x (m)", "y (m)", "px", "py", {{"readings", log["px"]}, {"", log["py"]}})
      .dashed("straight alone", by_straight.results["px"], by_straight.results["py"],
              support::Role::baseline);
  shade_turns(program,
              charts.error(figure, "The mixture's x", "m", "px", {{"readings", log["px"]}}));
  shade_turns(program,
              figure.panel("Mode probabilities", "time (s)", "probability")
                  .line("straight", charts.t, mixed.results["p_straight"], support::Role::baseline)
                  .line("turning", charts.t, mixed.results["p_turning"], support::Role::smoothed));
}

void example(support::Program& program) {
  program.parse();
  support::Figure figure("A manoeuvring target",
                         program.has_input() ? program.input() : "simulated");
  support::Random random(program.seed());
  std::array<Score, 4> scores{{{"raw", support::Role::reading},
                               {"straight alone", support::Role::baseline},
                               {"turning alone", support::Role::smoothed},
                               {"mixture", support::Role::estimate}}};
  const int runs = program.has_input() ? 1 : program.runs();
  Values t;
  for (int i = 0; i < runs; ++i) {
    const Log log = program.has_input() ? read(program.source()) : simulate(random);
    const Run by_straight = follow_alone(log, straight);
    const Run by_turning = follow_alone(log, turning);
    const Run mixed = follow_mixture(log);
    scores[0].add(log, log);
    scores[1].add(by_straight.results, log);
    scores[2].add(by_turning.results, log);
    scores[3].add(mixed.results, log);
    if (i > 0) continue;
    t = log["t"];
    if (!program.has_input()) program.print("The first run, 160 steps of 1 s with two turns\n");
    report_first(program, figure, log, mixed, by_straight, by_turning);
  }

  if (!std::isnan(support::rms(scores[3].by_step.values()))) {
    const std::string title =
        "Position RMSE" + (runs > 1 ? " over " + std::to_string(runs) + " runs" : "");
    program.print("%s\n", title.c_str());
    support::Panel& panel = figure.panel(title, "time (s)", "error (m)").log_y();
    shade_turns(program, panel);
    for (const Score& score : scores) {
      const Values errors = score.by_step.values();
      support::print_values(program, "  " + score.label, {support::rms(errors)}, 2, "m");
      panel.line(score.label, t, errors, score.role);
    }
  }
  program.plot(figure);
}

}  // namespace

int main(int argc, char** argv) {
  return support::run(
      {"manoeuvring_target",
       "Tracks a target in the plane with a straight model, a turning model, and their "
       "interacting mixture.\n\n"
       "The chance of switching models is per row, and suits about a row a second. The output "
       "is the mixture's, and ends with the probabilities p_straight and p_turning.",
       "columns t (s), and px, py (m), which may be empty after the first row", 100},
      argc, argv, example);
}
