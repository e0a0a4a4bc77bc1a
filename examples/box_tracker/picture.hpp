// The plot of the tracks.
//
//   program.plot(boxes::draw(subtitle, log, tracks, sd_height, truth));
#pragma once

#include <string>

#include "box.hpp"
#include "support/example.hpp"

namespace boxes {

/// A table for each id, with a row for each of its boxes. `up` is -y, so that a plot is upright.
inline std::map<double, support::Table> paths_of(const Video& video) {
  const support::Names columns{"frame", "x", "up", "height", "row"};
  std::map<double, support::Table> paths;
  for (const auto& [frame, all] : video) {
    for (const Box& box : all) {
      support::Table& path = paths.try_emplace(box.id, columns).first->second;
      path.add_row(frame, box.x(), -box.y(), box.height, box.row);
    }
  }
  return paths;
}

/// Draws the paths in so many colours from `role_of`, each colour as one line with gaps.
template <class RoleOf>
void draw_paths(support::Panel& panel, const std::string& label,
                const std::map<double, support::Table>& paths, const char* x, const char* y,
                std::size_t colours, const RoleOf& role_of) {
  std::vector<support::Table> lines(colours, support::Table({"x", "y"}));
  std::size_t count = 0;
  for (const auto& [id, path] : paths) {
    support::Table& line = lines[count++ % colours];
    for (std::size_t i = 0; i < path.rows(); ++i) line.add_row(path[x][i], path[y][i]);
    line.add_row(support::missing, support::missing);
  }
  for (std::size_t i = 0; i < colours; ++i) {
    panel.line(label, lines[i]["x"], lines[i]["y"], role_of(i));
  }
}

/// A box of `tracks` has the row of its detection, which is its place in `sd_height` too.
inline support::Figure draw(const std::string& subtitle, const support::Log& detections,
                            const Video& tracks, const support::Values& sd_height,
                            const Video& truth) {
  using support::Role;
  const auto paths = paths_of(tracks);
  const auto true_paths = paths_of(truth);
  support::Figure figure("Boxes in a video", subtitle);
  const auto draw_both = [&](support::Panel& panel, const char* x, const char* y) {
    draw_paths(panel, "truth", true_paths, x, y, 1, [](std::size_t) { return Role::truth; });
    draw_paths(panel, "estimates, coloured by track", paths, x, y, 6, support::nth_role);
  };
  draw_both(figure.panel("Centres", "x (pixels)", "-y (pixels)").equal_aspect().wide(), "x", "up");
  draw_both(figure.panel("Centres in x", "frame", "x (pixels)"), "frame", "x");
  if (paths.empty()) return figure;

  const auto& [id, longest] = *std::max_element(
      paths.begin(), paths.end(),
      [](const auto& a, const auto& b) { return a.second.rows() < b.second.rows(); });
  support::Values detected;
  support::Values sd;
  for (const double row : longest["row"]) {
    detected.push_back(detections["height"][static_cast<std::size_t>(row)]);
    sd.push_back(sd_height[static_cast<std::size_t>(row)]);
  }
  figure.panel("The longest track, " + support::to_fixed(id, 0), "frame", "height (pixels)")
      .band("±2 sd", longest["frame"], longest["height"], sd, 2, Role::estimate)
      .points("detections", longest["frame"], detected, Role::reading)
      .line("estimate", longest["frame"], longest["height"], Role::estimate);
  return figure;
}

}  // namespace boxes
