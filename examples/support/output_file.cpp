#include "support/output_file.hpp"

#include <array>
#include <cerrno>
#include <cstring>
#include <filesystem>

#include "support/error.hpp"
#include "support/text.hpp"

namespace support {
namespace {

namespace fs = std::filesystem;

/// Where `path` leads, also through a link to a file that does not exist yet.
fs::path resolve(fs::path path) {
  std::error_code error;
  for (int hops = 0; hops < 40 && fs::is_symlink(path, error); ++hops) {
    path = path.parent_path() / fs::read_symlink(path, error);
  }
  const fs::path resolved = fs::weakly_canonical(fs::absolute(path, error), error);
  return error ? path : resolved;
}

bool is_special(const std::string& path) {
  std::error_code error;
  return fs::is_other(fs::status(path, error));
}

/// Devices, pipes and descriptors opened by the shell cannot be replaced by renaming.
bool names_stream(const std::string& path) {
  return is_special(path) || is_standard_output(path) || path == "/dev/stderr" ||
         starts_with(path, "/dev/fd/") || starts_with(path, "/proc/self/fd/");
}

bool copy(std::FILE* from, std::FILE* to) {
  if (std::fflush(from) != 0) return false;
  std::rewind(from);
  std::array<char, 1 << 16> buffer;
  while (const std::size_t count = std::fread(buffer.data(), 1, buffer.size(), from)) {
    if (std::fwrite(buffer.data(), 1, count, to) != count) return false;
  }
  return std::ferror(from) == 0 && std::fflush(to) == 0;
}

}  // namespace

OutputFile::OutputFile(std::string path) : path_(std::move(path)), spool_(std::tmpfile()) {
  if (!spool_) fail(std::string("no temporary file: ") + std::strerror(errno));
  std::error_code error;
  if (path_ != "-" && fs::is_directory(path_, error)) fail("it is a folder");
  if (names_stream(path_)) return;
  target_ = resolve(path_).string();
  // Find out before the work is done, and respect a read-only file, which renaming would not.
  const File existing(std::fopen(target_.c_str(), "r+b"));
  if (!existing && errno != ENOENT) fail(std::strerror(errno));
  create_sibling();
  remove_sibling();
}

OutputFile::~OutputFile() { remove_sibling(); }

void OutputFile::write(std::string_view text) {
  if (std::fwrite(text.data(), 1, text.size(), spool_.get()) != text.size()) {
    fail(std::strerror(errno));
  }
}

void OutputFile::prepare() {
  if (!spool_) return;
  File file = !is_stream()                ? create_sibling()
              : is_standard_output(path_) ? File(stdout)
                                          : File(std::fopen(path_.c_str(), "ab"));
  if (!file) fail(std::strerror(errno));
  if (!is_stream()) {
    std::error_code error;
    const fs::file_status old = fs::status(target_, error);
    if (fs::exists(old)) fs::permissions(sibling_, old.permissions(), error);
  }
  if (!copy(spool_.get(), file.get())) fail(std::strerror(errno));
  if (file.get() != stdout && std::fclose(file.release()) != 0) fail(std::strerror(errno));
  spool_.reset();
}

void OutputFile::commit() {
  prepare();
  if (sibling_.empty()) return;
  std::error_code error;
  fs::rename(sibling_, target_, error);
  if (error) fail(error.message());
  sibling_.clear();
}

File OutputFile::create_sibling() {
  remove_sibling();
  for (int attempt = 0;; ++attempt) {
    const std::string name =
        fs::path(target_).replace_filename(".partial-" + std::to_string(attempt)).string();
    if (File file{std::fopen(name.c_str(), "wbx")}) {
      sibling_ = name;
      return file;
    }
    if (errno != EEXIST) fail(std::strerror(errno));
  }
}

void OutputFile::remove_sibling() {
  if (!sibling_.empty()) std::remove(sibling_.c_str());
  sibling_.clear();
}

void OutputFile::fail(const std::string& cause) const {
  throw Error(path_ + ": cannot write: " + cause);
}

bool is_standard_output(const std::string& path) {
  return path == "-" || path == "/dev/stdout" || path == "/dev/fd/1" || path == "/proc/self/fd/1" ||
         same_file(path, "/dev/stdout");
}

bool same_file(const std::string& a, const std::string& b) {
  if (a.empty() || b.empty() || is_special(a) || is_special(b)) return false;
  std::error_code error;
  return fs::equivalent(a, b, error) || resolve(a) == resolve(b);
}

}  // namespace support
