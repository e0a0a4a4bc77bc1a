// Boxes in the frames of a video, and which of them overlap.
//
//   const std::vector<boxes::Pair> candidates = boxes::overlaps(predicted, detected, 0.3);
#pragma once

#include <algorithm>
#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "assignment.hpp"
#include "support/error.hpp"

namespace boxes {

/// In pixels, with y downwards.
struct Box {
  double left;
  double top;
  double width;
  double height;
  double id = -1;       ///< of its track or true object
  std::size_t row = 0;  ///< in the log that it came from

  double x() const { return left + width / 2; }
  double y() const { return top + height / 2; }
};

using Boxes = std::vector<Box>;

/// By frame number. A frame with no boxes need not be there.
using Video = std::map<std::int64_t, Boxes>;

/// Intersection over union; 0 if either box has no size.
inline double iou(const Box& a, const Box& b) {
  const double width = std::min(a.left + a.width, b.left + b.width) - std::max(a.left, b.left);
  const double height = std::min(a.top + a.height, b.top + b.height) - std::max(a.top, b.top);
  if (width <= 0 || height <= 0) return 0;
  return width * height / (a.width * a.height + b.width * b.height - width * height);
}

/// The time of an assignment grows with the cube of a pile's size, so a larger pile is refused.
inline constexpr std::size_t most_partners = 200;

/// All pairs whose IoU is at least `least` > 0, with that as their weight.
inline std::vector<Pair> overlaps(const Boxes& rows, const Boxes& columns, double least) {
  std::vector<std::pair<double, std::size_t>> by_left;
  by_left.reserve(columns.size());
  for (std::size_t j = 0; j < columns.size(); ++j) by_left.emplace_back(columns[j].left, j);
  std::sort(by_left.begin(), by_left.end());

  std::vector<Pair> found;
  for (std::size_t i = 0; i < rows.size(); ++i) {
    const Box& box = rows[i];
    const std::size_t before = found.size();
    // A partner is at most width / least wide, so it cannot start further left than that.
    const std::pair<double, std::size_t> first(box.left - box.width / least, 0);
    for (auto other = std::lower_bound(by_left.begin(), by_left.end(), first);
         other != by_left.end() && other->first < box.left + box.width; ++other) {
      const double weight = iou(box, columns[other->second]);
      if (weight >= least) found.push_back({i, other->second, weight});
    }
    if (found.size() - before > most_partners) {
      throw support::Error("a box overlaps " + std::to_string(found.size() - before) +
                           " others in one frame, and the limit is " +
                           std::to_string(most_partners) +
                           "; thin the detections by non-maximum suppression or --min-confidence");
    }
  }
  return found;
}

}  // namespace boxes
