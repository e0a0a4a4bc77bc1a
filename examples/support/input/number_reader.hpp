// The third layer of the reader: cells to numbers. A file has one decimal mark, point or comma,
// and where a mark could also separate thousands ("1,120") another cell must settle it.
//
//   NumberReader numbers(rows);
//   while (rows.next()) use(numbers.required(0, "t"));
//   numbers.finish();
#pragma once

#include <cstddef>
#include <limits>
#include <string>
#include <string_view>

#include "support/input/row_reader.hpp"

namespace support::input {

/// Blank, NA, NaN or the like.
bool is_empty_cell(std::string_view cell);

/// A finite number, with either decimal mark.
bool is_number(std::string_view cell);

/// Each call takes a cell of the current row by position; `name` is for messages.
class NumberReader {
 public:
  explicit NumberReader(const RowReader& rows) : rows_(rows) {}

  /// NaN for an empty or absent cell.
  double optional(std::size_t index, const std::string& name);
  double required(std::size_t index, const std::string& name);
  /// Required, and not less than in the row before.
  double time(std::size_t index, const std::string& name);

  /// Call after the last row: throws if the decimal mark is still in doubt.
  void finish() const;

 private:
  struct Sighting {
    std::string cell;
    std::size_t line = 0;
  };

  void note_decimal_mark(const std::string& cell);

  const RowReader& rows_;
  char mark_ = 0;
  Sighting first_mark_;
  bool mark_is_certain_ = false;
  double time_ = -std::numeric_limits<double>::infinity();
  std::size_t time_line_ = 0;
};

}  // namespace support::input
