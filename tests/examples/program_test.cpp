#include "support/program.hpp"

#include "harness.hpp"
#include "support/csv.hpp"
#include "support/error.hpp"
#include "support/read.hpp"

using harness::Folder;
using harness::has;
using Words = std::vector<std::string>;
namespace fs = std::filesystem;

namespace {

struct Settings {
  double sd = 3;
  std::optional<double> delay;
  int steps = 20;
  std::uint64_t seed = 1;
  bool smooth = false;
  std::string filter = "ekf";
  support::Interval outage;
  support::Flags flags;

  explicit Settings(const Words& arguments) {
    flags.number("sd", sd, {-1, 10}, "noise");
    flags.number("delay", delay, {0, 5}, "lag");
    flags.integer("steps", steps, {1, 100}, "length");
    flags.integer("seed", seed, "seed");
    flags.toggle("smooth", smooth, "smooth");
    flags.choice("filter", filter, {"ekf", "ukf"}, "kind");
    flags.interval("outage", outage, "gap");
    flags.parse(arguments);
  }
};

/// Runs an example that writes both of its files, and then perhaps fails.
int run_example(const Words& arguments, bool fail = false) {
  std::vector<const char*> argv{"demo"};
  for (const std::string& argument : arguments) argv.push_back(argument.c_str());
  const auto example = [&](support::Program& program) {
    std::string reference;
    program.input_flag("reference", reference, "a track");
    program.parse();
    support::Table table({"seed", "runs"});
    table.add_row(program.seed(), program.runs());
    program.output(table, support::Log("simulation", {}));
    program.plot(support::Figure("Demo"));
    if (fail) throw support::Error("a deliberate failure");
  };
  return support::run({"demo", "Shows the frame.", "a log", 100}, static_cast<int>(argv.size()),
                      argv.data(), example);
}

}  // namespace

TEST_CASE("flags set their variables, in either spelling", "[examples][flags]") {
  const Settings set({"--sd", "-0.5", "--steps=100", "--smooth", "--filter", "UKF", "--outage=-4:5",
                      "--seed", "18446744073709551615", "--delay=0"});
  CHECK(set.sd == -0.5);
  CHECK(set.delay.value() == 0);
  CHECK(set.steps == 100);
  CHECK(set.seed == UINT64_MAX);
  CHECK(set.smooth);
  CHECK(set.filter == "ukf");
  CHECK(set.outage.contains(-4));
  CHECK(!set.outage.contains(5));
  CHECK(set.flags.given("sd"));

  const Settings unset({});
  CHECK(unset.sd == 3);
  CHECK(!unset.delay);
  CHECK(unset.outage.empty());
  CHECK(!unset.flags.given("sd"));
  CHECK_THAT(unset.flags.help(), has("  --sd X                noise (-1 to 10; default 3)\n"));
}

TEST_CASE("a bad flag is named, with what it needs", "[examples][flags]") {
  const auto check = [](const Words& arguments, const std::string& expected) {
    CHECK_THAT(harness::message_of([&] { Settings{arguments}; }), has(expected));
  };
  for (const char* value : {"11", "-2", "nan", "inf", "1,5", "3m", ""}) {
    check({"--sd", value}, "--sd needs a number from -1 to 10, not");
  }
  check({"--sd"}, "--sd needs a number");
  check({"--sd", "--smooth"}, "--sd needs a number");
  check({"--sd=1", "--sd=2"}, "--sd is given twice");
  check({"--steps=2.5"}, "a whole number from 1 to 100");
  check({"--seed=-1"}, "--seed needs");
  check({"--seed=18446744073709551616"}, "--seed needs");
  check({"--smooth=no"}, "--smooth takes no value");
  check({"--filter=pf"}, "one of ekf, ukf");
  for (const char* value : {"5", "5:", "5:5", "6:5", "1:2:3"}) check({"--outage", value}, "A < B");
  check({"--speed=1"}, "unknown flag \"--speed\"");
  check({"log.csv"}, "unexpected argument \"log.csv\"");
}

