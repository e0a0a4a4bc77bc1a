// What the reader makes of single cells: numbers, units and times.
#include <cmath>

#include "harness.hpp"
#include "support/read.hpp"

using harness::has, harness::message_of, support::Columns, support::Log, support::Source;

namespace {

Log read_cells(const Source& source, const std::string& unit = "m") {
  return support::read_log(source, Columns().time("t").required({"x"}, unit));
}

Log read_times(const std::string& first, const std::string& second) {
  return read_cells(Source::text("t;x\n" + first + ";0\n" + second + ";0\n"));
}

}  // namespace

TEST_CASE("a number is read in any spelling that has one meaning", "[examples][read]") {
  // The last has a full-width 1 and point.
  for (const std::string cell :
       {"(1234.5)", "1234.5-", "-1,234.5", "-1.234,5", "-1 234,5", "-1'234.5", "-1234.5 m",
        "-123450cm", "-\357\274\221234\357\274\2165"}) {
    CAPTURE(cell);
    CHECK(read_cells(Source::text("t\tx\n0\t" + cell + "\n"))["x"][0] == -1234.5);
  }
  CHECK(read_cells(Source::text("t\tx\n0\t1,000\n1\t1,067.5\n"))["x"][0] == 1000);
  CHECK(read_cells(Source::text("t\tx\n0\t1.000\n1\t1.234.567\n"))["x"][0] == 1000);
}

TEST_CASE("a unit is converted, or named", "[examples][read]") {
  const auto check = [](const std::string& header, const std::string& unit, double expected) {
    CAPTURE(header);
    const double value = read_cells(Source::text(header + "\n0,90\n"), unit)["x"][0];
    CHECK(std::abs(value - expected) <= 1e-15 * expected);
  };
  check("t,x [km/h]", "m/s", 25);
  check("t,x (g)", "m/s^2", 882.5985);
  check("t,x_deg_s", "rad/s", std::acos(0.0));
  check("t,x\ns,ft", "m", 27.432);
  check("t,x,x_mm", "m", 90);
  const auto refusal = [](const Source& source) { return message_of([&] { read_cells(source); }); };
  CHECK_THAT(refusal(Source::text("t,x (deg)\n0,1\n")), has("text:1: column x is in \"deg\""));
  CHECK_THAT(refusal(Source::text("t,x\ns,cubits\n0,1\n")), has("\"cubits\""));
  CHECK_THAT(refusal(Source::text("t,x_mm\ns,m\n0,1\n")), has("in both \"mm\" and \"m\""));
  Source contradicted = Source::text("t_ms,x\n0,1\n");
  contradicted.time_unit = "us";
  CHECK_THAT(refusal(contradicted), has("\"ms\", but --time-unit says us"));
}

TEST_CASE("differences of long stamps lose no digit", "[examples][read]") {
  CHECK(read_times("1700000000", "1700000000.000000001").dt(1) == 1e-9);
  CHECK(read_times("2024-01-01T00:00:00", "2024-01-01T00:00:00.000000001").dt(1) == 1e-9);
  const std::string start = "t_ns,x\n1700000000123456789,0\n";
  CHECK(read_cells(Source::text(start + "1.70000000012345679e+18,0\n")).dt(1) == 1e-9);
  CHECK_THAT(message_of([&] { read_cells(Source::text(start + "1700000000123456788,0\n")); }),
             has("time runs backwards"));
}

TEST_CASE("dates follow the calendar, and are never guessed", "[examples][read]") {
  CHECK(read_times("20010909T014640Z", "2001-09-08T20:16:41-05:30")["t"] ==
        std::vector<double>{1e9, 1e9 + 1});
  CHECK(read_times("1900-02-28", "1900/03/01").dt(1) == 86400);
  CHECK(read_times("28.02.2000", "1 Mar 2000").dt(1) == 2 * 86400);
  CHECK(read_times("01/02/2024", "01/13/2024").dt(1) == 11 * 86400);
  CHECK(read_times("9:59:59", "10:00:00.5").dt(1) == 1.5);
  const auto refusal = [](const std::string& first, const std::string& second) {
    return message_of([&] { read_times(first, second); });
  };
  CHECK_THAT(refusal("01/02/2024", "01/03/2024"), has("the day or the month may come first"));
  CHECK_THAT(refusal("2023-02-28", "2023-02-29"), has("text:3: column t: \"2023-02-29\" is not"));
  CHECK_THAT(refusal("2024-01-01T00:00Z", "2024-01-01T01:00"), has("without a zone"));
  CHECK_THAT(refusal("5", "2024-01-01"), has("line 2 has a number"));
}

TEST_CASE("a hash or a row of 0, 1, 2 is data only where it must be", "[examples][read]") {
  CHECK(read_cells(Source::text("run,t,x\n#1,0,5\n#2,1,6\n")).rows() == 2);
  CHECK_THAT(message_of([] { read_cells(Source::text("t,x\n0,1\n#REF!,2\n")); }), has("#REF!"));
  CHECK(support::read_grid(Source::text("0,1,2\n1,2,3\n")).rows == 2);
  CHECK_THAT(message_of([] { support::read_grid(Source::text("0,1,2\n310,320,330\n")); }),
             has("pandas"));
}
