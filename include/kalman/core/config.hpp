// Compiler switches. Users may define these, the same way in every translation unit:
//
//   KALMAN_NO_SIMD    plain scalar arithmetic, as on compilers without vector types
//   KALMAN_NO_UNROLL  short compiles in place of speed, as under -Os and -O0
#pragma once

#if defined(__GNUC__) && defined(__OPTIMIZE__) && !defined(__OPTIMIZE_SIZE__) && \
    !defined(KALMAN_NO_UNROLL)
#define KALMAN_INLINE __attribute__((always_inline)) inline
#define KALMAN_LAMBDA __attribute__((always_inline))
#define KALMAN_FLATTEN __attribute__((always_inline, flatten)) inline
#if defined(__clang__)
#define KALMAN_UNROLL _Pragma("unroll")
#else
#define KALMAN_UNROLL _Pragma("GCC unroll 128")
#endif
#else
#define KALMAN_INLINE inline
#define KALMAN_LAMBDA
#define KALMAN_FLATTEN inline
#define KALMAN_UNROLL
#endif

#if defined(__GNUC__)
#define KALMAN_LOOP _Pragma("GCC unroll 1")
#define KALMAN_COLD __attribute__((noinline))
#define KALMAN_RARELY(condition) __builtin_expect(static_cast<bool>(condition), false)
#else
#define KALMAN_LOOP
#define KALMAN_COLD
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
