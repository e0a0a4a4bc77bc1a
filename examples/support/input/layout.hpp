// Finds the table in a file: below any title, and with which separator.
//
//   const Header header = find_header(rows, columns);  // rows.next() now gives the first row
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "support/input/row_reader.hpp"
#include "support/read.hpp"

namespace support::input {

/// The position of a column that the file lacks.
inline constexpr std::size_t absent = static_cast<std::size_t>(-1);

struct Header {
  Cells names;
  std::size_t line = 0;

  /// The position of a name, in any letter case, or `absent`. Throws if it is there twice.
  std::size_t find(const std::string& name, const RowReader& rows) const;

  /// Throws unless the current row has a cell under each name, and nothing beyond.
  void check_width(const RowReader& rows) const;
};

/// Starts `rows` below the first line that names all of `columns`, bar the optional ones.
Header find_header(RowReader& rows, const Columns& columns);

/// Starts `rows` at the first row of numbers, or that begins with one of `tags`. Returns the line
/// above it, which may be a header, a title or nothing.
Header find_numbers(RowReader& rows, const std::vector<std::string>& tags = {});

/// The position of `word` among `words`, in any letter case, or `absent`.
std::size_t position(const std::vector<std::string>& words, const std::string& word);

}  // namespace support::input
