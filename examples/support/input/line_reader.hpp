// The first layer of the reader: bytes to lines of UTF-8, within the source's limits.
//
//   LineReader lines(source);
//   for (Line line; lines.next(line);) use(line.text);
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

#include "support/file.hpp"
#include "support/progress.hpp"
#include "support/source.hpp"

namespace support::input {

struct Line {
  std::string text;
  std::size_t number = 0;
  bool ended = false;  ///< false for a last line without a line end
};

/// "FILE:LINE: text". Line 0 stands for the whole file.
std::string located(const std::string& file, std::size_t line, const std::string& text);

/// Throws that as an Error.
[[noreturn]] void fail_at(const std::string& file, std::size_t line, const std::string& cause);

/// "1 MiB" or "100 bytes".
std::string describe_size(std::size_t bytes);

class LineReader {
 public:
  /// The source must outlive the reader.
  explicit LineReader(const Source& source);

  /// The next line without its LF, CR or CR LF; false at the end.
  bool next(Line& line);

 private:
  enum class Encoding { bytes, utf16_little, utf16_big };

  void open();
  void check_size(std::size_t bytes) const;
  bool refill();
  void detect_encoding(std::string_view start);
  void decode_utf16(std::string_view bytes);

  const Source& source_;
  File file_;
  std::optional<Progress> progress_;
  Encoding encoding_ = Encoding::bytes;
  std::string chunk_;  // decoded
  std::size_t at_ = 0;
  std::size_t bytes_read_ = 0;
  std::size_t lines_read_ = 0;
  char32_t high_surrogate_ = 0;
  bool after_cr_ = false;
};

}  // namespace support::input
