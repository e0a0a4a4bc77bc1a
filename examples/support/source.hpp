// What a reader reads, and how much of it. A path converts to a Source.
//
//   support::read_grid("terrain.csv");
//   support::read_grid(support::Source::text("1,2\n3,4\n"));
#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <string>
#include <utility>

namespace support {

/// Anything larger is refused, which also ends an endless stream.
struct Limits {
  std::size_t line_bytes = std::size_t{1} << 20;
  std::size_t file_bytes = std::size_t{512} << 20;
  std::size_t lines = 5'000'000;
  std::size_t title_lines = 100;  ///< lines with text above the table
  std::size_t grid_cells = 25'000'000;
};

struct Source {
  /// A file, or "-" for standard input.
  Source(std::string path) : name(std::move(path)) {}
  Source(const char* path) : name(path) {}

  /// Bytes in memory, which messages call "text".
  static Source text(std::string content) {
    Source source("text");
    source.bytes = std::move(content);
    return source;
  }

  std::string name;
  std::optional<std::string> bytes;
  Limits limits;
  std::string time_unit;  ///< that the user gave, if any; the file must not contradict it
  std::string usual_time_unit = "s";  ///< if neither the user nor the file gives one
  /// Is told "FILE:LINE: remark" for what was read, but that the user should check.
  std::function<void(const std::string&)> note;
};

}  // namespace support
