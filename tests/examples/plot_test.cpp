#include "support/plot.hpp"

#include <algorithm>
#include <cmath>
#include <sstream>

#include "harness.hpp"
#include "support/plot/axis.hpp"
#include "support/plot/thinning.hpp"
#include "support/random.hpp"

using harness::has;
using support::Figure;
using support::missing;
using support::Role;
using support::plot::Point;
using support::plot::Stroke;
using Labels = std::vector<std::string>;
using Values = std::vector<double>;

namespace {

Labels labels(double low, double high, bool log = false) {
  Labels result;
  for (const auto& tick : support::plot::Axis{{low, high}, log, 0, 400}.ticks(80).marks) {
    result.push_back(tick.label);
  }
  return result;
}

/// The outline of the first path in this colour that is data, not legend.
std::string outline(const std::string& svg, const std::string& colour) {
  const std::size_t begin = svg.find(" d=\"", svg.find(colour, svg.find("clip-path"))) + 4;
  return svg.substr(begin, svg.find('"', begin) - begin);
}

std::vector<Point> corners(std::string path) {
  std::replace(path.begin(), path.end(), 'M', ' ');
  std::istringstream numbers(path);
  std::vector<Point> result;
  for (Point point{}; numbers >> point.x >> point.y;) result.push_back(point);
  return result;
}

bool holds(const Stroke& points, Point wanted) {
  return std::any_of(points.begin(), points.end(),
                     [&](Point point) { return point.x == wanted.x && point.y == wanted.y; });
}

}  // namespace

TEST_CASE("ticks are round and short", "[examples][plot]") {
  CHECK(labels(0, 100) == Labels{"0", "20", "40", "60", "80", "100"});
  CHECK(labels(-0.11, 0.31) == Labels{"−0.1", "0.0", "0.1", "0.2", "0.3"});
  CHECK(labels(0.5e-7, 4.5e-7) == Labels{"1e-7", "2e-7", "3e-7", "4e-7"});
  CHECK(labels(-2.1, 1.2, true) == Labels{"0.01", "0.1", "1", "10"});
  CHECK(labels(0, 1.1, true) == Labels{"1", "2", "5", "10"});
  CHECK(labels(1e9, 1e9 + 4) == Labels{"0", "1", "2", "3", "4"});
  CHECK(support::plot::Axis{{1e9, 1e9 + 4}, false, 0, 400}.ticks(80).offset == "1000000000");
}

TEST_CASE("a map has one scale, and a log axis equal decades", "[examples][plot]") {
  Figure map("map");
  map.panel("", "", "").equal_aspect().line("", {0, 10, 10}, {0, 0, 30}, Role::estimate);
  const std::vector<Point> track = corners(outline(map.svg(), "#0072b2"));
  REQUIRE(track.size() == 3);
  CHECK_THAT(track[1].y - track[2].y, WithinAbs(3 * (track[1].x - track[0].x), 0.4));  // rounding

  Figure log("log");
  log.panel("", "", "").log_y().line("", {0, 1, 2, 3}, {1, 10, 100, -1}, Role::estimate);
  const std::vector<Point> rise = corners(outline(log.svg(), "#0072b2"));
  REQUIRE(rise.size() == 3);
  CHECK(rise[0].y > rise[1].y);
  CHECK_THAT(rise[0].y - rise[1].y, WithinAbs(rise[1].y - rise[2].y, 0.2));
}

TEST_CASE("NaN breaks lines and bands, and an empty mark has no legend", "[examples][plot]") {
  const Values x{0, 1, 2, 3, 4};
  const Values y{1, 2, missing, 2, 1};
  Figure figure("gaps");
  figure.panel("", "", "")
      .line("shown", x, y, Role::estimate)
      .band("", x, y, 2, Role::smoothed)
      .points("absent", x, Values(5, missing), Role::reading);
  const std::string svg = figure.svg();
  for (const char* colour : {"#0072b2", "#009e73"}) {
    const std::string path = outline(svg, colour);
    CHECK(std::count(path.begin(), path.end(), 'M') == 2);
  }
  CHECK_THAT(svg, has(">shown<") && !has("absent"));
  CHECK_THROWS(figure.panel("", "", "").line("", x, {1}, Role::truth));
}

