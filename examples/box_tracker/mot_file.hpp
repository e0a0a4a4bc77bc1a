// MOTChallenge files: no header, and a box a row as frame, id, left, top, width, height, confidence
// and three cells that are not used.
//
//   const support::Log log = boxes::read_mot(program.source());
//   const boxes::Video detections = boxes::video_of(program, "Detections", log, is_wanted);
//   program.output(boxes::mot_text(tracks));
#pragma once

#include <cmath>
#include <set>
#include <tuple>

#include "box.hpp"
#include "support/example.hpp"
#include "support/input/layout.hpp"
#include "support/input/table_reader.hpp"

namespace boxes {

inline support::Columns mot_columns() {
  return support::Columns()
      .required({"frame"})
      .optional({"id"})
      .required({"left", "top", "width", "height"})
      .optional({"confidence"});
}

/// Where the columns are: by name if the line above the rows names them, and otherwise in order.
inline std::vector<support::input::Field> mot_fields(const support::input::RowReader& rows,
                                                     const support::input::Header& above) {
  using support::input::absent;
  const std::vector<support::Names> spellings{
      {"frame", "frame_id"},          {"id", "track_id"},         {"left", "bb_left", "x"},
      {"top", "bb_top", "y"},         {"width", "bb_width", "w"}, {"height", "bb_height", "h"},
      {"confidence", "conf", "score"}};
  const support::Columns columns = mot_columns();
  std::vector<support::input::Field> fields;
  bool named = true;
  for (const support::Columns::Column& column : columns.list()) {
    std::size_t index = absent;
    for (const std::string& name : spellings[fields.size()]) {
      if (index == absent) index = above.find(name, rows);
    }
    named = named && (index != absent || column.kind == support::Columns::Kind::optional);
    fields.push_back({index, column.name});
  }
  if (named) return fields;
  if (support::input::filled_width(above.names) >= 6) {
    rows.note(above.line, "this line is not read; the columns are taken to be " +
                              support::join(columns.names(), ", "));
  }
  for (std::size_t i = 0; i < fields.size(); ++i) fields[i].index = i;
  return fields;
}

inline support::Log read_mot(const support::Source& source) {
  namespace input = support::input;
  input::RowReader rows(source);
  const input::Header above = input::find_numbers(rows, {"frame"});
  input::first_row(rows);
  if (input::counts_from_zero(rows.cells())) {
    rows.fail("this row looks like pandas' header; save with header=False, index=False");
  }
  const std::vector<input::Field> fields = mot_fields(rows, above);
  const std::size_t width = std::max(rows.cells().size(), above.names.size());
  input::Header shape{rows.cells(), rows.line()};
  shape.names.resize(width);
  support::Log log = input::read_rows(rows, shape, mot_columns(), fields);
  for (std::size_t row = 0; row < log.rows(); ++row) {
    const double frame = log["frame"][row];
    if (frame >= 0 && frame <= 1e15 && frame == std::floor(frame)) continue;
    log.fail(row, "the frame " + support::to_text(frame) + " is no whole number from 0 to 1e15");
  }
  return log;
}

/// The boxes whose confidence is wanted, in an order that does not depend on that of the rows.
/// Those of no size are left out, and the summary counts them as `what`.
template <class Predicate>
Video video_of(const support::Program& program, const char* what, const support::Log& log,
               const Predicate& is_wanted) {
  Video video;
  std::vector<std::size_t> sizeless;
  for (std::size_t row = 0; row < log.rows(); ++row) {
    if (!is_wanted(log["confidence"][row])) continue;
    const Box box{log["left"][row],   log["top"][row], log["width"][row],
                  log["height"][row], log["id"][row],  row};
    if (box.width > 0 && box.height > 0) {
      video[static_cast<std::int64_t>(log["frame"][row])].push_back(box);
    } else {
      sizeless.push_back(log.line(row));
    }
  }
  for (auto& frame : video) {
    std::sort(frame.second.begin(), frame.second.end(), [](const Box& a, const Box& b) {
      return std::tie(a.left, a.top, a.width, a.height, a.row) <
             std::tie(b.left, b.top, b.width, b.height, b.row);
    });
  }
  if (!sizeless.empty()) {
    program.print("%s of no size left out: %zu, the first on line %zu\n", what, sizeless.size(),
                  sizeless[0]);
  }
  return video;
}

/// The true boxes. As in MOTChallenge, a confidence of 0 marks one that does not count.
inline Video truth_of(const support::Program& program, const support::Log& log) {
  Video truth = video_of(program, "True boxes", log, [](double flag) { return flag != 0; });
  if (truth.empty()) log.fail(0, "no true box counts: each has no size or a confidence of 0");
  for (const auto& frame : truth) {
    std::set<double> ids;
    for (const Box& box : frame.second) {
      if (!(box.id >= 0)) log.fail(box.row, "a true box needs an id of 0 or more");
      if (!ids.insert(box.id).second) log.fail(box.row, "this id has two boxes in this frame");
    }
  }
  return truth;
}

inline std::string mot_text(const Video& tracks) {
  std::string text;
  for (const auto& [frame, reported] : tracks) {
    for (const Box& box : reported) {
      text += std::to_string(frame) + ',' + support::to_fixed(box.id, 0);
      for (const double cell : {box.left, box.top, box.width, box.height}) {
        (text += ',') += support::to_text(cell);
      }
      text += ",1,-1,-1,-1\n";
    }
  }
  return text;
}

}  // namespace boxes
