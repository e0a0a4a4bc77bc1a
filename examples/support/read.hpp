// Reads logs as people and spreadsheets save them.
//
//   const support::Log log = support::read_log(
//       path, support::Columns().time("t").required({"ax", "ay"}).sparse({"px", "py"}));
//   log["t"][row];
//   log.get<Vector2>(row, {"px", "py"});  // NaN where a cell is empty
//
// Accepted: UTF-8 or UTF-16; any line ends; commas, tabs, semicolons or spaces between cells;
// decimal commas; quotes; columns in any order and letter case, with others between them; empty
// rows, "# " comments and a title; NA, N/A, #N/A, NaN or null for an empty cell.
// Anything wrong or ambiguous throws Error("FILE:LINE: cause"). source.hpp has the size limits.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "support/source.hpp"
#include "support/table.hpp"

namespace support {

/// The columns to read, and what each must hold.
class Columns {
 public:
  enum class Kind { time, required, sparse, optional };

  /// A number in every row, never less than the one before.
  Columns& time(const std::string& name) { return add({name}, Kind::time); }
  /// A number in every row.
  Columns& required(const std::vector<std::string>& names) { return add(names, Kind::required); }
  /// In the header, but cells may be empty.
  Columns& sparse(const std::vector<std::string>& names) { return add(names, Kind::sparse); }
  /// Need not be in the file at all; every cell is then empty.
  Columns& optional(const std::vector<std::string>& names) { return add(names, Kind::optional); }

  const std::vector<std::string>& names() const { return names_; }
  Kind kind(std::size_t index) const { return kinds_[index]; }

 private:
  Columns& add(const std::vector<std::string>& names, Kind kind);

  std::vector<std::string> names_;
  std::vector<Kind> kinds_;
};

/// A table of at least one row that remembers where each row came from.
class Log : public Table {
 public:
  Log(std::string file, std::vector<std::string> names);

  void add_line(std::size_t line, const std::vector<double>& values);

  /// Adds a row that was simulated, as add_row() does. Its "line" is its number.
  template <typename... Values>
  void add_simulated(const Values&... values) {
    add_row(values...);
    lines_.push_back(rows());
  }

  /// Throws Error("FILE:LINE: cause"), for a row that the example cannot use.
  [[noreturn]] void fail(std::size_t row, const std::string& cause) const;

 private:
  std::string file_;
  std::vector<std::size_t> lines_;
};

/// A table with a header. The result has the columns asked for, under the names asked for.
Log read_log(const Source& source, const Columns& columns);

/// A time and a value, under any names or none: column(0) and column(1) of the result, whose
/// names() are the file's. The time is the column called t, time, year or the like, or else the
/// first. Values may be empty. `value_name` chooses among more than two columns of numbers.
Log read_series(const Source& source, const std::string& value_name = "");

/// A full rectangle of numbers, at least two wide, with no header.
Grid read_grid(const Source& source);

/// One kind of row in a tagged log: its first cell, and the names of the readings after it.
struct RowKind {
  std::string tag;
  std::vector<std::string> readings;
};

/// A log with no header, whose rows are: a tag, that kind's readings, the time, and then perhaps
/// the `trailing` cells and others.
///
///   read_tagged_log(path, {{"L", {"px", "py"}}, {"R", {"range", "bearing"}}}, {"true_px"});
///
/// The result has the columns "kind" (an index into `kinds`), "t" (as written: whole microseconds
/// since 1970 are exact), every kind's readings (empty in other kinds' rows), and `trailing`.
Log read_tagged_log(const Source& source, const std::vector<RowKind>& kinds,
                    const std::vector<std::string>& trailing = {});

}  // namespace support
