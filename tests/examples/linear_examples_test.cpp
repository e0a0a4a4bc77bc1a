// The linear examples against answers computed apart from the library, exactly or with NumPy.
#include "run_example.hpp"

using harness::check_near, harness::data, harness::Folder, harness::has, harness::Numbers;
using harness::read_output, harness::run, harness::seventh_decimal, harness::with, harness::Words;

namespace {

Words level_drive() {
  return {"--input", data("drive/level_frame.csv"), "--reference", data("drive/reference.csv")};
}

}  // namespace

TEST_CASE("robot_1d ends at the known sd, and beats each sensor") {
  const auto robot = run("robot_1d");
  check_near(robot.numbers("Last sd"), {0.0694812, 0.0424435}, seventh_decimal);
  for (const char* sensor : {"Position, GNSS", "Position, rangefinder", "Velocity, encoder"}) {
    CHECK(robot.numbers(sensor).at(1) < robot.numbers(sensor).at(0));
  }
  CHECK(robot.numbers("Sd at these rates")[0] > robot.numbers("Last sd")[0]);
  CHECK(robot.numbers("RMS error over").at(0) > 2 * robot.numbers("RMS error over").at(1));
  CHECK(robot.verdict("NIS)") == "consistent");
  CHECK(robot.verdict("NIS at these rates") == "consistent");
}

TEST_CASE("robot_1d reads the rangefinder in millimetres") {
  const Folder folder;
  folder.write("in.csv", "t,a,gnss,range_mm,encoder\n0,0,,1000,\n0,0,,3000,\n");
  // A prior of 1 m with variance 100 meets a reading of 3 m with variance 1/4.
  check_near(run("robot_1d", {"--input", "in.csv"}, folder).numbers("Last state"),
             {1 + 2 * 100 / 100.25, 0}, seventh_decimal);
}

TEST_CASE("accel_gps_2d gives the worked step and the known sd") {
  const auto gps = run("accel_gps_2d");
  check_near(gps.numbers("predicted x"), {1, 0.5, 2, 1}, seventh_decimal);
  check_near(gps.numbers("predicted P"), {2.025, 1.05, 1.1}, seventh_decimal);
  check_near(gps.numbers("updated x"), {1.1603960, 0.4198020, 2.0831683, 0.9584158},
             seventh_decimal);
  check_near(gps.numbers("updated P"), {0.4009901, 0.2079208, 0.6633663}, seventh_decimal);
  check_near(gps.numbers("NIS, log-likelihood"), {0.0198020, -2.7740191}, seventh_decimal);
  check_near(gps.numbers("Last sd"), {0.2068325, 0.2068325, 0.0661334, 0.0661334}, seventh_decimal);
  CHECK(gps.verdict("NIS") == "consistent");
}

TEST_CASE("accel_gps_2d gives the worked step from a file too") {
  const Folder folder;
  folder.write("in.csv", "t,ax,ay,px,py\n0,2,1,,\n1,9,9,1.2,0.4\n");
  check_near(run("accel_gps_2d", {"--input", "in.csv"}, folder).numbers("Last state"),
             {1.1603960, 0.4198020, 2.0831683, 0.9584158}, seventh_decimal);
}

TEST_CASE("ins_gnss ends at the known sd with either Q") {
  const auto sds = [](double p, double v) { return Numbers{p, p, p, v, v, v}; };
  const auto plain = run("ins_gnss");
  check_near(plain.numbers("Last sd"), sds(0.6657284, 0.0298522), seventh_decimal);
  CHECK(plain.verdict("NEES") == "consistent");
  check_near(run("ins_gnss", {"--chapter-q"}).numbers("Last sd"), sds(0.7589332, 0.0298526),
             seventh_decimal);
}

TEST_CASE("ins_gnss ends where it would in order, however late the fixes") {
  const Words outage{"--outage", "8:14", "--runs", "1"};
  const auto in_order = run("ins_gnss", outage);
  for (const char* delay : {"0", "2.5", "60"}) {
    const auto late = run("ins_gnss", with(outage, {"--gnss-delay", delay}));
    check_near(late.numbers("Last state"), in_order.numbers("Last state"), seventh_decimal);
    check_near(late.numbers("Last sd"), in_order.numbers("Last sd"), seventh_decimal);
  }
}

TEST_CASE("ins_gnss writes what was known at the time, and what smoothing adds") {
  const Folder folder;
  // Standing still, with a prior of variance 16 at 0 and one fix of variance 9 at 5.
  folder.write("in.csv",
               "t,ax,ay,az,px,py,pz,vx,vy,vz\n0,0,0,0,,,,,,\n0,0,0,0,5,,,,,\n1,0,0,0,,,,,,\n");
  const auto north = [&](const Words& flags) {
    run("ins_gnss", with({"--input", "in.csv", "--output", "out.csv"}, flags), folder);
    return read_output(folder, {"px"})["px"];
  };
  check_near(north({}), {0, 3.2, 3.2}, 1e-12);
  check_near(north({"--gnss-delay", "0.5"}), {0, 0, 3.2}, 1e-12);
  check_near(north({"--smooth"}), {3.2, 3.2, 3.2}, 1e-12);
  check_near(north({"--outage", "0:1"}), {0, 0, 0}, 0);
  check_near(north({"--position-sd", "4"}), {0, 2.5, 2.5}, 1e-12);
  check_near(north({"--gate", "0.6"}), {0, 0, 0}, 0);  // the NIS is 1, and the limit 0.708
}

