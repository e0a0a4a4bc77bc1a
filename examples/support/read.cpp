#include "support/read.hpp"

#include <algorithm>

#include "support/input/layout.hpp"
#include "support/input/number_reader.hpp"
#include "support/text.hpp"

namespace support {
namespace {

using input::absent;
using input::Cells;
using input::Header;
using input::NumberReader;
using input::RowReader;

void first_row(RowReader& rows) {
  if (!rows.next()) rows.fail(0, "the file has no rows of data");
}

/// Reads the current row and all after it. `positions` says where each of `columns` is.
Log read_rows(const Source& source, RowReader& rows, const Header& header, const Columns& columns,
              const std::vector<std::size_t>& positions) {
  Log log(source.name, columns.names());
  NumberReader numbers(rows);
  std::vector<double> values(positions.size());
  do {
    header.check_width(rows);
    for (std::size_t i = 0; i < values.size(); ++i) {
      const std::string& name = columns.names()[i];
      const Columns::Kind kind = columns.kind(i);
      values[i] = kind == Columns::Kind::time       ? numbers.time(positions[i], name)
                  : kind == Columns::Kind::required ? numbers.required(positions[i], name)
                                                    : numbers.optional(positions[i], name);
    }
    log.add_line(rows.line(), values);
  } while (rows.next());
  numbers.finish();
  return log;
}

/// The columns that may hold a series, going by the first row.
std::vector<std::size_t> number_columns(const Header& header, const Cells& row) {
  std::vector<std::size_t> found;
  for (std::size_t i = 0; i < std::min(row.size(), header.names.size()); ++i) {
    const bool named = !header.names[i].empty();
    if (input::is_number(row[i]) || (named && input::is_empty_cell(row[i]))) found.push_back(i);
  }
  return found.size() >= 2 ? found : std::vector<std::size_t>{0, 1};
}

/// The positions of a series' time and value.
std::vector<std::size_t> choose_series(const RowReader& rows, const Header& header,
                                       const std::string& value_name) {
  std::vector<std::size_t> candidates = number_columns(header, rows.cells());
  const auto rule_out = [&](std::size_t index) {
    candidates.erase(std::remove(candidates.begin(), candidates.end(), index), candidates.end());
  };
  const std::size_t value = value_name.empty() ? absent : header.find(value_name, rows);
  if (!value_name.empty() && value == absent) {
    rows.fail(header.line, "there is no column " + excerpt(value_name));
  }
  rule_out(value);

  std::size_t time = candidates[0];
  for (const char* name : {"t", "time", "timestamp", "year", "date", "month", "day", "step"}) {
    const std::size_t index = header.find(name, rows);
    if (index == absent || index == value) continue;
    time = index;
    break;
  }
  rule_out(time);
  if (value != absent) return {time, value};
  if (candidates.size() == 1) return {time, candidates[0]};

  std::vector<std::string> names(candidates.size());
  for (std::size_t i = 0; i < names.size(); ++i) names[i] = header.names[candidates[i]];
  rows.fail(header.line, "several columns could be the series (" +
                             printable(join(names, ", "), 200) + "); choose one with --column");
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

Columns& Columns::add(const std::vector<std::string>& names, Kind kind) {
  names_.insert(names_.end(), names.begin(), names.end());
  kinds_.resize(names_.size(), kind);
  return *this;
}

Log::Log(std::string file, std::vector<std::string> names)
    : Table(std::move(names)), file_(std::move(file)) {}

void Log::add_line(std::size_t line, const std::vector<double>& values) {
  add_row(values);
  lines_.push_back(line);
}

void Log::fail(std::size_t row, const std::string& cause) const {
  input::fail_at(file_, row < lines_.size() ? lines_[row] : 0, cause);
}

Log read_log(const Source& source, const Columns& columns) {
  RowReader rows(source);
  const Header header = input::find_header(rows, columns);
  std::vector<std::size_t> positions;
  for (const std::string& name : columns.names()) positions.push_back(header.find(name, rows));
  first_row(rows);
  return read_rows(source, rows, header, columns, positions);
}

Log read_series(const Source& source, const std::string& value_name) {
  RowReader rows(source);
  Header header = input::find_numbers(rows);
  first_row(rows);
  if (input::filled_width(header.names) < 2) {  // a title or nothing
    header = {Cells(std::max<std::size_t>(rows.cells().size(), 2)), rows.line()};
    const std::size_t width = std::max<std::size_t>(input::filled_width(rows.cells()), 2);
    for (std::size_t i = 0; i < width; ++i) {
      header.names[i] = i == 0 ? "t" : i == 1 ? "value" : "column " + std::to_string(i + 1);
    }
  }
  const std::vector<std::size_t> positions = choose_series(rows, header, value_name);
  const Columns columns =
      Columns().time(header.names[positions[0]]).sparse({header.names[positions[1]]});
  return read_rows(source, rows, header, columns, positions);
}

Grid read_grid(const Source& source) {
  RowReader rows(source);
  input::find_numbers(rows);
  first_row(rows);
  Header header{Cells(input::filled_width(rows.cells())), rows.line()};
  Grid grid{0, header.names.size(), {}};
  for (std::size_t i = 0; i < grid.columns; ++i) header.names[i] = std::to_string(i + 1);

  NumberReader numbers(rows);
  do {
    header.check_width(rows);
    if (++grid.rows * grid.columns > source.limits.grid_cells) {
      rows.fail("the grid has more than the limit of " + std::to_string(source.limits.grid_cells) +
                " cells");
    }
    for (std::size_t i = 0; i < grid.columns; ++i) {
      grid.values.push_back(numbers.required(i, header.names[i]));
    }
  } while (rows.next());
  numbers.finish();
  return grid;
}

Log read_tagged_log(const Source& source, const std::vector<RowKind>& kinds,
                    const std::vector<std::string>& trailing) {
  std::vector<std::string> tags;
  std::vector<std::string> names{"kind", "t"};
  for (const RowKind& kind : kinds) {
    tags.push_back(kind.tag);
    for (const std::string& name : kind.readings) {
      if (input::position(names, name) == absent) names.push_back(name);
    }
  }
  const std::size_t first_trailing = names.size();
  names.insert(names.end(), trailing.begin(), trailing.end());

  RowReader rows(source);
  input::find_numbers(rows, tags);
  first_row(rows);
  Log log(source.name, names);
  NumberReader numbers(rows);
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
    for (const std::string& name : kinds[kind].readings) {
      values[input::position(names, name)] = numbers.required(cell++, name);
    }
    // With no header, only the count shows that a lost cell has shifted the rest.
    const std::size_t tail = numbers_from(rows.cells(), cell + 1);
    if (usual_tail == 0) usual_tail = tail;
    if (tail != 0 && tail != usual_tail) {
      rows.fail("the row has " + std::to_string(tail) + " cells after its time, but earlier rows " +
                "have " + std::to_string(usual_tail));
    }
    values[1] = numbers.time(cell++, names[1]);
    for (std::size_t i = 0; i < std::min(tail, trailing.size()); ++i) {
      values[first_trailing + i] = numbers.optional(cell + i, trailing[i]);
    }
    log.add_line(rows.line(), values);
  } while (rows.next());
  numbers.finish();
  return log;
}

}  // namespace support
