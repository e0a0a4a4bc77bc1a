#include "run_example.hpp"

using harness::check_near, harness::data, harness::Folder, harness::has, harness::run;

TEST_CASE("pseudoranges drops the reflections that the plain gate lets through") {
  const auto careful = run("pseudoranges");
  const auto blind = run("pseudoranges", {"--plain-gate"});
  // Of 3600 ranges, 120 +- 11 are reflections, and the gate stops 4 +- 2 of the others.
  CHECK_THAT(careful.numbers("Ranges dropped")[0], WithinAbs(124, 44));
  CHECK(careful.verdict("NIS") == "consistent");
  CHECK(blind.verdict("NIS") == "overconfident");
  CHECK(careful.numbers("Position RMS error")[0] < blind.numbers("Position RMS error")[0] / 2);
}

TEST_CASE("pseudoranges says what is wrong with a log") {
  const auto error = [](const std::string& rows) {
    const Folder folder;
    folder.write("in.csv", "t,signal,sx,sy,sz,range,sd\n0,0,26e6,0,0,20e6,1\n" + rows);
    return harness::run_in(folder, "pseudoranges", {"--input", "in.csv"}).err;
  };
  CHECK_THAT(error("0,0,18e6,16e6,0,20e6,1\n"), has("in.csv:2: the first epoch gives no position"));
  CHECK_THAT(error("0,6,18e6,16e6,0,20e6,1\n"), has("in.csv:3: signal"));
  CHECK_THAT(error("0,0,18e6,16e6,0,20e6,0\n"), has("in.csv:3: sd"));
}

TEST_CASE("pseudoranges ends where a filter in numpy does on a phone's log", "[data]") {
  const Folder folder;
  const std::string phone = data("gnss/phone.csv");
  const auto log = run("pseudoranges", {"--input", phone, "--output", "out.csv"}, folder);
  check_near(log.numbers("Ranges dropped"), {133, 6966, 4}, 0);
  const auto x = log.numbers("Last state");
  const auto sd = log.numbers("Last sd");
  check_near({x[0], x[1], x[2]}, {-2694516.662, -4300069.138, 3850941.650}, 1e-3);
  check_near({sd[0], sd[1], sd[2]}, {3.2980, 3.0736, 4.0598}, 1e-4);
  CHECK_THAT(folder.read("out.csv"), Catch::Matchers::StartsWith("t,px,py,pz,"));
  CHECK(run("pseudoranges", {"--input", phone, "--plain-gate"}).numbers("Ranges dropped")[0] == 0);
}