TEST_CASE("thinning keeps spikes and gaps", "[examples][plot]") {
  std::vector<Point> points(100'000);
  for (std::size_t i = 0; i < points.size(); ++i) {
    points[i] = {static_cast<double>(i) / 100, i >= 50'000 && i < 51'000 ? missing : 100};
  }
  points[12'345].y = 3;
  points[76'543].y = 250;

  const std::vector<Stroke> line = support::plot::thin_line(points, 400);
  REQUIRE(line.size() == 2);
  CHECK(line[0].size() + line[1].size() <= 400);
  CHECK(holds(line[0], points[12'345]));
  CHECK(holds(line[1], points[76'543]));

  const Stroke dots = support::plot::thin_dots(points, 100);
  CHECK(dots.size() <= 100);
  CHECK(holds(dots, points[12'345]));
  CHECK(holds(dots, points[76'543]));

  const std::vector<Stroke> band = support::plot::thin_band(points, points, 400);
  REQUIRE(band.size() == 2);
  const auto higher = [](Point a, Point b) { return a.y < b.y; };
  CHECK(std::min_element(band[0].begin(), band[0].end(), higher)->y == 3);
  CHECK(std::max_element(band[1].begin(), band[1].end(), higher)->y == 250);
}

TEST_CASE("many long, noisy, gappy series still give a modest file", "[examples][plot]") {
  support::Random random(1);
  Values t(50'000), noise(t.size()), gappy(t.size());
  for (std::size_t i = 0; i < t.size(); ++i) {
    t[i] = static_cast<double>(i);
    noise[i] = random.normal();
    gappy[i] = i % 2 == 0 ? missing : random.normal();
  }
  Figure figure("long");
  for (int i = 0; i < 6; ++i) {
    figure.panel("", "", "")
        .band("", t, noise, gappy, 2, Role::estimate)
        .points("", t, noise, Role::reading)
        .line("", t, gappy, Role::truth);
  }
  figure.panel("", "", "")
      .height_map("", {100, 500, noise}, 1, 1)
      .line("", noise, gappy, Role::truth);
  CHECK(figure.svg().size() < 1'000'000);
}

TEST_CASE("extreme and degenerate data give finite coordinates", "[examples][plot]") {
  const double huge = std::numeric_limits<double>::max();
  for (const Values& values : {Values{}, Values{5}, Values{0, 0}, Values{-huge, huge},
                               Values{5e-324, 1e-323}, Values{1, 1 + 3e-16}, Values{1, HUGE_VAL}}) {
    CAPTURE(values);
    Figure figure("extremes");
    figure.panel("", "", "").band("", values, values, values, 2, Role::truth).shade("", {0, huge});
    figure.panel("", "", "").log_y().points("", values, values, Role::truth).level("", 0);
    figure.panel("", "", "")
        .equal_aspect()
        .line("", values, Values(values.size(), 1e9), Role::truth);
    CHECK_THAT(figure.svg(), !has("nan") && !has("inf") && !has("\"-"));
  }
}

TEST_CASE("text stays text in an SVG file", "[examples][plot]") {
  const std::string name = "<b>&\"é\x01\xFF\xC0\x80\xED\xA0\x80\xEF\xBF\xBF";
  std::string shown = "&lt;b&gt;&amp;&quot;é";
  for (int i = 0; i < 8; ++i) shown += "\xEF\xBF\xBD";  // 1 + 1 + 2 + 3 bad bytes, and U+FFFF
  Figure figure(name, name);
  figure.panel(name, name, name).line(name, {0, 1}, {0, 1}, Role::truth);
  CHECK_THAT(figure.svg(), has(">" + shown + "<") && !has("<b>") && !has("\x01") && !has("\xFF"));
  CHECK(Figure(std::string(1'000'000, 'x')).svg().size() < 2000);
}
