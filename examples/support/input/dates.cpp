#include "support/input/dates.hpp"

#include <array>
#include <string>
#include <utility>

#include "support/text.hpp"

namespace support::input {
namespace {

/// Takes pieces off the front of a text. A piece that is not there takes nothing.
struct Scanner {
  std::string_view rest;

  bool take(std::string_view word) {
    if (!starts_with(rest, word)) return false;
    rest.remove_prefix(word.size());
    return true;
  }

  /// A number of so many digits, or -1.
  int number(std::size_t fewest, std::size_t most) {
    int value = 0;
    std::size_t count = 0;
    for (; count < most && count < rest.size() && is_digit(rest[count]); ++count) {
      value = 10 * value + (rest[count] - '0');
    }
    if (count < fewest) return -1;
    rest.remove_prefix(count);
    return value;
  }

  /// The number of an English month, or -1.
  int month() {
    int count = 0;
    for (const std::string_view name :
         {"january", "february", "march", "april", "may", "june", "july", "august", "september",
          "october", "november", "december"}) {
      ++count;
      if (take(name) || take(name.substr(0, 3))) return count;
    }
    return -1;
  }
};

struct Day {
  int year = -1;
  int month = -1;
  int day = 1;
  bool by_order = false;
};

Day scan_day(Scanner& text, DateOrder order) {
  Day at{text.number(4, 4)};
  if (at.year < 0) {
    at.day = text.number(1, 2);
    for (const std::string_view mark : {".", "/", "-", " "}) {
      if (!text.take(mark)) continue;
      at.month = text.number(1, 2);
      at.by_order = at.month > 0 && mark != ".";
      if (at.month < 0) at.month = text.month();
      if (text.take(mark)) at.year = text.number(4, 4);
      break;
    }
    if (at.by_order && order == DateOrder::month_first) std::swap(at.day, at.month);
  } else if (text.take("q") || text.take("-q") || text.take(" q")) {
    at.month = 3 * text.number(1, 1) - 2;
  } else if (text.take("-") || text.take("/") || text.take("m")) {
    at.month = text.number(1, 2);
    if (text.take("-") || text.take("/")) at.day = text.number(1, 2);
  } else if (text.rest.find('t') == 4) {  // 20240301T120000
    at.month = text.number(2, 2);
    at.day = text.number(2, 2);
  }
  return at;
}

std::optional<int> days_since_1970(const Day& at) {
  const bool leap = at.year % 4 == 0 && (at.year % 100 != 0 || at.year % 400 == 0);
  const std::array<int, 12> lengths{31, leap ? 29 : 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31};
  if (at.year < 1 || at.month < 1 || at.month > 12) return std::nullopt;
  const auto month = static_cast<std::size_t>(at.month - 1);
  if (at.day < 1 || at.day > lengths[month]) return std::nullopt;
  const int years = at.year - 1;
  int days = 365 * years + years / 4 - years / 100 + years / 400 + at.day - 1;
  for (std::size_t i = 0; i < month; ++i) days += lengths[i];
  return days - 719162;  // from the year 1 to 1970
}

/// Adds hh:mm:ss.fff and its zone to the date; false if they are not valid.
bool scan_clock(Scanner& text, Date& date) {
  const int hour = text.number(1, 2);
  text.take(":");
  const int minute = text.number(2, 2);
  const bool colon = text.take(":");
  const int second = text.number(colon ? 2 : 0, 2);
  if (hour < 0 || hour > 23 || minute < 0 || minute > 59 || second < 0 || second > 60) return false;
  date.stamp.whole += 3600 * hour + 60 * minute + second;
  if (text.take(".") || text.take(",")) {
    const std::string_view digits = text.rest.substr(0, text.rest.find_first_not_of("0123456789"));
    date.stamp.fraction = parse_number("0." + std::string(digits)).value_or(0);
    text.take(digits);
  }
  text.take(" ");
  date.has_zone = text.take("z") || text.take("utc") || text.take("gmt");
  const int sign = text.take("+") ? 1 : text.take("-") ? -1 : 0;
  if (sign == 0) return true;
  date.has_zone = true;
  const int hours = text.number(2, 2);
  text.take(":");
  const int minutes = text.rest.empty() ? 0 : text.number(2, 2);
  date.stamp.whole -= sign * (3600 * hours + 60 * minutes);
  return hours >= 0 && hours <= 23 && minutes >= 0 && minutes <= 59;
}

}  // namespace

std::optional<Date> read_date(std::string_view cell, DateOrder order) {
  const std::string lowered = lower(cell);
  Scanner text{lowered};
  Date date;
  date.has_day = lowered.find(':') > 2;
  if (date.has_day) {
    const Day day = scan_day(text, order);
    const std::optional<int> days = days_since_1970(day);
    if (!days) return std::nullopt;
    date.stamp.whole = std::int64_t{86400} * *days;
    date.by_order = day.by_order;
  }
  const bool has_clock = !date.has_day || text.take("t") || text.take(" ");
  if ((has_clock && !scan_clock(text, date)) || !text.rest.empty()) return std::nullopt;
  date.stamp.value = static_cast<double>(date.stamp.whole) + date.stamp.fraction;
  return date;
}

bool is_date(std::string_view cell) {
  return read_date(cell, DateOrder::day_first) || read_date(cell, DateOrder::month_first);
}

}  // namespace support::input
