// The table of estimates, the summary and the plot.
#pragma once

#include "strapdown_ins/start.hpp"

namespace navigator {

inline Names gyro_biases() { return {"bgx", "bgy", "bgz"}; }
inline Names angles() { return {"roll", "pitch", "yaw"}; }

/// An estimate for each row of a log.
struct Track {
  Table states = support::estimate_table(support::followed_by(
      Drive::states(), "", {"rx", "ry", "rz", "bax", "bay", "baz", "bgx", "bgy", "bgz"}));
  Table attitudes{{"roll", "pitch", "yaw", "sd_heading"}};

  /// While `blind`, x has one of many headings that fit as well, and its sd must say so.
  void add(double t, const State<double>& x, Covariance P, bool blind, const Settings& settings) {
    const Vector3 doubt = doubt_up_to(blind ? any_heading : 0, x, P);
    P.block<3, 3>(attitude, attitude) += doubt * doubt.transpose();
    const auto& [R, v, p] = x.pose;
    const kalman::Matrix<double, 3> C = R.matrix();
    const auto sd = [&](Row row) -> Vector3 { return P.diagonal().segment<3>(row).cwiseSqrt(); };
    // From the body's axes to the world's: C P C'.
    const auto world_sd = [&](Row row) -> Vector3 {
      return (C * P.block<3, 3>(row, row) * C.transpose()).diagonal().cwiseAbs().cwiseSqrt();
    };
    states.add_row(t, p, v, R.log(), settings.flipped(x.accel_bias), settings.flipped(x.gyro_bias),
                   world_sd(position), world_sd(velocity), sd(attitude), sd(accel_bias),
                   sd(gyro_bias));
    const Vector3 ypr = R.yaw_pitch_roll();
    attitudes.add_row(ypr[2], ypr[1], ypr[0], std::sqrt(heading_variance(x, P)));
  }

  void reverse() {
    for (Table* table : {&states, &attitudes}) {
      for (const std::string& name : table->names())
        table->set_column(name, {(*table)[name].rbegin(), (*table)[name].rend()});
    }
  }
};

class Run {
 public:
  Track filtered;
  std::optional<Track> smoothed;
  support::NisCheck nis;
  support::Refusals refused;
  Table fits{{"t", "used", "gated"}};  // each fix's NIS over its degrees of freedom
  int gated = 0;
  double misfit = 0;  // the sum of log(1 + that), in which no outlier weighs much

  explicit Run(const Settings& settings)
      : gate_(settings.gate ? kalman::Gate::probability(*settings.gate) : kalman::Gate()) {}

  /// A filter that has gone astray gates the very fixes that would bring it back. So after five
  /// in a row outside it, the gate stands open, until a fix fits again.
  kalman::Gate gate() const { return outside_ < 5 ? gate_ : kalman::Gate(); }

  void count(const kalman::UpdateResult<double, 6>& result, const Log& log, std::size_t row) {
    refused.note(result.status(), log, row);
    if (result.dof() == 0) return;
    const double ratio = result.nis() / result.dof();
    // The first fix placed the guess, so its fit says nothing.
    if (!std::exchange(started_, true) && result) return;
    nis.add(result, row);
    fits.add_row(log["t"][row], result ? ratio : support::missing,
                 result ? support::missing : ratio);
    misfit += std::log1p(ratio);
    gated += int{!result};
    outside_ = gate_.admits(result.nis(), result.dof()) ? 0 : outside_ + 1;
  }

