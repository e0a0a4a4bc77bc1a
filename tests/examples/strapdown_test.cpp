// strapdown_ins on logs as they come, and the outages and worst stretch that it shares.
#include "run_example.hpp"
#include "support/random.hpp"

using harness::check_near, harness::Folder, harness::has, harness::Numbers, harness::Outcome,
    harness::with, harness::Words;

namespace {

constexpr double degree = 3.14159265358979323846 / 180;
constexpr double gravity = 9.7996;

std::string line(const Numbers& cells) {
  Words texts;
  for (const double cell : cells) texts.push_back(std::isnan(cell) ? "" : support::to_text(cell));
  return support::join(texts, ",") + "\n";
}

Outcome attempt(const std::string& log, const Words& flags = {}, const Folder& folder = Folder()) {
  folder.write("in.csv", log);
  return harness::run_in(folder, "strapdown_ins",
                         with({"--input", "in.csv", "--output", "out.csv"}, flags));
}

/// A level vehicle that stands for 10 s, and then goes north and back, swaying east, without
/// turning. Its IMU has 25 Hz and a gyro bias, and its positions have 1 Hz.
struct Trip {
  double heading = 0;  // degrees
  double seconds = 50;
  double lag = 0;
  double first_fix = 0;
  double jump_from = 1e9;  // fixes from here to `jump_to` lie 100 m north
  double jump_to = 1e9;
  bool flu = false;

  // With s seconds of motion, the position is (a / w^2) (1 - cos w s), for a = 2 m/s^2.
  static double place(double t, double w) {
    return 2 / (w * w) * (1 - std::cos(w * std::fmax(t - 10, 0)));
  }
  static double push(double t, double w) { return t < 10 ? 0 : 2 * std::cos(w * (t - 10)); }
  Numbers end() const { return {place(seconds, 0.3), place(seconds, 0.5)}; }

  std::string log() const {
    support::Random random(7);
    const double c = std::cos(heading * degree);
    const double s = std::sin(heading * degree);
    const double sign = flu ? -1 : 1;
    std::string text = "t,fx,fy,fz,wx,wy,wz,px,py,pz\n";
    for (int row = 0; row <= 25 * seconds; ++row) {
      const double t = row / 25.0;
      const double north = push(t + 0.02, 0.3) + random.normal(0.1);
      const double east = push(t + 0.02, 0.5) + random.normal(0.1);
      Numbers cells{
          t,           c * north + s * east, sign * (c * east - s * north), sign * -gravity, 0.01,
          sign * 0.02, sign * -0.03};
      const double jump = t >= jump_from && t < jump_to ? 100 : 0;
      for (const double p : {place(t - lag, 0.3) + jump, place(t - lag, 0.5), 0.0}) {
        cells.push_back(row % 25 == 0 && t >= first_fix ? p + random.normal(0.1)
                                                        : support::missing);
      }
      text += line(cells);
    }
    return text;
  }

  Outcome run(const Words& flags = {}, const Folder& folder = Folder()) const {
    return attempt(log(), with({"--position-sd", "0.1"}, flags), folder);
  }
};

Numbers position(const Outcome& outcome) {
  const Numbers state = outcome.numbers("Last state");
  return {state.at(0), state.at(1)};
}

double yaw_error(const Outcome& outcome, double truth) {
  return std::abs(std::remainder(outcome.numbers("Last roll").at(2) - truth, 360));
}

}  // namespace

TEST_CASE("strapdown_ins finds any heading once it moves, and claims none before") {
  for (const double heading : {20.0, 110.0, 180.0, -70.0}) {
    const Folder folder;
    Trip trip;
    trip.heading = heading;
    trip.first_fix = heading < 0 ? 3 : 0;
    const Outcome outcome = trip.run({}, folder);
    INFO(heading);
    CHECK(outcome.numbers("Last heading sd")[0] < 2);
    CHECK(yaw_error(outcome, heading) < 3 * outcome.numbers("Last heading sd")[0]);
    check_near(position(outcome), trip.end(), 0.4);
    CHECK(harness::read_output(folder, {"sd_rz"})["sd_rz"].at(240) > 1.5);
  }
  Trip standing;
  standing.seconds = 9;
  CHECK_THAT(standing.run({"--smooth"}).out, has("The heading is unknown"));
  const Outcome told = standing.run({"--heading", "-135"});
  CHECK_THAT(told.out, !has("unknown"));
  CHECK(yaw_error(told, -135) < 6);
}

TEST_CASE("strapdown_ins levels itself, and ends its output with the angles") {
  const Folder folder;
  const double roll = 0.5;
  const double pitch = -0.3;
  const double across = -gravity * std::cos(pitch);
  const Outcome outcome =
      attempt("t,fx,fy,fz,wx,wy,wz\n" + line({0, gravity * std::sin(pitch), across * std::sin(roll),
                                              across * std::cos(roll), 0, 0, 0}),
              {"--heading", "90"}, folder);
  CHECK_THAT(outcome.out, has("no row has px and py"));
  CHECK_THAT(folder.read("out.csv"), has(",sd_bgz,roll,pitch,yaw\n"));
  const support::Log out = harness::read_output(folder, {"roll", "pitch", "yaw"});
  check_near({out["roll"][0], out["pitch"][0], out["yaw"][0]}, {roll, pitch, 90 * degree}, 1e-12);
  CHECK_THAT(attempt("t,fx,fy,fz,wx,wy,wz\n0,0,0,0,0,0,0\n").err,
             has("in.csv:2: fx, fy and fz show no gravity"));
  CHECK_THAT(attempt("t,fx,fy,fz,wx,wy,wz\n0,0,0,1,0,0,0\n").out, has("--axes") && has("its unit"));
}

