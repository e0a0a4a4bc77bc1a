// A file that is written whole or not at all. Until commit() the destination is untouched.
//
//   support::OutputFile file("track.csv");  // throws now if it could not be written
//   file.write(text);
//   file.commit();
//
// A regular file is replaced by renaming, through any symbolic link, and keeps its permissions.
// A pipe, a device or "-" (standard output) gets the whole text at the end.
#pragma once

#include <string>
#include <string_view>

#include "support/file.hpp"

namespace support {

class OutputFile {
 public:
  explicit OutputFile(std::string path);
  ~OutputFile();
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;

  const std::string& path() const { return path_; }
  /// Whether the destination is a pipe, a device or the like.
  bool is_stream() const { return target_.empty(); }
  void write(std::string_view text);

  /// The part of commit() that a full disk can stop. With several files, prepare all first.
  void prepare();
  void commit();

 private:
  File create_sibling();
  void remove_sibling();
  [[noreturn]] void fail(const std::string& cause) const;

  std::string path_;
  std::string target_;   // the regular file to replace; empty for a stream
  std::string sibling_;  // its finished replacement
  File spool_;           // nameless, so that an interrupted run leaves nothing behind
};

/// Whether writing to `path` is writing to standard output.
bool is_standard_output(const std::string& path);

/// Whether two paths lead to one regular file, which need not exist yet.
bool same_file(const std::string& a, const std::string& b);

}  // namespace support
