#include "support/input/time_reader.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>

#include "support/input/units.hpp"

namespace support::input {
namespace {

Stamp stamp_of(const Spelling& number) {
  Stamp stamp{number.value};
  if (number.value < 1e8 || number.value > 9.2e18) return stamp;
  const std::size_t exponent = std::min(number.plain.find_first_of("eE"), number.plain.size());
  std::string digits = replaced(number.plain.substr(0, exponent), "+", "");
  const auto point = static_cast<std::size_t>(
      static_cast<double>(std::min(digits.find('.'), digits.size())) +
      parse_number(number.plain.substr(std::min(exponent + 1, number.plain.size()))).value_or(0));
  digits = replaced(digits, ".", "");
  digits.resize(std::max(digits.size(), point), '0');
  std::from_chars(digits.data(), digits.data() + point, stamp.whole);
  stamp.fraction = parse_number("0." + digits.substr(point)).value_or(0);
  return stamp;
}

/// The unit in which this stamp would be a time since 1970 between 1973 and 5138, or "".
std::string unit_since_1970(double stamp) {
  if (stamp < 1e8 || stamp >= 1e20) return "";
  return stamp < 1e11 ? "s" : stamp < 1e14 ? "ms" : stamp < 1e17 ? "us" : "ns";
}

}  // namespace

TimeReader::TimeReader(const RowReader& rows, NumberReader& numbers, const Field& field)
    : rows_(rows), numbers_(numbers) {
  for (const Cells& cells : rows.preview()) {
    const std::string& cell = cell_at(cells, field.index);
    const bool by_day = read_date(cell, DateOrder::day_first).has_value();
    if (order_ || by_day == read_date(cell, DateOrder::month_first).has_value()) continue;
    order_ = by_day ? DateOrder::day_first : DateOrder::month_first;
  }
}

double TimeReader::read(const Field& field, Times& times) {
  const std::string& cell = cell_at(rows_.cells(), field.index);
  const auto refuse = [&](const std::string& cause) {
    rows_.fail(field.title() + ": " + excerpt(cell) + cause);
  };
  std::string form = "a number";
  Stamp stamp;
  if (const std::optional<Spelling> number = numbers_.spelling(cell)) {
    stamp = stamp_of(*number);
    times.add(number->plain, stamp);
  } else if (const auto date = read_date(cell, order_.value_or(DateOrder::day_first))) {
    if (date->by_order && !order_) {
      refuse(" is ambiguous: the day or the month may come first; write it like 2024-01-31");
    }
    form = std::string(date->has_day ? "a date" : "a time of day") +
           (date->has_zone ? " with a zone" : " without a zone");
    stamp = date->stamp;
    times.add(cell, stamp);
    times.dated = true;
  } else if (is_empty_cell(cell)) {
    rows_.fail(field.title() + " is empty, and needs a time");
  } else {
    refuse(" is not a finite number or a date; write it like 1234.5 or 2024-01-31T12:00:00");
  }

  const std::size_t row = times.size() - 1;
  if (row > 0 && form != form_) {
    refuse(" is " + form + ", but line " + std::to_string(line_) + " has " + form_);
  }
  if (row > 0 && times.between(row - 1, row) < 0) {
    rows_.fail("time runs backwards: " + field.title() + " is " + times.written(row) + ", after " +
               times.written(row - 1) + " on line " + std::to_string(line_));
  }
  form_ = form;
  line_ = rows_.line();
  return stamp.value;
}

void set_time_unit(Log& log, const Source& source, const Header& header, const Field& field) {
  if (log.times.dated) {
    const bool lacks_day = log.times.written(0).find(':') <= 2;
    if (lacks_day && !header.matches("date").empty() && source.note) {
      source.note(located(source.name, header.line,
                          "the dates are not read; for several days, join them to the times"));
    }
    return;
  }
  std::vector<double> t = log[field.name];
  const double step =
      (t.back() - t[0]) / static_cast<double>(std::max<std::size_t>(t.size() - 1, 1));
  std::string unit = field.written.empty() ? source.time_unit : field.written;
  if (!source.time_unit.empty() && conversion(unit, source.time_unit) != 1.0) {
    fail_at(source.name, header.line,
            "the times are in " + excerpt(unit) + ", but --time-unit says " + source.time_unit);
  }
  // ROS counts nanoseconds, from 1970 or from the start of a simulation. MATLAB's '%' says nothing.
  const bool fields = starts_with(cell_at(header.names, 1), "field");
  if (unit.empty() && header.percent && (t[0] >= 1e17 || (fields && step >= 1e4))) unit = "ns";

  const bool stated = !unit.empty();
  if (!stated) unit = source.usual_time_unit;
  const double ticks = conversion("s", unit).value_or(1);
  log.times.ticks_per_second = ticks > 1 ? std::round(ticks) : ticks;

  // The usual unit cannot be right if it gives thousands of years, or if the stamps are times since
  // 1970 in a larger unit, and in this one the rows would come at over 1 kHz.
  const std::string likely = unit_since_1970(t.back());
  const double ratio = conversion(likely, unit).value_or(1);
  if (!stated && (ratio < 1 || (ratio > 1 && step > 0 && step / ticks < 1e-3))) {
    log.fail(0, "the times, such as " + log.times.written(t.size() - 1) + ", look like " + likely +
                    " since 1970, not " + unit + "; give their unit with --time-unit");
  }
  for (double& value : t) value /= log.times.ticks_per_second;
  log.set_column(field.name, std::move(t));
}

}  // namespace support::input
