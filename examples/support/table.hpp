// Named columns of numbers: what a log is read into, and what an example records its results in
// for the CSV file and the plot alike. An empty cell is NaN.
//
//   const auto u = log.get<Vector3>(row, {"ax", "ay", "az"});
//
//   support::Table results({"t", "px", "py", "nis"});
//   results.add_row(t, kf.state().head<2>(), support::missing);
//   panel.line("estimate", results["px"], results["py"], support::Role::estimate);
#pragma once

#include <cstddef>
#include <initializer_list>
#include <limits>
#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

namespace support {

/// An empty cell in a table; a gap in a plot.
inline constexpr double missing = std::numeric_limits<double>::quiet_NaN();

class Table {
 public:
  explicit Table(std::vector<std::string> names);

  const std::vector<std::string>& names() const { return names_; }
  std::size_t rows() const { return columns_.empty() ? 0 : columns_[0].size(); }

  /// A whole column, by name or by position.
  const std::vector<double>& operator[](std::string_view name) const;
  const std::vector<double>& column(std::size_t index) const { return columns_.at(index); }

  /// Whether any cell of this column holds a number. It may look at every row.
  bool has_values(std::string_view name) const;

  /// Replaces the column of this name, or adds one, with a value for every row.
  void set_column(const std::string& name, std::vector<double> values);

  /// Some cells of one row, as a fixed-size vector.
  template <typename Vector>
  Vector get(std::size_t row, std::initializer_list<std::string_view> columns) const {
    Vector result{};
    require_count(columns.size(), static_cast<std::size_t>(result.size()));
    auto component = result.begin();
    for (const std::string_view name : columns) *component++ = (*this)[name].at(row);
    return result;
  }

  /// Adds a row from numbers and vectors (anything with size() and []) that fill it exactly.
  template <typename... Values>
  void add_row(const Values&... values) {
    row_.clear();
    (append(values), ...);
    store_row();
  }

 private:
  template <typename Value>
  void append(const Value& value) {
    if constexpr (std::is_arithmetic_v<Value>) {
      row_.push_back(static_cast<double>(value));
    } else {
      for (decltype(value.size()) i = 0; i < value.size(); ++i) append(value[i]);
    }
  }
  void store_row();
  static void require_count(std::size_t given, std::size_t expected);

  std::vector<std::string> names_;
  std::vector<std::vector<double>> columns_;
  std::vector<double> row_;
};

/// A rectangle of numbers, such as terrain heights.
struct Grid {
  std::size_t rows = 0;
  std::size_t columns = 0;
  std::vector<double> values;  ///< row after row

  double operator()(std::size_t row, std::size_t column) const {
    return values[row * columns + column];
  }
};

}  // namespace support
