// What the example programs throw. support::run() prints the message and picks the exit code.
//
//   if (!status_is_ok) throw support::Error("the vehicle left the map");
#pragma once

#include <stdexcept>

namespace support {

/// A bad file or a failed run: exit code 1.
struct Error : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// A bad command line: exit code 2.
struct UsageError : Error {
  using Error::Error;
};

}  // namespace support
