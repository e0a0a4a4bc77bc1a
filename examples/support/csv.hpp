// Writes a table as CSV. Numbers read back exactly, and NaN is an empty cell.
//
//   support::write_csv(file, results);  // an example calls program.output(results, log)
#pragma once

#include <string>
#include <string_view>

#include "support/output_file.hpp"
#include "support/table.hpp"
#include "support/times.hpp"

namespace support {

/// Any `times`, of which there is one for each row, stand in for the first column as they were
/// written.
void write_csv(OutputFile& file, const Table& table, const Times& times = {});

/// A cell that stays one cell of text: printable, in quotes where needed, and behind an apostrophe
/// if a spreadsheet would take it for a formula.
std::string csv_text(std::string_view text);

}  // namespace support
