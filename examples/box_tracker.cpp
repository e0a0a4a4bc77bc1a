// Follows a detector's boxes through a video: a bank of filters whose noise grows with each box's
// height, and an assignment by overlap.
#include <ctime>
#include <kalman/filters/bank.hpp>
#include <kalman/models/kinematic.hpp>

#include "box_tracker/clear_mot.hpp"
#include "box_tracker/crowd.hpp"
#include "box_tracker/mot_file.hpp"
#include "box_tracker/picture.hpp"
#include "support/filtering.hpp"

namespace {

using boxes::Box, boxes::Boxes, boxes::Video, support::Log, support::require;
using Reading = kalman::Vector<double, 4>;  // the centre's x and y, width, height
using State = kalman::Vector<double, 8>;    // those, then their changes per frame

// ---- The model and the loop

constexpr double least_iou = 0.3;    // of a track and its detection
constexpr int hits_to_confirm = 3;   // until then one miss ends a track, and it is not reported
constexpr int frames_to_coast = 30;  // after that

// Independent errors, with one sd for the box and one for its changes.
template <class Number>
auto spread(const Number& box, const Number& change) {
  return kalman::independent(kalman::vector(box, box, box, box, change, change, change, change));
}

// A box that is twice as tall is half as far away, so all its errors are twice as many pixels.
auto make_motion() {
  const auto Q = [](const auto& x) { return spread(x[3] / 20, x[3] / 160); };
  return kalman::ConstantVelocity<double, 4>(1, kalman::piecewise_noise(0.0)).with_noise(Q);
}

auto make_detector() {
  const auto R = [](const auto& x) {
    const auto sd = x[3] / 20;
    return kalman::independent(kalman::vector(sd, sd, sd, sd));
  };
  return kalman::StateSensor<double, 8, 0, 1, 2, 3>(Eigen::Matrix4d::Zero()).with_noise(R);
}

class Tracker {
 public:
  Video reported;
  support::Values sd_height;  // by the row of the detection
  support::Refusals refused;
  std::size_t frames = 0;
  std::size_t started = 0;
  std::size_t steps = 0;  // of one track each

  explicit Tracker(const Log& log) : sd_height(log.rows()), log_(log) {}

  bool idle() const { return targets_.empty(); }

  void step(std::int64_t frame, const Boxes& detections) {
    ++frames;
    steps += targets_.size();
    const Boxes predicted = predict();
    const std::vector<boxes::Pair> pairs = boxes::assign(
        predicted.size(), detections.size(), boxes::overlaps(predicted, detections, least_iou));
    update(pairs, detections);

    std::vector<bool> taken(detections.size());
    for (const boxes::Pair& pair : pairs) taken[pair.column] = true;
    for (std::size_t j = 0; j < detections.size(); ++j) {
      if (!taken[j]) start(detections[j]);
    }
    report(frame);
    drop_lost_tracks();
  }

 private:
  struct Target {
    kalman::Track track;
    std::size_t id;
    std::size_t row;  // of its last detection
    int hits = 1;     // counted until it is confirmed
    int misses = 0;   // in a row

    bool confirmed() const { return hits == hits_to_confirm; }
  };

  Box box_of(const Target& target) const {
    const State x = *bank_.state(target.track);
    return {x[0] - x[2] / 2, x[1] - x[3] / 2, x[2], x[3], static_cast<double>(target.id),
            target.row};
  }

  Boxes predict() {
    require(bank_.predict(motion_).status(), "predicting");
    Boxes predicted;
    predicted.reserve(targets_.size());
    for (Target& target : targets_) {
      require(bank_.status(target.track), log_, target.row);
      predicted.push_back(box_of(target));
      ++target.misses;
    }
    return predicted;
  }

  void update(const std::vector<boxes::Pair>& pairs, const Boxes& detections) {
    scan_.clear();
    for (const boxes::Pair& pair : pairs) {
      const Box& box = detections[pair.column];
      const Reading z(box.x(), box.y(), box.width, box.height);
      require(scan_.set(targets_[pair.row].track, z), log_, box.row);
    }
    require(bank_.update(detector_, scan_).status(), "updating");
    for (const boxes::Pair& pair : pairs) {
      Target& target = targets_[pair.row];
      const kalman::Status status = bank_.status(target.track);  // each track has its own
      refused.note(status, log_, detections[pair.column].row);
      if (status != kalman::Status::ok) continue;
      target.row = detections[pair.column].row;
      target.misses = 0;
      if (!target.confirmed()) ++target.hits;
    }
  }

  void start(const Box& box) {
    const kalman::Track track =
        bank_.add(State(box.x(), box.y(), box.width, box.height, 0, 0, 0, 0),
                  spread(box.height / 10, box.height / 16));
    refused.note(track.status(), log_, box.row);
    if (track) targets_.push_back({track, ++started, box.row});
  }

  // In the video's first frames, no track has had the time to be confirmed.
  void report(std::int64_t frame) {
    Boxes& seen = reported[frame];
    for (const Target& target : targets_) {
      if (target.misses > 0 || !(target.confirmed() || frame <= hits_to_confirm)) continue;
      seen.push_back(box_of(target));
      sd_height[target.row] = (*bank_.standard_deviations(target.track))[3];
    }
  }

