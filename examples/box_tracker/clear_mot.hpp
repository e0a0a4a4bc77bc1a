// Scores tracks against the truth by the CLEAR MOT rules.
//
//   const double mota = boxes::clear_mot(truth, tracks).mota();
#pragma once

#include "box.hpp"

namespace boxes {

struct Score {
  std::size_t objects = 0;  ///< true boxes, over all frames
  std::size_t false_boxes = 0;
  std::size_t misses = 0;
  std::size_t switches = 0;  ///< times that an object's track is not its last one

  /// In percent.
  double mota() const {
    const auto errors = static_cast<double>(false_boxes + misses + switches);
    return 100 * (1 - errors / static_cast<double>(objects));
  }
};

/// A track can stand for an object at an IoU of at least 0.5.
inline Score clear_mot(const Video& truth, const Video& tracks) {
  Score score;
  std::size_t matches = 0;
  std::map<double, double> last_track;  // by object
  for (const auto& [frame, objects] : truth) {
    score.objects += objects.size();
    const auto found = tracks.find(frame);
    if (found == tracks.end()) continue;
    const Boxes& reported = found->second;

    // An object keeps its last track while it can: that outweighs the two pairs it may displace.
    std::vector<Pair> candidates = overlaps(objects, reported, 0.5);
    for (Pair& pair : candidates) {
      const auto last = last_track.find(objects[pair.row].id);
      if (last != last_track.end() && last->second == reported[pair.column].id) pair.weight += 2;
    }
    for (const Pair& pair : assign(objects.size(), reported.size(), candidates)) {
      const double track = reported[pair.column].id;
      double& last = last_track.try_emplace(objects[pair.row].id, track).first->second;
      if (std::exchange(last, track) != track) ++score.switches;
      ++matches;
    }
  }
  for (const auto& frame : tracks) score.false_boxes += frame.second.size();
  score.false_boxes -= matches;
  score.misses = score.objects - matches;
  return score;
}

}  // namespace boxes
