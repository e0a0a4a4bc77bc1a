#include "support/flags.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>

#include "support/error.hpp"
#include "support/text.hpp"

namespace support {
namespace {

std::string describe(Range range) {
  return to_text(range.lowest) + " to " + to_text(range.highest);
}

std::string with_range(const std::string& help, Range range, std::optional<double> preset) {
  return help + " (" + describe(range) + (preset ? "; default " + to_text(*preset) : "") + ")";
}

std::string with_default(const std::string& help, const std::string& preset) {
  return preset.empty() ? help : help + " (default " + preset + ")";
}

std::optional<double> parse_within(const std::string& word, Range range) {
  const std::optional<double> value = parse_number(word);
  return value && *value >= range.lowest && *value <= range.highest ? value : std::nullopt;
}

std::optional<Interval> parse_interval(const std::string& word) {
  const std::size_t colon = word.find(':');
  if (colon == std::string::npos) return std::nullopt;
  const std::optional<double> begin = parse_number(word.substr(0, colon));
  const std::optional<double> end = parse_number(word.substr(colon + 1));
  if (!begin || !end || *begin >= *end) return std::nullopt;
  return Interval{*begin, *end};
}

}  // namespace

void Flags::number(const std::string& name, double& value, Range range, const std::string& help) {
  add({name, "X", with_range(help, range, value), "a number from " + describe(range),
       [&value, range](const std::string& word) {
         const std::optional<double> parsed = parse_within(word, range);
         value = parsed.value_or(value);
         return parsed.has_value();
       }});
}

void Flags::number(const std::string& name, std::optional<double>& value, Range range,
                   const std::string& help) {
  add({name, "X", with_range(help, range, value), "a number from " + describe(range),
       [&value, range](const std::string& word) {
         value = parse_within(word, range);
         return value.has_value();
       }});
}

void Flags::integer(const std::string& name, int& value, Range range, const std::string& help) {
  add({name, "N", with_range(help, range, value), "a whole number from " + describe(range),
       [&value, range](const std::string& word) {
         const std::optional<double> parsed = parse_within(word, range);
         if (!parsed || *parsed != std::floor(*parsed)) return false;
         value = static_cast<int>(*parsed);
         return true;
       }});
}

void Flags::integer(const std::string& name, std::uint64_t& value, const std::string& help) {
  add({name, "N", with_default(help, std::to_string(value)),
       "a whole number from 0 to " + std::to_string(UINT64_MAX), [&value](const std::string& word) {
         const char* end = word.data() + word.size();
         const auto result = std::from_chars(word.data(), end, value);
         return result.ec == std::errc() && result.ptr == end;
       }});
}

void Flags::toggle(const std::string& name, bool& value, const std::string& help) {
  add({name, "", help, "", [&value](const std::string&) { return value = true; }});
}

void Flags::choice(const std::string& name, std::string& value,
                   const std::vector<std::string>& choices, const std::string& help) {
  add({name, join(choices, "|"), with_default(help, value), "one of " + join(choices, ", "),
       [&value, choices](const std::string& word) {
         for (const std::string& candidate : choices) {
           if (lower(candidate) != lower(word)) continue;
           value = candidate;
           return true;
         }
         return false;
       }});
}

void Flags::interval(const std::string& name, Interval& value, const std::string& help) {
  const std::string preset = value.empty() ? "" : to_text(value.begin) + ":" + to_text(value.end);
  add({name, "A:B", with_default(help, preset), "two numbers A:B with A < B",
       [&value](const std::string& word) {
         const std::optional<Interval> parsed = parse_interval(word);
         value = parsed.value_or(value);
         return parsed.has_value();
       }});
}

void Flags::intervals(const std::string& name, std::vector<Interval>& values,
                      const std::string& help) {
  add({name, "A:B", help + " (may be repeated)", "two numbers A:B with A < B",
       [&values](const std::string& word) {
         const std::optional<Interval> parsed = parse_interval(word);
         if (parsed) values.push_back(*parsed);
         return parsed.has_value();
       }});
  flags_.back().repeats = true;
}

void Flags::text(const std::string& name, std::string& value, const std::string& placeholder,
                 const std::string& help) {
  add({name, placeholder, with_default(help, value), "a value (" + placeholder + ")",
       [&value](const std::string& word) {
         value = word;
         return !word.empty();
       }});
}

void Flags::add(Flag flag) {
  for (const Flag& other : flags_) {
    if (other.name == flag.name) throw std::logic_error("--" + flag.name + " is declared twice");
  }
  flags_.push_back(std::move(flag));
}

Flags::Flag& Flags::find(const std::string& argument) {
  for (Flag& flag : flags_) {
    if (argument == "--" + flag.name) return flag;
  }
  if (starts_with(argument, "-")) throw UsageError("unknown flag " + excerpt(argument));
  throw UsageError("unexpected argument " + excerpt(argument) + ": a value follows its flag");
}

void Flags::parse(const std::vector<std::string>& arguments) {
  for (std::size_t i = 0; i < arguments.size(); ++i) {
    const std::size_t equals = arguments[i].find('=');
    const std::string name = arguments[i].substr(0, equals);
    Flag& flag = find(name);
    if (flag.given && !flag.repeats) throw UsageError(name + " is given twice");
    flag.given = true;

    std::string value;
    if (equals != std::string::npos) {
      if (flag.placeholder.empty()) throw UsageError(name + " takes no value");
      value = arguments[i].substr(equals + 1);
    } else if (!flag.placeholder.empty()) {
      if (i + 1 == arguments.size() || starts_with(arguments[i + 1], "--")) {
        throw UsageError(name + " needs " + flag.expected);
      }
      value = arguments[++i];
    }
    if (!flag.set(value)) {
      throw UsageError(name + " needs " + flag.expected + ", not " + excerpt(value));
    }
  }
}

bool Flags::given(const std::string& name) const {
  for (const Flag& flag : flags_) {
    if (flag.name == name) return flag.given;
  }
  throw std::logic_error("--" + name + " is not declared");
}

std::string Flags::help() const {
  constexpr std::size_t indent = 24;
  std::string result;
  for (const Flag& flag : flags_) {
    const std::string head =
        "  --" + flag.name + (flag.placeholder.empty() ? "" : " ") + flag.placeholder;
    const std::string body = wrap(flag.help, indent);
    result += head;
    result += head.size() + 2 <= indent ? body.substr(head.size()) : '\n' + body;
  }
  return result;
}

std::string wrap(const std::string& text, std::size_t indent) {
  const std::size_t width = 80 - indent;
  std::string result;
  std::size_t at = 0;
  do {
    std::size_t end = std::min(text.find('\n', at), text.size());
    if (end - at > width) {
      const std::size_t space = text.rfind(' ', at + width);
      if (space != std::string::npos && space > at) end = space;
    }
    result.append(indent, ' ').append(text, at, end - at) += '\n';
    at = end + 1;
  } while (at < text.size());
  return result;
}

}  // namespace support
