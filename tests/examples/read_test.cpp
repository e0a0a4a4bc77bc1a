#include "support/read.hpp"

#include <array>
#include <cmath>

#include "harness.hpp"

using harness::has;
using harness::message_of;
using support::Log;
using support::Source;
using Values = std::vector<double>;

namespace {

Log read_track(const Source& source) {
  return support::read_log(
      source, support::Columns().time("t").required({"a"}).sparse({"p"}).optional({"truth"}));
}

Log read_lidar(Source source) {
  source.usual_time_unit = "us";
  using support::Columns;
  return support::read_tagged_log(source,
                                  {{"L", Columns().required({"x", "y"})},
                                   {"R", Columns().required({"range", "bearing", "rate"})}},
                                  Columns().optional({"true_x", "true_y"}));
}

Log read_any_series(const Source& source) { return support::read_series(source); }

template <typename Reader>
std::string refusal(const Reader& read, const std::string& text) {
  return message_of([&] { read(Source::text(text)); });
}

std::string utf16(const std::u16string& text, bool little) {
  std::string bytes;
  for (const char16_t unit : text) {
    bytes += static_cast<char>(little ? unit & 0xFF : unit >> 8);
    bytes += static_cast<char>(little ? unit >> 8 : unit & 0xFF);
  }
  return bytes;
}

}  // namespace

TEST_CASE("a log reads the same however it was saved", "[examples][read]") {
  const std::string text = GENERATE(values<std::string>({
      "t,a,p\n0,1.5,-2\n0.25,3,\n",
      "\xEF\xBB\xBFt,a,p\r\n0,1.5,-2\r\n0.25,3,",
      "t,a,p\r0,1.5,-2\r0.25,3,NA\r",
      "t,a,p\r\n0,1.5,-2\r0.25,3,NaN\n",
      utf16(u"\uFEFFt\ta\tp\r\n0\t1.5\t\u22122\r\n0.25\t3\t\r\n", true),
      utf16(u"\uFEFFt,a,p,\U0001F697\n0,1.5,-2,x\n0.25,3,,y\n", false),
      utf16(u"t,a,p\n0,1.5,-2\n0.25,3,\n", true),
      "t;a;p\n0;1,5;-2\n0,25;3;#N/A\n;;\n",
      "t;a;p\n0;1.5;-2\n0.25;3;\n",
      "t\ta\tp\n0\t1,5\t-2\n0,25\t3\t\n",
      "\xEF\xBB\xBF\"t\",\"a\",\"p\"\n\"0\",\"1,5\",\"-2\"\n\"0,25\",\"3\",\"\"\n",
      " t , a , p \n 0 , +1.5 ,\xC2\xA0-2\n 2.5E-1 , 3 , \n",
      "t   a    p\n0   1.5  -2\n0.25 3   nan\n",
      "P,note,T,A\n-2,\"a, \"\"b\"\"\nc\",0,1.5\n,caf\xE9 5\" wide,0.25,3\n",
      "Run of 12 March, \"wet\nRows,2\n\nt,a,p\n\n0,1.5,-2\n   \n,,\n0.25,3,\n\n",
      "sep=;\nt;a;p;\n0;1,5;-2;\n0,25;3;;\n",
      "# t,a,p\n0,1.5,-2\n# the fix is lost here\n0.25,3,\n",
      "t,a,p\n# (second attempt)\n0,1.5,-2\n0.25,3\n",
      "p,t,a\n-2,0,1.5\n#N/A,0.25,3\n",
  }));
  CAPTURE(text);
  const Log log = read_track(Source::text(text));
  REQUIRE(log["t"] == Values{0, 0.25});
  CHECK(log["a"] == Values{1.5, 3});
  CHECK(log["p"][0] == -2);
  CHECK(std::isnan(log["p"][1]));
  CHECK(!log.has_values("truth"));
}

