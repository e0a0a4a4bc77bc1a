// Checks a block's numbers against a pattern.
#pragma once

#include <kalman/kernels/block.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// A pattern as two blocks: the entries that it fixes are 1 in `fixed`, with their numbers in
// `values`.
template <class Known, class A>
struct PatternBlocks {
  A fixed{};
  A values{};

  constexpr PatternBlocks() {
    for (int j = 0; j < A::cols; ++j) {
      for (int i = 0; i < A::rows; ++i) {
        fixed.data[j][i] = Known::at(i, j) != Entry::value;
        values.data[j][i] = Known::at(i, j) == Entry::one;
      }
    }
  }
};

template <class Known, class A>
inline constexpr PatternBlocks<Known, A> pattern_blocks{};

// The lanes in which column j of a block contradicts the pattern `Known`.
template <class Known, class A>
KALMAN_INLINE auto contradictions(const A& a, int j) {
  const PatternBlocks<Known, A>& known = pattern_blocks<Known, A>;
  Mask<typename A::Vec> differs{};
  A::down([&](int i) KALMAN_LAMBDA {
    const Mask<typename A::Vec> fixed = known.fixed.pack(i, j) != 0;
    differs |= fixed & (a.pack(i, j) != known.values.pack(i, j));
  });
  return differs;
}

// Tells a matrix that contradicts its pattern from one that is spoilt.
template <class A>
KALMAN_INLINE bool has_finite_entries(const A& a) {
  return is_finite_block(a);
}

// Whether a block's numbers agree with the pattern `Known`.
template <class Known, class A>
KALMAN_INLINE bool matches([[maybe_unused]] const A& a) {
  if constexpr (std::is_same_v<Known, Dense>) {
    return true;
  } else {
    return any_of<A::cols>([&](int j) KALMAN_LAMBDA { return contradictions<Known>(a, j); }) == 0;
  }
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
