// landmark_slam and box_tracker, run as a user would.
#include "run_example.hpp"

using harness::check_near, harness::data, harness::Folder, harness::has, harness::Numbers;
using harness::Outcome, harness::run, harness::with, harness::Words;

namespace {

struct Attempt : Outcome {
  std::string output;
};

/// Runs an example on in.csv and, if there is one, against ref.csv.
Attempt attempt(const std::string& example, const std::string& input, Words flags = {},
                const std::string& reference = "") {
  const Folder folder;
  folder.write("in.csv", input);
  folder.write("ref.csv", reference);
  if (!reference.empty()) flags = with(flags, {"--reference", "ref.csv"});
  const Outcome outcome =
      harness::run_in(folder, example, with({"--input", "in.csv", "--output", "out.csv"}, flags));
  CHECK(std::filesystem::exists(folder / "out.csv") == (outcome.code == 0));
  return {outcome, folder.read("out.csv")};
}

Attempt slam(const std::string& rows, const std::string& landmarks = "") {
  return attempt("landmark_slam", "t,v,w,id,range,bearing\n" + rows, {}, landmarks);
}

Attempt track(const std::string& rows, const std::string& truth = "") {
  return attempt("box_tracker", rows, {}, truth);
}

/// A box that stands still, in these frames: as a detection, or as the track of this id.
std::string still(const std::vector<long long>& frames, int id = -1) {
  std::string rows;
  for (const long long frame : frames) {
    rows += std::to_string(frame) + "," + std::to_string(id) + ",10,20,40,100,1,-1,-1,-1\n";
  }
  return rows;
}

constexpr double fifth_decimal = 1.01e-5;

}  // namespace

TEST_CASE("landmark_slam places a landmark, tied to the pose that saw it") {
  // The pose has variances 1e-4, and at 2 m an angle's variance counts four times.
  const double along = 0.19 * 0.19;
  const double across = 4 * 0.02 * 0.02;
  check_near(slam("0,,,7,2,0\n").numbers("id 7"),
             {2, 0, std::sqrt(1e-4 + along), std::sqrt(5e-4 + across)}, fifth_decimal);

  // A second reading from there halves the camera's share, and says nothing about the pose.
  const Attempt twice = slam("0,,,7,2,0\n0,,,7,2.2,0\n", "id,px,py\n7,2.4,0.4\n8,0,0\n");
  check_near(twice.numbers("id 7"),
             {2.1, 0, std::sqrt(1e-4 + along / 2), std::sqrt(5e-4 + across / 2)}, fifth_decimal);
  check_near(twice.numbers("Last state"), {0, 0, 0}, harness::seventh_decimal);
  check_near(twice.numbers("Last sd"), {0.01, 0.01, 0.01}, harness::seventh_decimal);
  check_near(twice.numbers("Landmark RMS error"), {0.5, 1}, fifth_decimal);
}

TEST_CASE("landmark_slam holds the last odometry, and wraps its angles") {
  const Attempt straight = slam("0,1,0,,,\n1,,,,,\n2,9,9,,,\n");
  check_near(straight.numbers("Last state"), {2, 0, 0}, harness::seventh_decimal);
  check_near({straight.numbers("Last sd")[0]}, {std::sqrt(1e-4 + 2 * 5e-4)},
             harness::seventh_decimal);
  CHECK(support::starts_with(straight.output, "t,px,py,heading,"));
  check_near(slam("0,1,4,,,\n1,,,,,\n").numbers("Last state"),
             {std::cos(2), std::sin(2), 4 - 2 * std::acos(-1)}, harness::seventh_decimal);
  CHECK(slam("0,,,1,2,3.14\n0,,,1,2,-3.14\n").line("Readings gated") == "0");
}

TEST_CASE("landmark_slam leaves out the readings that it cannot use") {
  const Attempt outcome = slam("0,,,1,2,\n0,,,2,0,0\n0,,,3,2,0\n0,,,3,9,0\n0,,,3,2.2,\n");
  CHECK_THAT(outcome.line("Readings refused"), has("2, the first on line 2"));
  CHECK(outcome.line("Readings gated") == "1");
  CHECK(outcome.line("Landmarks") == "1");
  check_near({outcome.numbers("id 3")[0]}, {2.1}, fifth_decimal);
}

TEST_CASE("landmark_slam says what is wrong with its files") {
  std::string rows;
  for (int id = 101; id <= 115; ++id) rows += "0,,," + std::to_string(id) + ",2,0\n";
  CHECK(slam(rows).line("Landmarks") == "15");
  CHECK_THAT(slam(rows + "0,,,116,2,0\n").err, has("in.csv:17: landmark 116 is one too many"));
  CHECK_THAT(slam("0,,,,2,0\n").err, has("in.csv:2: the reading has no id"));
  CHECK_THAT(slam(rows, "id,px,py\n1,0,0\n1,2,2\n").err, has("ref.csv:3: this id already"));
  CHECK_THAT(attempt("landmark_slam", "t,v,w,true_px,true_py\n0,0,0,1,1\n").out,
             has("Note: in.csv:2: no whole true pose"));
  CHECK_THAT(slam(rows, "id,px,py\n101,2,0\n").out, has("Note: in.csv:2: no whole true pose"));
}

TEST_CASE("landmark_slam maps its simulation within the sd that it claims") {
  const Outcome outcome = run("landmark_slam");
  CHECK(outcome.line("Landmarks") == "15");
  CHECK(outcome.verdict("NIS") == "consistent");
  double variance = 0;
  for (int id = 1; id <= 15; ++id) {
    const Numbers landmark = outcome.numbers("id " + std::to_string(id) + ":");
    variance += (landmark[2] * landmark[2] + landmark[3] * landmark[3]) / 15;
  }
  CHECK(outcome.numbers("Landmark RMS error")[0] < 3 * std::sqrt(variance));
}

