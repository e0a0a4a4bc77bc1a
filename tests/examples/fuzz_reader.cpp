// A libFuzzer target: any bytes give a sound table or a support::Error, and what was read can be
// plotted. From the top of the repository:
//
//   clang++ -std=c++17 -g -O1 -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all
//       -Iexamples tests/examples/fuzz_reader.cpp $(find examples/support -name '*.cpp') -o fuzz
//   ./fuzz -max_total_time=60
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstdlib>

#include "support/error.hpp"
#include "support/plot.hpp"
#include "support/read.hpp"

namespace {

using Values = std::vector<double>;

void require(bool condition) {
  if (!condition) std::abort();
}

bool all_finite(const Values& values) {
  return std::all_of(values.begin(), values.end(), [](double x) { return std::isfinite(x); });
}

void check_times(const Values& t) {
  require(!t.empty() && all_finite(t) && std::is_sorted(t.begin(), t.end()));
}

void read_log(const support::Source& source) {
  const support::Log log = support::read_log(
      source, support::Columns().time("t").required({"a"}).sparse({"p"}).optional({"q"}));
  check_times(log["t"]);
  require(all_finite(log["a"]));
}

void read_tagged_log(const support::Source& source) {
  using support::Columns;
  const std::vector<support::RowKind> kinds{{"L", Columns().required({"x"}, "m")},
                                            {"R", Columns().required({"r", "b"})}};
  check_times(support::read_tagged_log(source, kinds, Columns().optional({"u", "v"}))["t"]);
}

void read_grid(const support::Source& source) {
  const support::Grid grid = support::read_grid(source);
  require(grid.rows > 0 && grid.values.size() == grid.rows * grid.columns);
  require(all_finite(grid.values));
}

void read_and_plot_series(const support::Source& source) {
  const support::Log log = support::read_series(source);
  const Values& t = log.column(0);
  const Values& y = log.column(1);
  check_times(t);
  support::Figure figure(log.names()[1]);
  figure.panel("", log.names()[0], "").band("", t, y, y, 2, support::Role::estimate);
  figure.panel("", "", "").log_y().points(log.names()[1], t, y, support::Role::reading);
  figure.panel("", "", "").equal_aspect().line("", t, y, support::Role::truth);
  const std::string svg = figure.svg();
  require(svg.size() < 1'000'000 && svg.find("=\"nan") == std::string::npos &&
          svg.find("=\"-nan") == std::string::npos);
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const support::Source source = support::Source::text(std::string(data, data + size));
  for (const auto read : {read_log, read_tagged_log, read_grid, read_and_plot_series}) {
    try {
      read(source);
    } catch (const support::Error& error) {
      require(std::string_view(error.what()).substr(0, 5) == "text:");
    }
  }
  return 0;
}
