// Where the examples' plumbing meets the filters: refused steps and verdicts.
//
//   support::require(kf.predict(motion), log, row);  // or throws "FILE:LINE: cause"
//   nis.add(refused.note(kf.update(gps, z), log, row), row);  // a refused reading is left out
#pragma once

#include <algorithm>
#include <kalman/tuning/local_consistency.hpp>

#include "support/example.hpp"

namespace support {

inline constexpr double pi = 3.14159265358979323846;

/// Throws unless the step was applied.
inline void require(kalman::Status status, const std::string& what) {
  if (status != kalman::Status::ok) throw Error(what + ": " + kalman::to_string(status));
}

/// The same for a step on a row of a log; the message has its file and line.
inline void require(kalman::Status status, const Log& log, std::size_t row) {
  if (status == kalman::Status::ok) return;
  log.fail(row, std::string("the filter refused this row: ") + kalman::to_string(status));
}

/// Counts the readings that the filter refused. A refusal changes nothing, so the run goes on.
class Refusals {
 public:
  /// A gated reading is no refusal.
  void note(kalman::Status status, const Log& log, std::size_t row) {
    if (status == kalman::Status::ok || status == kalman::Status::gated || count_++ > 0) return;
    first_line_ = log.line(row);
    first_cause_ = status;
  }

  /// The same for an update's result, which is handed on.
  template <int Size>
  kalman::UpdateResult<double, Size> note(const kalman::UpdateResult<double, Size>& result,
                                          const Log& log, std::size_t row) {
    note(result.status(), log, row);
    return result;
  }

  /// Prints nothing if there were none.
  void print(const Program& program, const char* what = "Readings") const {
    if (count_ == 0) return;
    program.print("%s refused and left out: %zu, the first on line %zu: %s\n", what, count_,
                  first_line_, kalman::to_string(first_cause_));
  }

 private:
  std::size_t count_ = 0;
  std::size_t first_line_ = 0;
  kalman::Status first_cause_ = kalman::Status::ok;
};

/// The cells, with 0 for an empty one.
template <int Size>
kalman::Vector<double, Size> or_zero(kalman::Vector<double, Size> cells) {
  for (double& cell : cells) cell = std::isnan(cell) ? 0 : cell;
  return cells;
}

/// Says in words whether the filter's sd matches what happened. `source` names the evidence.
inline void print_verdict(const Program& program, const char* source,
                          const kalman::Consistency& check) {
  program.print("Consistency (%s): %s", source, kalman::to_string(check.verdict()));
  if (check.dof() > 0) {
    program.print("; real over expected variance %.3g, bounds %.3g to %.3g", check.ratio(),
                  check.lower_bound(), check.upper_bound());
  }
  program.print("\n");
}

/// The NIS of one run, in all and over every ten updates in a row.
class NisCheck {
 public:
  static constexpr int window = 10;

  template <int Size>
  void add(const kalman::UpdateResult<double, Size>& result, std::size_t row) {
    check_.add(result);
    rows_.resize(static_cast<std::size_t>(check_.count()), row);
  }

  const kalman::Consistency& overall() const { return check_.overall(); }

  /// Names the most overconfident stretch by its times, in a run that is longer than one.
  void print_worst(const Program& program, const char* source, const Log& log) const {
    if (check_.count() <= window) return;
    const kalman::WindowedConsistency::Stretch worst = check_.worst();
    const Names& names = log.names();
    const Values& t = std::count(names.begin(), names.end(), "t") > 0 ? log["t"] : log.column(0);
    const auto time = [&](std::int64_t sample) {
      const std::size_t row = rows_[static_cast<std::size_t>(sample)];
      return log.times.empty() ? to_text(t[row], 10) : printable(log.times.written(row));
    };
    program.print(
        "Worst stretch (%s): %s; t from %s to %s, real over expected variance %.3g, bound %.3g\n",
        source, kalman::to_string(worst.check.verdict()), time(worst.begin).c_str(),
        time(worst.end - 1).c_str(), worst.check.ratio(), worst.check.upper_bound());
    if (worst.check.verdict() == kalman::Verdict::overconfident &&
        overall().verdict() != kalman::Verdict::overconfident) {
      program.print(
          "The whole run's verdict hides that stretch. Do not lower the noise: look at the log "
          "there.\n");
    }
  }

 private:
  kalman::WindowedConsistency check_{window};
  std::vector<std::size_t> rows_;  // of each sample
};

/// The verdict, and a hint if a file's errors are too large for bad tuning to explain.
inline void print_verdict_and_hint(const Program& program, const char* source,
                                   const kalman::Consistency& check) {
  constexpr double very_large = 25;
  print_verdict(program, source, check);
  if (!program.has_input() || check.dof() == 0 || check.ratio() <= very_large) return;
  program.print(
      "Hint: the errors are %.3g times their expected size. Check the units of the times and "
      "readings, and the order and signs of the axes.\n",
      std::sqrt(check.ratio()));
}

/// The same for a run over a log, and then its worst stretch.
inline void print_verdict_and_hint(const Program& program, const char* source,
                                   const NisCheck& check, const Log& log) {
  print_verdict_and_hint(program, source, check.overall());
  check.print_worst(program, source, log);
}

}  // namespace support
