// Hints to the optimiser. None changes a result, and each says what it prevents.
#pragma once

#include <kalman/core/numbers.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// Makes the optimiser put a value in a register here, and forget where it came from.
template <class V>
KALMAN_INLINE V in_register(V value) {
#if KALMAN_SIMD_BYTES && defined(__SSE2__)
  asm("" : "+v"(value));
#endif
  return value;
}

// A pointer or whole number that a loop works from. Left alone, the compiler keeps an address for
// each entry of an unrolled run, or counts a mask's bits beforehand.
template <class T>
KALMAN_INLINE T as_base(T pointer) {
#if defined(__GNUC__)
  asm("" : "+r"(pointer));
#endif
  return pointer;
}

// Makes the optimiser load an object afresh. On a rare path, that spares the common one from
// spilling what it had loaded before.
template <class Object>
KALMAN_INLINE void read_again([[maybe_unused]] Object& object) {
#if KALMAN_SIMD_BYTES
  asm("" : "+m"(object));
#endif
}

// Keeps scalar arithmetic scalar, for the reason below. A vector passes as it is.
template <class V>
KALMAN_INLINE V unpaired(const V& value) {
  if constexpr (std::is_arithmetic_v<V>) {
    return in_register(value);
  } else {
    return value;
  }
}

// Stores a number by itself. Left alone, the compiler pairs neighbouring stores into vectors, with
// all the arithmetic before them; the wide loads of the next step then stall on narrow stores.
template <class T>
KALMAN_INLINE void store_scalar(T& place, T value) {
  if constexpr (std::is_arithmetic_v<T> && KALMAN_SIMD_BYTES > 0) {
    static_cast<volatile T&>(place) = value;
  } else {
    place = value;
  }
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
