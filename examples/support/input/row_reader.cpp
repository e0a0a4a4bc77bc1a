#include "support/input/row_reader.hpp"

#include "support/text.hpp"

namespace support::input {
namespace {

/// A stray quote must not swallow the file.
constexpr int max_lines_in_row = 50;

bool ends_cell(char c, char separator) { return c == separator || (separator == ' ' && c == '\t'); }

/// Takes the text up to the next separator off the front of `rest`.
std::string_view take_plain(std::string_view& rest, char separator) {
  std::size_t length = 0;
  while (length < rest.size() && !ends_cell(rest[length], separator)) ++length;
  const std::string_view text = rest.substr(0, length);
  rest.remove_prefix(length);
  return trim(text);
}

/// Takes the text up to and with the closing quote; false if there is none. "" stands for ".
bool take_quoted(std::string_view& rest, std::string& cell) {
  for (;;) {
    const std::size_t quote = rest.find('"');
    cell += rest.substr(0, quote);
    if (quote == std::string_view::npos) return false;
    rest.remove_prefix(quote + 1);
    if (!starts_with(rest, "\"")) return true;
    cell += '"';
    rest.remove_prefix(1);
  }
}

bool is_remark(std::string_view line) {
  line = trim(line);
  return line == "#" || starts_with(line, "# ") || starts_with(line, "```");
}

}  // namespace

Quoting split(std::string_view line, char separator, Cells& cells) {
  cells.clear();
  Quoting quoting = Quoting::fine;
  if (separator == ' ') line = trim(line);
  for (;;) {
    const char* const end = line.data() + line.size();
    const std::string_view text = take_plain(line, separator);
    if (starts_with(text, "\"")) {
      line = {text.data() + 1, static_cast<std::size_t>(end - text.data() - 1)};
      std::string cell;
      const bool closed = take_quoted(line, cell);
      cells.emplace_back(trim(cell));
      if (!closed) return Quoting::unclosed;
      if (!take_plain(line, separator).empty()) quoting = Quoting::text_after_quote;
    } else if (separator != ' ' || !text.empty()) {
      cells.emplace_back(text);
    }
    if (line.empty()) return quoting;
    line.remove_prefix(1);
  }
}

std::size_t filled_width(const Cells& cells) {
  std::size_t width = cells.size();
  while (width > 0 && cells[width - 1].empty()) --width;
  return width;
}

const std::string& cell_at(const Cells& cells, std::size_t index) {
  static const std::string none;
  return index < cells.size() ? cells[index] : none;
}

bool counts_from_zero(const Cells& cells) {
  const std::size_t first = cell_at(cells, 0).empty() ? 1 : 0;
  for (std::size_t i = first; i < cells.size(); ++i) {
    if (cells[i] != std::to_string(i - first)) return false;
  }
  return cells.size() > first;
}

bool is_comment(std::string_view line) {
  line = trim(line);
  if (!starts_with(line, "#")) return is_remark(line);
  const std::string start = lower(line.substr(0, 8));
  for (const char* error : {"#n/a", "#div/0!", "#value!", "#ref!", "#name?", "#num!", "#null!"}) {
    if (starts_with(start, error)) return false;
  }
  return true;
}

RowReader::RowReader(const Source& source) : source_(source), lines_(source) {
  if (!has_top(0)) fail(0, "the file is empty");
}

bool RowReader::has_top(std::size_t index) {
  if (index > source_.limits.title_lines) return false;
  for (Line line; index >= top_.size() && lines_.next(line);) {
    if (trim(line.text).find_first_not_of("\t;, ") != std::string_view::npos) top_.push_back(line);
  }
  return index < top_.size();
}

Cells RowReader::top_cells(std::size_t index, char separator) const {
  Cells cells;
  split(top_[index].text, separator, cells);
  return cells;
}

void RowReader::start(std::size_t index, char separator) {
  next_top_ = index;
  separator_ = separator;
  // Where every row begins with '#', as in "#1" and "#2", it is part of a label.
  hash_is_data_ = true;
  for (std::size_t i = index; has_top(i); ++i) {
    hash_is_data_ = hash_is_data_ && is_comment(top_[i].text);
  }
  for (std::size_t i = index; i < top_.size(); ++i) {
    Cells cells = top_cells(i, separator);
    if (!is_skipped(top_[i].text) && filled_width(cells) > 0) preview_.push_back(std::move(cells));
  }
}

bool RowReader::is_skipped(std::string_view line) const {
  return hash_is_data_ ? is_remark(line) : is_comment(line);
}

bool RowReader::next_line(Line& line) {
  if (next_top_ >= top_.size()) return lines_.next(line);
  line = top_[next_top_++];
  return true;
}

bool RowReader::next() {
  while (next_line(line_)) {
    if (is_skipped(line_.text)) continue;
    split_row();
    if (filled_width(cells_) > 0) return true;
  }
  return false;
}

void RowReader::split_row() {
  Quoting quoting = split(line_.text, separator_, cells_);
  Line more;
  for (int count = 1; quoting == Quoting::unclosed; ++count) {  // a line break inside quotes
    if (count == max_lines_in_row || !next_line(more) ||
        line_.text.size() + more.text.size() > source_.limits.line_bytes) {
      fail("a quote is opened and not closed");
    }
    (line_.text += '\n') += more.text;
    line_.ended = more.ended;
    if (more.text.find('"') != std::string::npos) quoting = split(line_.text, separator_, cells_);
  }
  if (quoting == Quoting::text_after_quote) fail("a cell goes on after its closing quote");
}

void RowReader::note(std::size_t line, const std::string& remark) const {
  if (source_.note) source_.note(located(source_.name, line, remark));
}

void RowReader::fail(std::size_t line, const std::string& cause) const {
  fail_at(source_.name, line, cause);
}

}  // namespace support::input
