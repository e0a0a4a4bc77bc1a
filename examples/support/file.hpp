// A C stream that closes itself. The standard streams are left open.
//
//   const support::File file(std::fopen(path, "rb"));
#pragma once

#include <cstdio>
#include <memory>

namespace support {

struct CloseFile {
  void operator()(std::FILE* file) const {
    if (file != stdin && file != stdout) std::fclose(file);
  }
};

using File = std::unique_ptr<std::FILE, CloseFile>;

}  // namespace support
