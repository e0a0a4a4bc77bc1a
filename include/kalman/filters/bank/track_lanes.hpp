// The tracks that share a SIMD vector, one in each lane, are a group. A set of them is a bit mask.
#pragma once

#include <kalman/core/status.hpp>
#include <kalman/kernels/triangle.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// One number for each track of a group.
template <class T>
using TrackLanes = Pack<T, widest<T>>;

template <class T>
inline constexpr std::size_t group_size = widest<T>;

// Calls body(l) for each of these lanes.
template <class Body>
void each_lane(unsigned lanes, const Body& body) {
  for (int l = 0; lanes != 0; ++l, lanes >>= 1U) {
    if ((lanes & 1U) != 0) body(l);
  }
}

// One lane of an operand whose entries are lanes, or numbers that all lanes share.
template <class T, class Operand>
auto lane_of(const Operand& a, int l) {
  return to_eigen<T>(
      view<Operand::rows, Operand::cols>([&](int i, int j) { return lane(a(i, j), l); }));
}

// The lanes that a pass has refused so far. The first cause of each is written down.
class Refusals {
 public:
  explicit Refusals(Status* outcomes) : outcomes_(outcomes) {}

  unsigned any() const { return any_; }

  void add(unsigned lanes, Status cause) {
    if (KALMAN_RARELY(lanes != 0)) {
      note(outcomes_, lanes & ~any_, cause);
      any_ |= lanes;
    }
  }

  // The verdict on one lane, which may be `ok`.
  void judge(int l, Status verdict) { add(unsigned{verdict != Status::ok} << l, verdict); }

 private:
  KALMAN_COLD static void note(Status* outcomes, unsigned lanes, Status cause) {
    each_lane(lanes, [&](int l) { outcomes[l] = cause; });
  }

  Status* outcomes_;
  unsigned any_ = 0;
};

// Stands in for Refusals where it is enough to know that something is amiss.
struct Doubts {
  unsigned lanes = 0;

  void judge(int l, Status verdict) { lanes |= unsigned{verdict != Status::ok} << l; }
};

// A lower triangle with nothing above it, that reads and writes as a Block of width 1 does.
template <class V, int N>
struct PackedLower {
  using Element = V;
  using Vec = V;
  using Pattern = Dense;
  static constexpr int rows = N;
  static constexpr int cols = N;
  static constexpr int width = 1;
  V data[std::size_t{N * (N + 1) / 2}];

  V& operator()(int i, int j) { return data[i * (i + 1) / 2 + j]; }
  const V& operator()(int i, int j) const { return data[i * (i + 1) / 2 + j]; }
  V pack(int i, int j) const { return (*this)(i, j); }
  // A large product works in whole tiles, which reach above the diagonal.
  void set_pack(int i, int j, const V& value) {
    if (i >= j) (*this)(i, j) = value;
  }
};

// A symmetric matrix in lanes that couples no two of its `Axes` axes: a triangle for each.
template <class V, int N, int Axes>
struct PackedPerAxis {
  using Pattern = Dense;
  static constexpr int rows = N;
  static constexpr int cols = N;
  static constexpr int order = N / Axes;
  PackedLower<V, order> of[std::size_t{Axes}];

  V operator()(int i, int j) const {
    return i % Axes == j % Axes ? symmetric(of[i % Axes])(i / Axes, j / Axes) : V{};
  }

  // Calls body(entry, i, j) for each entry that is kept.
  template <class Self, class Body>
  KALMAN_THROUGH static void each(Self& self, const Body& body) {
    repeat<N>([&](int i) {
      repeat<order>([&](int k) {
        if (k <= i / Axes) body(self.of[i % Axes](i / Axes, k), i, k * Axes + i % Axes);
      });
    });
  }
};

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
