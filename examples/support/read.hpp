// Reads logs as people and spreadsheets save them.
//
//   const support::Log log = support::read_log(
//       program.source(), support::Columns().time("t").required({"a"}, "m/s^2").sensor({"p"},
//       "m"));
//   log.dt(row);
//   log.get<Vector2>(row, {"a", "p"});  // NaN where a cell is empty
//
// docs/examples.md lists the encodings, layouts, numbers, times and units that are accepted.
// Anything wrong or ambiguous throws Error("FILE:LINE: cause"). source.hpp has the size limits.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "support/source.hpp"
#include "support/table.hpp"
#include "support/times.hpp"

namespace support {

/// The columns to read, and what each must hold. A column that the file gives in another unit is
/// converted to `unit`; with no `unit` it is taken as it is.
class Columns {
 public:
  using Names = std::vector<std::string>;
  enum class Kind { time, required, sparse, sensor, optional };

  struct Column {
    std::string name;
    std::string unit;
    Kind kind;
  };

  /// A time in every row, never less than the one before.
  Columns& time(const std::string& name) { return add({name}, "s", Kind::time); }
  /// A number in every row.
  Columns& required(const Names& names, const std::string& unit = "") {
    return add(names, unit, Kind::required);
  }
  /// In the header, but cells may be empty.
  Columns& sparse(const Names& names, const std::string& unit = "") {
    return add(names, unit, Kind::sparse);
  }
  /// Need not be in the file at all; every cell is then empty.
  Columns& optional(const Names& names, const std::string& unit = "") {
    return add(names, unit, Kind::optional);
  }
  /// The same, but the user is told if it is not there.
  Columns& sensor(const Names& names, const std::string& unit = "") {
    return add(names, unit, Kind::sensor);
  }

  const std::vector<Column>& list() const { return list_; }
  Names names() const;

 private:
  Columns& add(const Names& names, const std::string& unit, Kind kind);

  std::vector<Column> list_;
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

  /// Empty if the log was simulated in seconds.
  Times times;

  /// The seconds since the row before. Use this, since the column of times is rounded to doubles.
  double dt(std::size_t row) const;

  /// The seconds of each row since an origin that is near enough to keep their digits.
  std::vector<double> elapsed() const;

  std::size_t line(std::size_t row) const { return row < lines_.size() ? lines_[row] : 0; }

  /// Throws Error("FILE:LINE: cause"), for a row that the example cannot use.
  [[noreturn]] void fail(std::size_t row, const std::string& cause) const;

 private:
  std::string file_;
  std::vector<std::size_t> lines_;
};

/// A table with a header. The result has the columns asked for, under the names asked for, and
/// its times in seconds.
Log read_log(const Source& source, const Columns& columns);

/// A time and a value, under any names or none: column(0) and column(1) of the result, whose
/// names() are the file's. The time is the column called t, time, year or the like, or else the
/// first; it keeps the file's unit, and a lone column of values gets 1, 2, 3. Values may be empty.
/// `value_name` chooses among more than two columns of numbers.
Log read_series(const Source& source, const std::string& value_name = "");

/// A full rectangle of numbers, at least two wide, with no header.
Grid read_grid(const Source& source);

/// One kind of row in a tagged log: its first cell, and the readings after it.
struct RowKind {
  std::string tag;
  Columns readings;
};

/// A log whose rows are: a tag, that kind's readings, the time, and then perhaps the `trailing`
/// cells and others. A header is not needed, and only its units count.
///
///   read_tagged_log(path, {{"L", Columns().required({"px", "py"}, "m")}}, Columns());
///
/// The result has the columns "kind" (an index into `kinds`), "t" in seconds, every kind's readings
/// (empty in other kinds' rows), and `trailing`.
Log read_tagged_log(const Source& source, const std::vector<RowKind>& kinds,
                    const Columns& trailing);

}  // namespace support
