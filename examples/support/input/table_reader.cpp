#include "support/input/table_reader.hpp"

#include <set>

#include "support/input/time_reader.hpp"

namespace support::input {
namespace {

/// A row may leave off its empty cells, but the last one may also have been cut short by a crash.
class ShortRows {
 public:
  explicit ShortRows(const Header& header) : full_(filled_width(header.names)) {}

  void check(const RowReader& rows) {
    const std::size_t width = rows.cells().size();
    doubtful_ = 0;
    if (width >= full_) return;
    if (!rows.has_line_end() && widths_.count(width) == 0) {
      rows.fail("the last row is cut short, at " + std::to_string(width) + " of " +
                std::to_string(full_) + " cells; remove it, or end its line if it is whole");
    }
    if (!rows.has_line_end() || widths_.empty()) doubtful_ = rows.line();
    widths_.insert(width);
  }

  void finish(const RowReader& rows) const {
    if (doubtful_ != 0) rows.note(doubtful_, "the last row may be cut short; it is read as it is");
  }

 private:
  std::size_t full_;
  std::set<std::size_t> widths_;
  std::size_t doubtful_ = 0;
};

}  // namespace

void first_row(RowReader& rows) {
  if (!rows.next()) rows.fail(0, "the file has no rows of data");
}

Log read_rows(RowReader& rows, const Header& header, const Columns& columns,
              const std::vector<Field>& fields) {
  const auto is_time = [&](std::size_t i) { return columns.list()[i].kind == Columns::Kind::time; };
  Field time;
  for (std::size_t i = 0; i < fields.size(); ++i) {
    if (is_time(i)) time = fields[i];
  }
  Log log(rows.file(), columns.names());
  NumberReader numbers(rows, fields);
  TimeReader clock(rows, numbers, time);
  ShortRows short_rows(header);
  std::vector<double> values(fields.size());
  const Cells totals{"total", "sum"};
  do {
    if (log.rows() > 0 && position(totals, cell_at(rows.cells(), time.index)) != absent) {
      rows.note(rows.line(), "this row of totals is left out");
      continue;
    }
    short_rows.check(rows);
    header.check_width(rows, rows.separator() != ' ');  // spaces do not show which cell is empty
    for (std::size_t i = 0; i < values.size(); ++i) {
      const bool required = columns.list()[i].kind == Columns::Kind::required;
      values[i] = is_time(i) ? clock.read(time, log.times)
                  : required ? numbers.required(fields[i])
                             : numbers.optional(fields[i]);
    }
    log.add_line(rows.line(), values);
  } while (rows.next());
  numbers.finish();
  short_rows.finish(rows);
  return log;
}

}  // namespace support::input
