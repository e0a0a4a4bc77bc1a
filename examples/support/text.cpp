#include "support/text.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

#ifndef __cpp_lib_to_chars
#include <locale>
#include <sstream>
#endif

namespace support {
namespace {

template <typename... Format>
std::string format(double value, Format... how) {
  std::array<char, 400> buffer;  // the largest double has 309 digits
  const auto result = std::to_chars(buffer.data(), buffer.data() + buffer.size(), value, how...);
  return {buffer.data(), result.ptr};
}

struct Character {
  char32_t code;
  std::size_t bytes;
};

/// The UTF-8 character at the front of `text`; one byte of code 0 if it is invalid.
Character front_character(std::string_view text) {
  constexpr Character invalid{0, 1};
  const auto lead = static_cast<unsigned char>(text[0]);
  if (lead < 0x80) return {lead, 1};
  const std::size_t bytes = lead >= 0xF0 ? 4 : lead >= 0xE0 ? 3 : 2;
  if (lead < 0xC2 || lead > 0xF4 || text.size() < bytes) return invalid;
  char32_t code = lead & (0x7FU >> bytes);
  for (std::size_t i = 1; i < bytes; ++i) {
    const auto next = static_cast<unsigned char>(text[i]);
    if ((next & 0xC0) != 0x80) return invalid;
    code = code << 6 | (next & 0x3FU);
  }
  const bool overlong = (bytes == 3 && code < 0x800) || (bytes == 4 && code < 0x10000);
  const bool surrogate = code >= 0xD800 && code < 0xE000;
  return overlong || surrogate || code > 0x10FFFF ? invalid : Character{code, bytes};
}

/// Controls, the characters that reorder text, and the two that XML forbids.
bool is_unprintable(char32_t code) {
  return code < 0x20 || (code >= 0x7F && code < 0xA0) || (code >= 0x2028 && code <= 0x202E) ||
         (code >= 0x2066 && code <= 0x2069) || code == 0xFFFE || code == 0xFFFF;
}

/// The length of the blank at one end of `text`, or 0.
std::size_t blank_at(std::string_view text, bool front) {
  if (text.empty()) return 0;
  const char end = front ? text.front() : text.back();
  if (static_cast<unsigned char>(end) < 0x80) return end == ' ' || end == '\t' ? 1 : 0;
  for (const std::string_view blank : {"\xC2\xA0", "\xE2\x80\xAF", "\xEF\xBB\xBF"}) {
    if (text.size() < blank.size()) continue;
    if (starts_with(text.substr(front ? 0 : text.size() - blank.size()), blank)) {
      return blank.size();
    }
  }
  return 0;
}

}  // namespace

std::optional<double> parse_number(std::string_view text) {
  if (starts_with(text, "+") && !starts_with(text, "+-")) text.remove_prefix(1);
  if (text.empty()) return std::nullopt;
  double value = 0;
#ifdef __cpp_lib_to_chars
  const char* end = text.data() + text.size();
  const auto result = std::from_chars(text.data(), end, value);
  if (result.ec != std::errc() || result.ptr != end) return std::nullopt;
#else  // libc++ before version 20 has no from_chars for double
  if (text[0] == '+' || text.find_first_not_of("0123456789+-.eE") != text.npos) return std::nullopt;
  std::istringstream stream{std::string(text)};
  stream.imbue(std::locale::classic());
  if (!(stream >> value) || !stream.eof()) return std::nullopt;
#endif
  if (!std::isfinite(value)) return std::nullopt;
  return value;
}

std::string to_text(double value) {
  const bool whole = std::abs(value) < 1e16 && value == std::floor(value);
  return whole ? format(value, std::chars_format::fixed) : format(value);  // 100000, not 1e+05
}

std::string to_text(double value, int digits) {
  return format(value, std::chars_format::general, std::clamp(digits, 1, 17));
}

std::string to_fixed(double value, int decimals) {
  return format(value, std::chars_format::fixed, std::clamp(decimals, 0, 50));
}

std::string_view trim(std::string_view text) {
  while (const std::size_t bytes = blank_at(text, true)) text.remove_prefix(bytes);
  while (const std::size_t bytes = blank_at(text, false)) text.remove_suffix(bytes);
  return text;
}

std::string lower(std::string_view text) {
  std::string result(text);
  for (char& c : result) {
    if (c >= 'A' && c <= 'Z') c = static_cast<char>(c - 'A' + 'a');
  }
  return result;
}

bool starts_with(std::string_view text, std::string_view prefix) {
  return text.substr(0, prefix.size()) == prefix;
}

std::string replaced(std::string_view text, std::string_view from, std::string_view to) {
  std::string result;
  for (std::size_t at = text.find(from); at != std::string_view::npos; at = text.find(from)) {
    result.append(text.substr(0, at)).append(to);
    text.remove_prefix(at + from.size());
  }
  return result.append(text);
}

std::string join(const std::vector<std::string>& parts, std::string_view separator) {
  std::string result;
  for (std::size_t i = 0; i < parts.size(); ++i) {
    if (i > 0) result += separator;
    result += parts[i];
  }
  return result;
}

std::string printable(std::string_view text, std::size_t max_characters) {
  std::string result;
  for (std::size_t count = 0; !text.empty(); ++count) {
    if (count == max_characters) return result + "\xE2\x80\xA6";
    const auto [code, bytes] = front_character(text);
    if (code == '\t' || code == '\n' || code == '\r') {
      result += ' ';
    } else {
      result += is_unprintable(code) ? "\xEF\xBF\xBD" : text.substr(0, bytes);
    }
    text.remove_prefix(bytes);
  }
  return result;
}

std::string excerpt(std::string_view text) { return '"' + printable(text, 60) + '"'; }

}  // namespace support
