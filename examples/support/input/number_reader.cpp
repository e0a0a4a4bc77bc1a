#include "support/input/number_reader.hpp"

#include <cmath>

#include "support/table.hpp"
#include "support/text.hpp"

namespace support::input {
namespace {

std::optional<double> parse_cell(std::string_view cell) {
  if (const std::optional<double> value = parse_number(cell)) return value;
  std::string plain(cell);
  if (starts_with(plain, "\xE2\x88\x92")) plain.replace(0, 3, 1, '-');  // the typographic minus
  if (const std::size_t comma = plain.find(','); comma != std::string::npos) plain[comma] = '.';
  return parse_number(plain);
}

/// Whether a number with one mark is spelled like 1,120 or -12.500.
bool could_be_thousands(std::string_view cell) {
  cell.remove_prefix(cell.find_first_of("0123456789.,"));
  const std::size_t mark = cell.find_first_of(".,");
  return mark >= 1 && mark <= 3 && cell[0] != '0' && cell.size() == mark + 4 &&
         cell.find_first_of("eE") == std::string_view::npos;
}

std::string column(const std::string& name) { return "column " + printable(name, 60); }

}  // namespace

bool is_empty_cell(std::string_view cell) {
  if (cell.empty()) return true;
  const std::string word = lower(cell);
  for (const std::string_view marker : {"na", "n/a", "#n/a", "nan", "-nan", "null"}) {
    if (word == marker) return true;
  }
  return false;
}

bool is_number(std::string_view cell) { return parse_cell(cell).has_value(); }

double NumberReader::optional(std::size_t index, const std::string& name) {
  if (index >= rows_.cells().size() || rows_.cells()[index].empty()) return missing;
  const std::string& cell = rows_.cells()[index];
  if (const std::optional<double> value = parse_cell(cell)) {
    note_decimal_mark(cell);
    return *value;
  }
  if (is_empty_cell(cell)) return missing;
  rows_.fail(column(name) + ": " + excerpt(cell) +
             " is not a finite number; write it like -1234.5, with no unit or thousands separator");
}

double NumberReader::required(std::size_t index, const std::string& name) {
  const double value = optional(index, name);
  if (std::isnan(value)) rows_.fail(column(name) + " is empty, and needs a number");
  return value;
}

double NumberReader::time(std::size_t index, const std::string& name) {
  const double value = required(index, name);
  if (value < time_) {
    rows_.fail("time runs backwards: " + column(name) + " is " + to_text(value) + ", after " +
               to_text(time_) + " on line " + std::to_string(time_line_));
  }
  time_line_ = rows_.line();
  return time_ = value;
}

void NumberReader::note_decimal_mark(const std::string& cell) {
  char mark = 0;
  for (const char c : cell) {
    if (c == '.' || c == ',') mark = c;
  }
  if (mark == 0) return;
  if (mark_ == 0) {
    mark_ = mark;
    first_mark_ = {cell, rows_.line()};
    mark_is_certain_ = mark == (rows_.separator() == ';' ? ',' : '.');  // the custom for each
  }
  if (mark != mark_) {
    rows_.fail(excerpt(cell) + " is ambiguous after " + excerpt(first_mark_.cell) + " on line " +
               std::to_string(first_mark_.line) +
               "; use one decimal mark and no thousands separator");
  }
  mark_is_certain_ = mark_is_certain_ || !could_be_thousands(cell);
}

void NumberReader::finish() const {
  if (mark_ == 0 || mark_is_certain_) return;
  rows_.fail(first_mark_.line,
             excerpt(first_mark_.cell) + " is ambiguous: '" + mark_ +
                 "' may mark decimals or thousands; remove it, or add a 0 to the decimals");
}

}  // namespace support::input