  void drop_lost_tracks() {
    const auto is_lost = [](const Target& target) {
      return target.misses > (target.confirmed() ? frames_to_coast : 0);
    };
    for (const Target& target : targets_) {
      if (is_lost(target)) require(bank_.remove(target.track), log_, target.row);
    }
    targets_.erase(std::remove_if(targets_.begin(), targets_.end(), is_lost), targets_.end());
  }

  // Nothing ties x, y, width and height together, so each keeps a 2 x 2 covariance of its own.
  kalman::FilterBank<double, 8, kalman::PerAxis<4>> bank_;
  kalman::BankReadings<double, 4> scan_;
  decltype(make_motion()) motion_ = make_motion();
  decltype(make_detector()) detector_ = make_detector();
  std::vector<Target> targets_;
  const Log& log_;
};

Tracker track_all(const Log& log, const Video& video) {
  Tracker tracker(log);
  support::Progress progress("tracking", video.size());
  std::size_t done = 0;
  std::int64_t next = 0;
  for (const auto& [frame, detections] : video) {
    // Tracks coast through the frames that have no detections, for as long as any is left.
    for (; next < frame && !tracker.idle(); ++next) tracker.step(next, {});
    tracker.step(frame, detections);
    next = frame + 1;
    progress.update(++done);
  }
  return tracker;
}

// ---- The summary

void track_and_report(support::Program& program, const Log& log, std::optional<double> confidence,
                      const Video& truth) {
  const Video video = boxes::video_of(program, "Detections", log, [&](double given) {
    return !(confidence && given < *confidence);
  });
  const std::clock_t before = std::clock();
  const Tracker tracker = track_all(log, video);
  const double seconds = static_cast<double>(std::clock() - before) / CLOCKS_PER_SEC;

  std::size_t reported = 0;
  for (const auto& frame : tracker.reported) reported += frame.second.size();
  program.print("Detections, tracks started, boxes reported: %zu, %zu, %zu\n", log.rows(),
                tracker.started, reported);
  tracker.refused.print(program, "Detections");
  if (!truth.empty()) {
    const boxes::Score score = boxes::clear_mot(truth, tracker.reported);
    support::print_values(program, "MOTA", {score.mota()}, 1, "%");
    program.print("True boxes, false boxes, misses, switches: %zu, %zu, %zu, %zu\n", score.objects,
                  score.false_boxes, score.misses, score.switches);
  }
  if (tracker.frames > 0) {
    const auto frames = static_cast<double>(tracker.frames);
    program.print("CPU time per frame: %.1f us, with %.0f tracks on average\n",
                  1e6 * seconds / frames, static_cast<double>(tracker.steps) / frames);
  }
  if (program.has_output()) program.output(boxes::mot_text(tracker.reported));
  program.plot(boxes::draw(program.has_input() ? program.input() : "simulated", log,
                           tracker.reported, tracker.sd_height, truth));
}

void example(support::Program& program) {
  std::string reference;
  std::optional<double> confidence;
  int targets = 10;
  int frames = 200;
  program.input_flag("reference", reference,
                     "score the tracks of --input against these true ones, in the same format");
  support::Flags& flags = program.flags();
  flags.number("min-confidence", confidence, {-1e6, 1e6},
               "leave out detections of a lower confidence");
  flags.integer("targets", targets, {1, 10'000}, "simulated people at any one time");
  flags.integer("frames", frames, {1, 1000}, "simulated frames");
  program.parse();

  if (!program.has_input()) {
    if (!reference.empty()) throw support::UsageError("--reference needs --input");
    const boxes::Crowd crowd = boxes::simulate(targets, frames, program.seed());
    track_and_report(program, crowd.detections, confidence, boxes::truth_of(program, crowd.truth));
    return;
  }
  support::Source source = program.source();
  const Log log = boxes::read_mot(source);
  source.name = reference;
  track_and_report(program, log, confidence,
                   reference.empty() ? Video() : boxes::truth_of(program, boxes::read_mot(source)));
}

}  // namespace

int main(int argc, char** argv) {
  return support::run(
      {"box_tracker",
       "Follows the boxes that a detector finds in a video, and writes their tracks in the "
       "format of MOTChallenge.\n\n"
       "The output has a row for each box that is reported, and there is no verdict on "
       "consistency. "
       "Rows may come in any order, and tracks coast through a frame with none. Boxes of no "
       "size are left out and counted. A header is used if it names frame, left, top, width "
       "and height (or bb_left and so on, or x, y, w, h). A track may overlap at most 200 boxes of "
       "a frame by an IoU of 0.3.\n\n"
       "--reference is scored by CLEAR MOT at an IoU of 0.5. Its rows of confidence 0 do not "
       "count, and classes and visibility are not read.",
       "no header; a detection a row, as frame, id (not used), left, top, width, "
       "height (pixels), and perhaps a confidence",
       0, ""},
      argc, argv, example);
}
