// Included ahead of every benchmark. GCC's AVX-512 intrinsics leave a vector undefined on purpose,
// and GCC 12 warns of it wherever Eigen inlines one. The warnings are off for those headers alone.
#pragma once

#if defined(__AVX512F__) && !defined(__clang__) && __GNUC__ == 12
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wuninitialized"
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#include <immintrin.h>
#pragma GCC diagnostic pop
#endif
