// Numbers to and from text, the same in every locale, and foreign text made safe to show.
//
//   support::parse_number("1.5e3");  // 1500
//   support::to_text(0.1);           // "0.1", which reads back exactly
//   support::to_fixed(0.4541, 2);    // "0.45"
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace support {

/// The finite decimal number that is the whole of `text`, if it is one.
std::optional<double> parse_number(std::string_view text);

/// The shortest text that reads back as exactly `value`.
std::string to_text(double value);

/// `value` to so many significant digits, without trailing zeros.
std::string to_text(double value, int digits);

/// `value` with so many decimals.
std::string to_fixed(double value, int decimals);

/// Without the spaces, tabs, no-break spaces and byte-order marks at its ends.
std::string_view trim(std::string_view text);

/// With A to Z in lower case.
std::string lower(std::string_view text);

bool starts_with(std::string_view text, std::string_view prefix);

inline bool is_digit(char c) { return c >= '0' && c <= '9'; }

/// With every `from`, which must not be empty, turned into `to`.
std::string replaced(std::string_view text, std::string_view from, std::string_view to);

std::string join(const std::vector<std::string>& parts, std::string_view separator);

/// Valid UTF-8 on one line: tabs and line ends become spaces, other control characters and invalid
/// bytes become U+FFFD. Text of more than `max_characters` is cut and ends in an ellipsis.
std::string printable(std::string_view text, std::size_t max_characters = std::string::npos);

/// Printable, short and in quotes, for a message.
std::string excerpt(std::string_view text);

}  // namespace support
