#include "support/table.hpp"

#include <cmath>
#include <stdexcept>

namespace support {

Table::Table(std::vector<std::string> names) : names_(std::move(names)), columns_(names_.size()) {}

const std::vector<double>& Table::operator[](std::string_view name) const {
  for (std::size_t i = 0; i < names_.size(); ++i) {
    if (names_[i] == name) return columns_[i];
  }
  throw std::logic_error("the table has no column " + std::string(name));
}

void Table::set_column(const std::string& name, std::vector<double> values) {
  require_count(values.size(), rows());
  std::size_t index = 0;
  while (index < names_.size() && names_[index] != name) ++index;
  if (index == names_.size()) {
    names_.push_back(name);
    columns_.emplace_back();
  }
  columns_[index] = std::move(values);
}

bool Table::has_values(std::string_view name) const {
  for (const double value : (*this)[name]) {
    if (!std::isnan(value)) return true;
  }
  return false;
}

void Table::store_row() {
  require_count(row_.size(), columns_.size());
  for (std::size_t i = 0; i < row_.size(); ++i) columns_[i].push_back(row_[i]);
}

void Table::require_count(std::size_t given, std::size_t expected) {
  if (given == expected) return;
  throw std::logic_error(std::to_string(given) + " cells of a table given where " +
                         std::to_string(expected) + " are expected");
}

}  // namespace support
