#include "support/input/units.hpp"

#include <cmath>
#include <utility>

#include "support/text.hpp"

namespace support::input {
namespace {

enum class Quantity { length, time, angle };

struct Unit {
  std::string_view spellings;  // each between spaces
  double size;                 // in metres, seconds and radians
  Quantity quantity;
  int per_second = 0;  // 1 for a rate, 2 for an acceleration
};

constexpr double half_turn = 3.14159265358979323846;

constexpr Unit known_units[] = {{" m meter meters metre metres ", 1, Quantity::length},
                                {" mm ", 1e-3, Quantity::length},
                                {" cm ", 1e-2, Quantity::length},
                                {" km ", 1e3, Quantity::length},
                                {" ft feet ", 0.3048, Quantity::length},
                                {" s sec secs second seconds ", 1, Quantity::time},
                                {" ms msec millis milliseconds ", 1e-3, Quantity::time},
                                {" us usec micros microseconds ", 1e-6, Quantity::time},
                                {" ns nsec nanos nanoseconds ", 1e-9, Quantity::time},
                                {" min minutes ", 60, Quantity::time},
                                {" h hr hours ", 3600, Quantity::time},
                                {" rad radian radians ", 1, Quantity::angle},
                                {" mrad ", 1e-3, Quantity::angle},
                                {" deg degree degrees ", half_turn / 180, Quantity::angle},
                                {" mps ms-1 ", 1, Quantity::length, 1},
                                {" kph kmh ", 1 / 3.6, Quantity::length, 1},
                                {" mph ", 0.44704, Quantity::length, 1},
                                {" kn kt knots ", 1852.0 / 3600, Quantity::length, 1},
                                {" mps2 ms2 ms-2 ", 1, Quantity::length, 2},
                                {" g ", 9.80665, Quantity::length, 2},
                                {" mg ", 9.80665e-3, Quantity::length, 2},
                                {" radps rads-1 ", 1, Quantity::angle, 1},
                                {" dps ", half_turn / 180, Quantity::angle, 1},
                                {" rpm ", half_turn / 30, Quantity::angle, 1}};

std::optional<Unit> look_up(const std::string& spelling) {
  for (const Unit& unit : known_units) {
    if (unit.spellings.find(' ' + spelling + ' ') != std::string_view::npos) return unit;
  }
  return std::nullopt;
}

/// A known unit, perhaps divided by units of time: "km/h", "m/s^2", "m_s2", "m/s/s".
std::optional<Unit> parse_unit(std::string_view text) {
  constexpr std::pair<std::string_view, std::string_view> respellings[] = {{"\xC2\xB5", "u"},
                                                                           {"\xCE\xBC", "u"},
                                                                           {"\xC2\xB2", "2"},
                                                                           {"\xC2\xB9", "1"},
                                                                           {"\xE2\x81\xBB", "-"},
                                                                           {"\xC2\xB0", "deg"},
                                                                           {"_per_", "/"},
                                                                           {"_", "/"},
                                                                           {" ", ""},
                                                                           {"^", ""},
                                                                           {"*", ""}};
  std::string plain = lower(text);
  for (const auto& [from, to] : respellings) plain = replaced(plain, from, to);

  std::size_t slash = plain.find('/');
  std::optional<Unit> unit = look_up(plain.substr(0, slash));
  if (!unit) return std::nullopt;
  Unit result = *unit;
  while (slash != std::string::npos) {
    plain.erase(0, slash + 1);
    slash = plain.find('/');
    std::string divisor = plain.substr(0, slash);
    const int power = !divisor.empty() && divisor.back() == '2' ? 2 : 1;
    if (power == 2) divisor.pop_back();
    unit = look_up(divisor);
    if (!unit || unit->quantity != Quantity::time) return std::nullopt;
    result.size /= std::pow(unit->size, power);
    result.per_second += power;
  }
  return result;
}

}  // namespace

std::optional<double> conversion(std::string_view from, std::string_view to) {
  const std::optional<Unit> a = parse_unit(from);
  const std::optional<Unit> b = parse_unit(to);
  if (!a || !b || a->quantity != b->quantity || a->per_second != b->per_second) return std::nullopt;
  return a->size / b->size;
}

bool is_unit(std::string_view text) { return parse_unit(text).has_value(); }

std::string bare_unit(std::string_view cell) {
  if (cell.size() >= 2 && cell.find_first_of("([") == 0 &&
      cell.find_last_of(")]") == cell.size() - 1) {
    cell = trim(cell.substr(1, cell.size() - 2));
  }
  return std::string(cell == "-" ? "" : cell);
}

std::string name_key(std::string_view name) {
  std::string key = lower(name);
  if (starts_with(key, "field.")) key.erase(0, 6);
  for (const char* mark : {" ", "_", "-", "."}) key = replaced(key, mark, "");
  return key;
}

Label read_label(std::string_view name) {
  constexpr std::size_t longest_unit = 24;
  const std::size_t bracket = name.find_first_of("([");
  if (bracket != std::string_view::npos && (name.back() == ')' || name.back() == ']')) {
    return {name_key(name.substr(0, bracket)), bare_unit(name.substr(bracket))};
  }
  for (std::size_t at = name.size() > longest_unit ? name.size() - longest_unit : 1;
       (at = name.find_first_of("_/ ", at)) != std::string_view::npos; ++at) {
    const std::string_view unit = name.substr(at + 1);
    if (is_unit(unit)) return {name_key(name.substr(0, at)), std::string(unit)};
  }
  return {name_key(name), ""};
}

}  // namespace support::input
