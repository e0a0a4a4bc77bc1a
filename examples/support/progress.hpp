// A progress line on standard error. It appears only on a terminal, only once the work has taken
// half a second, and is wiped at the end.
//
//   support::Progress progress("filtering", log.rows());
//   for (std::size_t row = 0; row < log.rows(); ++row) progress.update(row);
#pragma once

#include <chrono>
#include <cstdint>
#include <string>

namespace support {

class Progress {
 public:
  /// Shows a percentage of `total`; with a total of 0, which means unknown, it shows the count.
  Progress(const std::string& label, std::uint64_t total);
  ~Progress();
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;

  void update(std::uint64_t done);

 private:
  std::string label_;
  std::uint64_t total_;
  bool on_terminal_;
  std::chrono::steady_clock::time_point next_draw_;
  int width_ = 0;
};

}  // namespace support
