// Dates and times of day, as seconds since 1970.
//
//   read_date("2024-03-01T12:00:00.25+01:00");
#pragma once

#include <optional>
#include <string_view>

#include "support/times.hpp"

namespace support::input {

/// How to read 01/02/2024.
enum class DateOrder { day_first, month_first };

struct Date {
  Stamp stamp;
  bool has_day = false;   ///< false for a time of day alone
  bool has_zone = false;  ///< without one it counts as UTC
  bool by_order = false;  ///< whether it rests on the DateOrder
};

/// ISO 8601's calendar dates, or 2024/03/01, 01.03.2024, 01/03/2024 or 1 Mar 2024, perhaps with a
/// time and a zone; a month (2024-03, 2024m3); a quarter (2024q1, 2024-Q1); or a time alone.
std::optional<Date> read_date(std::string_view cell, DateOrder order);

/// In either order.
bool is_date(std::string_view cell);

}  // namespace support::input
