// The small types around a FilterBank: a track's handle, a share of the bank for one thread, and
// the outcome of a pass.
#pragma once

#include <kalman/core/status.hpp>
#include <kalman/core/types.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// A slot's generation is odd while it holds a track, and rises at each add and remove.
using Generation = std::uint16_t;

struct Handle {
  std::uint32_t slot = 0;
  Generation generation = 0;
  Status status = Status::invalid_argument;
};

}  // namespace KALMAN_NAMESPACE::detail

namespace kalman {

/// Names one filter in a bank, from `add` until `remove`, whatever happens to the others. After
/// that it names nothing, even when its slot is used again.
class Track {
 public:
  /// `ok`, or why `add` made no track.
  Status status() const { return handle_.status; }

  /// Whether `add` made a track.
  explicit operator bool() const { return handle_.status == Status::ok; }

  /// Its place in the bank, below `slots()`: an index for arrays of your own, and its row in
  /// `score`. It means nothing unless the status is `ok`.
  std::size_t slot() const { return handle_.slot; }

  /// Whether both name the same track.
  bool operator==(const Track& other) const {
    return handle_.slot == other.handle_.slot && handle_.generation == other.handle_.generation;
  }

  /// Whether they name different tracks.
  bool operator!=(const Track& other) const { return !(*this == other); }

  /// An order, by slot, so that a Track can be the key of a `std::map`.
  bool operator<(const Track& other) const {
    return std::tie(handle_.slot, handle_.generation) <
           std::tie(other.handle_.slot, other.handle_.generation);
  }

 private:
  friend const detail::Handle& handle_of(const Track& track) { return track.handle_; }
  friend detail::Handle& handle_of(Track& track) { return track.handle_; }
  detail::Handle handle_;
};

/// An option of a bank's passes: do only share `index` of `count`. Different shares of one count
/// are disjoint, and may be stepped from different threads at once.
struct BankPart {
  int index = 0;  ///< From 0 to count - 1.
  int count = 1;  ///< How many shares the bank is cut into.
};

/// The outcome of a pass over a bank.
class [[nodiscard]] BankResult {
 public:
  /// A pass that ended with `status`, in which `refused` tracks were refused.
  explicit BankResult(Status status, std::size_t refused = 0)
      : refused_(refused), status_(status) {}

  /// `ok` if the pass was made. Otherwise a model or argument was bad, and no track has changed.
  Status status() const { return status_; }

  /// Whether the pass was made.
  explicit operator bool() const { return status_ == Status::ok; }

  /// How many tracks were refused or gated. FilterBank::status says which, and why.
  std::size_t refused() const { return refused_; }

 private:
  std::size_t refused_;
  Status status_;
};

}  // namespace kalman

#include <kalman/core/restore_macros.hpp>
