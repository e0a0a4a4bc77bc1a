// The times of a log: as they were written, and with differences that lose no digits.
//
//   filter.predict(motion(log.dt(row)));
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace support {

/// A time in its log's own unit. A double cannot hold 19 digits, so a large one also comes in two
/// parts; `whole` is 0 for any other.
struct Stamp {
  double value = 0;
  std::int64_t whole = 0;
  double fraction = 0;
};

class Times {
 public:
  double ticks_per_second = 1;
  bool dated = false;  ///< whether they were written as dates or times of day

  void add(std::string_view text, const Stamp& stamp) {
    if (empty()) origin_ = stamp.whole;
    ticks_.push_back(origin_ != 0 && stamp.whole != 0
                         ? static_cast<double>(stamp.whole - origin_) + stamp.fraction
                         : stamp.value - static_cast<double>(origin_));
    text_ += text;
    starts_.push_back(text_.size());
  }

  bool empty() const { return ticks_.empty(); }
  std::size_t size() const { return ticks_.size(); }

  /// The seconds from the row `from` to the row `to`.
  double between(std::size_t from, std::size_t to) const {
    return (ticks_[to] - ticks_[from]) / ticks_per_second;
  }

  /// The seconds since the origin: 0, or the whole part of the first time if that is large.
  double elapsed(std::size_t row) const { return ticks_[row] / ticks_per_second; }

  std::string written(std::size_t row) const {
    return text_.substr(starts_[row], starts_[row + 1] - starts_[row]);
  }

 private:
  std::int64_t origin_ = 0;
  std::vector<double> ticks_;  // since the origin
  std::string text_;           // of all rows, end to end
  std::vector<std::size_t> starts_{0};
};

}  // namespace support
