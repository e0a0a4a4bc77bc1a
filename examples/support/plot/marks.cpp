#include "support/plot/marks.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "support/plot/thinning.hpp"

namespace support::plot {
namespace {

const char* colour(Role role) {
  constexpr std::array colours{"#1a1a1a", "#e69f00", "#0072b2", "#cc79a7",
                               "#56b4e9", "#009e73", "#d55e00", "#7d8590"};
  return colours.at(static_cast<std::size_t>(role));
}

/// Dots shrink and fade as they crowd.
std::string dot_style(Role role, std::size_t count) {
  const double size = count <= 150 ? 5 : count <= 800 ? 3.6 : 2.8;
  return stroke(colour(role), size) + attribute("stroke-opacity", count <= 150 ? 0.9 : 0.7);
}

std::string style(const Mark& mark) {
  switch (mark.shape) {
    case Shape::line:
      return stroke(colour(mark.role), mark.role == Role::truth ? 1.3 : 1.7);
    case Shape::dashed:
      return stroke(colour(mark.role), 1.6) + attribute("stroke-dasharray", "5 5");
    case Shape::level:
      return stroke(colour(mark.role), 1.2) + attribute("stroke-dasharray", "4 4");
    case Shape::points:
      return dot_style(mark.role, 1);
    case Shape::band:
    case Shape::shade:
      break;
  }
  return attribute("fill", colour(mark.role)) + attribute("fill-opacity", "0.18");
}

/// A lone point is a very short line, which its round ends make a dot.
std::string dot(Point point) { return 'M' + pixels(point) + "h.01"; }

std::string outline(const std::vector<Stroke>& strokes) {
  std::string result;
  for (const Stroke& points : strokes) {
    if (points.size() == 1) {
      result += dot(points[0]);
      continue;
    }
    for (std::size_t i = 0; i < points.size(); ++i) {
      (result += i == 0 ? 'M' : ' ') += pixels(points[i]);
    }
  }
  return result;
}

/// Points that lie beyond one side of the panel, as their neighbours do, become gaps, so that the
/// budget goes to what is seen.
std::vector<Point> project(const std::vector<double>& xs, const std::vector<double>& ys,
                           const Axis& x, const Axis& y) {
  const auto side = [&](std::size_t i) {
    const double at = xs[std::min(i, xs.size() - 1)];
    return at < x.range.begin ? -1 : at > x.range.end ? 1 : 0;
  };
  std::vector<Point> points(xs.size());
  for (std::size_t i = 0; i < xs.size(); ++i) {
    const bool hidden =
        side(i) != 0 && side(i + 1) == side(i) && side(i > 0 ? i - 1 : 0) == side(i);
    points[i] = {hidden ? missing : x.pixel(xs[i]), y.pixel(ys[i])};
  }
  return points;
}

}  // namespace

bool measure(const Mark& mark, bool log_y, Extent& x, Extent& y) {
  if (mark.shape == Shape::shade) return true;
  const std::vector<double>& top = mark.shape == Shape::band ? mark.upper : mark.y;
  bool visible = false;
  for (std::size_t i = 0; i < top.size(); ++i) {
    const double height = position(top[i], log_y);
    if (std::isnan(height)) continue;
    if (mark.shape != Shape::level) {
      if (!std::isfinite(mark.x[i])) continue;
      x.include(position(mark.x[i], false));
    }
    y.include(height);
    if (mark.shape == Shape::band) y.include(position(mark.y[i], log_y));
    visible = true;
  }
  return visible;
}

void draw_mark(Svg& svg, const Mark& mark, const Axis& x, const Axis& y, std::size_t budget) {
  switch (mark.shape) {
    case Shape::line:
    case Shape::dashed:
      return svg.path(outline(thin_line(project(mark.x, mark.y, x, y), budget)), style(mark));
    case Shape::points: {
      const std::vector<Point> dots = thin_dots(project(mark.x, mark.y, x, y), budget);
      std::string path;
      for (const Point point : dots) path += dot(point);
      return svg.path(path, dot_style(mark.role, dots.size()));
    }
    case Shape::band: {
      std::vector<Point> bottom = project(mark.x, mark.y, x, y);
      for (Point& point : bottom) {
        if (std::isnan(point.y)) point.y = y.first_pixel;  // below zero on a log axis
      }
      return svg.path(outline(thin_band(project(mark.x, mark.upper, x, y), bottom, budget)),
                      style(mark));
    }
    case Shape::level: {
      const double height = y.pixel(mark.y[0]);
      if (std::isnan(height)) return;
      return svg.line({x.first_pixel, height}, {x.last_pixel, height}, style(mark));
    }
    case Shape::shade: {
      const double left = x.pixel(std::clamp(mark.x[0], x.range.begin, x.range.end));
      const double right = x.pixel(std::clamp(mark.x[1], x.range.begin, x.range.end));
      return svg.rect({left, y.last_pixel, right - left, y.first_pixel - y.last_pixel},
                      style(mark));
    }
  }
}

void draw_sample(Svg& svg, const Mark& mark, const Box& box) {
  const double middle = box.y + box.height / 2;
  if (mark.shape == Shape::band || mark.shape == Shape::shade) {
    svg.rect(box, style(mark));
  } else if (mark.shape == Shape::points) {
    svg.path(dot({box.x + box.width / 2, middle}), style(mark));
  } else {
    svg.line({box.x, middle}, {box.right(), middle}, style(mark));
  }
}

}  // namespace support::plot
