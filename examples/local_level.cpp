// A level that wanders, read through noise: finding R and Q by maximum likelihood, then smoothing.
#include <kalman/filters/linear.hpp>
#include <kalman/history/smoother.hpp>
#include <kalman/models/kinematic.hpp>
#include <kalman/tuning/fit_noise.hpp>

#include "support/filtering.hpp"

namespace {

using support::Log, support::require, support::Table, support::Values;
using Noise = kalman::Vector<double, 2>;  // R, Q
using Filter = kalman::KalmanFilter<double, 1, 1>;

// ---- The model and the loops

// A row is one step. The run starts at the first row that has a value.
struct Series {
  const Log& log;
  std::size_t first;
  std::optional<double> prior_variance;

  double value(std::size_t row) const { return log.column(1)[row]; }

  // The filter refuses such a value, so the fit must leave it out for every R and Q alike.
  bool overflows(std::size_t row) const { return std::isinf(value(row) * value(row)); }

  // With no prior, the first value is all that is known of the level: x = z and P = R.
  Filter start(const Noise& noise) const {
    const kalman::ConstantPosition<double, 1> wander(1, kalman::continuous_noise(noise[1]));
    const kalman::StateSensor<double, 1, 0> gauge(noise[0]);
    return {prior_variance ? 0.0 : value(first), prior_variance.value_or(noise[0]), wander, gauge};
  }

