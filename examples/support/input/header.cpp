#include "support/input/header.hpp"

#include <array>

#include "support/input/units.hpp"

namespace support::input {

std::size_t position(const std::vector<std::string>& words, const std::string& word) {
  for (std::size_t i = 0; i < words.size(); ++i) {
    if (words[i].size() == word.size() && lower(words[i]) == lower(word)) return i;
  }
  return absent;
}

std::vector<std::size_t> Header::matches(const std::string& name) const {
  const std::string key = name_key(name);
  const Label wanted = read_label(name);  // range_mm also answers to "range (m)"
  const Cells times{"time", "timestamp", "stamp", "datetime", "date"};
  std::array<std::vector<std::size_t>, 7> by_rank;
  for (std::size_t i = 0; i < names.size(); ++i) {
    const Label label = read_label(names[i]);
    const bool has_unit = !label.unit.empty() || !cell_at(units, i).empty();
    if (lower(names[i]) == lower(name)) {
      by_rank[0].push_back(i);
    } else if (name_key(names[i]) == key || label.key == key ||
               (label.key == wanted.key && has_unit)) {
      by_rank[1].push_back(i);
    } else if (name == "t" && position(times, label.key) != absent) {
      by_rank[2 + position(times, label.key)].push_back(i);
    }
  }
  for (const std::vector<std::size_t>& found : by_rank) {
    if (!found.empty()) return found;
  }
  return {};
}

std::size_t Header::find(const std::string& name, const RowReader& rows) const {
  const std::vector<std::size_t> found = matches(name);
  if (found.size() > 1) rows.fail(line, "two columns are called " + excerpt(name) + "; rename one");
  return found.empty() ? absent : found[0];
}

Field Header::field(const Columns::Column& column, const RowReader& rows) const {
  Field result{find(column.name, rows), column.name, column.unit};
  if (result.index == absent || column.unit.empty()) return result;
  for (const std::string& unit :
       {read_label(names[result.index]).unit, bare_unit(cell_at(units, result.index))}) {
    if (unit.empty()) continue;
    const std::optional<double> factor = conversion(unit, column.unit);
    if (!factor) {
      rows.fail(line, result.title() + " is in " + excerpt(unit) +
                          ", which cannot be converted to " + column.unit);
    }
    if (!result.written.empty() && factor != result.factor) {
      rows.fail(line, result.title() + " is in both " + excerpt(result.written) + " and " +
                          excerpt(unit));
    }
    result.written = unit;
    result.factor = factor.value_or(1);
  }
  return result;
}

void Header::check_width(const RowReader& rows, bool may_be_short) const {
  const std::size_t count = rows.cells().size();
  const bool too_few = !may_be_short && count < filled_width(names);
  const bool too_many = count > names.size() + 1 || filled_width(rows.cells()) > names.size();
  if (!too_few && !too_many) return;
  rows.fail(
      "the row has " + std::to_string(count) + (count == 1 ? " cell" : " cells") + ", but line " +
      std::to_string(line) + " has " + std::to_string(names.size()) +
      (too_many && rows.separator() == ',' ? "; with decimal commas, separate cells by ';'" : ""));
}

}  // namespace support::input
