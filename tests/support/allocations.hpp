// Counts heap allocations: operator new and, on 64-bit Linux, the malloc that Eigen calls.
//
//   CHECK(test::allocations_in([&] { status = kf.predict(); }) == 0);
//
// Keep CHECK itself out of the lambda, since it allocates.
#pragma once

#include <cstddef>

namespace test {

/// The allocations that this thread has made so far.
std::size_t allocations();

/// The bytes that they asked for.
std::size_t allocated_bytes();

template <class Work>
std::size_t allocations_in(const Work& work) {
  const std::size_t before = allocations();
  work();
  return allocations() - before;
}

}  // namespace test
