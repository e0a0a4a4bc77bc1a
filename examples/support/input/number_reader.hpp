// The third layer of the reader: cells to numbers. A file has one decimal mark, point or comma,
// and where a mark could also separate thousands ("1,120") another cell must settle it.
//
//   NumberReader numbers(rows, {field});
//   while (rows.next()) use(numbers.required(field));
//   numbers.finish();
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "support/input/header.hpp"
#include "support/input/spelling.hpp"

namespace support::input {

/// Each call takes a cell of the current row, and gives it in the unit that the field wants.
class NumberReader {
 public:
  /// The first rows of these fields show whether a mark separates thousands.
  NumberReader(const RowReader& rows, const std::vector<Field>& fields);

  /// NaN for an empty or absent cell.
  double optional(const Field& field);
  double required(const Field& field);
  /// The number in a cell, unconverted, if it holds one.
  std::optional<Spelling> spelling(const std::string& cell);

  /// Call after the last row: throws if the decimal mark is still in doubt.
  void finish() const;

 private:
  struct Sighting {
    std::string cell;
    std::size_t line = 0;
  };

  const RowReader& rows_;
  char group_ = 0;
  char mark_ = 0;
  Sighting first_mark_;
  bool mark_is_certain_ = false;
};

}  // namespace support::input
