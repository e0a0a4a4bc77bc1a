// Finds the table in a file: below any title, and with which separator.
//
//   const Header header = find_header(rows, columns);  // rows.next() now gives the first row
#pragma once

#include <string>
#include <vector>

#include "support/input/header.hpp"

namespace support::input {

/// A number or a date.
bool is_value(const std::string& cell);

/// Starts `rows` below the line that names the most of `columns`, and all that must be there, and
/// below its row of units if it has one.
Header find_header(RowReader& rows, const Columns& columns);

/// Starts `rows` at the first row of two or more values or, failing that, of one. Returns the line
/// above it, which may be a header, a title or nothing; a line higher still is preferred if it
/// alone has one of `names`.
Header find_numbers(RowReader& rows, const std::vector<std::string>& names = {});

/// Starts `rows` at the first row that has one of `tags` and a number. Returns the line above it.
Header find_tagged(RowReader& rows, const std::vector<std::string>& tags);

}  // namespace support::input
