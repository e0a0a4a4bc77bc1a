// The summary lines and panels that the examples have in common.
//
// They rest on one naming rule. For a state called px, the results hold px and sd_px, and the log
// holds true_px, which is empty where the truth is not known. Both tables have the same rows.
#pragma once

#include <string>
#include <vector>

#include "support/plot.hpp"
#include "support/program.hpp"
#include "support/table.hpp"

namespace support {

using Names = std::vector<std::string>;
using Values = std::vector<double>;

/// `names`, followed by each of `more` behind `prefix`.
Names followed_by(Names names, const std::string& prefix, const Names& more);

/// An empty table with the columns t, the states, sd_ of each state, and `more`.
Table estimate_table(const Names& states, const Names& more = {});

/// Row by row, how far these columns of `track` lie from their true_ columns in `log`.
Values errors(const Table& track, const Table& log, const Names& names);

/// Prints "label: 1.0, 2.0 unit" with so many decimals.
void print_values(const Program& program, const std::string& label, const Values& values,
                  int decimals, const std::string& unit = "");

/// Prints the last row's states and their sds.
void print_last(const Program& program, const Table& results, const Names& states);

/// Prints the RMS of the errors of the readings and of the estimate, if the truth is known.
void print_errors(const Program& program, const std::string& what, const std::string& unit,
                  const Values& raw, const Values& filtered);

/// One sensor's readings of a state, row by row.
struct Readings {
  std::string label;
  Values values;
};

/// Draws one run. The tables must outlive it.
struct Charts {
  const Table& log;
  const Table& results;
  Values t = results["t"];
  std::string time_label = "time (s)";
  std::string truth_label = "truth";

  /// A state over time: truth, readings, estimate and band.
  Panel& state(Figure& figure, const std::string& title, const std::string& y_label,
               const std::string& name, const std::vector<Readings>& sensors) const;

  /// The same less the truth, which shows a band that is thin beside the state's own range. Where
  /// no truth is known, it is less the estimate.
  Panel& error(Figure& figure, const std::string& what, const std::string& unit,
               const std::string& name, const std::vector<Readings>& sensors) const;

  /// The track in the plane of the states `x` and `y`. The sensors come in pairs, x then y.
  Panel& track(Figure& figure, const std::string& x_label, const std::string& y_label,
               const std::string& x, const std::string& y,
               const std::vector<Readings>& sensors) const;
};

}  // namespace support
