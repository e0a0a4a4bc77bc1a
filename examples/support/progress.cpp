#include "support/progress.hpp"

#include <cstdio>

#include "support/text.hpp"

#ifdef _WIN32
#include <io.h>
#else
#include <unistd.h>
#endif

namespace support {

using std::chrono::milliseconds;
using std::chrono::steady_clock;

Progress::Progress(const std::string& label, std::uint64_t total)
    : label_(printable(label, 60)),
      total_(total),
      on_terminal_(isatty(fileno(stderr)) != 0),
      next_draw_(steady_clock::now() + milliseconds(500)) {}

Progress::~Progress() {
  if (width_ > 0) std::fprintf(stderr, "\r%*s\r", width_, "");
}

void Progress::update(std::uint64_t done) {
  if (!on_terminal_ || steady_clock::now() < next_draw_) return;
  next_draw_ = steady_clock::now() + milliseconds(100);
  const std::string amount =
      total_ > 0 ? std::to_string(100 * done / total_) + "%" : std::to_string(done);
  width_ = std::fprintf(stderr, "\r%s: %s", label_.c_str(), amount.c_str()) - 1;
}

}  // namespace support
