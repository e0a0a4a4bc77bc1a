// Draws a panel's lines, points, bands and shading, and their samples in the legend.
//
//   draw_mark(svg, mark, x_axis, y_axis, 4000);
#pragma once

#include <cstddef>

#include "support/plot.hpp"
#include "support/plot/axis.hpp"
#include "support/plot/svg.hpp"

namespace support::plot {

/// Widens the extents to hold a mark; false if it has nothing to draw. Shading widens nothing.
bool measure(const Mark& mark, bool log_y, Extent& x, Extent& y);

/// Draws at most about `budget` points, which must be 20 or more.
void draw_mark(Svg& svg, const Mark& mark, const Axis& x, const Axis& y, std::size_t budget);

void draw_sample(Svg& svg, const Mark& mark, const Box& box);

}  // namespace support::plot
