// Compiler switches. Users may define these, the same way in every translation unit:
//
//   KALMAN_NO_SIMD    plain scalar arithmetic, as on compilers without vector types
//   KALMAN_NO_UNROLL  no forced inlining or unrolling: short compiles in place of speed, as at -O0
#pragma once

#if defined(__GNUC__) && defined(__OPTIMIZE__) && !defined(KALMAN_NO_UNROLL)
#define KALMAN_INLINE __attribute__((always_inline)) inline
#define KALMAN_LAMBDA __attribute__((always_inline))
#if defined(__clang__)
#define KALMAN_FLATTEN __attribute__((flatten))
// Clang flattens only one call deep, so each function on the way must pass it on.
#define KALMAN_THROUGH __attribute__((always_inline, flatten))
#define KALMAN_UNROLL _Pragma("unroll")
#else
#define KALMAN_FLATTEN __attribute__((flatten, noclone))  // a clone would not be flattened
#define KALMAN_THROUGH
#define KALMAN_UNROLL _Pragma("GCC unroll 128")
#endif
#else
#define KALMAN_INLINE inline
#define KALMAN_THROUGH
#define KALMAN_LAMBDA
#define KALMAN_FLATTEN
#define KALMAN_UNROLL
#endif

#if defined(__GNUC__)
#define KALMAN_LOOP _Pragma("GCC unroll 1")
// These two keep large code, and rare code, out of an inlined step.
#define KALMAN_NOINLINE __attribute__((noinline))
#define KALMAN_COLD __attribute__((noinline, cold))
#define KALMAN_MAY_ALIAS __attribute__((may_alias))
#define KALMAN_RARELY(condition) __builtin_expect(static_cast<bool>(condition), false)
#else
#define KALMAN_LOOP
#define KALMAN_NOINLINE
#define KALMAN_COLD
#define KALMAN_MAY_ALIAS
#define KALMAN_RARELY(condition) static_cast<bool>(condition)
#endif

#if defined(KALMAN_NO_SIMD) || !defined(__GNUC__)
#define KALMAN_SIMD_BYTES 0
#elif defined(__AVX512F__)
#define KALMAN_SIMD_BYTES 64
#elif defined(__AVX__)
#define KALMAN_SIMD_BYTES 32
#elif defined(__SSE2__) || defined(__aarch64__)
#define KALMAN_SIMD_BYTES 16
#else
#define KALMAN_SIMD_BYTES 0
#endif

// Whether the compiler may have been told that there is no NaN. Clang has flags for that which
// leave no trace in a macro.
#if defined(__clang__) || defined(_M_FP_FAST) || \
    (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__)
#define KALMAN_NAN_SPREADS 0
#else
#define KALMAN_NAN_SPREADS 1
#endif

// Layout and checks depend on the two settings above. So all that has them lives in an inline
// namespace named after both, and units with different flags share no symbol. Plain values, such
// as a Status, an option or a Rotation, are in `kalman` itself and may pass between such units.
#define KALMAN_JOIN(bytes, nan) simd##bytes##_nan##nan
#define KALMAN_NAME_FOR(bytes, nan) KALMAN_JOIN(bytes, nan)
#define KALMAN_NAMESPACE kalman::KALMAN_NAME_FOR(KALMAN_SIMD_BYTES, KALMAN_NAN_SPREADS)

/// @cond INTERNAL
namespace kalman {
inline namespace KALMAN_NAME_FOR(KALMAN_SIMD_BYTES, KALMAN_NAN_SPREADS) {}
}  // namespace kalman
/// @endcond
