// window_predict: a sliding window of 81 states, of which a predict moves the first 6, by constant
// velocity in space. The dense problem gives x0 and P0.
#pragma once

#include "harness/harness.hpp"

namespace bench {

constexpr int window_states = 81;
constexpr int window_moved = 6;

inline Problem window_problem(int states, int readings) {
  Problem p = dense_problem(states, readings);
  const Problem motion = kinematic_problem(window_moved, 3);
  p.F = motion.F;
  p.Q = motion.Q;
  return p;
}

}  // namespace bench
