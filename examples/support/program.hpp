// The frame of an example: the flags that all share, its two output files, and a main() that turns
// an error into a message and an exit code.
//
//   void example(support::Program& program) {
//     double sd = 3;
//     program.flags().number("gnss-sd", sd, {0, 1000}, "sd of a GNSS position, m");
//     program.parse();
//     ...
//     program.print("RMS error %.2f m\n", error);
//     program.output(results, log);
//     program.plot(figure);
//   }
//
//   int main(int argc, char** argv) {
//     return support::run({"robot_1d", "Tracks a robot.", "columns t, gnss"}, argc, argv, example);
//   }
//
// The files appear only once the example has returned, so one that throws changes none.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "support/flags.hpp"
#include "support/output_file.hpp"
#include "support/plot.hpp"
#include "support/read.hpp"

#ifdef __GNUC__
#define SUPPORT_PRINTF_METHOD __attribute__((format(printf, 2, 3)))
#else
#define SUPPORT_PRINTF_METHOD
#endif

namespace support {

/// What --help says.
struct About {
  std::string name;             ///< also names the default plot, NAME.svg
  std::string purpose;          ///< a sentence or two
  std::string input;            ///< what the --input file holds; empty if the program takes none
  int runs = 0;                 ///< the default of --runs; 0 if the program has no such flag
  std::string time_unit = "s";  ///< the default of --time-unit; empty if the input has no times
};

class Program {
 public:
  Program(About about, std::vector<std::string> arguments);

  /// For the example's own flags. Declare them, then call parse().
  Flags& flags() { return flags_; }

  /// Declares a flag for a further file to read, such as a reference track. No output may replace
  /// it.
  void input_flag(const std::string& name, std::string& path, const std::string& help);

  /// Reads the command line and checks that the outputs can be written. With --help it prints the
  /// help and does not return.
  void parse();

  bool has_input() const { return !input_.empty(); }
  const std::string& input() const { return input_; }
  /// That file for a reader: with --time-unit, and with its notes going to the summary.
  Source source() const;
  std::uint64_t seed() const { return seed_; }
  int runs() const { return about_.runs; }

  /// printf for the summary, which moves to standard error when a file goes to standard output.
  void print(const char* format, ...) const SUPPORT_PRINTF_METHOD;

  /// Whether --output was given, for a table that is costly to fill.
  bool has_output() const { return csv_.has_value(); }
  /// The one table for --output; without that flag nothing is written. It has a row for each of
  /// the log's, whose times it repeats as they were written.
  void output(const Table& table, const Log& log);
  /// In its place, the whole text of a file in another format.
  void output(std::string_view text);
  /// The one figure for --plot.
  void plot(const Figure& figure);

 private:
  friend int run(const About& about, int argc, const char* const* argv,
                 const std::function<void(Program&)>& example);
  void refuse_clashes() const;
  void finish();

  About about_;
  std::vector<std::string> arguments_;
  Flags flags_;
  std::string input_;
  std::vector<const std::string*> inputs_;
  std::string time_unit_;
  std::string csv_path_;
  std::string svg_path_;
  std::uint64_t seed_ = 1;
  bool help_ = false;
  std::FILE* summary_ = stdout;
  std::optional<OutputFile> csv_;
  std::optional<OutputFile> svg_;
  std::vector<OutputFile*> written_;
};

/// Runs an example. Returns 0, or after a message 1 (it failed) or 2 (a bad command line).
int run(const About& about, int argc, const char* const* argv,
        const std::function<void(Program&)>& example);

}  // namespace support
