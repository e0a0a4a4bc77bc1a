// The last layer of the reader: the rows below a header to a Log.
//
//   first_row(rows);
//   const Log log = read_rows(rows, header, columns, fields);
#pragma once

#include <vector>

#include "support/input/header.hpp"

namespace support::input {

/// Moves to the first row. Throws if there is none.
void first_row(RowReader& rows);

/// Reads the current row and all after it. `fields` says where each of `columns` is. Times stay in
/// the file's unit.
Log read_rows(RowReader& rows, const Header& header, const Columns& columns,
              const std::vector<Field>& fields);

}  // namespace support::input
