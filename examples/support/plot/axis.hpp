// An axis: its range, the way from values to pixels, and round ticks.
//
//   const Axis x{extent.padded(0.05), false, box.x, box.right()};
//   for (const Tick& tick : x.ticks(80).marks) draw(x.pixel_at(tick.position), tick.label);
#pragma once

#include <limits>
#include <string>
#include <vector>

#include "support/interval.hpp"

namespace support::plot {

/// A value as an axis measures it: itself or its log10, kept far from overflow. NaN if it has no
/// place on the axis.
double position(double value, bool log);

/// The least range that holds some positions.
struct Extent {
  double low = std::numeric_limits<double>::infinity();
  double high = -std::numeric_limits<double>::infinity();

  /// Ignores NaN.
  void include(double value);
  bool empty() const { return low > high; }
  /// Widened at each end by this share, and never empty or a single point.
  Interval padded(double share) const;
};

struct Tick {
  double position;
  std::string label;
};

struct Ticks {
  std::vector<Tick> marks;
  std::string offset;  ///< what to add to the labels, if they would be too long in full
};

struct Axis {
  Interval range;  ///< in positions
  bool log;
  double first_pixel;
  double last_pixel;

  double pixel_at(double place) const;
  /// NaN for a value that has no place.
  double pixel(double value) const { return pixel_at(position(value, log)); }
  /// Ticks about `spacing` pixels apart.
  Ticks ticks(double spacing) const;
};

}  // namespace support::plot
