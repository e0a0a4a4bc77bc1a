// Makes a contender a whole program for a Cortex-M4, which qemu-arm runs as a Linux process.
//
// A contender has `bool step(int k)`, which says whether the step was applied, and `float
// answer()`, which its rival must match. The program reads one byte, the number of steps. It writes
// three words: the answer, the stack that the steps used, and the size of the contender.
#pragma once

#include <cstdint>
#include <new>

namespace chip {

/// A number that the optimiser must treat as unknown, as one from a sensor or a parameter file is.
inline float unknown(float number) {
  asm volatile("" : "+t"(number));
  return number;
}

/// A reading's noise at step k, between -0.16 and 0.16.
inline float jitter(int k) { return 0.02F * static_cast<float>(k * 11 % 17 - 8); }

enum Call { call_exit = 1, call_read = 3, call_write = 4 };

[[gnu::naked, gnu::noipa]] inline void system_call(int /*file*/, void* /*data*/, int /*bytes*/,
                                                   Call) {
  asm("push {r7, lr}; mov r7, r3; svc 0; pop {r7, pc}");
}

template <class Contender>
[[gnu::noipa]] bool step(Contender& contender, int k) {
  return contender.step(k);
}

template <class Contender>
[[gnu::noipa]] Contender& build() {
  alignas(Contender) static unsigned char room[sizeof(Contender)];
  return *new (room) Contender;
}

template <class Contender>
void run() {
  unsigned char steps = 0;
  system_call(0, &steps, 1, call_read);
  Contender& contender = build<Contender>();

  // The deepest word that is no longer painted shows how far the stack has reached.
  constexpr std::uint32_t paint = 0xdeadbeef;
  volatile std::uint32_t* top = nullptr;
  asm volatile("mov %0, sp" : "=r"(top));
  volatile std::uint32_t* reached = top - 8192;
  for (volatile std::uint32_t* word = reached; word != top; ++word) *word = paint;
  bool applied = true;
  for (int k = 0; k < steps; ++k) applied &= step(contender, k);
  while (reached != top && *reached == paint) ++reached;

  struct {
    float answer;
    std::int32_t stack, size;
  } report{contender.answer(), 4 * (top - reached), sizeof(Contender)};
  system_call(1, &report, sizeof report, call_write);
  system_call(applied ? 0 : 1, nullptr, 0, call_exit);
}

}  // namespace chip