TEST_CASE("landmark_slam gives NumPy's answers on a real robot", "[data]") {
  const Outcome outcome = run("landmark_slam", {"--input", data("mrclam/robot2.csv"), "--reference",
                                                data("mrclam/landmarks.csv")});
  check_near(outcome.numbers("Position RMS error"), {0.40525}, fifth_decimal);
  check_near(outcome.numbers("Last state"), {1.23774, -2.71914, -1.11885}, fifth_decimal);
  check_near(outcome.numbers("Landmark RMS error"), {0.58385, 15}, fifth_decimal);
  CHECK(outcome.line("Readings gated") == "22");
}

TEST_CASE("box_tracker weighs a detection by its track's height") {
  // In units of h^2, P = 1/100 + 1/256 + 1/400 and R = 1/400, so the gain is 105/121.
  const Attempt outcome = track("1,-1,0,0,40,100\n2,-1,12.1,0,40,100\n");
  const support::Grid rows = support::read_grid(support::Source::text(outcome.output));
  check_near(rows.values,
             {1, 1, 0, 0, 40, 100, 1, -1, -1, -1, 2, 1, 10.5, 0, 40, 100, 1, -1, -1, -1}, 1e-12);
}

TEST_CASE("box_tracker confirms, coasts and ends tracks through frames with no detections") {
  CHECK(track(still({1, 2, 3, 34})).output == still({1, 2, 3, 34}, 1));
  CHECK(track(still({1, 2, 3, 35, 36, 37})).output == still({1, 2, 3}, 1) + still({37}, 2));
  CHECK(track(still({11, 12, 14, 15, 16})).output == still({16}, 2));
  CHECK(track(still({1, 1'000'000'000'000})).output == still({1}, 1));
  const Attempt none = track(still({9}));
  CHECK(none.code == 0);
  CHECK(none.output.empty());
}

TEST_CASE("box_tracker takes rows in any order, and columns by their names") {
  const std::string a = "1,-1,0,0,40,100\n";
  const std::string b = "1,-1,90,0,40,90\n";
  const std::string c = "2,-1,3,1,41,99\n";
  const Attempt plain = track(a + b + c);
  CHECK(plain.line("Detections, tracks") == "3, 2, 3");
  CHECK(track(c + b + a).output == plain.output);
  CHECK(track("h;w;x;y;Frame\n100;40;0;0;1\n90;40;90;0;1\n99;41;3;1;2\n").output == plain.output);
  const Attempt unknown = track("a,b,c,d,e,f\n" + a + b + c);
  CHECK(unknown.output == plain.output);
  CHECK_THAT(unknown.out, has("Note: in.csv:1: this line is not read"));
}

TEST_CASE("box_tracker leaves out boxes that it cannot use, or is told not to") {
  const Attempt outcome = track(still({1, 2}) + "1,-1,5,5,0,9\n2,-1,5,5,9,-1\n2,-1,0,0,9,1e200\n");
  CHECK(outcome.output == still({1, 2}, 1));
  CHECK(outcome.line("Detections of no size") == "2, the first on line 3");
  CHECK_THAT(outcome.line("Detections refused"), has("1, the first on line 5"));
  CHECK(track("1,-1,5,5,0,0\n").line("Detections, tracks") == "1, 0, 0");
  CHECK(attempt("box_tracker", still({1}) + "1,-1,99,0,9,9,0.4\n", {"--min-confidence", "0.5"})
            .output == still({1}, 1));
}

TEST_CASE("box_tracker scores against the true boxes that count") {
  const Attempt outcome = track(still({1, 2, 3}), still({1, 2, 3, 4}, 5) + "1,6,99,0,9,9,0\n");
  CHECK(outcome.line("MOTA") == "75.0 %");
  CHECK(outcome.line("True boxes") == "4, 0, 1, 0");
}

TEST_CASE("box_tracker says what is wrong with its files") {
  CHECK_THAT(track(still({1, -2})).err, has("in.csv:2: the frame -2 is no whole number"));
  CHECK_THAT(track("1,-1,5,5,9\n").err, has("in.csv:1: column height"));
  CHECK_THAT(track("0,1,2,3,4,5,6,7,8,9\n" + still({1})).err, has("pandas"));
  CHECK_THAT(track(still({1}), still({1})).err, has("ref.csv:1: a true box needs an id"));
  CHECK_THAT(track(still({1}), still({1, 1}, 5)).err, has("ref.csv:2: this id has two boxes"));
  CHECK_THAT(track(still({1}), "1,6,99,0,9,9,0\n").err, has("no true box counts"));
}

TEST_CASE("box_tracker refuses a pile of more than 200 boxes") {
  std::string pile = still({1});
  for (int box = 0; box < 200; ++box) pile += still({2});
  CHECK_THAT(track(pile).out, has("tracks started"));
  CHECK_THAT(track(pile + still({2})).err, has("a box overlaps 201 others"));
}

TEST_CASE("box_tracker loses little more of a crowd than its detector does") {
  // The detector misses 10%, and about 1% are people too new to be reported.
  const double mota = run("box_tracker", {"--targets", "100"}).numbers("MOTA")[0];
  CHECK(mota > 85);
  CHECK(mota < 91);
}

TEST_CASE("box_tracker gives NumPy's answers on real pedestrians", "[data]") {
  const Outcome outcome =
      run("box_tracker", {"--input", data("mot/det.txt"), "--reference", data("mot/gt.txt")});
  CHECK(outcome.line("MOTA") == "63.2 %");
  CHECK(outcome.line("True boxes") == "359, 26, 101, 5");
}
