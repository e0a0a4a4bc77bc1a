// The public data sets, for cases tagged [data].
#pragma once

#include <cstdlib>
#include <stdexcept>
#include <string>
#include <vector>

#include "support/read.hpp"

namespace test {

/// The path of a file such as "nile/nile.csv". Without the folder the case fails and says why;
/// CTest skips it instead.
inline std::string data_path(const std::string& name) {
  const char* folder = std::getenv("KALMAN_DATA_DIR");
  if (folder == nullptr || *folder == '\0') {
    throw std::runtime_error("Not run: set KALMAN_DATA_DIR, or leave these cases out with ~[data]");
  }
  return std::string(folder) + "/" + name;
}

/// These columns of a data set. An empty cell is NaN.
inline support::Log read_data(const std::string& name, const std::vector<std::string>& columns) {
  return support::read_log(data_path(name), support::Columns().sparse(columns));
}

}  // namespace test
