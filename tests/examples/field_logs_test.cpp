// Logs as loggers write them, through the examples: each gives the result of its plain form.
#include "run_example.hpp"

using harness::check_near, harness::Folder, harness::has, harness::Outcome, harness::with;
using harness::Words;

namespace {

/// A log of three rows, without its times.
struct Sample {
  std::string example;
  std::string header;
  Words rows;

  std::string text(const std::string& time, const Words& stamps) const {
    std::string result = time + "," + header + "\n";
    for (std::size_t i = 0; i < stamps.size(); ++i) result += stamps[i] + "," + rows[i] + "\n";
    return result;
  }
};

/// `last` is a reading in the last row of each.
std::vector<Sample> samples(const std::string& last = "2") {
  return {{"robot_1d", "a,gnss,range_mm,encoder", {"1,0,0,0", "1,1,,1", "1," + last + ",,"}},
          {"accel_gps_2d", "ax,ay,px,py", {"1,0,0,0", "1,0,1,0", "1,0,0," + last}},
          {"ins_gnss",
           "ax,ay,az,px,py,pz,vx,vy,vz",
           {"1,0,0,1,2,3,1,0,", "0,0,0,2,2,3,1,0,", "0,0,0," + last + ",2,3,1,0,"}},
          {"strapdown_ins",
           "fx,fy,fz,wx,wy,wz,px,py,pz,vx,vy,vz",
           {"0,0,-9.8,0,0,0,0,0,0,5,0,", "0,0,-9.8,0,0,0,1,0,0,5,0,",
            "0,0,-9.8,0,0,0," + last + ",0,0,5,0,"}},
          {"target_tracking",
           "sx,sy,sz,azimuth,elevation,range",
           {"0,0,0,1,0,3", "0,0,0,1,0,4", "0,0,0,1,0," + last}},
          {"many_targets", "id,px,py", {"1,0,0", "1,5,5", "1,6," + last}},
          {"manoeuvring_target", "px,py", {"0,0", "5,0", "9," + last}}};
}

Outcome attempt(const std::string& example, const std::string& log, const Words& flags = {},
                const Folder& folder = Folder()) {
  folder.write("in.csv", log);
  return run_in(folder, example, with({"--input", "in.csv", "--output", "out.csv"}, flags));
}

struct Written {
  Words times;
  Words estimates;
};

Written written(const std::string& example, const std::string& log, const Words& flags = {}) {
  const Folder folder;
  const Outcome outcome = attempt(example, log, flags, folder);
  INFO(example << " on " << log << outcome.err);
  REQUIRE(outcome.code == 0);
  Written result;
  std::istringstream lines(folder.read("out.csv"));
  std::string line;
  for (std::getline(lines, line); std::getline(lines, line);) {
    result.times.push_back(line.substr(0, line.find(',')));
    result.estimates.push_back(line.substr(line.find(',')));
  }
  return result;
}

Words given_noise() { return {"--r", "1", "--q", "1"}; }

}  // namespace

TEST_CASE("every example takes times in any unit, and repeats them as written", "[field]") {
  const Words ms{"1700000000123", "1700000000373", "1700000000873"};
  const Words us{"1700000000123456", "1700000000373456", "1700000000873456"};
  const Words ns{"1700000000123456789", "1700000000373456789", "1700000000873456789"};
  for (const Sample& sample : samples()) {
    const Written plain = written(sample.example, sample.text("t", {"0", "0.25", "0.75"}));
    const auto check = [&](const std::string& time, const Words& stamps, const Words& flags) {
      const Written result = written(sample.example, sample.text(time, stamps), flags);
      CHECK(result.times == stamps);
      CHECK(result.estimates == plain.estimates);
    };
    check("t [ms]", ms, {});
    check("t", us, {"--time-unit", "us"});
    check("t_ns", ns, {});
    check("%time", ns, {});
    check("Timestamp", {"1700000000.00", "1700000000.250", "1700000000.75"}, {});
    check("time",
          {"2024-02-29T23:59:59.75Z", "2024-03-01T00:00:00Z", "2024-03-01 01:00:00.5+01:00"}, {});
    for (const Words& stamps : {ms, us, ns}) {
      const Outcome outcome = attempt(sample.example, sample.text("t", stamps));
      CHECK(outcome.code == 1);
      CHECK_THAT(outcome.err, has("in.csv:2: ") && has("--time-unit"));
    }
  }
}

TEST_CASE("lidar_radar takes another unit of time, and a title", "[field]") {
  const Words plain = written("lidar_radar", "L 1 0 0\nL 2 0 250000\n").estimates;
  const std::string ns = "L 1 0 1700000000123456789\nL 2 0 1700000000373456789\n";
  const Written result = written("lidar_radar", ns, {"--time-unit", "ns"});
  CHECK(result.estimates == plain);
  CHECK(result.times == Words{"1700000000123456789", "1700000000373456789"});
  CHECK_THAT(attempt("lidar_radar", ns).err, has("--time-unit"));
  CHECK_THAT(attempt("lidar_radar", "L 1 0 1700000000123\nL 2 0 1700000000373\n").err,
             has("--time-unit"));
  for (const std::string title : {"Run 3 of 4\n", "L px py t\n", "Rate,20,50\n", "#L 9 9 0\n"}) {
    CHECK(written("lidar_radar", title + "L 1 0 0\nL 2 0 250000\n").estimates == plain);
  }
  CHECK(written("lidar_radar", "kind,px (cm),py,t_ms\nL,100,0,0\nL,200,0,250\n").estimates ==
        plain);
}

