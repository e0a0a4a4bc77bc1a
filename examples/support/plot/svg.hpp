// SVG markup in pixels, y downwards. All text passes through text(), which escapes it.
//
//   Svg svg;
//   svg.rect({0, 0, 10, 10}, attribute("fill", "#fff"));
//   svg.text({5, 5}, name_from_a_file, {12, "#000"}, 200);
#pragma once

#include <string>
#include <string_view>

namespace support::plot {

struct Point {
  double x;
  double y;
};

struct Box {
  double x;
  double y;
  double width;
  double height;

  double right() const { return x + width; }
  double bottom() const { return y + height; }
};

struct Font {
  double size;
  const char* colour;
  const char* anchor = "start";
  bool bold = false;
  bool upright = true;  ///< false to read from the bottom up
};

/// Printable, with XML's special characters as entities.
std::string escape(std::string_view text);

/// A coordinate, to a tenth of a pixel.
std::string pixels(double value);
std::string pixels(Point point);

/// ` name="value"`
std::string attribute(std::string_view name, std::string_view value);
std::string attribute(std::string_view name, double value);
std::string attributes(const Box& box);
std::string stroke(std::string_view colour, double width);

/// A generous estimate, as the viewer chooses the font.
double text_width(std::string_view text, double size);

class Svg {
 public:
  void raw(std::string_view markup) { markup_ += markup; }
  void rect(const Box& box, const std::string& style);
  /// An empty outline adds nothing.
  void path(const std::string& outline, const std::string& style);
  void line(Point from, Point to, const std::string& style);
  /// Text that would be wider than `room` is cut.
  void text(Point at, std::string_view content, const Font& font, double room);

  const std::string& markup() const { return markup_; }

 private:
  std::string markup_;
};

}  // namespace support::plot
