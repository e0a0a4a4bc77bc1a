#include "support/allocations.hpp"

#include <cstdlib>
#include <new>

namespace {

thread_local std::size_t calls = 0;
thread_local std::size_t bytes = 0;

void count(std::size_t size) {
  ++calls;
  bytes += size;
}

}  // namespace

std::size_t test::allocations() { return calls; }
std::size_t test::allocated_bytes() { return bytes; }

#ifdef KALMAN_WRAP_MALLOC

// The linker sends the program's calls of these functions here. Operator new is wrapped by its
// mangled name and not replaced, which leaves a sanitizer its own.
#define KALMAN_COUNTED(name, parameters, arguments, size) \
  extern "C" void* __real_##name parameters;              \
  extern "C" void* __wrap_##name parameters {             \
    count(size);                                          \
    return __real_##name arguments;                       \
  }

KALMAN_COUNTED(malloc, (std::size_t n), (n), n)
KALMAN_COUNTED(calloc, (std::size_t n, std::size_t each), (n, each), (n * each))
KALMAN_COUNTED(_Znwm, (std::size_t n), (n), n)
KALMAN_COUNTED(_Znam, (std::size_t n), (n), n)
KALMAN_COUNTED(_ZnwmSt11align_val_t, (std::size_t n, std::align_val_t to), (n, to), n)

#else

void* operator new(std::size_t size) {
  count(size);
  void* memory = std::malloc(size > 0 ? size : 1);
  if (memory == nullptr) throw std::bad_alloc();
  return memory;
}
void operator delete(void* memory) noexcept { std::free(memory); }
void operator delete(void* memory, std::size_t) noexcept { std::free(memory); }

#endif
