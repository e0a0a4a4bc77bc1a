#include "support/input/layout.hpp"

#include <algorithm>
#include <utility>

#include "support/input/dates.hpp"
#include "support/input/spelling.hpp"
#include "support/input/units.hpp"

namespace support::input {
namespace {

std::size_t count_values(const Cells& cells) {
  return static_cast<std::size_t>(std::count_if(cells.begin(), cells.end(), is_value));
}

/// Whether any cell is a value or stands for a missing one.
bool has_values(const Cells& cells) {
  for (const std::string& cell : cells) {
    if (is_value(cell) || (!cell.empty() && is_empty_cell(cell))) return true;
  }
  return false;
}

/// NumPy and gnuplot put '#' before a header, ROS and MATLAB '%'.
Header header_at(const RowReader& rows, std::size_t index, char separator) {
  std::string text = rows.top(index).text;
  Header header{{}, rows.top(index).number, starts_with(trim(text), "%")};
  if (trim(text).find_first_of("#%") == 0) text.erase(0, text.find_first_of("#%") + 1);
  Cells cells;
  split(text, separator, cells);
  for (const std::string& cell : cells) {
    if (separator == ' ' && !header.names.empty() && cell.find_first_of("([") == 0) {
      header.names.back() += ' ' + cell;  // "t [s]" is one name
    } else {
      header.names.push_back(cell);
    }
  }
  return header;
}

/// The separator that makes this line a row of values, or 0.
char separator_of_numbers(const RowReader& rows, std::size_t index) {
  if (is_comment(rows.top(index).text)) return 0;
  char best = 0;
  std::size_t most = 1;
  for (const char separator : separators) {
    const Cells cells = rows.top_cells(index, separator);
    if (separator == ' ' && is_date(trim(rows.top(index).text))) continue;
    const std::size_t count = count_values(cells);
    const bool is_prose = separator == ' ' && 2 * count <= cells.size();
    if (count > most && !is_prose) {
      most = count;
      best = separator;
    }
  }
  return best;
}

/// The separator that makes this line one value alone, or 0.
char separator_of_one(const RowReader& rows, std::size_t index) {
  const char last = rows.top(index).text.back();
  const char separator = last == ',' || last == ';' ? last : '\t';
  const Cells cells = rows.top_cells(index, separator);
  return filled_width(cells) == 1 && is_value(cells[0]) ? separator : '\0';
}

/// Whether a row has a unit, a dash or brackets, and no value but the "1" of a pure number.
bool could_be_units(const Cells& cells) {
  bool has_unit = false;
  for (const std::string& cell : cells) {
    if (is_value(cell) && cell != "1") return false;
    has_unit = has_unit || is_unit(bare_unit(cell)) || bare_unit(cell) != cell;
  }
  return has_unit && cells[0] != "1";
}

/// Starts the rows below the header at `index`, and below its units.
Header start_below(RowReader& rows, std::size_t index, char separator) {
  Header header = header_at(rows, index, separator);
  if (rows.has_top(index + 1)) {
    Cells below = header_at(rows, index + 1, separator).names;
    if (separator == ' ' && below.size() != header.names.size()) {
      below = rows.top_cells(index + 1, separator);
    }
    const std::vector<std::size_t> time = header.matches("t");
    const bool is_prose =
        is_comment(rows.top(index + 1).text) && below.size() != header.names.size();
    if (!is_prose && could_be_units(below) &&
        (time.empty() || !is_value(cell_at(below, time[0])))) {
      header.units = below;
      ++index;
    }
  }
  rows.start(index + 1, separator);
  return header;
}

/// Starts at the first of the rows that end with this one, and gives the line above them.
Header start_at_values(RowReader& rows, std::size_t index, char separator, const Cells& names) {
  // A gappy or damaged first row is still a row, and must not pass for a title.
  const std::size_t width = rows.top_cells(index, separator).size();
  for (std::size_t above = index; above-- > 0;) {
    const Cells cells = rows.top_cells(above, separator);
    const bool commented = is_comment(rows.top(above).text);
    if (!has_values(cells) && (!commented || cells.size() == width)) {
      if (filled_width(cells) > 1) index = above + 1;  // a header, so what lies below it are rows
      break;
    }
    if (commented) continue;
    if (cells.size() == width) {
      index = above;
    } else if (count_values(cells) < cells.size()) {
      break;
    }
  }
  rows.start(index, separator);
  if (index == 0) return {};
  Header header = header_at(rows, index - 1, separator);
  if (index == 1) return header;

  const Header higher = header_at(rows, index - 2, separator);
  if (higher.names.size() != header.names.size() || has_values(higher.names)) return header;
  const auto is_named = [&](const Header& line) {
    return std::any_of(names.begin(), names.end(),
                       [&](const std::string& name) { return !line.matches(name).empty(); });
  };
  return is_named(higher) && !is_named(header) ? higher : header;
}

[[noreturn]] void fail_to_find(const RowReader& rows, const std::string& what) {
  rows.fail(rows.top(0).number,
            "found no " + what + "; the file begins " + excerpt(trim(rows.top(0).text)));
}

}  // namespace

bool is_value(const std::string& cell) { return is_number(cell) || is_date(cell); }

Header find_header(RowReader& rows, const Columns& columns) {
  struct Candidate {
    std::size_t index = 0;
    char separator = 0;
    std::size_t found = 0;
    Cells lacks{};

    std::pair<bool, std::size_t> rank() const { return {found > 0 && lacks.empty(), found}; }
  } best;
  for (std::size_t index = 0; rows.has_top(index); ++index) {
    // Data above a header would be dropped as a title, so the search ends at the first.
    if (best.rank().first && count_values(rows.top_cells(index, best.separator)) > 0) break;
    for (const char separator : separators) {
      const Header header = header_at(rows, index, separator);
      // Another separator splits this line better: "t, x" is not the words "t," and "x".
      if (separator != ',' && (separator == ' ' || header.names.size() == 1) &&
          rows.top(index).text.find_first_of(",;") != std::string::npos) {
        continue;
      }
      Candidate line{index, separator};
      for (const Columns::Column& column : columns.list()) {
        if (!header.matches(column.name).empty()) {
          ++line.found;
        } else if (column.kind != Columns::Kind::sensor && column.kind != Columns::Kind::optional) {
          line.lacks.push_back(column.name);
        }
      }
      // Of two lines that do equally well, the upper one is a title if it is a comment or prose.
      const bool below_title = index > best.index && !is_comment(rows.top(index).text) &&
                               (best.separator == ' ' || is_comment(rows.top(best.index).text));
      if (best.separator == 0 || line.rank() > best.rank() ||
          (line.rank() == best.rank() && line.rank().first && below_title)) {
        best = line;
      }
    }
    const char separator = separator_of_numbers(rows, index);
    if (separator != 0 && is_number(rows.top_cells(index, separator)[0])) break;
  }
  if (best.rank().first) return start_below(rows, best.index, best.separator);
  const std::string names = join(best.lacks.empty() ? columns.names() : best.lacks, ", ");
  if (best.found == 0) fail_to_find(rows, "header with the columns " + names);
  const Line& line = rows.top(best.index);
  rows.fail(line.number, "the header " + excerpt(trim(line.text)) + " has no column " + names);
}

Header find_numbers(RowReader& rows, const std::vector<std::string>& names) {
  for (const auto separator_at : {separator_of_numbers, separator_of_one}) {
    for (std::size_t index = 0; rows.has_top(index); ++index) {
      const char separator = separator_at(rows, index);
      if (separator != 0) return start_at_values(rows, index, separator, names);
    }
  }
  fail_to_find(rows, "row of numbers");
}

Header find_tagged(RowReader& rows, const std::vector<std::string>& tags) {
  for (std::size_t index = 0; rows.has_top(index); ++index) {
    char best = 0;
    std::size_t most = 0;
    for (const char separator : separators) {
      const Cells cells = rows.top_cells(index, separator);
      const std::size_t count = count_values(cells);
      // A row with a wrong or lost tag must not pass for a title.
      const bool is_row = position(tags, cell_at(cells, 0)) != absent
                              ? is_value(cell_at(cells, 1)) || count > 1
                              : count > 2 && count + 1 >= filled_width(cells);
      if (!is_row || count <= most || is_comment(rows.top(index).text)) continue;
      best = separator;
      most = count;
    }
    if (best == 0) continue;
    rows.start(index, best);
    return index == 0 ? Header{} : header_at(rows, index - 1, best);
  }
  fail_to_find(rows, "row that begins with " + join(tags, " or ") + " and goes on with numbers");
}

}  // namespace support::input
