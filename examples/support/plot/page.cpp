#include "support/plot/page.hpp"

#include <algorithm>
#include <cmath>

#include "support/plot/marks.hpp"
#include "support/plot/relief.hpp"
#include "support/text.hpp"

namespace support::plot {
namespace {

// Lengths in pixels.
constexpr double page_width = 1120;
constexpr double page_margin = 20;
constexpr double left_of_data = 76;
constexpr double right_of_data = 18;
constexpr double below_data = 62;
constexpr double title_height = 26;
constexpr double legend_line = 19;
constexpr double sample_width = 20;
constexpr double label_size = 12;

// Points drawn, at up to 17 bytes each.
constexpr std::size_t page_budget = 48'000;
constexpr std::size_t mark_budget = 4'000;

constexpr const char* ink = "#1f2328";
constexpr const char* soft_ink = "#57606a";

struct LegendEntry {
  const Mark* mark;  // null for the height map
  std::string label;
  Point at;  // from the legend's corner
};

/// A panel, measured.
struct Plan {
  const Content& content;
  Extent x;
  Extent y;
  std::vector<LegendEntry> legend;
  double legend_height = 0;
};

Plan make_plan(const Content& content, double width) {
  Plan plan{content, {}, {}, {}};
  Point next{0, 0};
  const auto list = [&](const Mark* mark, const std::string& label) {
    for (const LegendEntry& entry : plan.legend) {
      if (entry.label == label) return;
    }
    const double length = sample_width + 6 + text_width(label, label_size);
    if (next.x > 0 && next.x + length > width) next = {0, next.y + legend_line};
    plan.legend.push_back({mark, label, next});
    plan.legend_height = next.y + legend_line;
    next.x += length + 14;
  };
  for (const Mark& mark : content.marks) {
    if (measure(mark, content.log_y, plan.x, plan.y) && !mark.label.empty())
      list(&mark, mark.label);
  }
  if (content.map) {
    measure(*content.map, plan.x, plan.y);
    list(nullptr, relief_label(*content.map));
  }
  return plan;
}

Interval choose_range(const std::optional<Interval>& fixed, const Extent& data, bool log,
                      double padding) {
  Extent ends;
  if (fixed) {
    for (const double end : {fixed->begin, fixed->end}) ends.include(position(end, log));
  }
  return ends.low < ends.high ? ends.padded(0) : data.padded(padding);
}

/// Gives both axes the coarser of their two scales: by widening a range, or for a height map,
/// which should fill its frame, by shrinking the frame.
void equalise(Interval& x, Interval& y, Box& box, bool shrink) {
  const double unit = std::max((x.end - x.begin) / box.width, (y.end - y.begin) / box.height);
  const auto fit = [&](Interval& range, double& length) {
    const double needed = (range.end - range.begin) / unit;
    if (shrink) length = std::max(needed, length / 3);
    const double extra = (length - needed) * unit / 2;
    range = {range.begin - extra, range.end + extra};
  };
  fit(x, box.width);
  fit(y, box.height);
}

std::string axis_label(const std::string& label, const Ticks& ticks) {
  return ticks.offset.empty() ? label : label + ", from " + ticks.offset;
}

void draw_axes(Svg& svg, const Content& content, const Box& box, const Axis& x, const Axis& y) {
  const std::string grid = stroke("#e6e9ed", 1);
  const Ticks x_ticks = x.ticks(80);
  for (const Tick& tick : x_ticks.marks) {
    const double at = x.pixel_at(tick.position);
    svg.line({at, box.y}, {at, box.bottom() + 4}, grid);
    svg.text({at, box.bottom() + 17}, tick.label, {11, soft_ink, "middle"}, 100);
  }
  const Ticks y_ticks = y.ticks(content.equal_aspect ? 80 : 45);
  for (const Tick& tick : y_ticks.marks) {
    const double at = y.pixel_at(tick.position);
    svg.line({box.x - 4, at}, {box.right(), at}, grid);
    svg.text({box.x - 7, at + 4}, tick.label, {11, soft_ink, "end"}, 100);
  }
  svg.text({box.x + box.width / 2, box.bottom() + 37}, axis_label(content.x_label, x_ticks),
           {label_size, ink, "middle"}, box.width + left_of_data);
  svg.text({box.x - 60, box.y + box.height / 2}, axis_label(content.y_label, y_ticks),
           {label_size, ink, "middle", false, false}, box.height + below_data);
}

void draw_heading(Svg& svg, const Plan& plan, Point corner, double width) {
  svg.text({corner.x, corner.y + 14}, plan.content.title, {14, ink, "start", true}, width);
  for (const LegendEntry& entry : plan.legend) {
    const Box sample{corner.x + entry.at.x, corner.y + title_height + entry.at.y, sample_width, 10};
    if (entry.mark != nullptr) {
      draw_sample(svg, *entry.mark, sample);
    } else {
      draw_relief_sample(svg, sample);
    }
    svg.text({sample.right() + 6, sample.y + 9}, entry.label, {label_size, soft_ink},
             width - sample_width);
  }
}

void draw_data(Svg& svg, const Plan& plan, Box box, std::size_t id, std::size_t budget) {
  const Content& content = plan.content;
  const bool has_map = content.map.has_value();
  const double padding = has_map ? 0 : 0.06;
  Interval x_range =
      choose_range(content.x_range, plan.x, false, content.equal_aspect ? padding : 0.012);
  Interval y_range = choose_range(content.y_range, plan.y, content.log_y, padding);
  if (content.equal_aspect) equalise(x_range, y_range, box, has_map);
  const Axis x{x_range, false, box.x, box.right()};
  const Axis y{y_range, content.log_y, box.bottom(), box.y};
  draw_axes(svg, content, box, x, y);

  const std::string clip = "panel" + std::to_string(id);
  svg.raw("<clipPath" + attribute("id", clip) + "><rect" + attributes(box) + "/></clipPath>\n");
  svg.raw("<g" + attribute("clip-path", "url(#" + clip + ")") + ">\n");
  if (has_map) draw_relief(svg, *content.map, x, y);
  for (const bool shading : {true, false}) {
    for (const Mark& mark : content.marks) {
      if ((mark.shape == Shape::shade) == shading) draw_mark(svg, mark, x, y, budget);
    }
  }
  svg.raw("</g>\n");
  svg.rect(box, stroke("#afb8c1", 1));
}

/// The largest number of points a mark may draw that keeps the page within its budget.
std::size_t budget_per_mark(const std::vector<const Content*>& panels) {
  for (std::size_t budget = mark_budget;; budget = budget * 9 / 10) {
    std::size_t total = 0;
    for (const Content* panel : panels) {
      for (const Mark& mark : panel->marks) {
        total += std::min(budget, mark.y.size() + mark.upper.size());
      }
    }
    if (total <= page_budget || budget < 30) return budget;
  }
}

}  // namespace

std::string draw_page(const std::string& title, const std::string& subtitle,
                      const std::vector<const Content*>& panels) {
  Svg svg;
  const double inner_width = page_width - 2 * page_margin;
  svg.text({page_margin + 4, 38}, title, {20, ink, "start", true}, inner_width);
  svg.text({page_margin + 4, 60}, subtitle, {13, soft_ink}, inner_width);
  double top = subtitle.empty() ? 60 : 82;

  const std::size_t budget = budget_per_mark(panels);
  for (std::size_t first = 0; first < panels.size();) {
    const bool pair = first + 1 < panels.size() && !panels[first]->wide && !panels[first + 1]->wide;
    const double column_width = pair ? inner_width / 2 : inner_width;
    const double width = column_width - left_of_data - right_of_data;
    std::vector<Plan> row;
    double heading = 0;
    double height = 240;
    for (std::size_t i = first; i < first + (pair ? 2 : 1); ++i) {
      row.push_back(make_plan(*panels[i], width));
      heading = std::max(heading, title_height + row.back().legend_height);
      if (panels[i]->equal_aspect) height = pair ? 400 : 480;
    }
    double left = page_margin + left_of_data;
    for (const Plan& plan : row) {
      draw_heading(svg, plan, {left, top}, width);
      draw_data(svg, plan, {left, top + heading, width, height}, first++, budget);
      left += column_width;
    }
    top += heading + height + below_data;
  }

  const Box page{0, 0, page_width, top};
  return "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<svg" +
         attribute("xmlns", "http://www.w3.org/2000/svg") +
         attribute("xmlns:xlink", "http://www.w3.org/1999/xlink") + attribute("width", page.width) +
         attribute("height", page.height) +
         attribute("viewBox", "0 0 " + pixels({page.width, page.height})) +
         attribute("font-family", "Helvetica, Arial, sans-serif") +
         attribute("stroke-linecap", "round") + attribute("stroke-linejoin", "round") +
         ">\n<title>" + escape(printable(title, 250)) + "</title>\n<rect" + attributes(page) +
         attribute("fill", "#fff") + "/>\n" + svg.markup() + "</svg>\n";
}

}  // namespace support::plot
