// The nonlinear examples against answers computed apart from the library.
#include "run_example.hpp"

using harness::check_near, harness::data, harness::Folder, harness::has, harness::Numbers;
using harness::read_output, harness::run, harness::run_in, harness::with, harness::Words;

namespace {

// An RMS over n runs has a relative sd of 1 / sqrt(2 n). Ours and the known one both have it, and
// that one is rounded to two decimals.
void check_rms(const Numbers& actual, const Numbers& known, double runs) {
  for (std::size_t i = 0; i < known.size(); ++i) {
    check_near({actual.at(i)}, {known[i]}, 3 * known[i] / std::sqrt(runs) + 0.005);
  }
}

}  // namespace

TEST_CASE("target_tracking has the known errors over 2000 runs") {
  const auto loose = run("target_tracking", {"--runs", "2000"});
  check_rms(loose.numbers("real RMS error"), {1.10, 1.16, 1.25, 1.32, 1.38, 1.45}, 2000);
  check_near({loose.numbers("the filter's sd").at(3)}, {5.2}, 0.05);
  CHECK(loose.verdict("NEES") == "too cautious");

  const auto tight = run("target_tracking", {"--runs", "2000", "--process-sd", "0.5"});
  check_rms(tight.numbers("real RMS error"), {0.80, 0.86, 0.91, 0.35, 0.36, 0.37}, 2000);
  check_near({tight.numbers("the filter's sd").at(4)}, {0.76}, 0.005);
}

TEST_CASE("target_tracking reads azimuth from y towards x, across the wrap") {
  const Folder folder;
  folder.write("in.csv",
               "t,sx,sy,sz,azimuth,elevation,range\n0,1,2,3,3.141592653589793,0,100\n"
               "1,1,2,3,-3.141592653589793,0,100\n");
  check_near(run("target_tracking", {"--input", "in.csv"}, folder).numbers("Last state"),
             {1, -98, 3, 0, 0, 0}, harness::seventh_decimal);
}

TEST_CASE("each --filter is a different filter, and each beats the raw readings") {
  for (const std::string name : {"target_tracking", "terrain_navigation", "lidar_radar"}) {
    std::vector<Numbers> earlier;
    for (const char* filter : {"ekf", "iterated", "ukf"}) {
      INFO(name << " --filter " << filter);
      if (name == "terrain_navigation") {
        const auto flight = run(name, {"--filter", filter});
        CHECK(5 * flight.numbers("Final error (")[0] < flight.numbers("Final error of the INS")[0]);
        earlier.push_back(flight.numbers("Last state"));
        continue;
      }
      const auto track = name == "lidar_radar"
                             ? run(name, {"--filter", filter})
                             : run(name, {"--filter", filter, "--process-sd", "0.5"});
      CHECK(track.numbers("Position").at(1) < track.numbers("Position").at(0));
      earlier.push_back(track.numbers("Last state"));
    }
    CHECK(earlier[0] != earlier[1]);
    CHECK(earlier[0] != earlier[2]);
    CHECK(earlier[1] != earlier[2]);
  }
}

TEST_CASE("on flat ground the height corrects nothing") {
  for (const char* filter : {"ekf", "iterated", "ukf"}) {
    const auto flat = run("terrain_navigation", {"--flat", "--filter", filter});
    const double sd = std::sqrt(50 * 50 + 100 * 0.5 * 0.5);
    check_near(flat.numbers("Last sd"), {sd, sd}, harness::seventh_decimal);
    check_near({flat.numbers("Final error (").at(1)}, flat.numbers("Final error of the INS"), 0);
  }
}

TEST_CASE("leaving the grid is reported") {
  const Folder folder;
  // 400 + 20 * 129 is the first position past 99 cells of 30 m.
  const auto too_far = run_in(folder, "terrain_navigation", {"--steps", "200"});
  CHECK(too_far.code == 1);
  CHECK_THAT(too_far.err, has("leaves the grid at step 129"));
  CHECK(folder.count() == 0);
  CHECK_THAT(run_in(folder, "terrain_navigation", {"--cell-x", "10"}).err, has("at step 30"));

  // Along the edge, half of the first guesses lie outside.
  CHECK(run("terrain_navigation", {"--start-y", "0"}).numbers("Readings unused")[0] > 0);
}

