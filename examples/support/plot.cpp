#include "support/plot.hpp"

#include <array>
#include <stdexcept>

#include "support/plot/page.hpp"

namespace support {

using plot::Shape;

Role nth_role(std::size_t index) {
  constexpr std::array roles{Role::estimate,       Role::reading,  Role::smoothed,
                             Role::second_reading, Role::baseline, Role::third_reading};
  return roles[index % roles.size()];
}

Panel& Panel::add(plot::Mark mark) {
  if (mark.x.size() != mark.y.size()) {
    throw std::logic_error("plot: x and y of \"" + mark.label + "\" differ in length");
  }
  content_.marks.push_back(std::move(mark));
  return *this;
}

Panel& Panel::line(const std::string& label, const Values& x, const Values& y, Role role) {
  return add({Shape::line, label, role, x, y, {}});
}

Panel& Panel::dashed(const std::string& label, const Values& x, const Values& y, Role role) {
  return add({Shape::dashed, label, role, x, y, {}});
}

Panel& Panel::points(const std::string& label, const Values& x, const Values& y, Role role) {
  return add({Shape::points, label, role, x, y, {}});
}

Panel& Panel::band(const std::string& label, const Values& x, const Values& centre,
                   const Values& sd, double multiple, Role role) {
  if (centre.size() != sd.size()) {
    throw std::logic_error("plot: centre and sd of \"" + label + "\" differ in length");
  }
  plot::Mark mark{Shape::band, label, role, x, centre, centre};
  for (std::size_t i = 0; i < sd.size(); ++i) {
    mark.y[i] -= multiple * sd[i];
    mark.upper[i] += multiple * sd[i];
  }
  return add(std::move(mark));
}

Panel& Panel::band(const std::string& label, const Values& x, const Values& sd, double multiple,
                   Role role) {
  return band(label, x, Values(sd.size()), sd, multiple, role);
}

Panel& Panel::level(const std::string& label, double y, Role role) {
  content_.marks.push_back({Shape::level, label, role, {}, {y}, {}});
  return *this;
}

Panel& Panel::shade(const std::string& label, Interval x) {
  if (!x.empty()) {
    content_.marks.push_back({Shape::shade, label, Role::guide, {x.begin, x.end}, {}, {}});
  }
  return *this;
}

Panel& Panel::height_map(const std::string& label, const Grid& heights, double cell_x,
                         double cell_y) {
  if (heights.values.empty() || heights.values.size() != heights.rows * heights.columns ||
      !(cell_x > 0 && cell_y > 0)) {
    throw std::logic_error("plot: a height map needs a full grid and positive cell sizes");
  }
  content_.map = {label, heights, cell_x, cell_y};
  return equal_aspect();
}

Panel& Panel::equal_aspect() {
  content_.equal_aspect = true;
  return *this;
}

Panel& Panel::log_y() {
  content_.log_y = true;
  return *this;
}

Panel& Panel::x_range(double low, double high) {
  content_.x_range = {low, high};
  return *this;
}

Panel& Panel::y_range(double low, double high) {
  content_.y_range = {low, high};
  return *this;
}

Panel& Panel::wide() {
  content_.wide = true;
  return *this;
}

Figure::Figure(std::string title, std::string subtitle)
    : title_(std::move(title)), subtitle_(std::move(subtitle)) {}

Panel& Figure::panel(const std::string& title, const std::string& x_label,
                     const std::string& y_label) {
  Panel& added = panels_.emplace_back();
  added.content_.title = title;
  added.content_.x_label = x_label;
  added.content_.y_label = y_label;
  return added;
}

std::string Figure::svg() const {
  std::vector<const plot::Content*> contents;
  for (const Panel& each : panels_) contents.push_back(&each.content_);
  return plot::draw_page(title_, subtitle_, contents);
}

}  // namespace support
