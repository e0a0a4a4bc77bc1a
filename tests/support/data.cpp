#include "support/data.hpp"

#include <cstdlib>
#include <fstream>
#include <limits>
#include <stdexcept>

namespace test {
namespace {

// Lines end in CR, LF or both. Quotes go: none of these files has a comma within them.
std::vector<std::vector<std::string>> cells_of(std::istream& file) {
  std::vector<std::vector<std::string>> lines;
  bool fresh = true;
  for (char c = 0; file.get(c);) {
    const bool ends = c == '\r' || c == '\n';
    if (fresh && !ends) lines.emplace_back(1);
    fresh = ends;
    if (c == ',') lines.back().emplace_back();
    if (c != ',' && c != '"' && !ends) lines.back().back() += c;
  }
  return lines;
}

double number_in(const std::string& cell) {
  char* end = nullptr;
  const double number = std::strtod(cell.c_str(), &end);
  return cell.empty() || *end != '\0' ? std::numeric_limits<double>::quiet_NaN() : number;
}

}  // namespace

Table read_data(const std::string& name) {
  const char* folder = std::getenv("KALMAN_DATA_DIR");
  if (folder == nullptr || *folder == '\0')
    throw std::runtime_error("Not run: set KALMAN_DATA_DIR, or leave these cases out with ~[data]");
  std::ifstream file(std::string(folder) + "/" + name, std::ios::binary);
  const auto lines = cells_of(file);
  if (lines.size() < 2) throw std::runtime_error("No data in " + name);

  Table table;
  for (std::size_t row = 1; row < lines.size(); ++row) {
    for (std::size_t j = 0; j < lines[0].size(); ++j)
      table.columns[lines[0][j]].push_back(number_in(lines[row].at(j)));
  }
  return table;
}

}  // namespace test
