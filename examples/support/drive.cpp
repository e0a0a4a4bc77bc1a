#include "support/drive.hpp"

#include <cmath>
#include <utility>

#include "support/error.hpp"
#include "support/statistics.hpp"
#include "support/text.hpp"

namespace support {
namespace {

double largest(const Values& values) {
  double result = missing;
  for (const double value : values) result = std::fmax(result, value);
  return result;
}

Log read_positions(const Source& source, Columns columns, const Drive::OtherPositions& other) {
  Log log = read_log(source, columns.optional(other.angles, "deg").optional(other.lengths, "m"));
  other.to_metres(log);
  return log;
}

}  // namespace

Drive::Drive(Program& program) : program_(program) {
  program.flags().intervals("outage", outages_,
                            "withhold the fixes with A <= t < B, in seconds whatever the log's "
                            "unit; for dates, since 1970");
  program.input_flag("reference", reference_,
                     "measure the errors of --input against this track, interpolated linearly: "
                     "columns t, px, py and "
                     "perhaps pz, vx, vy, vz");
}

Log Drive::read_reference(const OtherPositions* other) const {
  // The reference may come from another logger, so its own header comes before --time-unit.
  Source source = program_.source();
  source.name = reference_;
  if (!source.time_unit.empty()) source.usual_time_unit = std::exchange(source.time_unit, "");
  Columns columns = Columns().time("t").optional({"pz"}, "m").optional({"vx", "vy", "vz"}, "m/s");
  if (other == nullptr) return read_log(source, columns.required({"px", "py"}, "m"));

  Log reference = read_positions(source, columns.optional({"px", "py"}, "m"), *other);
  for (std::size_t row = 0; row < reference.rows(); ++row) {
    if (std::isnan(reference["px"][row] + reference["py"][row]))
      reference.fail(row, "a reference needs px and py, or lat and lon, in every row");
  }
  return reference;
}

Log Drive::read(Columns inertial, const OtherPositions* other) const {
  const Names position{"px", "py", "pz"};
  const Names velocity{"vx", "vy", "vz"};
  Columns columns =
      other != nullptr ? inertial.optional(position, "m") : inertial.sensor(position, "m");
  columns.sensor(velocity, "m/s")
      .optional(followed_by({}, "true_", position), "m")
      .optional(followed_by({}, "true_", velocity), "m/s");
  Log log = other != nullptr ? read_positions(program_.source(), columns, *other)
                             : read_log(program_.source(), columns);
  if (reference_.empty()) return log;

  const Log reference = read_reference(other);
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
  if (outages_.empty()) return;
  const Values& t = log["t"];
  for (const std::string& name : states()) {
    Values fixes = log[name];
    for (std::size_t row = 1; row < fixes.size(); ++row) {
      for (const Interval& outage : outages_) {
        if (outage.contains(t[row])) fixes[row] = missing;
      }
    }
    log.set_column(name, std::move(fixes));
  }
}

void Drive::print_outage(const std::string& what, const Table& track, const Table& log) const {
  if (outages_.empty()) return;
  const Values error = errors(track, log, {"px", "py"});
  const Values& t = log["t"];
  Values ends;
  for (const Interval& outage : outages_) {
    const std::string name =
        outages_.size() == 1 ? "the outage"
                             : "the outage " + to_text(outage.begin) + ":" + to_text(outage.end);
    Values within;
    for (std::size_t row = 0; row < error.size(); ++row) {
      if (outage.contains(t[row])) within.push_back(error[row]);
    }
    if (within.empty()) program_.print("No row lies in %s.\n", name.c_str());
    if (std::isnan(rms(within))) continue;
    std::string label = what;
    label.append(" horizontal error in ").append(name).append(" (RMS, largest, at its end)");
    print_values(program_, label, {rms(within), largest(within), within.back()}, 3, "m");
    ends.push_back(within.back());
  }
  if (ends.size() < 2) return;
  print_values(program_, what + " horizontal error at the outages' ends (median, largest)",
               {median(ends), largest(ends)}, 3, "m");
}

Panel& Drive::shade(Panel& panel) const {
  for (const Interval& outage : outages_) panel.shade("outage", outage);
  return panel;
}

Panel& Drive::draw(Figure& figure, const Charts& charts) const {
  const Table& log = charts.log;
  charts.track(figure, "east (m)", "north (m)", "py", "px", {{"GNSS", log["py"]}, {"", log["px"]}});
  return shade(charts.error(figure, "North", "m", "px", {{"GNSS", log["px"]}}));
}

}  // namespace support