TEST_CASE("a bad or ambiguous log is refused with line and cause", "[examples][read]") {
  const auto check = [](const std::string& text, const std::string& expected) {
    CHECK_THAT(refusal(read_track, text), has(expected));
  };
  check("", "text: the file is empty");
  check("t,a,p\n", "text: the file has no rows");
  check("title\nt,a\n0,1\n", "text:2: the header \"t,a\" has no column p");
  check("0,1,2\nt,a,p\n1,1,2\n", "text:1: found no header with the columns t, a, p");
  check("t,a,p,A\n0,1,2,3\n", "text:1: two columns are called \"a\"");
  check("t,a,p\r\n1,1,2\r\n\r\n0.5,1,2\r\n",
        "text:4: time runs backwards: column t is 0.5, after 1 on line 2");
  check("t,a,p\n0,NA,2\n", "text:2: column a is empty");
  for (const std::string cell :
       {"inf", "1e999", "0x10", "1 20", "3m", "+-1", "\"1,23.5\"", "(-1)"}) {
    check("t,a,p\n0,1," + cell + "\n", "is not a finite number");
  }
  check("t a p\n0 1 2\n1 1\n", "text:3: the row has 2 cells, but line 1 has 3");
  check("t,a,p\n0,1,5,2\n", "text:2: the row has 4 cells");
  check("t,a,p\n0,\"1,120\",2\n", "text:2: \"1,120\" is ambiguous");
  check("t;a;p\n0;963;2\n1;1.120;2\n", "text:3: \"1.120\" is ambiguous");
  check("t;a;p\n0;1,5;2\n1;1.120;2\n", "text:3: \"1.120\" is ambiguous after \"1,5\" on line 2");
  check("t,a,p\n0,1,\"2\n1,1,2\n", "text:2: a quote is opened and not closed");
  check("t,a,p\n0,1,\"2\"3\n", "text:2: a cell goes on after its closing quote");
  check(std::string("t,a,p\n0,1,\0\n", 12), "text:2: a zero byte");
  check("PK\3\4rest", "workbook");
  check(utf16(u"t,a,p\n", true) + "0", "inside a UTF-16 character");
  check("t,a,p\n0,1,\x1B[2J\n", "\"\xEF\xBF\xBD[2J\"");
}

TEST_CASE("three decimals are decimals where custom or another cell says so", "[examples][read]") {
  for (const char* text : {"t,a,p\n0,1.125,2\n", "t;a;p\n0;1,125;2\n", "t;a;p\n0;1.125;0.250\n"}) {
    CHECK(read_track(Source::text(text))["a"][0] == 1.125);
  }
}

TEST_CASE("line ends and characters may straddle the reader's blocks", "[examples][read]") {
  // Rows of 7 and 9 units put every kind of byte at some multiple of 65536.
  std::string narrow = "t,a,p\r\n";
  std::u16string wide = u"t,a,p,n\n";
  for (int i = 0; i < 70000; ++i) {
    narrow += "0,1,2\r\n";
    wide += u"0,1,2,\U0001F697\n";
  }
  CHECK_THAT(refusal(read_track, narrow + "0,x,2"), has("text:70002: column a"));
  CHECK_THAT(refusal(read_track, utf16(wide + u"0,\U0001F697,2,", true)),
             has("text:70002: column a: \"\xF0\x9F\x9A\x97\""));
}

TEST_CASE("each limit admits what meets it and refuses one more", "[examples][read]") {
  const auto check = [](std::size_t support::Limits::*limit, std::size_t size, const char* cause) {
    Source source = Source::text("title\n10,20,30\n4,5,6\n");
    source.limits.*limit = size;
    CHECK(support::read_grid(source).rows == 2);
    source.limits.*limit = size - 1;
    CHECK_THAT(message_of([&] { support::read_grid(source); }), has(cause));
  };
  check(&support::Limits::line_bytes, 8, "text:2: the line is longer than the limit of 7 bytes");
  check(&support::Limits::file_bytes, 21, "larger than the limit of 20 bytes");
  check(&support::Limits::lines, 3, "more than the limit of 2 lines");
  check(&support::Limits::title_lines, 1, "found no row");
  check(&support::Limits::grid_cells, 6, "more than the limit of 5 cells");
}

TEST_CASE("a log comes from a file and knows its lines", "[examples][read]") {
  const harness::Folder folder;
  folder.write("log.csv", "t,a,p\n\n0,1,2\n0,3,4\n");
  const Log log = read_track(folder / "log.csv");
  CHECK(log.get<std::array<double, 2>>(1, {"p", "a"}) == std::array<double, 2>{4, 3});
  CHECK(message_of([&] { log.fail(1, "too fast"); }) == folder / "log.csv" + ":4: too fast");
  CHECK_THAT(message_of([&] { read_track(folder / "none.csv"); }), has("none.csv: cannot read"));
  CHECK_THAT(message_of([&] { read_track(folder / "."); }), has("cannot read"));
}

