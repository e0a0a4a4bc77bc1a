#include "support/read.hpp"

#include <algorithm>
#include <cmath>

#include "support/input/layout.hpp"
#include "support/input/table_reader.hpp"
#include "support/input/time_reader.hpp"
#include "support/input/units.hpp"
#include "support/text.hpp"

namespace support {
namespace {

using input::absent;
using input::Cells;
using input::Field;
using input::first_row;
using input::Header;
using input::NumberReader;
using input::RowReader;

std::vector<Field> fields_of(const Columns& columns, const Header& header, const RowReader& rows) {
  std::vector<Field> fields;
  for (const Columns::Column& column : columns.list()) fields.push_back(header.field(column, rows));
  return fields;
}

/// A misspelled name would silence a sensor unnoticed, so the note lists the columns not read.
void note_silent_sensors(const RowReader& rows, const Header& header, const Columns& columns,
                         const std::vector<Field>& fields) {
  Cells silent;
  Cells unread = header.names;
  for (std::size_t i = 0; i < fields.size(); ++i) {
    if (fields[i].index != absent) {
      unread[fields[i].index].clear();
    } else if (columns.list()[i].kind == Columns::Kind::sensor) {
      silent.push_back(fields[i].name);
    }
  }
  if (silent.empty()) return;
  unread.erase(std::remove(unread.begin(), unread.end(), ""), unread.end());
  rows.note(header.line,
            "no column " + join(silent, ", ") + ", so no such readings" +
                (unread.empty() ? "" : "; not read: " + printable(join(unread, ", "), 200)));
}

/// A first row of 0, 1, 2 is pandas' header, unless the heights below it are of its size.
void refuse_pandas_header(const RowReader& rows) {
  if (!input::counts_from_zero(rows.cells()) || rows.preview().size() < 2) return;
  for (const std::string& cell : rows.preview()[1]) {
    const std::optional<input::Spelling> height = input::read_spelling(cell);
    if (!height || std::abs(height->value) <= 2 * static_cast<double>(rows.cells().size()))
      continue;
    rows.fail("this row may be pandas' header; remove it, or write its 0 as 0.0 if it is data");
  }
}

/// The number of cells from `first` up to the last number.
std::size_t numbers_from(const Cells& cells, std::size_t first) {
  std::size_t end = input::filled_width(cells);
  while (end > first && !input::is_number(cells[end - 1]) &&
         !input::is_empty_cell(cells[end - 1])) {
    --end;
  }
  return end > first ? end - first : 0;
}

}  // namespace

Columns& Columns::add(const Names& names, const std::string& unit, Kind kind) {
  for (const std::string& name : names) list_.push_back({name, unit, kind});
  return *this;
}

Columns::Names Columns::names() const {
  Names result;
  for (const Column& column : list_) result.push_back(column.name);
  return result;
}

Log::Log(std::string file, std::vector<std::string> names)
    : Table(std::move(names)), file_(std::move(file)) {}

void Log::add_line(std::size_t line, const std::vector<double>& values) {
  add_row(values);
  lines_.push_back(line);
}

double Log::dt(std::size_t row) const {
  return times.empty() ? (*this)["t"][row] - (*this)["t"][row - 1] : times.between(row - 1, row);
}

std::vector<double> Log::elapsed() const {
  std::vector<double> result = (*this)["t"];
  for (std::size_t row = 0; row < times.size(); ++row) result[row] = times.elapsed(row);
  return result;
}

void Log::fail(std::size_t row, const std::string& cause) const {
  input::fail_at(file_, line(row), cause);
}

Log read_log(const Source& source, const Columns& columns) {
  RowReader rows(source);
  const Header header = input::find_header(rows, columns);
  const std::vector<Field> fields = fields_of(columns, header, rows);
  first_row(rows);
  Log log = input::read_rows(rows, header, columns, fields);
  for (std::size_t i = 0; i < fields.size(); ++i) {
    if (columns.list()[i].kind == Columns::Kind::time)
      set_time_unit(log, source, header, fields[i]);
  }
  note_silent_sensors(rows, header, columns, fields);
  return log;
}

Grid read_grid(const Source& source) {
  RowReader rows(source);
  input::find_numbers(rows);
  first_row(rows);
  refuse_pandas_header(rows);
  const Header header{Cells(input::filled_width(rows.cells()), "cell"), rows.line()};
  Grid grid{0, header.names.size(), {}};
  if (grid.columns < 2) rows.fail("a grid needs at least two columns");
  std::vector<Field> fields(grid.columns);
  for (std::size_t i = 0; i < grid.columns; ++i) fields[i] = {i, std::to_string(i + 1)};

  NumberReader numbers(rows, fields);
  do {
    header.check_width(rows, false);
    if (++grid.rows * grid.columns > source.limits.grid_cells) {
      rows.fail("the grid has more than the limit of " + std::to_string(source.limits.grid_cells) +
                " cells");
    }
    for (const Field& field : fields) grid.values.push_back(numbers.required(field));
  } while (rows.next());
  numbers.finish();
  return grid;
}

Log read_tagged_log(const Source& source, const std::vector<RowKind>& kinds,
                    const Columns& trailing) {
  std::vector<std::string> tags;
  std::vector<std::string> names{"kind", "t"};
  for (const RowKind& kind : kinds) {
    tags.push_back(kind.tag);
    for (const std::string& name : kind.readings.names()) {
      if (input::position(names, name) == absent) names.push_back(name);
    }
  }
  const std::size_t first_trailing = names.size();
  for (const std::string& name : trailing.names()) names.push_back(name);

  RowReader rows(source);
  const Header above = input::find_tagged(rows, tags);
  first_row(rows);
  // The line above may be a title, so only those of its words count that come with a known unit.
  Header header{{}, above.line};
  for (const std::string& name : above.names) {
    if (input::is_unit(input::read_label(name).unit)) header.names.push_back(name);
  }
  std::vector<std::vector<Field>> readings;
  readings.reserve(kinds.size());
  for (const RowKind& kind : kinds) readings.push_back(fields_of(kind.readings, header, rows));
  std::vector<Field> truth = fields_of(trailing, header, rows);
  Field time = header.field({"t", "s", Columns::Kind::time}, rows);
  time.index = absent;

  Log log(source.name, names);
  NumberReader numbers(rows, {});
  input::TimeReader clock(rows, numbers, time);
  std::vector<double> values;
  std::size_t usual_tail = 0;
  do {
    const std::size_t kind = input::position(tags, rows.cells()[0]);
    if (kind == absent) {
      rows.fail("the row begins with " + excerpt(rows.cells()[0]) + ", not " + join(tags, " or "));
    }
    values.assign(names.size(), missing);
    values[0] = static_cast<double>(kind);
    std::size_t cell = 1;
    for (Field& field : readings[kind]) {
      field.index = cell++;
      values[input::position(names, field.name)] = numbers.required(field);
    }
    // With no header, only the count shows that a lost cell has shifted the rest.
    const std::size_t tail = numbers_from(rows.cells(), cell + 1);
    if (usual_tail == 0) usual_tail = tail;
    if (tail != 0 && tail != usual_tail) {
      rows.fail("the row has " + std::to_string(tail) + " cells after its time, but earlier rows " +
                "have " + std::to_string(usual_tail));
    }
    time.index = cell++;
    values[1] = clock.read(time, log.times);
    for (std::size_t i = 0; i < std::min(tail, truth.size()); ++i) {
      truth[i].index = cell + i;
      values[first_trailing + i] = numbers.optional(truth[i]);
    }
    log.add_line(rows.line(), values);
  } while (rows.next());
  numbers.finish();
  set_time_unit(log, source, header, time);
  return log;
}

}  // namespace support
