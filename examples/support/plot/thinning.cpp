#include "support/plot/thinning.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <unordered_set>

namespace support::plot {
namespace {

bool is_gap(Point point) { return std::isnan(point.x) || std::isnan(point.y); }

/// A point that is no gap. Those of one part have no gap between them.
struct Sample {
  Point point;
  std::size_t index;
  std::size_t part;
};

std::vector<Sample> samples_of(const std::vector<Point>& points) {
  std::vector<Sample> samples;
  std::size_t part = 0;
  for (std::size_t i = 0; i < points.size(); ++i) {
    if (is_gap(points[i])) {
      ++part;
    } else {
      samples.push_back({points[i], i, part});
    }
  }
  return samples;
}

bool runs_rightwards(const std::vector<Sample>& samples) {
  return std::is_sorted(samples.begin(), samples.end(),
                        [](const Sample& a, const Sample& b) { return a.point.x < b.point.x; });
}

/// Where each of about `count` groups of samples ends: groups of equal width for a series over
/// time, of equal number for a track. Within the budget, each sample is a group.
std::vector<std::size_t> group_ends(const std::vector<Sample>& samples, std::size_t budget,
                                    std::size_t count) {
  std::vector<std::size_t> ends;
  if (samples.empty()) return ends;
  const double left = samples.front().point.x;
  const double width = samples.back().point.x - left;
  const bool by_width = width > 0 && runs_rightwards(samples);
  const auto group = [&](std::size_t i) {
    if (samples.size() <= budget) return i;
    const double share = by_width ? (samples[i].point.x - left) / width
                                  : static_cast<double>(i) / static_cast<double>(samples.size());
    return std::min(count - 1, static_cast<std::size_t>(share * static_cast<double>(count)));
  };
  for (std::size_t i = 1; i < samples.size(); ++i) {
    if (group(i) != group(i - 1)) ends.push_back(i);
  }
  ends.push_back(samples.size());
  return ends;
}

/// The first, last, leftmost, rightmost, highest and lowest of some samples, in order, once each.
std::vector<std::size_t> extremes(const std::vector<Sample>& samples, std::size_t begin,
                                  std::size_t end) {
  std::array<std::size_t, 6> found{begin, end - 1, begin, begin, begin, begin};
  for (std::size_t i = begin; i < end; ++i) {
    const Point point = samples[i].point;
    if (point.x < samples[found[2]].point.x) found[2] = i;
    if (point.x >= samples[found[3]].point.x) found[3] = i;
    if (point.y < samples[found[4]].point.y) found[4] = i;
    if (point.y > samples[found[5]].point.y) found[5] = i;
  }
  std::sort(found.begin(), found.end());
  return {found.begin(), std::unique(found.begin(), found.end())};
}

}  // namespace

std::vector<Stroke> thin_line(const std::vector<Point>& points, std::size_t budget) {
  const std::vector<Sample> samples = samples_of(points);
  const std::size_t groups = budget / (runs_rightwards(samples) ? 4 : 6);
  std::vector<Stroke> strokes;
  std::size_t begin = 0;
  std::size_t part = 0;
  for (const std::size_t end : group_ends(samples, budget, groups)) {
    for (const std::size_t i : extremes(samples, begin, end)) {
      if (strokes.empty() || samples[i].part != part) strokes.emplace_back();
      part = samples[i].part;
      strokes.back().push_back(samples[i].point);
    }
    begin = end;
  }
  return strokes;
}

std::vector<Point> thin_dots(const std::vector<Point>& points, std::size_t budget) {
  const std::vector<Sample> samples = samples_of(points);
  std::vector<Point> dots;
  if (samples.size() <= budget) {
    for (const Sample& sample : samples) dots.push_back(sample.point);
    return dots;
  }
  double mesh = 1;
  do {
    dots.clear();
    for (const std::size_t i : extremes(samples, 0, samples.size())) {
      dots.push_back(samples[i].point);
    }
    const auto square = [&](double pixel) {
      return static_cast<std::uint64_t>(static_cast<std::int64_t>(std::floor(pixel / mesh)));
    };
    std::unordered_set<std::uint64_t> taken;
    for (std::size_t i = 0; i < samples.size() && dots.size() <= budget; ++i) {
      const Point point = samples[i].point;
      if (taken.insert((square(point.x) << 32) + square(point.y)).second) dots.push_back(point);
    }
    mesh *= 1.3;
  } while (dots.size() > budget);
  return dots;
}

std::vector<Stroke> thin_band(const std::vector<Point>& top, const std::vector<Point>& bottom,
                              std::size_t budget) {
  const std::vector<Sample> samples = samples_of(top);
  std::vector<Stroke> outlines;
  Stroke way_back;
  std::size_t begin = 0;
  for (const std::size_t end : group_ends(samples, budget / 2, budget / 4)) {
    if (begin == 0 || samples[begin].part != samples[begin - 1].part) outlines.emplace_back();
    double highest = samples[begin].point.y;
    double lowest = highest;
    for (std::size_t i = begin; i < end; ++i) {
      highest = std::min(highest, samples[i].point.y);
      lowest = std::max(lowest, bottom[samples[i].index].y);
    }
    for (const std::size_t i : {begin, end - 1}) {
      outlines.back().push_back({samples[i].point.x, highest});
      way_back.push_back({samples[i].point.x, lowest});
      if (end - begin == 1) break;
    }
    if (end == samples.size() || samples[end].part != samples[end - 1].part) {
      outlines.back().insert(outlines.back().end(), way_back.rbegin(), way_back.rend());
      way_back.clear();
    }
    begin = end;
  }
  return outlines;
}

}  // namespace support::plot
