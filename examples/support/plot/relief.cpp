#include "support/plot/relief.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>

#include "support/text.hpp"

namespace support::plot {
namespace {

constexpr std::size_t max_side = 200;  // pixels, which makes at most 160 kB

void append_big_endian(std::string& bytes, std::size_t value) {
  for (const int shift : {24, 16, 8, 0}) bytes += static_cast<char>(value >> shift & 0xFF);
}

void append_chunk(std::string& file, const std::string& type_and_data) {
  std::uint32_t crc = 0xFFFFFFFF;
  for (const char c : type_and_data) {
    crc ^= static_cast<unsigned char>(c);
    for (int bit = 0; bit < 8; ++bit) crc = (crc & 1) != 0 ? crc >> 1 ^ 0xEDB88320 : crc >> 1;
  }
  append_big_endian(file, type_and_data.size() - 4);
  file += type_and_data;
  append_big_endian(file, ~crc);
}

/// An uncompressed PNG from rows of red, green and blue bytes.
std::string png(const std::vector<std::string>& rows) {
  std::string header = "IHDR";
  append_big_endian(header, rows[0].size() / 3);
  append_big_endian(header, rows.size());
  header.append("\x08\x02\0\0\0", 5);  // 8-bit RGB

  std::string data = "IDAT\x78\x01";  // a zlib stream, with a stored block for each row
  std::size_t sum = 1;
  std::size_t sum_of_sums = 0;
  for (const std::string& row : rows) {
    const std::string block = '\0' + row;  // no filter
    data += static_cast<char>(&row == &rows.back());
    for (const std::size_t length : {block.size(), ~block.size()}) {
      for (const int shift : {0, 8}) data += static_cast<char>(length >> shift & 0xFF);
    }
    data += block;
    for (const char c : block) {
      sum = (sum + static_cast<unsigned char>(c)) % 65521;
      sum_of_sums = (sum_of_sums + sum) % 65521;
    }
  }
  append_big_endian(data, sum_of_sums << 16 | sum);

  std::string file = "\x89PNG\r\n\x1A\n";
  for (const std::string& chunk : {header, data, std::string("IEND")}) append_chunk(file, chunk);
  return file;
}

std::string base64(const std::string& bytes) {
  const char* digits = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  std::string text;
  for (std::size_t i = 0; i < bytes.size(); i += 3) {
    const std::size_t count = std::min<std::size_t>(3, bytes.size() - i);
    std::size_t group = 0;
    for (std::size_t k = 0; k < 3; ++k) {
      group = group << 8 | (k < count ? static_cast<unsigned char>(bytes[i + k]) : 0U);
    }
    for (std::size_t k = 0; k < 4; ++k)
      text += k <= count ? digits[group >> (18 - 6 * k) & 63] : '=';
  }
  return text;
}

void draw_picture(Svg& svg, const Box& box, const std::vector<std::string>& rows) {
  svg.raw("<image" + attributes(box) + attribute("preserveAspectRatio", "none") +
          attribute("xlink:href", "data:image/png;base64," + base64(png(rows))) + "/>\n");
}

/// Appends the colour of a height from 0 to 1, in a light from -1 (shadow) to 1.
void append_colour(std::string& row, double height, double light) {
  constexpr std::array<std::array<double, 3>, 3> stops{
      {{160, 190, 170}, {222, 220, 190}, {248, 240, 232}}};
  const std::size_t from = height < 0.5 ? 0 : 1;
  const double share = 2 * height - static_cast<double>(from);
  for (std::size_t channel = 0; channel < 3; ++channel) {
    const double base = stops[from][channel] * (1 - share) + stops[from + 1][channel] * share;
    const double lit = light < 0 ? base * (1 + 0.25 * light) : base + (255 - base) * 0.5 * light;
    row += static_cast<char>(static_cast<int>(lit));
  }
}

Extent height_extent(const Grid& grid) {
  Extent extent;
  for (const double height : grid.values) extent.include(position(height, false));
  return extent;
}

/// The height from 0 to 1 at a share of the way across and up the map, linear between cells.
double height_at(const Grid& grid, Interval range, double across, double up) {
  const double i = std::clamp(across, 0.0, 1.0) * static_cast<double>(grid.columns - 1);
  const double j = std::clamp(up, 0.0, 1.0) * static_cast<double>(grid.rows - 1);
  const auto along = [&](double row) {
    const auto cell = [&](double column) {
      return position(grid(static_cast<std::size_t>(row), static_cast<std::size_t>(column)), false);
    };
    return cell(std::floor(i)) + (i - std::floor(i)) * (cell(std::ceil(i)) - cell(std::floor(i)));
  };
  const double south = along(std::floor(j));
  const double height = south + (j - std::floor(j)) * (along(std::ceil(j)) - south);
  const double share = (height - range.begin) / (range.end - range.begin);
  return std::isnan(share) ? 0.5 : std::clamp(share, 0.0, 1.0);
}

Point far_corner(const HeightMap& map) {
  return {position(static_cast<double>(map.grid.columns - 1) * map.cell_x, false),
          position(static_cast<double>(map.grid.rows - 1) * map.cell_y, false)};
}

}  // namespace

void measure(const HeightMap& map, Extent& x, Extent& y) {
  for (const Point corner : {Point{0, 0}, far_corner(map)}) {
    x.include(corner.x);
    y.include(corner.y);
  }
}

void draw_relief(Svg& svg, const HeightMap& map, const Axis& x, const Axis& y) {
  const Interval range = height_extent(map.grid).padded(0);
  constexpr double step = 1.0 / max_side;
  std::vector<std::string> rows(max_side);
  for (std::size_t j = 0; j < max_side; ++j) {
    for (std::size_t i = 0; i < max_side; ++i) {
      const double across = (static_cast<double>(i) + 0.5) * step;
      const double up = 1 - (static_cast<double>(j) + 0.5) * step;
      const double rise = height_at(map.grid, range, across + step, up - step) -
                          height_at(map.grid, range, across - step, up + step);
      append_colour(rows[j], height_at(map.grid, range, across, up), std::tanh(10 * rise));
    }
  }
  const Point corner = far_corner(map);
  const double top = y.pixel(corner.y);
  draw_picture(svg, {x.pixel(0), top, x.pixel(corner.x) - x.pixel(0), y.pixel(0) - top}, rows);
}

void draw_relief_sample(Svg& svg, const Box& box) {
  std::string row;
  for (int i = 0; i <= 10; ++i) append_colour(row, i / 10.0, 0);
  draw_picture(svg, box, {row});
}

std::string relief_label(const HeightMap& map) {
  const Extent heights = height_extent(map.grid);
  return map.label + ": " + to_text(heights.low, 4) + " to " + to_text(heights.high, 4);
}

}  // namespace support::plot
