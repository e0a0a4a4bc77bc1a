// Runs a built example as a user would, in a folder of its own, and reads its summary.
#pragma once

#include <cmath>
#include <cstdlib>
#include <sstream>
#include <vector>

#ifndef _WIN32
#include <sys/wait.h>
#endif

#include "harness.hpp"
#include "support/read.hpp"
#include "support/text.hpp"

namespace harness {

using Words = std::vector<std::string>;
using Numbers = std::vector<double>;

struct Outcome {
  int code;
  std::string out;
  std::string err;

  /// What follows the colon in the summary's line that starts with `label`.
  std::string line(const std::string& label) const {
    std::istringstream lines(out);
    for (std::string text; std::getline(lines, text);) {
      if (!support::starts_with(support::trim(text), label)) continue;
      return text.substr(text.find(": ") + 2);
    }
    FAIL("no line starts with \"" << label << "\" in:\n" << out << err);
    return "";
  }

  /// The numbers in that line.
  Numbers numbers(const std::string& label) const {
    Numbers found;
    std::istringstream words(line(label));
    for (std::string word; words >> word;) {
      if (word.back() == ',') word.pop_back();
      if (const auto number = support::parse_number(word)) found.push_back(*number);
    }
    REQUIRE_FALSE(found.empty());
    return found;
  }

  /// The words of the verdict on this evidence.
  std::string verdict(const std::string& source) const {
    const std::string text = line("Consistency (" + source);
    return text.substr(0, text.find(';'));
  }
};

inline std::string in_quotes(const std::string& word) { return '"' + word + '"'; }

/// Runs the example with `folder` as its working directory.
inline Outcome run_in(const Folder& folder, const std::string& name, const Words& arguments) {
  const Folder streams;
  std::string command =
      "cd " + in_quotes(folder / "") + " && " + in_quotes(KALMAN_EXAMPLES_DIR "/" + name);
  for (const std::string& argument : arguments) command += " " + in_quotes(argument);
  command += " >" + in_quotes(streams / "out") + " 2>" + in_quotes(streams / "err");
  int code = std::system(command.c_str());
#ifndef _WIN32
  code = WIFEXITED(code) ? WEXITSTATUS(code) : -1;
#endif
  return {code, streams.read("out"), streams.read("err")};
}

/// The same, for a run that must succeed.
inline Outcome run(const std::string& name, const Words& arguments = {},
                   const Folder& folder = Folder()) {
  Outcome outcome = run_in(folder, name, arguments);
  INFO(name << " said: " << outcome.err);
  REQUIRE(outcome.code == 0);
  return outcome;
}

inline Words with(Words words, const Words& more) {
  words.insert(words.end(), more.begin(), more.end());
  return words;
}

/// A file of the public data sets, for a case tagged as needing them.
inline std::string data(const std::string& path) {
  const char* const folder = std::getenv("KALMAN_DATA_DIR");
  if (folder == nullptr) FAIL("KALMAN_DATA_DIR is not set");
  return std::string(folder != nullptr ? folder : "") + "/" + path;
}

/// These columns of the out.csv that an example wrote.
inline support::Log read_output(const Folder& folder, const Words& columns) {
  return support::read_log(folder / "out.csv", support::Columns().sparse(columns));
}

inline void check_near(const Numbers& actual, const Numbers& expected, double tolerance) {
  REQUIRE(actual.size() == expected.size());
  for (std::size_t i = 0; i < actual.size(); ++i) {
    INFO("number " << i << " is " << support::to_text(actual[i]) << ", not "
                   << support::to_text(expected[i]));
    CHECK(std::abs(actual[i] - expected[i]) <= tolerance);
  }
}

/// For two figures that were each rounded to seven decimals.
inline constexpr double seventh_decimal = 1.01e-7;

}  // namespace harness
