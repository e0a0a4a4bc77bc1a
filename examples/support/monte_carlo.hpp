// The real error beside the filter's own sd, step by step over many runs.
//
//   support::MonteCarlo runs({"px", "vx"});
//   runs.add(results, log);  // for each run; report.hpp has the names of the columns
//   runs.panel(figure, "Position", "m", "px", t);
#pragma once

#include "support/report.hpp"
#include "support/statistics.hpp"

namespace support {

class MonteCarlo {
 public:
  explicit MonteCarlo(const Names& states);

  void add(const Table& results, const Table& log);

  /// Prints the RMS error and the filter's RMS sd of each state at the last step.
  void print(const Program& program) const;

  /// Both for one state, over time.
  Panel& panel(Figure& figure, const std::string& what, const std::string& unit,
               const std::string& name, const Values& t) const;

 private:
  Names states_;
  std::vector<StepRms> actual_;
  std::vector<StepRms> estimated_;
  int runs_ = 0;
};

}  // namespace support
