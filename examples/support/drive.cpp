#include "support/drive.hpp"

#include <cmath>
#include <utility>

#include "support/error.hpp"
#include "support/statistics.hpp"

namespace support {

Drive::Drive(Program& program) : program_(program) {
  program.flags().interval("outage", outage_, "withhold the fixes with A <= t < B, s");
  program.input_flag("reference", reference_,
                     "measure the errors of --input against this track: columns t, px, py and "
                     "perhaps pz, vx, vy, vz");
}

Log Drive::read(Columns inertial) const {
  const Names position{"px", "py", "pz"};
  const Names velocity{"vx", "vy", "vz"};
  Log log = read_log(program_.source(), inertial.sensor(position, "m")
                                            .sensor(velocity, "m/s")
                                            .optional(followed_by({}, "true_", position), "m")
                                            .optional(followed_by({}, "true_", velocity), "m/s"));
  if (reference_.empty()) return log;

  // The reference may come from another logger, so its own header comes before --time-unit.
  Source source = program_.source();
  source.name = reference_;
  if (!source.time_unit.empty()) source.usual_time_unit = std::exchange(source.time_unit, "");
  const Log reference = read_log(source, Columns()
                                             .time("t")
                                             .required({"px", "py"}, "m")
                                             .optional({"pz"}, "m")
                                             .optional(velocity, "m/s"));
  for (const std::string& name : states()) {
    Values truth = log["t"];
    for (double& value : truth) value = interpolate(reference["t"], reference[name], value);
    log.set_column("true_" + name, std::move(truth));
  }
  if (!log.has_values("true_px")) reference.fail(0, "its times cover no row of the input");
  return log;
}

void Drive::withhold_fixes(Log& log) const {
  if (!reference_.empty() && !program_.has_input()) throw UsageError("--reference needs --input");
  if (outage_.empty()) return;
  const Values& t = log["t"];
  for (const std::string& name : states()) {
    Values fixes = log[name];
    for (std::size_t row = 1; row < fixes.size(); ++row) {
      if (outage_.contains(t[row])) fixes[row] = missing;
    }
    log.set_column(name, std::move(fixes));
  }
}

void Drive::print_outage(const std::string& what, const Table& track, const Table& log) const {
  if (outage_.empty()) return;
  const Values error = errors(track, log, {"px", "py"});
  const Values& t = log["t"];
  Rms within;
  bool met = false;
  double largest = 0;
  double last = missing;
  for (std::size_t row = 0; row < error.size(); ++row) {
    if (!outage_.contains(t[row])) continue;
    met = true;
    within.add(error[row]);
    largest = std::fmax(largest, error[row]);
    last = error[row];
  }
  if (!met) program_.print("No row lies in the outage.\n");
  if (within.count() == 0) return;
  print_values(program_, what + " horizontal error in the outage (RMS, largest, at its end)",
               {within.value(), largest, last}, 3, "m");
}

Panel& Drive::draw(Figure& figure, const Charts& charts) const {
  const Table& log = charts.log;
  charts.track(figure, "east (m)", "north (m)", "py", "px", {{"GNSS", log["py"]}, {"", log["px"]}});
  return charts.error(figure, "North", "m", "px", {{"GNSS", log["px"]}}).shade("outage", outage_);
}

}  // namespace support