TEST_CASE("strapdown_ins takes the IMU's axes and the fixes' lag") {
  Trip trip;
  const Outcome plain = trip.run();
  trip.flu = true;
  const Outcome flu = trip.run({"--axes", "flu"});
  CHECK(flu.line("Last state") == plain.line("Last state"));
  CHECK(flu.line("Last roll") == plain.line("Last roll"));
  check_near(flu.numbers("Gyro bias"), {0.01, -0.02, 0.03}, 1e-3);

  Trip late;
  late.lag = 0.5;  // half way between two rows; the vehicle ends at over 3 m/s
  check_near(position(late.run({"--gnss-lag", "0.5"})), late.end(), 0.4);
  CHECK(std::abs(position(late.run())[0] - late.end()[0]) > 1);
}

TEST_CASE("strapdown_ins gates an outlier, names its stretch, and does not stay locked out") {
  Trip trip;
  trip.jump_from = 45;
  trip.jump_to = 46;
  const Outcome gated = trip.run({"--gate", "0.9999"});
  CHECK(gated.numbers("Fixes gated")[0] == 1);
  check_near(position(gated), trip.end(), 0.4);
  CHECK_THAT(gated.line("Worst stretch"), has("overconfident"));
  CHECK(gated.numbers("Worst stretch").at(0) <= 45);
  CHECK(gated.numbers("Worst stretch").at(1) >= 45);

  trip.jump_to = trip.seconds = 120;
  const Outcome moved = trip.run({"--gate", "0.9999", "--accel-noise", "1"});
  CHECK(std::abs(position(moved)[0] - trip.end()[0] - 100) < 1);
}

// The two places are those of PROJ's manual, "Geocentric to topocentric conversion".
TEST_CASE("strapdown_ins takes latitude, longitude and height") {
  const std::string start =
      "t,fx,fy,fz,wx,wy,wz,lat,lon,alt\n0,0,0,-9.8,0,0,0,0,0,0\n0,0,0,-9.8,0,0,0,55,5,200\n";
  const Outcome far = attempt(start + "1,0,0,-9.8,0,0,0,53.80939444,2.12955,73\n",
                              {"--position-sd", "1e-5", "--heading", "0"});
  check_near(far.numbers("Origin"), {55, 5, 200}, 0);
  check_near(position(far), {-128642.040, -189013.869}, 0.01);
  CHECK_THAT(far.line("Last place"), has("53.809394") && has("2.1295"));
  CHECK_THAT(attempt(start + "1,0,0,-9.8,0,0,0,5500.1,5,200\n").err,
             has("in.csv:4: lat and lon must be degrees"));
  CHECK_THAT(attempt(start + "1,0,0,-9.8,0,0,0,55,,200\n").err, has("in.csv:4: a fix needs both"));

  // 0.001 degrees along the equator are 111.319 m.
  const Folder folder;
  folder.write("truth.csv", "t,latitude,longitude\n0,0,9.001\n");
  check_near(attempt("t,fx,fy,fz,wx,wy,wz,lat,lon\n0,0,0,-9.8,0,0,0,0,9\n",
                     {"--reference", "truth.csv"}, folder)
                 .numbers("Horizontal RMS"),
             {111.319, 111.319}, 1e-3);
}

TEST_CASE("outages may be repeated, and smoothing bridges them") {
  const auto car =
      harness::run("strapdown_ins", {"--outage", "20:30", "--outage", "40:50", "--smooth"});
  for (const std::string gap : {"20:30", "40:50"}) {
    CHECK(car.numbers("Smoothed horizontal error in the outage " + gap).at(2) <
          car.numbers("Filtered horizontal error in the outage " + gap).at(2));
  }
  const auto sd = [](const Words& outages) {
    return harness::run("ins_gnss", with({"--runs", "1"}, outages)).line("Last sd");
  };
  CHECK(sd({"--outage", "5:9", "--outage", "9:14"}) == sd({"--outage", "5:14"}));
  CHECK(sd({"--outage", "5:9"}) != sd({"--outage", "5:14"}));
}

TEST_CASE("strapdown_ins bridges the gaps in KITTI from a cold start", "[data]") {
  const Words kitti{"--input", harness::data("kitti/body_frame.csv"), "--axes", "flu"};
  Words flags =
      with(kitti, {"--reference", harness::data("kitti/reference.csv"), "--position-sd", "0.1"});
  for (int t = 60; t <= 410; t += 50) {
    flags = with(flags, {"--outage", std::to_string(t) + ":" + std::to_string(t + 10)});
  }
  const Numbers ends = harness::run("strapdown_ins", flags)
                           .numbers("Filtered horizontal error at the outages' ends");
  CHECK(ends.at(0) < 7);
  CHECK(ends.at(1) < 25);

  const Outcome loose = harness::run("strapdown_ins", with(kitti, {"--position-sd", "1"}));
  CHECK(loose.verdict("NIS") == "too cautious");
  CHECK_THAT(loose.line("Worst stretch"), has("overconfident"));
  CHECK_THAT(loose.out, has("Do not lower the noise"));
}
