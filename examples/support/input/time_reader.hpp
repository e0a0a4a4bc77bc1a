// Cells to the times of a log: numbers in some unit, or dates.
//
//   TimeReader clock(rows, numbers, field);
//   while (rows.next()) use(clock.read(field, log.times));
//   set_time_unit(log, source, header, field);
#pragma once

#include <cstddef>
#include <optional>
#include <string>

#include "support/input/dates.hpp"
#include "support/input/number_reader.hpp"

namespace support::input {

class TimeReader {
 public:
  /// The first rows of the field show whether a date has its day or its month first.
  TimeReader(const RowReader& rows, NumberReader& numbers, const Field& field);

  /// Adds the current row's time, which must not be less than the one before, and returns it in the
  /// file's unit. A date is in seconds since 1970.
  double read(const Field& field, Times& times);

 private:
  const RowReader& rows_;
  NumberReader& numbers_;
  std::optional<DateOrder> order_;
  std::string form_;  // of the row before
  std::size_t line_ = 0;
};

/// Settles the unit of a log's times, and turns its column of them into seconds. Throws if the file
/// and the source disagree, or if neither gives a unit and the usual one cannot be right.
void set_time_unit(Log& log, const Source& source, const Header& header, const Field& field);

}  // namespace support::input