TEST_CASE("local_level takes dates, months, quarters, or no times", "[field]") {
  const Words plain = written("local_level", "t,z\n1,3\n2,5\n", given_noise()).estimates;
  for (const Words& stamps : std::vector<Words>{{"2024-01", "2024-02"},
                                                {"1960q4", "1961Q1"},
                                                {"2024-01-31", "2024-02-01"},
                                                {"1700000000123456789", "1700000000123456790"}}) {
    const Written result =
        written("local_level", Sample{"", "z", {"3", "5"}}.text("when", stamps), given_noise());
    CHECK(result.times == stamps);
    CHECK(result.estimates == plain);
  }
  for (const char* log : {"3\n5\n", "flow\n3\n5\n", "3,0;\n5,0;\n", "0,1\n0,3.0\n1,5.0\n",
                          ",0\n0,3\n1,5\n", "t,z\ns,m\n1,3\n2,5\nTotal,8\n"}) {
    CHECK(written("local_level", log, given_noise()).estimates == plain);
  }
  CHECK_THAT(attempt("local_level", "20,5\n20,7\n21,1\n").err, has("decimal comma"));
  CHECK_THAT(attempt("local_level", "20,5\n21,7\n", given_noise()).out, has("decimal comma"));
  CHECK_THAT(attempt("local_level", "0,1\n1,3.5\n2,4\n", given_noise()).out, has("pandas"));
}

TEST_CASE("headers, units, comments and short rows leave the result as it is", "[field]") {
  const Words plain =
      written("robot_1d", "t,a,gnss,range_mm,encoder\n0,1,,500,\n1,2,,,\n2,0,,3000,1\n").estimates;
  for (const char* log : {
           "t,a,gnss,range_mm,encoder\ns,m/s^2,m,mm,m/s\n0,1,,500\n1,2\n2,0,,3000,1\n",
           "t,a,range,encoder\n[ms],-,[m],cm/s\n0,1,0.5,\n1000,2,,\n2000,0,3,100\n",
           "#t,a,range_mm,encoder\n0,1,500,\n#0.05,7,7,7\n1,2,,\n2,0,3000,1\n",
           "Time (s),a (m/s^2),Range [m],encoder_mps\n0,1,0.5,\n1,2,,\n2,0,3,1\n",
           "%time,field.a,field.range_mm,field.encoder\n0,1,500,\n1e9,2,,\n2e9,0,3000,1\n",
       }) {
    CHECK(written("robot_1d", log).estimates == plain);
  }
  CHECK_THAT(attempt("robot_1d", "t,a (counts),gnss\n0,1,2\n").err, has("\"counts\""));
  CHECK_THAT(attempt("robot_1d", "date,time,a\n2024-01-01,12:00,1\n").out,
             has("dates are not read"));
  CHECK_THAT(attempt("robot_1d", "t,a,gnss,encoder\n0,1,2,3\n1,1,2").err,
             has("in.csv:3: the last row is cut short"));
}

TEST_CASE("a sensor without a column is silent, and the summary says so", "[field]") {
  const Outcome outcome = attempt("accel_gps_2d", "t,ax,ay,lat\n0,2,1,7\n1,0,0,7\n");
  check_near(outcome.numbers("Last state"), {1, 0.5, 2, 1}, 0);
  CHECK_THAT(outcome.out, has("no column px, py") && has("lat"));
  check_near(attempt("ins_gnss", "t,ax,ay,az,px\n0,2,0,0,5\n1,0,0,0,\n").numbers("Last state"),
             {6, 0, 0, 2, 0, 0}, 0);
}

TEST_CASE("every example leaves out a reading that the filter refuses", "[field]") {
  const auto check = [](const Outcome& outcome, const std::string& count, const std::string& line) {
    INFO(outcome.err);
    CHECK(outcome.code == 0);
    CHECK_THAT(outcome.out, !has("Hint"));
    CHECK_THAT(outcome.out, has("left out: " + count + ", the first on line " + line));
  };
  const Outcome at_sensor = attempt("lidar_radar", "L 0 0 0\nR 1 0 0 0\nR 1 0 0 0\nL 1 0 0\n");
  check(at_sensor, "2", "2");
  check_near(at_sensor.numbers("Last state"), {1 / 1.0225, 0, 0, 0}, harness::seventh_decimal);

  // The square of this residual overflows.
  for (const Sample& sample : samples("1e308")) {
    INFO(sample.example);
    const std::string log = sample.text("t", {"0", "1", "2"});
    check(attempt(sample.example, log), "1", "4");
    if (sample.example != "ins_gnss") continue;
    check(attempt(sample.example, log, {"--smooth", "--gnss-delay", "1"}), "1", "4");
  }
  check(attempt("local_level", "t,z\n1,3\n2,5\n3,1e308\n4,4\n5,8\n6,7\n"), "1", "4");
  check(attempt("local_level", "t,z\n1,3\n2,5\n", {"--r", "0", "--q", "0"}), "1", "3");
}

TEST_CASE("a very large NIS gets a hint about units and axes", "[field]") {
  const std::string start = "t,ax,ay,px,py\n0,0,0,0,0\n";
  CHECK_THAT(attempt("accel_gps_2d", start + "1,0,0,1000,0\n").out, has("units") && has("axes"));
  CHECK_THAT(attempt("accel_gps_2d", start + "1,0,0,1,0\n").out, !has("units"));
}