TEST_CASE("an example writes both files or neither", "[examples][program]") {
  const Folder folder;
  folder.write("out.csv", "old");
  const Words arguments{"--output", folder / "out.csv", "--plot", folder / "out.svg", "--seed=7"};

  CHECK(run_example(arguments, true) == 1);
  CHECK(run_example({"--output", folder / "out.csv", "--plot", folder / "none/out.svg"}) == 1);
  CHECK(run_example({"--output", folder / "out.csv", "--plot", folder / "."}) == 1);
  CHECK(run_example({"--output", folder / "out.csv", "--runs=0"}) == 2);
  CHECK(run_example({"--output", folder / "out.csv", "--runs=0", "--help"}) == 0);
  CHECK(folder.read("out.csv") == "old");
  CHECK(folder.count() == 1);

  CHECK(run_example(arguments) == 0);
  CHECK(folder.read("out.csv") == "seed,runs\n7,100\n");
  CHECK_THAT(folder.read("out.svg"), has("<title>Demo</title>"));
  CHECK(folder.count() == 2);
}

TEST_CASE("an output never replaces an input or the other output", "[examples][program]") {
  const Folder folder;
  folder.write("in.csv", "precious");
  fs::create_symlink("in.csv", folder / "soft.csv");
  fs::create_hard_link(folder / "in.csv", folder / "hard.csv");
  fs::create_symlink("new", folder / "dangling");
  for (const char* input : {"--input", "--reference"}) {
    for (const char* alias : {"in.csv", "./in.csv", "soft.csv", "hard.csv"}) {
      CHECK(run_example({input, folder / "in.csv", "--output", folder / alias}) == 2);
      CHECK(run_example({input, folder / "in.csv", "--plot", folder / alias}) == 2);
    }
  }
  CHECK(run_example({"--output", folder / "new", "--plot", folder / "./new"}) == 2);
  CHECK(run_example({"--output", folder / "new", "--plot", folder / "dangling"}) == 2);
  CHECK(run_example({"--output", "-", "--plot", "/dev/stdout"}) == 2);
  CHECK(folder.read("in.csv") == "precious");
  CHECK(folder.count() == 4);
}

TEST_CASE("replacing a file keeps links to it and its permissions", "[examples][program]") {
  const Folder folder;
  folder.write("real", "old");
  const fs::perms owner_only = fs::perms::owner_read | fs::perms::owner_write;
  fs::permissions(folder / "real", owner_only);
  fs::create_symlink("real", folder / "link");
  support::OutputFile file(folder / "link");
  file.write("new");
  file.prepare();
  CHECK(folder.read("real") == "old");
  file.commit();
  CHECK(folder.read("real") == "new");
  CHECK(fs::is_symlink(folder / "link"));
  CHECK(fs::status(folder / "real").permissions() == owner_only);
}

TEST_CASE("a written table reads back exactly", "[examples][csv]") {
  const std::vector<double> values{0.1, 1.0 / 3, -1e-300, 1.7976931348623157e308, 1e5};
  support::Table table({"x", "gap"});
  for (const double value : values) table.add_row(value, support::missing);
  CHECK_THROWS(table.add_row(1.0));

  const Folder folder;
  support::OutputFile file(folder / "out.csv");
  support::write_csv(file, table);
  file.commit();
  CHECK_THAT(folder.read("out.csv"), has("x,gap\n0.1,\n0.3333333333333333,\n"));
  CHECK_THAT(folder.read("out.csv"), has("\n100000,\n"));
  CHECK(support::read_log(folder / "out.csv", support::Columns().required({"x"}))["x"] == values);
}

TEST_CASE("text stays text in a CSV file", "[examples][csv]") {
  CHECK(support::csv_text("flow") == "flow");
  CHECK(support::csv_text("a,\"b\"\nc") == "\"a,\"\"b\"\" c\"");
  for (const std::string formula : {"=1+1", "+1", "-1", "@SUM(A1)", " =1"}) {
    CHECK(support::csv_text(formula) == "'" + formula);
  }
  CHECK(support::csv_text("\t=1") == "' =1");
  CHECK(support::csv_text("a;=1") == "\"a;'=1\"");
}