 private:
  kalman::Gate gate_;
  int outside_ = 0;
  bool started_ = false;
};

inline Values last(const Table& table, const Names& names, double unit = 1) {
  Values values;
  for (const std::string& name : names) values.push_back(table[name].back() / unit);
  return values;
}

inline void print_summary(const support::Program& program, const Settings& settings,
                          const Drive& drive, const Log& log, const Run& run) {
  const Table& states = run.filtered.states;
  const Names plane{"px", "py"};
  support::print_last(program, states, Drive::states());
  support::print_values(program, "Last roll, pitch, yaw",
                        last(run.filtered.attitudes, angles(), degree), 2, "degrees");
  const double heading_sd = run.filtered.attitudes["sd_heading"].back() / degree;
  support::print_values(program, "Last heading sd", {heading_sd}, 2, "degrees");
  if (heading_sd > 30) {
    program.print("The heading is unknown: it shows only while the vehicle speeds up or turns.\n");
  }
  support::print_values(program, "Accelerometer bias", last(states, {"bax", "bay", "baz"}), 4,
                        "m/s^2");
  support::print_values(program, "Gyro bias", last(states, gyro_biases()), 5, "rad/s");
  if (!program.has_input()) {
    support::print_values(program, "True gyro bias",
                          last(log, support::followed_by({}, "true_", gyro_biases())), 5, "rad/s");
  }
  support::print_errors(program, "Horizontal", "m", support::errors(log, log, plane),
                        support::errors(states, log, plane));
  drive.print_outage("Filtered", states, log);
  if (run.smoothed && log.has_values("true_px")) {
    support::print_values(program, "Smoothed horizontal RMS error",
                          {support::rms(support::errors(run.smoothed->states, log, plane))}, 3,
                          "m");
    drive.print_outage("Smoothed", run.smoothed->states, log);
  }
  if (settings.gate) program.print("Fixes gated: %d\n", run.gated);
  run.refused.print(program);
  support::print_verdict_and_hint(program, "NIS", run.nis, log);
}

inline void print_places(const support::Program& program, const kalman::LocalFrame& frame,
                         const Table& states) {
  const auto print = [&](const char* label, const kalman::Geodetic& place) {
    program.print("%s (lat, lon, alt): %.8f, %.8f, %.3f\n", label, place.latitude_deg,
                  place.longitude_deg, place.height);
  };
  print("Origin", frame.origin());
  print("Last place",
        frame.to_geodetic(states.get<Vector3>(states.rows() - 1, {"px", "py", "pz"})));
}

inline Table output_of(const Run& run) {
  const Track& best = run.smoothed ? *run.smoothed : run.filtered;
  Table table = best.states;
  for (const std::string& name : run.smoothed ? Drive::states() : Names()) {
    table.set_column("filtered_" + name, run.filtered.states[name]);
  }
  for (const std::string& name : angles()) table.set_column(name, best.attitudes[name]);
  return table;
}

/// In degrees, with a gap where the angle wraps.
inline Values in_degrees(const Values& radians) {
  Values result = radians;
  for (std::size_t row = 0; row < result.size(); ++row) {
    const bool wraps = row > 0 && std::abs(radians[row] - radians[row - 1]) > support::pi;
    result[row] = wraps ? support::missing : radians[row] / degree;
  }
  return result;
}

/// Scaled to the second half of the run, since the first guesses are far wider.
inline void draw_biases(support::Figure& figure, const Log& log, const Table& states, bool known) {
  support::Panel& panel = figure.panel("Gyro bias, ±2 sd", "time (s)", "bias (rad/s)");
  double low = support::missing;
  double high = support::missing;
  for (std::size_t axis = 0; axis < 3; ++axis) {
    const std::string name = gyro_biases()[axis];
    const Values &bias = states[name], &sd = states["sd_" + name];
    panel.band("", states["t"], bias, sd, 2, support::nth_role(axis))
        .line("about " + name.substr(2), states["t"], bias, support::nth_role(axis));
    if (known) panel.level("truth", log["true_" + name][0], support::Role::truth);
    for (std::size_t row = bias.size() / 2; row < bias.size(); ++row) {
      low = std::fmin(low, bias[row] - 3 * sd[row]);
      high = std::fmax(high, bias[row] + 3 * sd[row]);
    }
  }
  if (low < high) panel.y_range(low - (high - low) / 4, high + (high - low) / 4);
}

inline support::Figure draw(const support::Program& program, const Drive& drive, const Log& log,
                            const Run& run) {
  using support::Role;
  const Table &states = run.filtered.states, &attitudes = run.filtered.attitudes;
  const Values& t = states["t"];
  support::Figure figure("Strapdown inertial navigation with GNSS",
                         program.has_input() ? program.input() : "simulated");
  support::Charts charts{log, states};
  if (program.has_input()) charts.truth_label = "reference";
  support::Panel& north = drive.draw(figure, charts);
  if (run.smoothed) {
    const Values& origin = log.has_values("true_px") ? log["true_px"] : states["px"];
    north.line("smoothed", t, support::difference(run.smoothed->states["px"], origin),
               Role::smoothed);
  }
  figure.panel("Roll and pitch", "time (s)", "angle (degrees)")
      .line("roll", t, in_degrees(attitudes["roll"]), support::nth_role(0))
      .line("pitch", t, in_degrees(attitudes["pitch"]), support::nth_role(1));
  const Values yaw = in_degrees(attitudes["yaw"]);
  figure.panel("Yaw", "time (s)", "angle from north (degrees)")
      .band("±2 sd", t, yaw, in_degrees(attitudes["sd_heading"]), 2, Role::estimate)
      .line("estimate", t, yaw, Role::estimate)
      .y_range(-190, 190);
  draw_biases(figure, log, states, !program.has_input());
  drive.shade(figure.panel("NIS of each fix", "time (s)", "NIS per component"))
      .points("used", run.fits["t"], run.fits["used"], Role::reading)
      .points("gated", run.fits["t"], run.fits["gated"], Role::baseline)
      .level("expected", 1)
      .log_y();
  return figure;
}

}  // namespace navigator
