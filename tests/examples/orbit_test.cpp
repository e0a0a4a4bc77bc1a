#include "run_example.hpp"

using harness::check_near, harness::data, harness::Folder, harness::has, harness::run;

TEST_CASE("orbit follows the satellite that it simulates") {
  const auto day = run("orbit");
  const auto errors = day.numbers("Position RMS error");
  CHECK(errors[1] < errors[0]);
  CHECK(day.verdict("NIS") == "consistent");
  CHECK_THAT(day.line("Residuals"), Catch::Matchers::StartsWith("white"));
}

TEST_CASE("orbit says what is wrong with a start") {
  const Folder folder;
  const auto error = [&](const std::string& rows) {
    folder.write("in.csv", "t,px,py,pz\n" + rows);
    return harness::run_in(folder, "orbit", {"--input", "in.csv"}).err;
  };
  CHECK_THAT(error("0,6566,2703,-3023\n"), has("in.csv:2: this position is inside the Earth"));
  CHECK_THAT(error("0,6566181,,-3022798\n"), has("in.csv:2: the first row needs"));
  CHECK_THAT(harness::run_in(folder, "orbit", {"--vz", "0"}).err, has("hits the Earth"));
  CHECK(folder.count() == 1);
}

TEST_CASE("orbit ends where SciPy's DOP853 does on Jason-3", "[data]") {
  const Folder folder;
  const auto log =
      run("orbit", {"--input", data("orbit/jason3.csv"), "--output", "out.csv"}, folder);
  const auto x = log.numbers("Last state");
  const auto sd = log.numbers("Last sd");
  check_near({x[0], x[1], x[2]}, {6935335.805, 1083638.975, -3206877.038}, 1e-3);
  check_near({x[3], x[4], x[5]}, {-3057.96671, 2250.64550, -5849.81731}, 1e-5);
  check_near({sd[0], sd[1], sd[2]}, {9.93635, 9.71403, 9.76952}, 1e-5);
  CHECK_THAT(log.numbers("Consistency (NIS")[0], WithinAbs(1.120, 0.005));

  // SciPy's 15.172 m leaves out the first row, whose error is its reading's: 18.411 m.
  const double rms = std::sqrt((726 * 15.172 * 15.172 + 18.411 * 18.411) / 727);
  CHECK_THAT(log.numbers("Position RMS error")[1], WithinAbs(rms, 1e-3));
  CHECK_THAT(folder.read("out.csv"), Catch::Matchers::StartsWith("t,px,py,pz,"));
}
