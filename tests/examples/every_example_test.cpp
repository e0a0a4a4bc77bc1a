// What holds for all the examples: their flags, their files, and how they fail.
#include "run_example.hpp"

using harness::Folder, harness::has, harness::run, harness::run_in, harness::with, harness::Words;

namespace {

struct Example {
  std::string name;
  Words quick;          // flags that shorten its simulation
  std::string good;     // a file that it reads
  std::string refused;  // a further line that the reader accepts and the example cannot use
};

std::vector<Example> examples() {
  const Words few{"--runs", "2"};
  return {
      {"robot_1d", {}, "t,a,gnss,range_mm,encoder\n0,1,0,0,0\n1,1,1,,1\n", "1e200,0,,,\n"},
      {"accel_gps_2d", {}, "t,ax,ay,px,py\n0,1,0,0,0\n1,1,0,1,0\n", "1e200,0,0,,\n"},
      {"ins_gnss", few, "t,ax,ay,az,px,py,pz,vx,vy,vz\n0,0,0,0,1,2,3,1,0,\n1,0,0,0,2,2,3,1,0,\n",
       "1e200,0,0,0,,,,,,\n"},
      {"target_tracking", few,
       "t,sx,sy,sz,azimuth,elevation,range\n0,0,0,0,1,0,50\n1,0,0,0,1,0,51\n",
       "1e200,0,0,0,1,0,5\n"},
      {"terrain_navigation", few, "", ""},
      {"lidar_radar", {}, "L 0 0 0\nL 0 0 50000\nL 0 0 100000\n", "L 1 0 1e200\n"},
      {"strapdown_ins",
       {},
       "t,fx,fy,fz,wx,wy,wz,px,py,pz,vx,vy,vz\n0,0,0,-9.8,0,0,0,0,0,0,5,0,\n"
       "1,0,0,-9.8,0,0,0,5,0,0,5,0,\n",
       "1e200,0,0,0,0,0,0,,,,,,\n"},
      {"many_targets", {"--targets", "20"}, "t,id,px,py\n0,1,0,0\n1,1,5,5\n", "1,1,6,6\n"},
      {"landmark_slam", {}, "t,v,w,id,range,bearing\n0,1,0,,,\n1,,,7,2,0\n", "1e200,,,,,\n"},
      {"box_tracker", {}, "1,-1,0,0,4,9\n2,-1,1,0,4,9\n3,-1,2,0,4,9\n", "3.5,-1,2,0,4,9\n"},
      {"local_level", {}, "year,flow\n1,3\n2,5\n3,4\n4,8\n5,7\n", ""},
      {"orbit",
       {},
       "t,px,py,pz\n0,6566181,2702992,-3022798\n480,4390678,3200233,-5479650\n",
       "1e9,,,\n"},
      {"pseudoranges",
       {},
       "t,signal,sx,sy,sz,range,sd\n0,0,26e6,0,0,20e6,1\n0,0,18e6,16e6,0,20e6,1\n"
       "0,0,18e6,-16e6,0,20e6,1\n0,0,18e6,0,16e6,20e6,1\n",
       ""},
      {"manoeuvring_target", few, "t,px,py\n0,0,0\n1,50,0\n", "1e200,0,0\n"}};
}

// The run fails with this code and message, and the files that were there are all that is there.
void check_failure(const std::string& name, const std::string& input, const Words& flags, int code,
                   const std::string& message) {
  const Folder folder;
  folder.write("in.csv", input);
  folder.write("out.csv", "earlier results");
  const auto outcome = run_in(folder, name, with({"--output", "out.csv"}, flags));
  INFO(name << " on " << input);
  CHECK(outcome.code == code);
  CHECK_THAT(outcome.err, has(message));
  CHECK(folder.read("out.csv") == "earlier results");
  CHECK(folder.count() == 2);
}

void check_bad_file(const std::string& name, const std::string& input, const std::string& message) {
  check_failure(name, input, {"--input", "in.csv"}, 1, message);
}

}  // namespace

TEST_CASE("every example explains its flags, and refuses a bad one") {
  for (const Example& example : examples()) {
    const Folder folder;
    const std::string help = run(example.name, {"--help"}, folder).out;
    for (const char* flag : {"--input", "--output", "--plot", "--seed"})
      CHECK_THAT(help, has(flag));
    CHECK(folder.count() == 0);
    check_failure(example.name, "", {"--no-such-flag"}, 2, "--no-such-flag");
    check_failure(example.name, "", {"--seed", "many"}, 2, "--seed");
  }
  check_failure("ins_gnss", "", {"--outage", "50:40"}, 2, "--outage");
  check_failure("ins_gnss", "", {"--reference", "in.csv"}, 2, "--reference needs --input");
  check_failure("lidar_radar", "", {"--filter", "particle"}, 2, "--filter");
  check_failure("local_level", "", {"--r", "1"}, 2, "both --r and --q");
}

TEST_CASE("every example simulates, plots, and follows its seed") {
  for (const Example& example : examples()) {
    INFO(example.name);
    const Folder folder;
    const auto results = [&](const char* seed) {
      run(example.name, with(example.quick, {"--seed", seed, "--output", "out.csv"}), folder);
      return folder.read("out.csv");
    };
    const std::string first = results("5");
    CHECK((first == results("5")));
    CHECK((first != results("6")));
    const std::string svg = folder.read(example.name + ".svg");
    for (const char* part : {"truth", "estimate", "±2 sd", "</svg>"}) {
      INFO(part);
      CHECK(svg.find(part) != std::string::npos);
    }
  }
}

TEST_CASE("every example names the line of a bad file, and writes nothing") {
  for (const Example& example : examples()) {
    check_failure(example.name, "", {"--input", "absent.csv"}, 1, "absent.csv");
    check_bad_file(example.name, "", "in.csv");
    if (example.good.empty()) continue;
    const Folder folder;
    folder.write("in.csv", example.good);
    run(example.name, {"--input", "in.csv"}, folder);
    if (!example.refused.empty()) {
      check_bad_file(example.name, example.good + example.refused, "in.csv:4: ");
    }
  }
  check_bad_file("lidar_radar", "L 0 0 0\nL 1 0 1e200\n",
                 "in.csv:2: the filter refused this row: not finite");
  check_bad_file("accel_gps_2d", "t,ax,ay,px,py\n1,0,0,,\n0,0,0,,\n", "in.csv:3: ");
  check_bad_file("accel_gps_2d", "t,ax,px,py\n0,0,,\n", "ay");
  check_bad_file("terrain_navigation", "1,2\n3,high\n", "in.csv:2: ");
  check_bad_file("terrain_navigation", "1,2\n", "at least two rows");
  check_bad_file("local_level", "t,z\n1,4\n2,4\n3,4\n", "never change");
  check_bad_file("local_level", "t,z\n1,4\n2,5\n", "at least three values");
  check_bad_file("manoeuvring_target", "t,px,py\n0,,\n", "in.csv:2: the first row");
}
