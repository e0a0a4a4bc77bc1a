// Numbers as people and spreadsheets spell them.
//
//   read_spelling("(1.234,5)");  // the value -1234.5, with the decimal mark ','
#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace support::input {

struct Spelling {
  double value = 0;
  std::string plain;          ///< the same digits, spelled like -1234.5
  char mark = 0;              ///< the decimal mark that it has or implies, if any
  bool grouped = false;       ///< whether the other mark separates its thousands
  bool may_be_group = false;  ///< whether the mark might separate thousands instead, as in 1,120
};

/// A finite number with either decimal mark, and perhaps thousands separators, full-width digits,
/// or a minus that is typographic, trailing or a pair of brackets. `group` is the mark that is
/// known to separate thousands, if any.
std::optional<Spelling> read_spelling(std::string_view cell, char group = 0);

inline bool is_number(std::string_view cell) { return read_spelling(cell).has_value(); }

/// Blank, NA, NaN or the like.
bool is_empty_cell(std::string_view cell);

}  // namespace support::input
