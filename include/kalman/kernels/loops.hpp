// Loops that unroll, and calls that say what is to be inlined.
#pragma once

#include <kalman/core/numbers.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// Whether the compiler was asked for short code.
#if defined(__OPTIMIZE_SIZE__)
inline constexpr bool for_size = true;
#else
inline constexpr bool for_size = false;
#endif

// Calls body(0) ... body(Count - 1). Unrolled, every index is a constant to the optimiser, and
// whatever depends on indices alone (a triangle's edge, a pattern's zero) costs nothing.
template <int Count, bool Unroll = (Count <= 16), class Body>
KALMAN_THROUGH KALMAN_INLINE void repeat(const Body& body) {
  if constexpr (Unroll) {
    KALMAN_UNROLL
    for (int i = 0; i < Count; ++i) body(i);
  } else {
    KALMAN_LOOP
    for (int i = 0; i < Count; ++i) body(i);
  }
}

template <class Body, int... I>
KALMAN_THROUGH KALMAN_INLINE void each_constant(const Body& body,
                                                std::integer_sequence<int, I...>) {
  (body(std::integral_constant<int, I>()), ...);
}
// The same where the index must be a constant to the language too.
template <int Count, class Body>
KALMAN_THROUGH KALMAN_INLINE void each_constant(const Body& body) {
  each_constant(body, std::make_integer_sequence<int, Count>());
}

// Calls `work` in a stack frame of its own. Large temporaries that are inlined into a loop need
// one: when GCC 12.2 duplicates the loop's body, it can put two live ones in the same place.
template <class Work>
KALMAN_NOINLINE auto out_of_line(const Work& work) {
  return work();
}

// Calls `work` with all that it calls inlined, as one function that its callers share. Values then
// pass between the pieces of a step in registers, which is why those need few hints of their own.
template <class Work>
KALMAN_FLATTEN KALMAN_NOINLINE auto fused(const Work& work) {
  return work();
}

// The same, but inlined in turn where it has one caller. GCC does not flatten a function whose own
// inlining is forced.
template <class Work>
KALMAN_FLATTEN static inline auto fused_here(const Work& work) {
  return work();
}

// Copies the bytes of an object from `First` up to `End`, in pieces that a chip moves with one load
// and one store. A call of memcpy takes several times as long.
template <std::size_t First, std::size_t End, class Object>
KALMAN_INLINE void copy_bytes(Object& to, const Object& from) {
  constexpr std::size_t piece = lesser(End - First, std::size_t{64});
  struct KALMAN_MAY_ALIAS Piece {
    std::uint32_t words[piece / 4];
  };
  reinterpret_cast<Piece&>(reinterpret_cast<char*>(&to)[First]) =
      reinterpret_cast<const Piece&>(reinterpret_cast<const char*>(&from)[First]);
  if constexpr (First + piece < End) copy_bytes<First + piece, End>(to, from);
}

// Starts to bring an object into the cache.
template <class Object>
KALMAN_INLINE void prefetch([[maybe_unused]] const Object* object) {
#if defined(__GNUC__)
  for (std::size_t at = 0; at < sizeof(Object); at += 64)
    __builtin_prefetch(reinterpret_cast<const char*>(object) + at);
#endif
}

template <class Each, int Count>
struct Several {
  Each of[std::size_t{Count}];
};

template <class Make, int... I>
KALMAN_THROUGH KALMAN_INLINE auto made_for(const Make& make, std::integer_sequence<int, I...>) {
  return Several<decltype(make(0)), sizeof...(I)>{{make(I)...}};
}
// {make(0), ..., make(Count - 1)}
template <int Count, class Make>
KALMAN_INLINE auto made_for(const Make& make) {
  return made_for(make, std::make_integer_sequence<int, Count>());
}

// term(First) + ... + term(First + Count - 1), as a tree, which keeps the chain of additions short.
template <int Count, int First = 0, class Term>
KALMAN_THROUGH KALMAN_INLINE auto sum_of(const Term& term) {
  if constexpr (Count == 1) {
    return term(First);
  } else if constexpr (Count > 16 && KALMAN_SIMD_BYTES == 0) {
    auto sum = term(0);
    repeat<Count - 1>([&](int i) KALMAN_LAMBDA { sum += term(i + 1); });
    return sum;
  } else if constexpr (Count > 16) {
    // In four sums that run side by side.
    std::decay_t<decltype(term(0))> sums[] = {term(0), term(1), term(2), term(3)};
    KALMAN_LOOP
    for (int i = 4; i + 4 <= Count; i += 4)
      repeat<4>([&](int k) KALMAN_LAMBDA { sums[k] += term(i + k); });
    repeat<Count % 4>([&](int k) KALMAN_LAMBDA { sums[k] += term(Count / 4 * 4 + k); });
    return (sums[0] + sums[1]) + (sums[2] + sums[3]);
  } else {
    return sum_of<Count / 2, First>(term) + sum_of<Count - Count / 2, First + Count / 2>(term);
  }
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
