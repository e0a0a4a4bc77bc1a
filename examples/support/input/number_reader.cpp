#include "support/input/number_reader.hpp"

#include <algorithm>
#include <cmath>

#include "support/input/units.hpp"
#include "support/table.hpp"
#include "support/text.hpp"

namespace support::input {

NumberReader::NumberReader(const RowReader& rows, const std::vector<Field>& fields) : rows_(rows) {
  for (const Cells& cells : rows.preview()) {
    for (const Field& field : fields) {
      const std::optional<Spelling> number = read_spelling(cell_at(cells, field.index));
      if (number && number->grouped) group_ = number->mark == ',' ? '.' : ',';
    }
  }
}

double NumberReader::optional(const Field& field) {
  const std::string& cell = cell_at(rows_.cells(), field.index);
  if (cell.empty()) return missing;
  if (const std::optional<Spelling> number = spelling(cell)) return number->value * field.factor;
  if (is_empty_cell(cell)) return missing;

  const std::size_t end = std::min(cell.find_first_not_of("0123456789+-.,eE"), cell.size());
  const std::string_view unit = trim(std::string_view(cell).substr(end));
  if (const std::optional<double> factor = conversion(unit, field.unit)) {  // as in "12 mm"
    if (const auto number = spelling(cell.substr(0, end))) return number->value * *factor;
  }
  rows_.fail(field.title() + ": " + excerpt(cell) +
             " is not a finite number; write it like -1234.5");
}

double NumberReader::required(const Field& field) {
  const double value = optional(field);
  if (std::isnan(value)) rows_.fail(field.title() + " is empty, and needs a number");
  return value;
}

std::optional<Spelling> NumberReader::spelling(const std::string& cell) {
  std::optional<Spelling> number = read_spelling(cell, group_);
  if (!number || number->mark == 0) return number;
  if (mark_ == 0) {
    mark_ = number->mark;
    first_mark_ = {cell, rows_.line()};
    mark_is_certain_ = mark_ == (rows_.separator() == ';' ? ',' : '.');  // the custom for each
  }
  if (number->mark != mark_) {
    rows_.fail(excerpt(cell) + " is ambiguous after " + excerpt(first_mark_.cell) + " on line " +
               std::to_string(first_mark_.line) +
               "; use one decimal mark and no thousands separator");
  }
  mark_is_certain_ = mark_is_certain_ || !number->may_be_group;
  return number;
}

void NumberReader::finish() const {
  if (mark_ == 0 || mark_is_certain_) return;
  rows_.fail(first_mark_.line,
             excerpt(first_mark_.cell) + " is ambiguous: '" + mark_ +
                 "' may mark decimals or thousands; remove it, or add a 0 to the decimals");
}

}  // namespace support::input
