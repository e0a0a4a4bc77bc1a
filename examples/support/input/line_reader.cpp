#include "support/input/line_reader.hpp"

#include <cerrno>
#include <cstring>

#include "support/error.hpp"
#include "support/text.hpp"

namespace support::input {
namespace {

using namespace std::string_view_literals;

constexpr std::size_t chunk_bytes = 1 << 16;  // even, so that no UTF-16 unit is split
constexpr char32_t replacement = 0xFFFD;

void append_utf8(std::string& text, char32_t code) {
  const int more = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
  const char32_t lead = more == 0 ? 0 : 0xFF80U >> more;
  text += static_cast<char>(lead | code >> 6 * more);
  for (int i = more - 1; i >= 0; --i) text += static_cast<char>(0x80 | (code >> 6 * i & 0x3F));
}

}  // namespace

std::string located(const std::string& file, std::size_t line, const std::string& text) {
  const std::string place = line == 0 ? "" : ":" + std::to_string(line);
  return (file == "-" ? "standard input" : file) + place + ": " + text;
}

void fail_at(const std::string& file, std::size_t line, const std::string& cause) {
  throw Error(located(file, line, cause));
}

std::string describe_size(std::size_t bytes) {
  return bytes % (1 << 20) == 0 ? std::to_string(bytes >> 20) + " MiB"
                                : std::to_string(bytes) + " bytes";
}

LineReader::LineReader(const Source& source) : source_(source) {
  if (!source.bytes) open();
}

void LineReader::open() {
  file_.reset(source_.name == "-" ? stdin : std::fopen(source_.name.c_str(), "rb"));
  if (!file_) fail_at(source_.name, 0, std::string("cannot read: ") + std::strerror(errno));
  std::size_t size = 0;
  if (file_.get() != stdin && std::fseek(file_.get(), 0, SEEK_END) == 0) {
    const long end = std::ftell(file_.get());
    std::rewind(file_.get());
    const int first = std::fgetc(file_.get());  // a folder has a size, but cannot be read
    if (first != EOF && end > 0) size = static_cast<std::size_t>(end);
    std::ungetc(first, file_.get());
  }
  check_size(size);
  progress_.emplace((size > 0 ? "reading " : "bytes read from ") + source_.name, size);
}

void LineReader::check_size(std::size_t bytes) const {
  if (bytes <= source_.limits.file_bytes) return;
  fail_at(source_.name, 0,
          "the file is larger than the limit of " + describe_size(source_.limits.file_bytes));
}

bool LineReader::refill() {
  if (file_) {
    chunk_.resize(chunk_bytes);
    chunk_.resize(std::fread(chunk_.data(), 1, chunk_bytes, file_.get()));
    if (std::ferror(file_.get()) != 0) {
      fail_at(source_.name, 0, std::string("cannot read: ") + std::strerror(errno));
    }
    progress_->update(bytes_read_);
  } else {
    chunk_.assign(*source_.bytes, bytes_read_, chunk_bytes);
  }
  at_ = 0;
  if (chunk_.empty()) return false;
  if (bytes_read_ == 0) detect_encoding(chunk_);
  bytes_read_ += chunk_.size();
  check_size(bytes_read_);
  if (encoding_ != Encoding::bytes) decode_utf16(std::exchange(chunk_, {}));
  return true;
}

// A byte-order mark is left in: it decodes to U+FEFF, which trim() treats as a blank.
void LineReader::detect_encoding(std::string_view start) {
  if (starts_with(start, "PK\3\4") || starts_with(start, "\xD0\xCF\x11\xE0") ||
      starts_with(start, "\x1F\x8B")) {
    fail_at(source_.name, 0, "this is a workbook or an archive; save or unpack it as CSV");
  }
  if (starts_with(start, "\xFF\xFE\0\0"sv) || starts_with(start, "\0\0\xFE\xFF"sv)) {
    fail_at(source_.name, 0, "the file is in UTF-32; save it as UTF-8");
  }
  if (start.size() < 2) return;
  if (starts_with(start, "\xFF\xFE") || (start[0] != 0 && start[1] == 0)) {
    encoding_ = Encoding::utf16_little;
  } else if (starts_with(start, "\xFE\xFF") || (start[0] == 0 && start[1] != 0)) {
    encoding_ = Encoding::utf16_big;
  }
}

void LineReader::decode_utf16(std::string_view bytes) {
  if (bytes.size() % 2 != 0) fail_at(source_.name, 0, "the file ends inside a UTF-16 character");
  const std::size_t high = encoding_ == Encoding::utf16_little ? 1 : 0;
  const auto byte = [&](std::size_t i) -> char32_t { return static_cast<unsigned char>(bytes[i]); };
  for (std::size_t i = 0; i < bytes.size(); i += 2) {
    const char32_t unit = byte(i + high) << 8 | byte(i + 1 - high);
    const char32_t first = std::exchange(high_surrogate_, 0);
    const bool is_low = (unit & 0xFC00) == 0xDC00;
    if (first != 0 && is_low) {
      append_utf8(chunk_, 0x10000 + ((first & 0x3FF) << 10 | (unit & 0x3FF)));
      continue;
    }
    if (first != 0) append_utf8(chunk_, replacement);
    if ((unit & 0xFC00) == 0xD800) {
      high_surrogate_ = unit;
    } else {
      append_utf8(chunk_, is_low ? replacement : unit);
    }
  }
}

bool LineReader::next(Line& line) {
  line.text.clear();
  line.number = lines_read_ + 1;
  line.ended = false;
  while (!line.ended && (at_ < chunk_.size() || refill())) {
    if (chunk_.empty()) continue;
    if (std::exchange(after_cr_, false) && chunk_[at_] == '\n') ++at_;
    const std::size_t length = std::strcspn(chunk_.c_str() + at_, "\r\n");  // also stops at NUL
    line.text.append(chunk_, at_, length);
    at_ += length;
    if (line.text.size() > source_.limits.line_bytes) {
      fail_at(source_.name, line.number,
              "the line is longer than the limit of " + describe_size(source_.limits.line_bytes));
    }
    if (at_ == chunk_.size()) continue;
    if (chunk_[at_] == '\0') fail_at(source_.name, line.number, "a zero byte: this is not text");
    after_cr_ = chunk_[at_++] == '\r';
    line.ended = true;
  }
  if (!line.ended && line.text.empty()) return false;
  if (++lines_read_ > source_.limits.lines) {
    fail_at(
        source_.name, line.number,
        "the file has more than the limit of " + std::to_string(source_.limits.lines) + " lines");
  }
  return true;
}

}  // namespace support::input
