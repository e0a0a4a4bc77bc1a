#include "support/input/spelling.hpp"

#include "support/text.hpp"

namespace support::input {
namespace {

/// In ASCII, with any minus at the front.
std::string with_plain_signs(std::string_view cell) {
  std::string text;
  for (std::size_t i = 0; i < cell.size(); ++i) {
    if (cell[i] == '\xEF' && i + 2 < cell.size() && cell[i + 1] == '\xBC') {  // full-width
      text += static_cast<char>((cell[i + 2] & 0x3F) + 0x20);
      i += 2;
    } else {
      text += cell[i];
    }
  }
  text = replaced(text, "\xE2\x88\x92", "-");
  for (const char* gap : {"\xC2\xA0", "\xE2\x80\xAF", "\xE2\x80\x89", "\xE2\x80\x99", "'"}) {
    text = replaced(text, gap, " ");
  }
  if (text.size() < 2) return text;
  if (text.front() == '(' && text.back() == ')') return '-' + text.substr(1, text.size() - 2);
  return text.back() == '-' ? '-' + text.substr(0, text.size() - 1) : text;
}

/// Whether this is spelled like -12,345,678, with `group` for the comma.
bool is_in_thousands(std::string_view text, char group) {
  if (text.find_first_of("+-") == 0) text.remove_prefix(1);
  if (text.size() < 5 || text.size() % 4 == 0 || text[0] == '0') return false;
  for (std::size_t i = 0; i < text.size(); ++i) {
    if ((text.size() - i) % 4 == 0 ? text[i] != group : !is_digit(text[i])) return false;
  }
  return true;
}

}  // namespace

std::optional<Spelling> read_spelling(std::string_view cell, char group) {
  Spelling number;
  std::string& text = number.plain;
  std::optional<double> value = parse_number(cell);
  text = value ? std::string(cell) : with_plain_signs(cell);

  std::size_t point = text.find_last_of(".,");
  if (point != std::string::npos) {
    number.mark = text[point];
    number.may_be_group = is_in_thousands(text, number.mark);
    if (number.may_be_group && (number.mark == group || text.find(number.mark) != point)) {
      number.may_be_group = false;
      number.mark = number.mark == ',' ? '.' : ',';
      point = std::string::npos;
    } else {
      text[point] = '.';
    }
  }
  if (const std::size_t gap = text.find_first_of("., "); gap < point) {
    const std::string whole = text.substr(0, point);
    if (text[gap] == number.mark || !is_in_thousands(whole, text[gap])) return std::nullopt;
    number.grouped = text[gap] != ' ';
    text.replace(0, whole.size(), replaced(whole, whole.substr(gap, 1), ""));
    value.reset();
  }
  if (!value) value = parse_number(text);
  if (!value) return std::nullopt;
  number.value = *value;
  return number;
}

bool is_empty_cell(std::string_view cell) {
  if (cell.empty()) return true;
  const std::string word = lower(cell);
  for (const std::string_view marker : {"na", "n/a", "#n/a", "nan", "-nan", "null"}) {
    if (word == marker) return true;
  }
  return false;
}

}  // namespace support::input
