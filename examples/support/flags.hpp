// Command-line flags, each bound to a variable whose present value is its default.
//
//   double sd = 3;
//   flags.number("gnss-sd", sd, {0, 1000}, "sd of a GNSS position, m");
//   flags.parse({"--gnss-sd", "5"});  // or "--gnss-sd=5"
//
// The variables must outlive parse(). An example gets its Flags from support::Program.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "support/interval.hpp"

namespace support {

/// The values a flag accepts: lowest <= value <= highest.
struct Range {
  double lowest;
  double highest;
};

class Flags {
 public:
  void number(const std::string& name, double& value, Range range, const std::string& help);
  /// For a number whose default depends on other flags: it stays empty unless it is given.
  void number(const std::string& name, std::optional<double>& value, Range range,
              const std::string& help);
  void integer(const std::string& name, int& value, Range range, const std::string& help);
  void integer(const std::string& name, std::uint64_t& value, const std::string& help);
  /// A switch: it takes no value, and sets `value` to true.
  void toggle(const std::string& name, bool& value, const std::string& help);
  void choice(const std::string& name, std::string& value, const std::vector<std::string>& choices,
              const std::string& help);
  /// Written A:B, with A < B.
  void interval(const std::string& name, Interval& value, const std::string& help);
  /// The same, but it may be repeated, and each is appended.
  void intervals(const std::string& name, std::vector<Interval>& values, const std::string& help);
  /// Any text but the empty one. `placeholder` stands for it in the help.
  void text(const std::string& name, std::string& value, const std::string& placeholder,
            const std::string& help);

  /// Sets the variables. Throws UsageError for an unknown or repeated flag, or a bad value.
  void parse(const std::vector<std::string>& arguments);

  /// Whether parse() met this flag.
  bool given(const std::string& name) const;

  /// Each flag with its meaning, range and default.
  std::string help() const;

 private:
  struct Flag {
    std::string name;
    std::string placeholder;  // empty for a switch
    std::string help;
    std::string expected;                         // completes "--name needs ..."
    std::function<bool(const std::string&)> set;  // false for a bad value
    bool repeats = false;
    bool given = false;
  };

  void add(Flag flag);
  Flag& find(const std::string& argument);

  std::vector<Flag> flags_;
};

/// `text` broken into indented lines that fit a terminal.
std::string wrap(const std::string& text, std::size_t indent);

}  // namespace support
