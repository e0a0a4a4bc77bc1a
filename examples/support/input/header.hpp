// What a header says: where each column is, and in which unit.
//
//   const Field ax = header.field({"ax", "m/s^2", Columns::Kind::required}, rows);
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "support/input/row_reader.hpp"
#include "support/read.hpp"
#include "support/text.hpp"

namespace support::input {

/// The position of a column that the file lacks.
inline constexpr std::size_t absent = static_cast<std::size_t>(-1);

/// A column as it is in the file.
struct Field {
  std::size_t index = absent;
  std::string name;
  std::string unit{};     ///< that the example wants; empty if it takes any
  std::string written{};  ///< the unit that the file gives, if any
  double factor = 1;      ///< from the one to the other

  std::string title() const { return "column " + printable(name, 60); }
};

struct Header {
  Cells names;
  std::size_t line = 0;
  bool percent = false;  ///< whether '%' stands before it, as ROS writes it
  Cells units{};         ///< the row of units below it, if any

  /// The columns that answer best to a name. The name itself, in any letter case, comes before a
  /// respelled one or one with a unit, and those come before "time" and the like for "t".
  std::vector<std::size_t> matches(const std::string& name) const;

  /// The one match, or `absent`. Throws if there are two.
  std::size_t find(const std::string& name, const RowReader& rows) const;

  /// Throws if the file gives a unit that does not convert to the column's.
  Field field(const Columns::Column& column, const RowReader& rows) const;

  /// Throws if the current row has cells beyond the names or, unless `may_be_short`, lacks any.
  void check_width(const RowReader& rows, bool may_be_short) const;
};

/// The position of `word` among `words`, in any letter case, or `absent`.
std::size_t position(const std::vector<std::string>& words, const std::string& word);

}  // namespace support::input
