// A stretch of time, such as an outage. The default one is empty.
//
//   if (!outage.contains(t)) update();
#pragma once

namespace support {

/// begin <= t < end.
struct Interval {
  double begin = 0;
  double end = 0;

  bool contains(double t) const { return begin <= t && t < end; }
  bool empty() const { return !(begin < end); }
};

}  // namespace support
