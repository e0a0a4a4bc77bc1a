#include "support/input/layout.hpp"

#include "support/input/number_reader.hpp"
#include "support/text.hpp"

namespace support::input {
namespace {

std::size_t count_numbers(const Cells& cells) {
  std::size_t count = 0;
  for (const std::string& cell : cells) count += is_number(cell) ? 1U : 0U;
  return count;
}

/// Whether any cell is a number or stands for a missing one.
bool has_values(const Cells& cells) {
  for (const std::string& cell : cells) {
    if (is_number(cell) || (!cell.empty() && is_empty_cell(cell))) return true;
  }
  return false;
}

/// NumPy and gnuplot put "# " before a header.
Header header_at(const RowReader& rows, std::size_t index, char separator) {
  std::string_view text = rows.top(index).text;
  if (starts_with(trim(text), "# ")) text.remove_prefix(text.find('#') + 1);
  Header header{{}, rows.top(index).number};
  split(text, separator, header.names);
  return header;
}

/// The separator that makes this line a row of numbers, or 0.
char separator_of_numbers(const RowReader& rows, std::size_t index) {
  if (starts_with(trim(rows.top(index).text), "# ")) return 0;
  char best = 0;
  std::size_t most = 1;
  for (const char separator : separators) {
    const Cells cells = rows.top_cells(index, separator);
    const std::size_t count = count_numbers(cells);
    const bool is_prose = separator == ' ' && 2 * count <= cells.size();
    if (count > most && !is_prose) {
      most = count;
      best = separator;
    }
  }
  return best;
}

}  // namespace

std::size_t position(const std::vector<std::string>& words, const std::string& word) {
  for (std::size_t i = 0; i < words.size(); ++i) {
    if (words[i].size() == word.size() && lower(words[i]) == lower(word)) return i;
  }
  return absent;
}

std::size_t Header::find(const std::string& name, const RowReader& rows) const {
  const std::size_t index = position(names, name);
  if (index == absent) return absent;
  const Cells later(names.begin() + static_cast<std::ptrdiff_t>(index) + 1, names.end());
  if (position(later, name) != absent) {
    rows.fail(line, "two columns are called " + excerpt(name) + "; rename one");
  }
  return index;
}

void Header::check_width(const RowReader& rows) const {
  const std::size_t count = rows.cells().size();
  const bool too_few = count < names.size() && count < filled_width(names);
  const bool too_many = count > names.size() + 1 || filled_width(rows.cells()) > names.size();
  if (!too_few && !too_many) return;
  rows.fail(
      "the row has " + std::to_string(count) + (count == 1 ? " cell" : " cells") + ", but line " +
      std::to_string(line) + " has " + std::to_string(names.size()) +
      (too_many && rows.separator() == ',' ? "; with decimal commas, separate cells by ';'" : ""));
}

Header find_header(RowReader& rows, const Columns& columns) {
  std::vector<std::string> best_lacks;
  std::size_t best_found = 0;
  std::size_t best_index = 0;
  for (std::size_t index = 0; rows.has_top(index); ++index) {
    for (const char separator : separators) {
      Header header = header_at(rows, index, separator);
      // Another separator splits this line better: "t, x" is not the words "t," and "x".
      if (separator != ',' && (separator == ' ' || header.names.size() == 1) &&
          rows.top(index).text.find_first_of(",;") != std::string::npos) {
        continue;
      }
      std::vector<std::string> lacks;
      std::size_t found = 0;
      for (std::size_t i = 0; i < columns.names().size(); ++i) {
        if (position(header.names, columns.names()[i]) != absent) {
          ++found;
        } else if (columns.kind(i) != Columns::Kind::optional) {
          lacks.push_back(columns.names()[i]);
        }
      }
      if (lacks.empty() && found > 0) {
        rows.start(index + 1, separator);
        return header;
      }
      if (found > best_found || best_lacks.empty()) {
        best_lacks = lacks;
        best_found = found;
        best_index = index;
      }
    }
    // Data above a header would be dropped as a title, so the search ends at the first.
    const char separator = separator_of_numbers(rows, index);
    if (separator != 0 && is_number(rows.top_cells(index, separator)[0])) break;
  }
  const Line& line = rows.top(best_index);
  const std::string names = join(best_lacks.empty() ? columns.names() : best_lacks, ", ");
  rows.fail(line.number,
            best_found == 0 ? "found no header with the columns " + names + "; the file begins " +
                                  excerpt(trim(line.text))
                            : "the header " + excerpt(trim(line.text)) + " has no column " + names);
}

Header find_numbers(RowReader& rows, const std::vector<std::string>& tags) {
  for (std::size_t index = 0; rows.has_top(index); ++index) {
    const char separator = separator_of_numbers(rows, index);
    if (separator == 0) continue;
    // A gappy or damaged first row is still a row, and must not pass for a title.
    const std::size_t width = rows.top_cells(index, separator).size();
    for (; index > 0; --index) {
      const Cells above = rows.top_cells(index - 1, separator);
      const bool tagged = !above.empty() && position(tags, above[0]) != absent;
      if (!tagged && (above.size() != width || !has_values(above))) break;
    }
    rows.start(index, separator);
    return index == 0 ? Header{} : header_at(rows, index - 1, separator);
  }
  rows.fail(rows.top(0).number, "found no row with two or more numbers; the file begins " +
                                    excerpt(trim(rows.top(0).text)));
}

}  // namespace support::input
