// Units of length, time and angle and their rates, and where a column's name gives one.
//
//   conversion("km/h", "m/s");  // 1 / 3.6
//   read_label("field.Ax [g]");  // {"ax", "g"}
#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace support::input {

/// What a value in `from` is multiplied by to be in `to`, if both are units of one quantity.
std::optional<double> conversion(std::string_view from, std::string_view to);

bool is_unit(std::string_view text);

/// The unit in a cell such as "[m]"; empty for "-".
std::string bare_unit(std::string_view cell);

/// A name without its letter case, punctuation or ROS's "field.".
std::string name_key(std::string_view name);

struct Label {
  std::string key;
  std::string unit;  ///< empty if none is given
};

/// The unit is whatever stands in brackets at the end, or a known one after '_', '/' or a space.
Label read_label(std::string_view name);

}  // namespace support::input
