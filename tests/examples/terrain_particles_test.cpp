#include "run_example.hpp"

using harness::data, harness::Folder, harness::has, harness::run, harness::run_in, harness::with;

TEST_CASE("terrain_navigation flies the same flights with particles, and plots the cloud") {
  const Folder folder;
  const auto flight = run("terrain_navigation", {"--filter", "particle", "--runs", "20"}, folder);
  const auto ins = flight.numbers("Final error of the INS");
  CHECK(ins == run("terrain_navigation", {"--runs", "20"}).numbers("Final error of the INS"));
  CHECK(5 * flight.numbers("Final error (")[0] < ins[0]);
  CHECK_THAT(folder.read("terrain_navigation.svg"), has("after 1 reading"));
  CHECK_THAT(run_in(folder, "terrain_navigation", {"--particles", "9"}).err,
             has("needs --filter particle"));
}

TEST_CASE("terrain_navigation flies them with point masses too") {
  const Folder folder;
  const auto flight = run("terrain_navigation", {"--filter", "point-mass", "--runs", "20"}, folder);
  const auto ins = flight.numbers("Final error of the INS");
  CHECK(ins == run("terrain_navigation", {"--runs", "20"}).numbers("Final error of the INS"));
  CHECK(5 * flight.numbers("Final error (")[0] < ins[0]);
  CHECK(flight.verdict("NEES") == "consistent");
  CHECK_THAT(folder.read("terrain_navigation.svg"), has("after 1 reading"));
}

TEST_CASE("particles and point masses seldom lock on to the wrong slope of steep terrain",
          "[data]") {
  // A plain numpy filter with 500 to 2000 particles lost 5 of 1000, with a median error of 2 m.
  const harness::Words steep{
      "--input", data("terrain/elevation.csv"), "--cell-x", "30", "--cell-y", "30", "--runs",
      "1000"};
  const auto flight = run("terrain_navigation", with(steep, {"--filter", "particle"}));
  CHECK(flight.numbers("Runs that end beyond 50 m")[0] < 15);
  CHECK_THAT(flight.numbers("Final error (")[0], WithinAbs(2, 0.5));

  const auto lattice = run("terrain_navigation", with(steep, {"--filter", "point-mass"}));
  CHECK(lattice.numbers("Runs that end beyond 50 m")[0] <=
        flight.numbers("Runs that end beyond 50 m")[0]);
  CHECK_THAT(lattice.numbers("Final error (")[0], WithinAbs(2, 0.5));
}
