#include "support/program.hpp"

#include <cstdarg>
#include <new>

#include "support/csv.hpp"
#include "support/error.hpp"
#include "support/text.hpp"

namespace support {
namespace {

struct HelpShown {};

}  // namespace

Program::Program(About about, std::vector<std::string> arguments)
    : about_(std::move(about)), arguments_(std::move(arguments)), svg_path_(about_.name + ".svg") {
  flags_.toggle("help", help_, "show this help");
  if (!about_.input.empty()) {
    input_flag("input", input_, "read this file (- for standard input): " + about_.input);
  }
  if (!about_.input.empty() && !about_.time_unit.empty()) {
    flags_.choice("time-unit", time_unit_, {"s", "ms", "us", "ns"},
                  "unit of the times in --input: by default its header's, or " + about_.time_unit);
  }
  flags_.text("output", csv_path_, "CSV",
              "write the results here (- for standard output, and the summary then goes to "
              "standard error)");
  flags_.text("plot", svg_path_, "SVG", "write the plot here");
  flags_.integer("seed", seed_, "seed of the simulation");
  if (about_.runs > 0) flags_.integer("runs", about_.runs, {1, 1e6}, "Monte Carlo runs");
}

void Program::input_flag(const std::string& name, std::string& path, const std::string& help) {
  flags_.text(name, path, "CSV", help);
  inputs_.push_back(&path);
}

void Program::parse() {
  for (const std::string& argument : arguments_) {
    if (argument != "--help" && argument != "-h") continue;  // it wins over any mistake beside it
    print("Usage: %s [FLAGS]\n\n%s\n%s", about_.name.c_str(), wrap(about_.purpose, 0).c_str(),
          flags_.help().c_str());
    throw HelpShown{};
  }
  flags_.parse(arguments_);
  if (!time_unit_.empty() && !has_input()) throw UsageError("--time-unit needs --input");
  refuse_clashes();
  if (!csv_path_.empty()) csv_.emplace(csv_path_);
  svg_.emplace(svg_path_);
  if (is_standard_output(csv_path_) || is_standard_output(svg_path_)) summary_ = stderr;
}

void Program::refuse_clashes() const {
  if (same_file(csv_path_, svg_path_) ||
      (is_standard_output(csv_path_) && is_standard_output(svg_path_))) {
    throw UsageError("--output and --plot would both write to " + svg_path_);
  }
  for (const std::string* input : inputs_) {
    for (const std::string& path : {csv_path_, svg_path_}) {
      if (!same_file(*input == "-" ? "/dev/stdin" : *input, path == "-" ? "/dev/stdout" : path))
        continue;
      throw UsageError("writing " + path + " would overwrite the input " + *input);
    }
  }
}

Source Program::source() const {
  Source result(input_);
  result.time_unit = time_unit_;
  result.usual_time_unit = about_.time_unit;
  result.note = [this](const std::string& text) { print("Note: %s\n", printable(text).c_str()); };
  return result;
}

void Program::print(const char* format, ...) const {
  std::va_list values;
  va_start(values, format);
  std::vfprintf(summary_, format, values);
  va_end(values);
}

void Program::output(const Table& table, const Log& log) {
  if (!csv_) return;
  write_csv(*csv_, table, log.times);
  written_.push_back(&*csv_);
}

void Program::output(std::string_view text) {
  if (!csv_) return;
  csv_->write(text);
  written_.push_back(&*csv_);
}

void Program::plot(const Figure& figure) {
  svg_.value().write(figure.svg());
  written_.push_back(&*svg_);
}

void Program::finish() {
  if (std::fflush(summary_) != 0) throw Error("cannot write the summary");
  // Streams go first: a closed pipe ends the process, which must not strand a prepared file.
  for (const bool streams : {true, false}) {
    for (OutputFile* file : written_) {
      if (file->is_stream() == streams) file->prepare();
    }
  }
  for (OutputFile* file : written_) {
    file->commit();
    if (!is_standard_output(file->path())) print("Wrote %s\n", printable(file->path()).c_str());
  }
}

int run(const About& about, int argc, const char* const* argv,
        const std::function<void(Program&)>& example) {
  const auto report = [&](const std::string& message, int code) {
    std::fflush(stdout);
    std::fprintf(stderr, "%s: %s\n", about.name.c_str(), printable(message).c_str());
    return code;
  };
  try {
    Program program(about, std::vector<std::string>(argv + (argc > 0 ? 1 : 0), argv + argc));
    example(program);
    program.finish();
    return 0;
  } catch (const HelpShown&) {
    return 0;
  } catch (const UsageError& error) {
    return report(error.what() + std::string(" (see --help)"), 2);
  } catch (const std::bad_alloc&) {
    return report("out of memory", 1);
  } catch (const std::exception& error) {
    return report(error.what(), 1);
  }
}

}  // namespace support
