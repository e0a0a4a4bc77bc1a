// The readings of one scan, laid out as a bank keeps its tracks.
#pragma once

#include <kalman/filters/bank/track_lanes.hpp>
#include <kalman/filters/bank/tracks.hpp>
#include <kalman/models/noise.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE {
namespace detail {

template <class T>
using Generations = std::array<Generation, group_size<T>>;

// The readings, group by group.
template <class T, int M>
struct Scan {
  struct Tags {
    Generations<T> generations;
    std::uint16_t present;
    std::uint16_t own_noise;
  };
  std::vector<Scalars<TrackLanes<T>, M>> z;
  std::vector<Scalars<TrackLanes<T>, M, M>> R;  // empty, until a reading brings one
  std::vector<Tags> tags;

  struct View {
    const Scalars<TrackLanes<T>, M>* z;
    const Tags* tags;
    std::size_t groups;

    // The lanes of a group that have a reading. One that was meant for a slot's former track is
    // none.
    unsigned present(std::size_t group, const Generations<T>& generations) const {
      if (KALMAN_RARELY(group >= groups)) return 0;
      unsigned lanes = tags[group].present;
      if (KALMAN_RARELY(std::memcmp(&tags[group].generations, &generations, sizeof generations) !=
                        0)) {
        for (unsigned i = 0; i < group_size<T>; ++i)
          lanes &= ~(unsigned{tags[group].generations[i] != generations[i]} << i);
      }
      return lanes;
    }
  };

  View view() const { return {z.data(), tags.data(), tags.size()}; }
};

}  // namespace detail

/// The readings of one scan: one or none for each track.
template <class T, int Measurements>
class BankReadings {
  static_assert(detail::check_limits<T, Measurements>());

 public:
  /// Has room for this many slots. `set` grows it, so size it first if threads are to fill it.
  explicit BankReadings(std::size_t slots = 0) { grow((slots + width - 1) / width); }

  /// Gives a track its reading, in place of any earlier one. A NaN is refused when the bank is
  /// updated, for that track alone.
  template <class Reading>
  Status set(const Track& track, const Reading& z) {
    Vector<T, Measurements> given;
    const Status status =
        detail::first_failure(track.status(), detail::convert<detail::Role::reading>(z, given));
    if (status != Status::ok) return status;
    const std::size_t group = track.slot() / width;
    const std::size_t lane = track.slot() % width;
    if (group >= scan_.tags.size()) grow(group + 1);
    auto& tags = scan_.tags[group];
    const detail::Generation generation = handle_of(track).generation;
    // The handle of a removed track must not wipe the reading of the one that has its slot now.
    if ((tags.present >> lane & 1U) != 0 && tags.generations[lane] > generation)
      return Status::invalid_argument;
    for (int j = 0; j < Measurements; ++j) detail::numbers_in(scan_.z[group](j))[lane] = given[j];
    tags.generations[lane] = generation;
    tags.present = static_cast<std::uint16_t>(tags.present | 1U << lane);
    tags.own_noise = static_cast<std::uint16_t>(tags.own_noise & ~(1U << lane));
    return Status::ok;
  }

  /// The same, for a reading whose noise has covariance R whatever the sensor's is. One that is no
  /// covariance is likewise refused at the update. The first such call allocates.
  template <class Reading, class Covariance>
  Status set(const Track& track, const Reading& z, const Covariance& R) {
    Matrix<T, Measurements> given;
    Status status = detail::convert<detail::Role::covariance>(detail::untrusted(R), given);
    if (status != Status::ok || !track) return detail::first_failure(track.status(), status);
    const std::size_t group = track.slot() / width;
    const std::size_t lane = track.slot() % width;
    if (group >= scan_.R.size()) scan_.R.resize(detail::greater(group + 1, scan_.tags.size()));
    status = set(track, z);
    if (status != Status::ok) return status;
    auto& kept = scan_.R[group];
    kept.each([&](int i, int j) { detail::numbers_in(kept(i, j))[lane] = given(i, j); });
    auto& tags = scan_.tags[group];
    tags.own_noise = static_cast<std::uint16_t>(tags.own_noise | 1U << lane);
    return status;
  }

  /// Takes all readings away, for the next scan. The memory stays.
  void clear() {
    for (auto& tags : scan_.tags) tags.present = 0;
  }

  /// @cond INTERNAL
  friend const auto& scan_of(const BankReadings& readings) { return readings.scan_; }
  /// @endcond

 private:
  static constexpr std::size_t width = detail::group_size<T>;

  void grow(std::size_t groups) {
    scan_.z.resize(groups);
    scan_.tags.resize(groups);
  }

  detail::Scan<T, Measurements> scan_;
};

}  // namespace KALMAN_NAMESPACE

#include <kalman/core/restore_macros.hpp>
