// The public data sets, for cases tagged [data].
#pragma once

#include <cstddef>
#include <map>
#include <string>
#include <vector>

namespace test {

/// The columns of a data set, by name. A cell that holds no number is NaN.
struct Table {
  std::map<std::string, std::vector<double>> columns;

  const std::vector<double>& operator[](const std::string& name) const { return columns.at(name); }
  std::size_t rows() const { return columns.begin()->second.size(); }

  /// These cells of a row.
  template <class Vector>
  Vector get(std::size_t row, const std::vector<std::string>& names) const {
    Vector cells;
    int place = 0;
    for (const std::string& name : names) cells[place++] = (*this)[name].at(row);
    return cells;
  }
};

/// A file such as "nile/nile.csv" in KALMAN_DATA_DIR. Without that the case fails and says why;
/// CTest skips it instead.
Table read_data(const std::string& name);

}  // namespace test
