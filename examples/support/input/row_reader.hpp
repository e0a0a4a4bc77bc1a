// The second layer of the reader: lines to rows of cells. It holds back the top of the file, so
// that a format can look there for where its table starts and what separates the cells.
//
//   RowReader rows(source);
//   rows.start(header_index + 1, ',');
//   while (rows.next()) use(rows.cells());
#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "support/input/line_reader.hpp"

namespace support::input {

using Cells = std::vector<std::string>;

/// In order of preference. A space stands for any run of spaces and tabs.
inline constexpr std::string_view separators = "\t;, ";

enum class Quoting { fine, unclosed, text_after_quote };

/// Splits `line` into trimmed, unquoted cells.
Quoting split(std::string_view line, char separator, Cells& cells);

/// The number of cells, not counting blank ones at the end.
std::size_t filled_width(const Cells& cells);

/// The cell at this position; an empty one beyond the end.
const std::string& cell_at(const Cells& cells, std::size_t index);

/// Whether the cells are 0, 1, 2 and so on, perhaps after an empty one: pandas' default header.
bool counts_from_zero(const Cells& cells);

/// A line behind '#', or the fence around a table copied from Markdown. "#N/A" is neither.
bool is_comment(std::string_view line);

class RowReader {
 public:
  /// The source must outlive the reader.
  explicit RowReader(const Source& source);

  /// Whether the file has a line with text at this index, within the limit on title lines.
  bool has_top(std::size_t index);
  const Line& top(std::size_t index) const { return top_[index]; }
  Cells top_cells(std::size_t index, char separator) const;

  /// Makes next() begin at this line of the top.
  void start(std::size_t index, char separator);

  /// The first rows from there on, as far as the top of the file reaches.
  const std::vector<Cells>& preview() const { return preview_; }

  /// Moves to the next row that is neither blank nor a comment; false at the end.
  bool next();
  const Cells& cells() const { return cells_; }
  std::size_t line() const { return line_.number; }
  bool has_line_end() const { return line_.ended; }
  char separator() const { return separator_; }
  const std::string& file() const { return source_.name; }

  /// Tells the user of something that was read, but may be wrong.
  void note(std::size_t line, const std::string& remark) const;
  [[noreturn]] void fail(const std::string& cause) const { fail(line(), cause); }
  [[noreturn]] void fail(std::size_t line, const std::string& cause) const;

 private:
  bool next_line(Line& line);
  bool is_skipped(std::string_view line) const;
  void split_row();

  const Source& source_;
  LineReader lines_;
  std::vector<Line> top_;
  std::vector<Cells> preview_;
  bool hash_is_data_ = false;
  std::size_t next_top_ = 0;
  char separator_ = ',';
  Line line_;
  Cells cells_;
};

}  // namespace support::input
