// Where a bank keeps its tracks: slots that never move, and are used again when they fall vacant.
#pragma once

#include <kalman/filters/bank/group.hpp>
#include <kalman/filters/bank/readings.hpp>
#include <kalman/filters/estimate/estimate.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// The outcome of a track that was left as it was because a model threw. A bank has no other use for
// this status.
inline constexpr Status not_stepped = Status::no_model;

template <class T>
struct GroupTags {
  Generations<T> generations;
  std::array<Status, group_size<T>> outcomes;                                 // of the last pass
  std::conditional_t<(group_size<T> > 8), std::uint16_t, std::uint8_t> live;  // a bit a lane
};

template <class T, int N, class Form>
class Slots {
  static constexpr std::size_t width = group_size<T>;

 public:
  using In = VectorSpace<T, N>;
  using Single = EstimateIn<In, Form>;
  static constexpr int axes = FormOf<Form>::axes;

  std::vector<TrackGroup<T, N, Form>> groups;
  std::vector<GroupTags<T>> tags;
  std::size_t count = 0;
  std::size_t in_use = 0;

  // Moving leaves the source empty, counts and all.
  Slots() = default;
  Slots(const Slots&) = default;
  Slots(Slots&& other) noexcept { swap(other); }
  Slots& operator=(Slots other) noexcept {
    swap(other);
    return *this;
  }

  void reserve(std::size_t slots) {
    groups.reserve((slots + width - 1) / width);
    tags.reserve(groups.capacity());
  }

  std::uint32_t acquire() {
    std::uint32_t slot = vacant_ - 1;
    if (vacant_ != 0) {
      vacant_ = static_cast<std::uint32_t>(state(slot)[0]) << 16U |
                static_cast<std::uint32_t>(covariance(slot)(0, 0));
    } else {
      if (count % width == 0) add_group();
      slot = static_cast<std::uint32_t>(count++);
    }
    next_generation(slot);
    ++in_use;
    return slot;
  }

  void release(std::uint32_t slot) {
    // The vacant slots form a list through their own storage, as small whole numbers.
    const auto link = [](std::uint32_t half) {
      return [half](int i, int j = 0) { return i + j == 0 ? static_cast<T>(half) : T(0); };
    };
    write(slot, link(vacant_ >> 16U), link(vacant_ & 0xffffU));
    // A slot whose generations are used up is retired, so that no old handle comes back to life.
    if (next_generation(slot) != 0) vacant_ = slot + 1;
    --in_use;
  }

  Generation generation(std::size_t slot) const {
    return tags[slot / width].generations[slot % width];
  }

  Vector<T, N> state(std::size_t slot) const {
    return lane_of<T>(groups[slot / width].x, static_cast<int>(slot % width));
  }

  Matrix<T, N> covariance(std::size_t slot) const {
    const auto& P = groups[slot / width].P;
    const auto lower = [&](int i, int j) {
      return numbers_in(P.of[i % axes](i / axes, j / axes))[slot % width];
    };
    return matrix_of<T, N>(
        [&](int i, int j) { return i % axes == j % axes ? shown(lower, i, j) : T(0); });
  }

  template <class State, class Covariance>
  void write(std::size_t slot, const State& x, const Covariance& P) {
    auto& group = groups[slot / width];
    for (int i = 0; i < N; ++i) numbers_in(group.x(i))[slot % width] = x(i);
    group.P.each(group.P, [&](TrackLanes<T>& entry, int i, int j) {
      numbers_in(entry)[slot % width] = P(i, j);
    });
    outcome(slot) = Status::ok;
  }

  Status& outcome(std::size_t slot) { return tags[slot / width].outcomes[slot % width]; }

  // A track as a single filter's estimate.
  Single estimate(std::size_t slot) const {
    Single single{{}, state(slot), Status::ok};
    single.P.assign(to_block(covariance(slot)));
    return single;
  }

  // Steps that estimate, and keeps it if `step` answers ok.
  template <class Step>
  Status step_alone(std::size_t slot, const Step& step) {
    Single single = estimate(slot);
    outcome(slot) = not_stepped;
    const Status status = fused([&] { return step(single); });
    if (status == Status::ok) write(slot, view(single.x), single.P);
    return outcome(slot) = status;
  }

 private:
  void add_group() {
    // Growing by a thirty-second keeps memory close to what the tracks need.
    if (groups.size() == lesser(groups.capacity(), tags.capacity()))
      reserve(count + count / 32 + 1);
    groups.emplace_back();
    tags.emplace_back();
  }

  Generation next_generation(std::size_t slot) {
    GroupTags<T>& group = tags[slot / width];
    group.live = static_cast<decltype(group.live)>(group.live ^ 1U << slot % width);
    return ++group.generations[slot % width];
  }

  void swap(Slots& other) noexcept {
    auto mine = std::tie(groups, tags, count, in_use, vacant_);
    auto theirs = std::tie(other.groups, other.tags, other.count, other.in_use, other.vacant_);
    mine.swap(theirs);
  }

  std::uint32_t vacant_ = 0;  // the first vacant slot plus one, or 0
};

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
