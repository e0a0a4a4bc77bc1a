// Figures of one or more panels, as SVG.
//
//   support::Figure figure("A robot on a track", "RMS error 0.07 m");
//   figure.panel("Position", "time (s)", "position (m)")
//       .band("2 sd", t, estimate, sd, 2, support::Role::estimate)
//       .points("GNSS", t, gnss, support::Role::reading)
//       .line("truth", t, truth, support::Role::truth)
//       .line("estimate", t, estimate, support::Role::estimate);
//   program.plot(figure);
//
// Marks are drawn in the order given, over any map and shading. NaN is a gap in a line or band and
// no point. A mark gets no legend entry if it has no label, repeats one, or has nothing to draw.
// Long series are thinned, keeping their extremes, so that a file stays under about 1 MB.
#pragma once

#include <deque>
#include <optional>
#include <string>
#include <vector>

#include "support/interval.hpp"
#include "support/table.hpp"

namespace support {

/// What a mark stands for, which sets its colour. The colours are Okabe and Ito's, chosen to stay
/// distinct under colour blindness.
enum class Role {
  truth,           ///< black
  reading,         ///< orange
  estimate,        ///< blue
  second_reading,  ///< purple
  third_reading,   ///< sky blue
  smoothed,        ///< green
  baseline,        ///< vermilion: what the filter is compared with
  guide,           ///< grey: limits and context
};

/// Colours for things of equal standing, such as axes, models or targets. They repeat after six.
Role nth_role(std::size_t index);

namespace plot {

enum class Shape { line, dashed, points, band, level, shade };

struct Mark {
  Shape shape;
  std::string label;
  Role role;
  std::vector<double> x;      // a shade has its two ends; a level has none
  std::vector<double> y;      // a band's lower edge; a level has one; a shade has none
  std::vector<double> upper;  // a band's upper edge
};

struct HeightMap {
  std::string label;
  Grid grid;
  double cell_x;
  double cell_y;
};

/// All that a panel shows.
struct Content {
  std::string title;
  std::string x_label;
  std::string y_label;
  std::vector<Mark> marks;
  std::optional<HeightMap> map;
  std::optional<Interval> x_range;
  std::optional<Interval> y_range;
  bool equal_aspect = false;
  bool log_y = false;
  bool wide = false;
};

}  // namespace plot

class Panel {
 public:
  using Values = std::vector<double>;

  Panel& line(const std::string& label, const Values& x, const Values& y, Role role);
  Panel& dashed(const std::string& label, const Values& x, const Values& y, Role role);
  Panel& points(const std::string& label, const Values& x, const Values& y, Role role);
  /// centre +- multiple * sd.
  Panel& band(const std::string& label, const Values& x, const Values& centre, const Values& sd,
              double multiple, Role role);
  /// +- multiple * sd around zero, for a plot of errors.
  Panel& band(const std::string& label, const Values& x, const Values& sd, double multiple,
              Role role);
  /// A dashed horizontal line across the panel.
  Panel& level(const std::string& label, double y, Role role = Role::guide);
  /// A shaded stretch of x, such as an outage. An empty interval draws nothing.
  Panel& shade(const std::string& label, Interval x);
  /// Shaded relief, with the cell in row j, column i at (i cell_x, j cell_y). Implies
  /// equal_aspect().
  Panel& height_map(const std::string& label, const Grid& heights, double cell_x, double cell_y);

  /// One unit is as long in x as in y, as on a map. The panel is also taller.
  Panel& equal_aspect();
  /// Values that are not positive become gaps.
  Panel& log_y();
  /// Shows this range in place of one that fits all the data.
  Panel& x_range(double low, double high);
  Panel& y_range(double low, double high);
  /// Takes a whole row of the figure.
  Panel& wide();

 private:
  friend class Figure;
  Panel& add(plot::Mark mark);

  plot::Content content_;
};

/// Panels fill rows of two. One that is left alone in its row takes all of it.
class Figure {
 public:
  explicit Figure(std::string title, std::string subtitle = "");

  /// Adds a panel; the reference stays valid. Put the units in the labels: "time (s)".
  Panel& panel(const std::string& title, const std::string& x_label, const std::string& y_label);

  std::string svg() const;

 private:
  std::string title_;
  std::string subtitle_;
  std::deque<Panel> panels_;
};

}  // namespace support
