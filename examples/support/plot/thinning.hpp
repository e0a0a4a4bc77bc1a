// Cuts a long series, already in pixels, down to a budget of points while keeping its extremes.
// A series within its budget is kept whole.
//
//   for (const Stroke& stroke : thin_line(points, 4000)) draw(stroke);
#pragma once

#include <cstddef>
#include <vector>

#include "support/plot/svg.hpp"

namespace support::plot {

/// Points that are joined.
using Stroke = std::vector<Point>;

/// The parts of a line between its gaps, which are points with a NaN.
std::vector<Stroke> thin_line(const std::vector<Point>& points, std::size_t budget);

/// Dots: the outermost four, and one from each square of the finest mesh that meets the budget.
std::vector<Point> thin_dots(const std::vector<Point>& points, std::size_t budget);

/// Outlines that enclose the parts of a band between its gaps. The edges share their x.
std::vector<Stroke> thin_band(const std::vector<Point>& top, const std::vector<Point>& bottom,
                              std::size_t budget);

}  // namespace support::plot
