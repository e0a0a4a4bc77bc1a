// What ins_gnss and strapdown_ins share: a log of GNSS fixes in north-east-down axes, outages, a
// reference track, and the errors against it.
#pragma once

#include "support/read.hpp"
#include "support/report.hpp"

namespace support {

class Drive {
 public:
  /// Position, then velocity: the columns of a fix, and the first states of both filters.
  static Names states() { return {"px", "py", "pz", "vx", "vy", "vz"}; }

  /// Declares --outage and --reference.
  explicit Drive(Program& program);

  /// Another way to give positions: its columns, and what fills px, py and pz from them.
  struct OtherPositions {
    Columns::Names angles;
    Columns::Names lengths;
    std::function<void(Log&)> to_metres;
  };

  /// Reads --input, which has these columns and the fixes. The truth is --reference.
  Log read(Columns inertial, const OtherPositions* other = nullptr) const;

  /// Empties the fixes in the outages. Those of the first row stay, since they start the filter.
  void withhold_fixes(Log& log) const;

  /// Prints the horizontal error of a track in each outage, if the truth is known.
  void print_outage(const std::string& what, const Table& track, const Table& log) const;

  /// Adds the panels of the track and of the north error; the latter is returned.
  Panel& draw(Figure& figure, const Charts& charts) const;

  /// Marks the outages on a panel over time.
  Panel& shade(Panel& panel) const;

 private:
  Log read_reference(const OtherPositions* other) const;

  const Program& program_;
  std::vector<Interval> outages_;
  std::string reference_;
};

}  // namespace support