TEST_CASE("terrain_navigation has the known errors on real terrain", "[data]") {
  const auto flight =
      run("terrain_navigation", {"--input", data("terrain/elevation.csv"), "--runs", "1000"});
  const Numbers errors = flight.numbers("Final error (");
  // Three sds of the difference between two samples of 1000, and the rounding of the known figures.
  check_near({errors.at(0), errors.at(1)}, {3.8, 4.5}, 0.4);
  CHECK(flight.numbers("Runs that end beyond 50 m")[0] == 0);
}

TEST_CASE("lidar_radar counts time in microseconds") {
  const Folder folder;
  folder.write("in.txt", "R\t2\t0\t0\t1477010443000000\nL\t3\t0\t1477010444000000\n");
  // After 1 s, P(px,px) = 1 + 1000 + 9/4 and P(px,vx) = 1000 + 9/2.
  const double S = 1003.25 + 0.0225;
  check_near(run("lidar_radar", {"--input", "in.txt"}, folder).numbers("Last state"),
             {2 + 1003.25 / S, 0, 1004.5 / S, 0}, harness::seventh_decimal);
}

TEST_CASE("lidar_radar has the known RMSE on the course's log", "[data]") {
  const Folder folder;
  const Words log{"--input", data("lidar_radar/obj_pose-laser-radar-synthetic-input.txt")};
  check_near(run("lidar_radar", with(log, {"--output", "out.csv"}), folder).numbers("RMSE"),
             {0.09723, 0.08538, 0.45085, 0.43959}, 5e-6);
  CHECK(support::starts_with(folder.read("out.csv"), "t,px,py,vx,vy,"));
  CHECK(read_output(folder, {"t"}).rows() == 500);

  const Numbers pass_mark{0.11, 0.11, 0.52, 0.52};
  for (const char* filter : {"iterated", "ukf"}) {
    const Numbers rmse = run("lidar_radar", with(log, {"--filter", filter})).numbers("RMSE");
    INFO(filter);
    for (std::size_t i = 0; i < 4; ++i) CHECK(rmse.at(i) <= pass_mark[i]);
  }
}

TEST_CASE("strapdown_ins finds the gyro bias of its simulation") {
  const auto car = run("strapdown_ins");
  check_near(car.numbers("Gyro bias"), {-0.01, 0.02, 0.03}, 0.002);
  CHECK(3 * car.numbers("Horizontal RMS").at(1) < car.numbers("Horizontal RMS").at(0));
  CHECK(car.verdict("NIS") == "consistent");
}

TEST_CASE("strapdown_ins finds the gyro bias and bridges the gap on the real drive", "[data]") {
  const Folder folder;
  const Words drive{"--input", data("drive/body_frame.csv"), "--reference",
                    data("drive/reference.csv")};
  const auto whole = run("strapdown_ins", with(drive, {"--output", "out.csv"}), folder);
  check_near(whole.numbers("Gyro bias"), {-0.0104, -0.0357, 0.0676}, 0.002);
  check_near(whole.numbers("Gyro bias"), {-0.010, -0.035, 0.068}, 0.002);  // the device's own
  CHECK(whole.numbers("Horizontal RMS").at(1) < 0.5);
  CHECK(support::starts_with(folder.read("out.csv"), "t,px,py,pz,vx,vy,vz,"));
  const support::Log out = read_output(folder, {"bgx", "bgy", "bgz"});
  check_near({out["bgx"].back(), out["bgy"].back(), out["bgz"].back()}, whole.numbers("Gyro bias"),
             5e-6);

  const auto gap = run("strapdown_ins", with(drive, {"--outage", "40:50"}));
  CHECK(gap.numbers("Filtered horizontal error in the outage").at(2) < 2);
}

TEST_CASE("the mixture beats each single model, and knows when the target turns") {
  const Folder folder;
  const auto target = run("manoeuvring_target", {"--output", "out.csv"}, folder);
  for (const char* rival : {"raw", "straight alone", "turning alone"}) {
    CHECK(target.numbers("mixture")[0] < target.numbers(rival)[0]);
  }
  const Numbers turning = read_output(folder, {"p_turning"})["p_turning"];
  CHECK(turning.at(30) < 0.5);
  CHECK(turning.at(55) > 0.5);
  CHECK(turning.at(90) < 0.5);
  CHECK(turning.at(112) > 0.5);
}