TEST_CASE("ins_gnss gives the known answer on the real drive", "[data]") {
  const Folder folder;
  const auto drive = run("ins_gnss", with(level_drive(), {"--output", "out.csv"}), folder);
  const Numbers last{1011.0163973, 43.3500733, -5.3881451, 11.5730571, 0.6504880, 0.0101019};
  check_near(drive.numbers("Last state"), last, seventh_decimal);
  check_near({drive.numbers("Horizontal RMS error").at(1)}, {0.454}, 0.0005);
  CHECK(support::starts_with(folder.read("out.csv"), "t,px,py,pz,vx,vy,vz,"));
  CHECK(read_output(folder, {"t"}).rows() == 6248);

  const auto late = run("ins_gnss", with(level_drive(), {"--gnss-delay", "0.35"}));
  check_near(late.numbers("Last state"), last, seventh_decimal);
}

TEST_CASE("smoothing cuts the error in the real drive's gap threefold", "[data]") {
  const auto gap = run("ins_gnss", with(level_drive(), {"--outage", "40:50", "--smooth"}));
  const Numbers filtered = gap.numbers("Filtered horizontal error in the outage");
  const Numbers smoothed = gap.numbers("Smoothed horizontal error in the outage");
  check_near({filtered.at(2)}, {6.96}, 0.005);
  for (std::size_t i = 0; i < 3; ++i) CHECK(3 * smoothed.at(i) <= filtered.at(i));
}

TEST_CASE("many_targets tracks thousands that come and go") {
  const auto many = run("many_targets");
  const Numbers tracks = many.numbers("Tracks started, dropped");
  CHECK(tracks.at(0) > 7000);  // 5000 at first, then 1% of them in each of 59 scans
  CHECK(tracks.at(1) > 2000);
  CHECK(many.numbers("Position RMS error").at(1) < 0.75 * many.numbers("Position RMS error").at(0));
  CHECK(many.verdict("NEES") == "consistent");
  CHECK_THAT(many.out, has("track steps a second"));
}

TEST_CASE("many_targets keeps targets apart, and starts a lost one afresh") {
  const Folder folder;
  folder.write("in.csv",
               "t,id,px,py\n0,7,0,0\n0,8,500,0\n1,7,10,0\n2,7,20,0\n3,7,30,0\n4,7,40,0\n"
               "5,7,50,0\n6,8,900,0\n");
  const auto many = run("many_targets", {"--input", "in.csv", "--output", "out.csv"}, folder);
  // The predicted variance is 100 + 225 + 1/4, and the detection's is 100.
  check_near({read_output(folder, {"px"})["px"].at(2)}, {10 * 325.25 / 425.25}, 1e-12);
  check_near(many.numbers("Tracks started, dropped"), {3, 1}, 0);
  check_near(many.numbers("Last state"), {900, 0, 0, 0}, 0);
}

TEST_CASE("local_level finds the noise of its simulation") {
  const auto level = run("local_level");
  const Numbers standard_errors = level.numbers("The fit converged");
  check_near(level.numbers("R:"), {100}, 3 * standard_errors.at(0));
  check_near(level.numbers("Q:"), {9}, 3 * standard_errors.at(1));
  const Numbers errors = level.numbers("RMS error");
  CHECK(errors.at(1) < errors.at(0));
  CHECK(errors.at(2) < errors.at(1));
}

TEST_CASE("local_level takes a chosen column with gaps") {
  const Folder folder;
  folder.write("in.csv", "year,a,b\n1,5,\n2,6,3\n3,7,\n4,8,7\n");
  run("local_level",
      {"--input", "in.csv", "--column", "b", "--r", "1", "--q", "1", "--output", "out.csv"},
      folder);
  // From x = 3 and P = 1, two steps give P = 3, so the gain is 3/4.
  const support::Log out = read_output(folder, {"level", "smoothed"});
  CHECK(std::isnan(out["level"].at(0)));
  check_near({out["level"].at(3), out["smoothed"].at(1), out["smoothed"].at(2)}, {6, 4, 5}, 1e-12);
}

TEST_CASE("local_level gives the published figures for the Nile", "[data]") {
  const Words nile{"--input", data("nile/nile.csv")};
  const auto fitted = run("local_level", nile);
  CHECK_THAT(fitted.out, has("The fit converged"));
  check_near(fitted.numbers("R:"), {15098.5}, 0.05);
  check_near(fitted.numbers("Q:"), {1469.2}, 0.05);

  const Words published = with(nile, {"--r", "15099", "--q", "1469.1"});
  check_near(run("local_level", published).numbers("Log-likelihood"), {-632.5456251},
             seventh_decimal);
  const auto vague = run("local_level", with(published, {"--prior-variance", "1e7"}));
  check_near(vague.numbers("Log-likelihood"), {-641.5855785}, seventh_decimal);
  check_near({vague.numbers("Last filtered")[0], vague.numbers("First smoothed")[0]},
             {798.37029, 1111.22026}, 5e-6);
}
