#include "support/report.hpp"

#include <cmath>

#include "support/statistics.hpp"
#include "support/text.hpp"

namespace support {
namespace {

Role sensor_role(std::size_t index) {
  return index == 0 ? Role::reading : index == 1 ? Role::second_reading : Role::third_reading;
}

// Shows all the values with room for the usual band, but not for that of a vague start.
void fit_range(Panel& panel, const std::vector<const Values*>& series, double usual_sd) {
  double low = missing;
  double high = missing;
  for (const Values* values : series) {
    for (const double value : *values) {
      low = std::fmin(low, value);
      high = std::fmax(high, value);
    }
  }
  const double margin = 3 * usual_sd + 0.03 * (high - low);
  if (std::isfinite(margin) && low - margin < high + margin)
    panel.y_range(low - margin, high + margin);
}

}  // namespace

Names followed_by(Names names, const std::string& prefix, const Names& more) {
  for (const std::string& name : more) names.push_back(prefix + name);
  return names;
}

Table estimate_table(const Names& states, const Names& more) {
  return Table(followed_by(followed_by(followed_by({"t"}, "", states), "sd_", states), "", more));
}

Values errors(const Table& track, const Table& log, const Names& names) {
  Values lengths(track.rows(), 0.0);
  for (const std::string& name : names) {
    const Values error = difference(track[name], log["true_" + name]);
    for (std::size_t row = 0; row < lengths.size(); ++row) lengths[row] += error[row] * error[row];
  }
  for (double& length : lengths) length = std::sqrt(length);
  return lengths;
}

void print_values(const Program& program, const std::string& label, const Values& values,
                  int decimals, const std::string& unit) {
  Names texts;
  for (const double value : values) {
    texts.push_back(std::isnan(value) ? "unknown" : to_fixed(value, decimals));
  }
  program.print("%s: %s%s%s\n", label.c_str(), join(texts, ", ").c_str(), unit.empty() ? "" : " ",
                unit.c_str());
}

void print_last(const Program& program, const Table& results, const Names& states) {
  const auto last = [&](const std::string& prefix) {
    Values values;
    for (const std::string& name : states) values.push_back(results[prefix + name].back());
    return values;
  };
  print_values(program, "Last state (" + join(states, ", ") + ")", last(""), 7);
  print_values(program, "Last sd", last("sd_"), 7);
}

void print_errors(const Program& program, const std::string& what, const std::string& unit,
                  const Values& raw, const Values& filtered) {
  if (std::isnan(rms(filtered))) return;
  print_values(program, what + " RMS error (raw, filtered)", {rms(raw), rms(filtered)}, 3, unit);
}

Panel& Charts::state(Figure& figure, const std::string& title, const std::string& y_label,
                     const std::string& name, const std::vector<Readings>& sensors) const {
  Panel& panel = figure.panel(title, time_label, y_label);
  panel.band("±2 sd", t, results[name], results["sd_" + name], 2, Role::estimate);
  std::vector<const Values*> shown{&results[name], &log["true_" + name]};
  for (std::size_t i = 0; i < sensors.size(); ++i) {
    panel.points(sensors[i].label, t, sensors[i].values, sensor_role(i));
    shown.push_back(&sensors[i].values);
  }
  fit_range(panel, shown, median(results["sd_" + name]));
  return panel.line(truth_label, t, log["true_" + name], Role::truth)
      .line("estimate", t, results[name], Role::estimate);
}

Panel& Charts::error(Figure& figure, const std::string& what, const std::string& unit,
                     const std::string& name, const std::vector<Readings>& sensors) const {
  const bool known = log.has_values("true_" + name);
  const Values& origin = known ? log["true_" + name] : results[name];
  const Values estimate = difference(results[name], origin);
  Panel& panel = figure.panel(what + ", less the " + (known ? truth_label : "estimate"), time_label,
                              (known ? "error (" : "difference (") + unit + ")");
  panel.band("±2 sd", t, estimate, results["sd_" + name], 2, Role::estimate);
  for (std::size_t i = 0; i < sensors.size(); ++i) {
    panel.points(sensors[i].label, t, difference(sensors[i].values, origin), sensor_role(i));
  }
  if (known) panel.line(truth_label, t, difference(origin, origin), Role::truth);
  return panel.line("estimate", t, estimate, Role::estimate);
}

Panel& Charts::track(Figure& figure, const std::string& x_label, const std::string& y_label,
                     const std::string& x, const std::string& y,
                     const std::vector<Readings>& sensors) const {
  Panel& panel = figure.panel("Track", x_label, y_label).equal_aspect();
  for (std::size_t i = 0; i + 1 < sensors.size(); i += 2) {
    panel.points(sensors[i].label, sensors[i].values, sensors[i + 1].values, sensor_role(i / 2));
  }
  return panel.line(truth_label, log["true_" + x], log["true_" + y], Role::truth)
      .line("estimate", results[x], results[y], Role::estimate);
}

}  // namespace support
