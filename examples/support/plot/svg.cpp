#include "support/plot/svg.hpp"

#include <algorithm>
#include <cmath>

#include "support/text.hpp"

namespace support::plot {

std::string escape(std::string_view text) {
  std::string result;
  for (const char c : printable(text)) {
    switch (c) {
      case '&':
        result += "&amp;";
        break;
      case '<':
        result += "&lt;";
        break;
      case '>':
        result += "&gt;";
        break;
      case '"':
        result += "&quot;";
        break;
      default:
        result += c;
    }
  }
  return result;
}

std::string pixels(double value) {
  constexpr double far = 1e6;  // renderers overflow on much more
  return to_text(std::round(std::clamp(value, -far, far) * 10) / 10);
}

std::string pixels(Point point) { return pixels(point.x) + ' ' + pixels(point.y); }

std::string attribute(std::string_view name, std::string_view value) {
  return std::string(" ").append(name).append("=\"").append(value).append("\"");
}

std::string attribute(std::string_view name, double value) {
  return attribute(name, pixels(value));
}

std::string attributes(const Box& box) {
  return attribute("x", box.x) + attribute("y", box.y) + attribute("width", box.width) +
         attribute("height", box.height);
}

std::string stroke(std::string_view colour, double width) {
  return attribute("fill", "none") + attribute("stroke", colour) + attribute("stroke-width", width);
}

double text_width(std::string_view text, double size) {
  double ems = 0;
  for (const char c : text) {
    const auto byte = static_cast<unsigned char>(c);
    if (byte >= 0x80 && byte < 0xC0) continue;  // inside a UTF-8 character
    const bool narrow = std::string_view(" .,:;'()fijlrt-").find(c) != std::string_view::npos;
    const bool broad = byte >= 0xE0 || c == 'm' || c == 'w' || c == 'M' || c == 'W';
    ems += narrow ? 0.36 : broad ? 0.95 : c >= 'a' && c <= 'z' ? 0.61 : 0.68;
  }
  return ems * size;
}

void Svg::rect(const Box& box, const std::string& style) {
  raw("<rect" + attributes(box) + style + "/>\n");
}

void Svg::path(const std::string& outline, const std::string& style) {
  if (!outline.empty()) raw("<path" + style + attribute("d", outline) + "/>\n");
}

void Svg::line(Point from, Point to, const std::string& style) {
  path('M' + pixels(from) + 'L' + pixels(to), style);
}

void Svg::text(Point at, std::string_view content, const Font& font, double room) {
  if (content.empty()) return;
  std::size_t length = 250;
  std::string shown = printable(content, length);
  while (length > 1 && text_width(shown, font.size * (font.bold ? 1.12 : 1)) > room) {
    shown = printable(content, --length);
  }
  raw("<text" + attribute("x", at.x) + attribute("y", at.y) + attribute("font-size", font.size) +
      attribute("fill", font.colour) + attribute("text-anchor", font.anchor));
  if (font.bold) raw(attribute("font-weight", "bold"));
  if (!font.upright) raw(attribute("transform", "rotate(-90 " + pixels(at) + ")"));
  raw(">" + escape(shown) + "</text>\n");
}

}  // namespace support::plot
