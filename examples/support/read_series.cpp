#include <algorithm>
#include <iterator>

#include "support/input/dates.hpp"
#include "support/input/layout.hpp"
#include "support/input/spelling.hpp"
#include "support/input/table_reader.hpp"
#include "support/read.hpp"

namespace support {
namespace {

using input::absent, input::cell_at, input::Cells, input::Header, input::RowReader;

Cells time_names() {
  return {"t", "time", "timestamp", "year", "date", "month", "day", "step", "datetime", "quarter"};
}

/// The columns that may hold a series or its times, going by the first row.
std::vector<std::size_t> value_columns(const Header& header, const Cells& row) {
  std::vector<std::size_t> found;
  for (std::size_t i = 0; i < header.names.size(); ++i) {
    const std::string& cell = cell_at(row, i);
    if (input::is_value(cell) || (!header.names[i].empty() && input::is_empty_cell(cell))) {
      found.push_back(i);
    }
  }
  return found.size() >= 2 ? found : std::vector<std::size_t>{0, 1};
}

/// The positions of a series' time and value.
std::vector<std::size_t> choose_series(const RowReader& rows, const Header& header,
                                       const std::string& value_name) {
  std::vector<std::size_t> candidates = value_columns(header, rows.cells());
  const auto rule_out = [&](const auto& condition) {
    candidates.erase(std::remove_if(candidates.begin(), candidates.end(), condition),
                     candidates.end());
  };
  const auto has_date = [&](std::size_t i) { return input::is_date(cell_at(rows.cells(), i)); };
  const std::size_t value = value_name.empty() ? absent : header.find(value_name, rows);
  if (!value_name.empty() && value == absent) {
    rows.fail(header.line, "there is no column " + excerpt(value_name));
  }
  rule_out([&](std::size_t i) { return i == value; });

  // A name as it stands, or else dates, or else a name with a unit, or else the first column.
  std::vector<std::size_t> times;
  for (const std::string& name : time_names()) {
    if (input::position(header.names, name) != absent) times.push_back(header.find(name, rows));
  }
  std::copy_if(candidates.begin(), candidates.end(), std::back_inserter(times), has_date);
  for (const std::string& name : time_names()) {
    for (const std::size_t index : header.matches(name)) times.push_back(index);
  }
  times.push_back(candidates[0]);
  const std::size_t time =
      *std::find_if(times.begin(), times.end(), [&](std::size_t index) { return index != value; });
  rule_out([&](std::size_t i) { return i == time || has_date(i); });
  if (value != absent) return {time, value};
  if (candidates.size() == 1) return {time, candidates[0]};
  if (candidates.empty()) rows.fail("the row has times, but no value");

  std::vector<std::string> names(candidates.size());
  for (std::size_t i = 0; i < names.size(); ++i) names[i] = header.names[candidates[i]];
  rows.fail(header.line, "several columns could be the series (" +
                             printable(join(names, ", "), 200) + "); choose one with --column");
}

/// pandas calls unnamed columns 0, 1 and so on. Such a row is data if its time fits the next two.
bool is_pandas_header(const RowReader& rows) {
  if (!input::counts_from_zero(rows.cells())) return false;
  const std::vector<Cells>& top = rows.preview();
  const auto time = [&](std::size_t row) {
    const auto number = input::read_spelling(row < top.size() ? top[row][0] : "");
    return number ? number->value : missing;
  };
  const bool is_header =
      rows.cells()[0].empty() || (top.size() > 1 && input::is_date(top[1][0])) ||
      (rows.cells().size() > 1 && (time(1) <= 0 || time(1) > 10 * (time(2) - time(1))));
  rows.note(rows.line(), is_header ? "this row is read as pandas' header, not as data"
                                   : "this row is read as data; remove it if it is pandas' header");
  return is_header;
}

/// Under no header, 20,5 may be two cells or one. Times that rise speak for two.
void check_decimal_commas(const RowReader& rows, const Header& above) {
  if (rows.separator() != ',') return;
  bool rising = !input::is_number(cell_at(above.names, 0));
  double before = missing;
  for (const Cells& cells : rows.preview()) {
    const std::string joined = join(cells, ",");
    if (cells.size() > 2 || !input::is_number(joined) || joined.find('.') != std::string::npos) {
      return;
    }
    const double time = parse_number(cells[0]).value_or(missing);
    rising = rising && cells.size() == 2 && !(time <= before);
    before = time;
  }
  const std::string doubt =
      excerpt(join(rows.cells(), ",")) +
      " may be a time and a value, or one value with a decimal comma; add the header t,value for "
      "the former, or end each row with ';' for the latter";
  if (!rising) rows.fail(doubt);
  rows.note(rows.line(), doubt + ". It is read as the former");
}

/// One column of values, whose times are 1, 2, 3 and so on.
Log read_lone_column(RowReader& rows, const Header& header, const std::string& value_name) {
  const std::string& name = header.names[0];
  if (!value_name.empty() && header.matches(value_name).empty()) {
    rows.fail(header.line, "there is no column " + excerpt(value_name));
  }
  if (value_name.empty() && input::position(time_names(), name) != absent) {
    rows.fail(header.line, "the only column, " + excerpt(name) + ", holds times; add the values");
  }
  const Log values = input::read_rows(rows, header, Columns().sparse({name}), {{0, name}});
  Log log(rows.file(), {"row", name});
  for (std::size_t row = 0; row < values.rows(); ++row) {
    log.add_line(values.line(row), {static_cast<double>(row + 1), values.column(0)[row]});
  }
  if (log.line(log.rows() - 1) - log.line(0) >= log.rows()) {
    rows.note(0, "lines without a value do not count as steps; write NA for a missing value");
  }
  return log;
}

}  // namespace

Log read_series(const Source& source, const std::string& value_name) {
  RowReader rows(source);
  Header header = input::find_numbers(rows, value_name.empty() ? time_names() : Cells{value_name});
  input::first_row(rows);
  if (input::filled_width(header.names) < 2) {  // a lone name, a title or nothing
    const auto is_lone = [](const Cells& cells) { return input::filled_width(cells) == 1; };
    if (std::all_of(rows.preview().begin(), rows.preview().end(), is_lone)) {
      if (cell_at(header.names, 0).empty()) header = {{"value"}, rows.line()};
      if (header.line == rows.line() && is_pandas_header(rows)) input::first_row(rows);
      return read_lone_column(rows, header, value_name);
    }
    if (is_pandas_header(rows)) {
      header = {rows.cells(), rows.line()};
      input::first_row(rows);
    } else {
      check_decimal_commas(rows, header);
      header = {Cells(std::max<std::size_t>(rows.cells().size(), 2)), rows.line()};
      const std::size_t width = std::max<std::size_t>(input::filled_width(rows.cells()), 2);
      for (std::size_t i = 0; i < width; ++i) {
        header.names[i] = i == 0 ? "t" : i == 1 ? "value" : "column " + std::to_string(i + 1);
      }
    }
  }
  const std::vector<std::size_t> at = choose_series(rows, header, value_name);
  const std::string& time = header.names[at[0]];
  const std::string& value = header.names[at[1]];
  return input::read_rows(rows, header, Columns().time(time).sparse({value}),
                          {{at[0], time}, {at[1], value}});
}

}  // namespace support
