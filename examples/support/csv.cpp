#include "support/csv.hpp"

#include <cmath>

#include "support/progress.hpp"
#include "support/text.hpp"

namespace support {

std::string csv_text(std::string_view text) {
  const std::string plain = printable(text);
  std::string cell;
  // A spreadsheet set to semicolons starts a new cell at one, even inside these quotes.
  for (std::size_t i = 0; i < plain.size(); ++i) {
    const bool starts_cell = i == 0 || plain[i - 1] == ';';
    if (starts_cell &&
        trim(std::string_view(plain).substr(i)).substr(0, 1).find_first_of("=+-@") == 0) {
      cell += '\'';
    }
    cell.append(plain[i] == '"' ? 2 : 1, plain[i]);
  }
  return cell.find_first_of(",;\"") == std::string::npos ? cell : '"' + cell + '"';
}

void write_csv(OutputFile& file, const Table& table, const Times& times) {
  std::vector<std::string> header = table.names();
  for (std::string& name : header) name = csv_text(name);
  file.write(join(header, ",") + '\n');

  Progress progress("writing " + file.path(), table.rows());
  std::string line;
  for (std::size_t row = 0; row < table.rows(); ++row) {
    line.clear();
    for (std::size_t i = 0; i < header.size(); ++i) {
      const double value = table.column(i)[row];
      if (i == 0 && !times.empty()) {
        line += times.dated ? csv_text(times.written(row)) : times.written(row);
      } else if (!std::isnan(value)) {
        line += to_text(value);
      }
      line += i + 1 < header.size() ? ',' : '\n';
    }
    file.write(line);
    progress.update(row);
  }
}

}  // namespace support
