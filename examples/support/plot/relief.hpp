// Draws a height map as an embedded picture: pale colours by height, lit from the north-west.
//
//   draw_relief(svg, map, x_axis, y_axis);
#pragma once

#include <string>

#include "support/plot.hpp"
#include "support/plot/axis.hpp"
#include "support/plot/svg.hpp"

namespace support::plot {

/// Widens the extents to hold the map.
void measure(const HeightMap& map, Extent& x, Extent& y);

void draw_relief(Svg& svg, const HeightMap& map, const Axis& x, const Axis& y);

/// For the legend: the colours from lowest to highest, and the label with those two heights.
void draw_relief_sample(Svg& svg, const Box& box);
std::string relief_label(const HeightMap& map);

}  // namespace support::plot
