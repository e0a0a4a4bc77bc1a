// What ins_gnss and strapdown_ins share: a log of GNSS fixes in north-east-down axes, an outage, a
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

  /// Reads --input, which has these columns and the fixes. The truth is --reference.
  Log read(Columns inertial) const;

  /// Empties the fixes in the outage. Those of the first row stay, since they start the filter.
  void withhold_fixes(Log& log) const;

  /// Prints the horizontal error of a track in the outage, if there is one and the truth is known.
  void print_outage(const std::string& what, const Table& track, const Table& log) const;

  /// Adds the panels of the track and of the north error; the latter is returned.
  Panel& draw(Figure& figure, const Charts& charts) const;

  const Interval& outage() const { return outage_; }

 private:
  const Program& program_;
  Interval outage_;
  std::string reference_;
};

}  // namespace support