TEST_CASE("a series is found without knowing its names", "[examples][read]") {
  const std::string text = GENERATE(values<std::string>({
      "year,flow\n1871,\n1872,11.5\n",
      "The river\n\nflow;Year\nNA;1871\n11,5;1872\n",
      "1871,NA\n1872,11.5\n",
      "site,when,flow\nAswan,1871,\nAswan,1872,11.5\n",
  }));
  CAPTURE(text);
  const Log series = read_any_series(Source::text(text));
  REQUIRE(series.column(0) == Values{1871, 1872});
  CHECK(std::isnan(series.column(1)[0]));
  CHECK(series.column(1)[1] == 11.5);
}

TEST_CASE("a series is never guessed among several", "[examples][read]") {
  const std::string text = "year,rain,flow\n1871,3,1120\n";
  CHECK_THAT(refusal(read_any_series, text),
             has("text:1: several columns could be the series (rain"));
  const Log series = support::read_series(Source::text(text), "FLOW");
  CHECK(series.names() == std::vector<std::string>{"year", "flow"});
  CHECK(series.column(1) == Values{1120});
  CHECK_THAT(message_of([&] { support::read_series(Source::text(text), "snow"); }),
             has("no column \"snow\""));
  CHECK_THAT(refusal(read_any_series, "t,z\n1,about 5\n2,6\n"), has("text:2: column z"));
}

TEST_CASE("a grid has no header and no holes", "[examples][read]") {
  for (const char* text : {"1,2.5,3\n4,5,6\n", "Heights of 1 hill\n1;2,5;3;\n4;5;6;\n",
                           "  1  2,5 3\n  4  5   6", "1, 2.5, 3\r4, 5, 6"}) {
    CAPTURE(text);
    const support::Grid grid = support::read_grid(Source::text(text));
    CHECK(grid.columns == 3);
    REQUIRE(grid.values == Values{1, 2.5, 3, 4, 5, 6});
    CHECK(grid(1, 0) == 4);
  }
  CHECK_THAT(refusal(support::read_grid, "1,2,3\n4,5\n"), has("text:2: the row has 2 cells"));
  CHECK_THAT(refusal(support::read_grid, "1,2\n4,5,6\n"), has("text:2: the row has 3 cells"));
  CHECK_THAT(refusal(support::read_grid, "x,2\n4,5\n"), has("text:1: column 1: \"x\""));
  CHECK_THAT(refusal(support::read_grid, "NA,NA\n4,5\n"), has("text:1: column 1 is empty"));
}

TEST_CASE("a tagged log has rows of different lengths", "[examples][read]") {
  for (const char* text :
       {"L\t1.5\t2\t1477010443000001\t7\t8\t9\nR\t3\t4\t5\t1477010443050000\t6\t5\t4\n",
        "Log\nl;1,5;2;1477010443000001;7;8;\nr;3;4;5;1477010443050000;6;5\n",
        "L 1.5 2 1477010443000001 7 8\nR 3 4 5 1477010443050000 6 5\n"}) {
    CAPTURE(text);
    const Log log = read_lidar(Source::text(text));
    REQUIRE(log["kind"] == Values{0, 1});
    CHECK(log.dt(1) == 0.049999);
    CHECK(log["x"][0] == 1.5);
    CHECK(std::isnan(log["x"][1]));
    CHECK(log["rate"][1] == 5);
    CHECK(log["true_y"] == Values{8, 5});
  }
  CHECK(!read_lidar(Source::text("L,1,2,10\n")).has_values("true_x"));
  CHECK_THAT(refusal(read_lidar, "L,1,2,10\nX,1,2,11\n"), has("text:2: the row begins with \"X\""));
  CHECK_THAT(refusal(read_lidar, "L,1,2,10\nL,1,2,9\n"), has("text:2: time runs backwards"));
  CHECK_THAT(refusal(read_lidar, "L,1\nL,1,2,9\n"), has("text:1: column y is empty"));
  CHECK_THAT(refusal(read_lidar, "L,1,10,7,8\nL,1,2,11,7,8\n"), has("text:2: the row has 2 cells"));
}
