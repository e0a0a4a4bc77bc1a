// Where the examples' plumbing meets the filters: refused steps and verdicts.
//
//   support::require(kf.predict(motion), log, row);  // or throws "FILE:LINE: cause"
//   nis.add(support::require(kf.update(gps, z), log, row));
#pragma once

#include <kalman/tuning/consistency.hpp>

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

/// The same for an update, which is handed on. A gated reading is no error.
template <int Size>
kalman::UpdateResult<double, Size> require(const kalman::UpdateResult<double, Size>& result,
                                           const Log& log, std::size_t row) {
  if (result.status() != kalman::Status::gated) require(result.status(), log, row);
  return result;
}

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

}  // namespace support
