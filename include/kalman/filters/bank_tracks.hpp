// The small types around a FilterBank: a track's handle, the readings of one scan, a share of the
// bank for one thread, and the outcome of a pass.
#pragma once

#include <kalman/core/arguments.hpp>
#include <kalman/kernels/lanes.hpp>

namespace kalman {
namespace detail {

// One number for each of the tracks that share a SIMD vector. Those tracks are a group.
template <class T>
using Lanes = Pack<T, widest<T>>;

template <class T>
inline constexpr std::size_t group_size = widest<T>;

// A slot's generation is odd while it holds a track, and rises at each add and remove.
using Generation = std::uint16_t;

template <class T>
using Generations = std::array<Generation, group_size<T>>;

struct TrackParts {
  std::uint32_t slot = 0;
  Generation generation = 0;
  Status status = Status::invalid_argument;
};

template <class T, int M>
struct ReadingGroup {
  Lanes<T> z[std::size_t{M}];
};

template <class T>
struct ReadingTags {
  Generations<T> generations;
  std::uint16_t present;
};

}  // namespace detail

/// Names one filter in a bank, from `add` until `remove`, whatever happens to the others. After
/// that it names nothing, even when its slot is used again.
class Track {
 public:
  /// `ok`, or why `add` made no track.
  Status status() const { return parts_.status; }

  /// Whether `add` made a track.
  explicit operator bool() const { return parts_.status == Status::ok; }

  /// Its place in the bank, below `slots()`: an index for arrays of your own, and its row in
  /// `score`.
  std::size_t slot() const { return parts_.slot; }

  /// Whether both name the same track.
  bool operator==(const Track& other) const {
    return parts_.slot == other.parts_.slot && parts_.generation == other.parts_.generation;
  }

  /// Whether they name different tracks.
  bool operator!=(const Track& other) const { return !(*this == other); }

 private:
  friend detail::Access;
  detail::TrackParts parts_;
};

/// The readings of one scan: one or none for each track.
template <class T, int Measurements>
class BankReadings {
 public:
  /// Has room for this many slots. `set` grows it, so size it first if threads are to fill it.
  explicit BankReadings(std::size_t slots = 0) { grow((slots + width - 1) / width); }

  /// Gives a track its reading. A NaN is refused when the bank is updated, for that track alone.
  template <class Reading>
  Status set(const Track& track, const Reading& z) {
    Vector<T, Measurements> given;
    const Status status =
        detail::first_failure(track.status(), detail::take<detail::Role::reading>(z, given));
    if (status != Status::ok) return status;
    const std::size_t group = track.slot() / width;
    const std::size_t lane = track.slot() % width;
    if (group >= parts_.tags.size()) grow(group + 1);
    auto& tags = parts_.tags[group];
    const detail::Generation generation = detail::Access::parts(track).generation;
    // The handle of a removed track must not wipe the reading of the one that has its slot now.
    if ((tags.present >> lane & 1U) != 0 && tags.generations[lane] > generation)
      return Status::invalid_argument;
    for (int j = 0; j < Measurements; ++j)
      detail::set_lane(parts_.groups[group].z[j], static_cast<int>(lane), given[j]);
    tags.generations[lane] = generation;
    tags.present = static_cast<std::uint16_t>(tags.present | 1U << lane);
    return Status::ok;
  }

  /// Takes all readings away, for the next scan. The memory stays.
  void clear() {
    for (auto& tags : parts_.tags) tags.present = 0;
  }

 private:
  friend detail::Access;
  static constexpr std::size_t width = detail::group_size<T>;

  void grow(std::size_t groups) {
    parts_.groups.resize(groups);
    parts_.tags.resize(groups);
  }

  struct {
    std::vector<detail::ReadingGroup<T, Measurements>> groups;
    std::vector<detail::ReadingTags<T>> tags;
  } parts_;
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