  // The reading of a row. The first is spent on the start, unless there is a prior.
  double reading(std::size_t row) const {
    return row == first && !prior_variance ? support::missing : value(row);
  }
};

// The fit runs this loop for each R and Q that it tries.
void add_run(const Series& series, const Noise& noise, kalman::Likelihood& total) {
  Filter kf = series.start(noise);
  for (std::size_t row = series.first; row < series.log.rows(); ++row) {
    if (row > series.first) total.add(kf.predict());
    if (series.overflows(row)) continue;
    total.add(kf.update(series.reading(row), kalman::skip_missing));
  }
}

// The changes between values have variance 2 R + Q, so a third of it is a fair start for both.
Noise first_guess(const Series& series) {
  support::Rms change;
  double before = series.value(series.first);
  for (std::size_t row = series.first + 1; row < series.log.rows(); ++row) {
    if (series.overflows(row)) continue;
    change.add(series.value(row) - before);
    if (!std::isnan(series.value(row))) before = series.value(row);
  }
  const std::size_t last = series.log.rows() - 1;
  if (change.count() < 2) series.log.fail(last, "a fit needs at least three values");
  if (change.value() == 0) series.log.fail(last, "the values never change, so they have no noise");
  return Noise::Constant(change.value() * change.value() / 3);
}

struct Run {
  Table results = support::estimate_table({"level"}, {"smoothed", "sd_smoothed"});
  kalman::Likelihood likelihood{};
  support::NisCheck nis{};
  support::Refusals refused{};
};

Run filter_and_smooth(const Series& series, const Noise& noise) {
  const Log& log = series.log;
  kalman::Smoother smoother(series.start(noise));
  Run run;
  std::vector<Eigen::Vector2d> filtered;
  for (std::size_t row = series.first; row < log.rows(); ++row) {
    if (row > series.first) require(smoother.predict(), log, row);
    const auto result = smoother.update(series.reading(row), kalman::skip_missing);
    run.refused.note(result.status(), log, row);
    if (result.status() == kalman::Status::ok) run.likelihood.add(result);
    run.nis.add(result, row);
    filtered.emplace_back(smoother.filter().state()[0], smoother.filter().standard_deviations()[0]);
  }
  std::vector<kalman::Smoother<Filter>::Step> steps;
  require(smoother.smooth(steps), "smoothing");

  for (std::size_t row = 0; row < log.rows(); ++row) {
    if (row < series.first) {
      run.results.add_row(log.column(0)[row], Values(4, support::missing));
      continue;
    }
    const std::size_t k = row - series.first;
    run.results.add_row(log.column(0)[row], filtered[k], steps[k].state[0],
                        std::sqrt(steps[k].covariance(0, 0)));
  }
  return run;
}

// ---- The simulation, the summary and the plot

Log simulate(const support::Program& program) {
  constexpr double R = 100;
  constexpr double Q = 9;
  program.print("A simulated series of 300 steps, with R = %g and Q = %g\n", R, Q);
  support::Random random(program.seed());
  Log log("simulation", {"step", "value", "true_level"});
  double level = 100;
  for (int step = 0; step < 300; ++step) {
    log.add_simulated(step, level + random.normal(std::sqrt(R)), level);
    level += random.normal(std::sqrt(Q));
  }
  return log;
}

Noise fit(const support::Program& program, const Series& series) {
  support::Progress progress("fitting, runs", 0);
  std::uint64_t runs = 0;
  const auto found =
      kalman::fit_noise(first_guess(series), [&](const Noise& noise, kalman::Likelihood& total) {
        add_run(series, noise, total);
        progress.update(++runs);
      });
  if (found.status != kalman::Status::ok) {
    series.log.fail(series.first,
                    std::string("the fit cannot start: ") + kalman::to_string(found.status));
  }
  if (found.converged) {
    program.print("The fit converged; standard errors of R and Q: %.4g, %.4g\n",
                  found.standard_errors[0], found.standard_errors[1]);
  } else {
    program.print("The fit did not converge: R or Q may be 0, or the series too short to tell.\n");
  }
  return found.parameters;
}

void note_uneven_times(const support::Program& program, const Values& t) {
  for (std::size_t row = 2; row < t.size(); ++row) {
    if (std::abs((t[row] - t[row - 1]) - (t[1] - t[0])) <= 0.25 * (t[1] - t[0])) continue;
    program.print("The times are not evenly spaced; each row still counts as one step.\n");
    return;
  }
}

void report(support::Program& program, const Series& series, const Noise& noise, const Run& run) {
  const Log& log = series.log;
  const Table& results = run.results;
  program.print("R: %.8g\nQ: %.8g\n", noise[0], noise[1]);
  program.print("Log-likelihood: %.7f\n", run.likelihood.log_likelihood());
  program.print("Last filtered level and its sd: %.10g, %.7g\n", results["level"].back(),
                results["sd_level"].back());
  program.print("First smoothed level and its sd: %.10g, %.7g\n", results["smoothed"][series.first],
                results["sd_smoothed"][series.first]);
  const Values truth =
      program.has_input() ? Values(log.rows(), support::missing) : log["true_level"];
  if (!program.has_input()) {
    const auto error = [&](const Values& v) { return support::rms(support::difference(v, truth)); };
    support::print_values(
        program, "RMS error (raw, filtered, smoothed)",
        {error(log.column(1)), error(results["level"]), error(results["smoothed"])}, 3);
  }
  run.refused.print(program);
  support::print_verdict_and_hint(program, "NIS", run.nis, log);
  program.output(results, log);

  support::Figure figure("A local level", (program.has_input() ? program.input() : "simulated") +
                                              ", R = " + support::to_text(noise[0], 5) +
                                              ", Q = " + support::to_text(noise[1], 5));
  Values t = results["t"];
  std::string time_label = log.names()[0];
  if (log.times.dated) {
    for (std::size_t row = 0; row < t.size(); ++row) t[row] = log.times.between(0, row) / 86400;
    time_label = "days since " + log.times.written(0);
  }
  const auto draw = [&](const char* title, const std::string& name, support::Role role) {
    figure.panel(title, time_label, log.names()[1])
        .wide()
        .band("±2 sd", t, results[name], results["sd_" + name], 2, role)
        .points("readings", t, log.column(1), support::Role::reading)
        .line("truth", t, truth, support::Role::truth)
        .line("estimate", t, results[name], role);
  };
  draw("Filtered: from the readings so far", "level", support::Role::estimate);
  draw("Smoothed: from all the readings", "smoothed", support::Role::smoothed);
  program.plot(figure);
}

void example(support::Program& program) {
  std::string column;
  std::optional<double> R;
  std::optional<double> Q;
  std::optional<double> prior_variance;
  support::Flags& flags = program.flags();
  flags.text("column", column, "NAME", "the column of --input that holds the series");
  flags.number("r", R, {0, 1e100}, "variance of a reading; with --q, in place of the fit");
  flags.number("q", Q, {0, 1e100}, "variance of the level's change in one step");
  flags.number("prior-variance", prior_variance, {0, 1e100},
               "start from a level of 0 with this variance, not from the first value");
  program.parse();
  if (R.has_value() != Q.has_value())
    throw support::UsageError("give both --r and --q, or neither");
  if (!column.empty() && !program.has_input()) throw support::UsageError("--column needs --input");

  const Log log =
      program.has_input() ? support::read_series(program.source(), column) : simulate(program);
  Series series{log, 0, prior_variance};
  while (std::isnan(series.value(series.first))) {
    if (++series.first == log.rows()) log.fail(0, "the series has no values");
  }
  note_uneven_times(program, log.column(0));
  const Noise noise = R ? Noise(*R, *Q) : fit(program, series);
  report(program, series, noise, filter_and_smooth(series, noise));
}

}  // namespace

int main(int argc, char** argv) {
  return support::run(
      {"local_level",
       "Fits the reading noise R and the level's noise Q to a series, then filters and smooths "
       "its level.\n\n"
       "The output has t, level, sd_level, smoothed and sd_smoothed. Without times, the rows "
       "count from 1. No truth is read.",
       "a column of values, which may be empty, and perhaps one of times or dates; "
       "a row is a step, so the times are only labels"},
      argc, argv, example);
}
