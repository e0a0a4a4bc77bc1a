// SIMD vectors, from the compiler's vector types.
//
// A single filter runs a vector down a column of a matrix. The bank runs it across filters, and
// there the vector is the matrix's element. Either way a width of 1 is the plain scalar.
#pragma once

#include <kalman/kernels/hints.hpp>
#include <kalman/kernels/loops.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

template <class T, int Width>
struct PackOf {
#if KALMAN_SIMD_BYTES
  using type __attribute__((vector_size(Width * sizeof(T)))) = T;
  // NOLINTNEXTLINE(modernize-use-using): Clang lowers an alignment only in a typedef.
  typedef T unaligned __attribute__((vector_size(Width * sizeof(T)), aligned(alignof(T))));
#endif
};
template <class T>
struct PackOf<T, 1> {
  using type = T;
  using unaligned = T;
};
template <class T, int Width>
using Pack = typename PackOf<T, Width>::type;

// The pack at any address. A vector type may alias its elements.
template <int Width, class T>
KALMAN_INLINE Pack<T, Width> load_pack(const T* from) {
  return *reinterpret_cast<const typename PackOf<T, Width>::unaligned*>(from);
}
template <int Width, class T>
KALMAN_INLINE void put_pack(T* to, const Pack<T, Width>& value) {
  *reinterpret_cast<typename PackOf<T, Width>::unaligned*>(to) = value;
}

// Without vectors, as on a microcontroller or with MSVC, some kernels give way to others that do
// less arithmetic at the price of more bookkeeping. That is the scalar path.
inline constexpr bool has_vectors = KALMAN_SIMD_BYTES > 0;

// How many of T fill a register. 1 if T is a vector already.
template <class T>
inline constexpr int widest =
    std::is_floating_point_v<T>&& KALMAN_SIMD_BYTES > 0 ? KALMAN_SIMD_BYTES / int{sizeof(T)} : 1;

// The narrowest register that holds a column of `rows`, or else the widest allowed.
template <class T>
constexpr int width_for(int rows, int limit) {
  if (rows <= 1 || limit == 1) return 1;
  int width = 16 / int{sizeof(T)};
  while (width < rows && width < limit) width *= 2;
  return width;
}

template <class V>
KALMAN_INLINE auto lane(const V& v, [[maybe_unused]] int i) {
  if constexpr (std::is_arithmetic_v<V>) {
    return v;
  } else {
    return v[i];
  }
}

template <class V>
using LaneOf = decltype(lane(std::declval<V>(), 0));

template <class V>
inline constexpr int lanes_in = int{sizeof(V)} / int{sizeof(LaneOf<V>)};

// The lanes of a vector in memory, as an array.
template <class V>
KALMAN_INLINE auto* numbers_in(V& v) {
  using Number = LaneOf<std::remove_const_t<V>>;
  return reinterpret_cast<std::conditional_t<std::is_const_v<V>, const Number, Number>*>(&v);
}

template <class V>
KALMAN_INLINE void set_lane(V& v, [[maybe_unused]] int i, LaneOf<V> value) {
  if constexpr (std::is_arithmetic_v<V>) {
    v = value;
  } else {
    v[i] = value;
  }
}

// A number in every lane of V. A V stays as it is.
template <class V, class Given>
KALMAN_INLINE V spread(const Given& given) {
  if constexpr (std::is_same_v<V, Given>) {
    return given;
  } else {
    return static_cast<LaneOf<V>>(given) - V{};
  }
}

// The start of a sum. Adding to -0 changes no number, so the compiler drops the addition.
template <class V>
KALMAN_INLINE V empty_sum() {
  return -V{};
}

template <class V, class Make, int... I>
KALMAN_THROUGH KALMAN_INLINE V make_lanes(const Make& make, std::integer_sequence<int, I...>) {
  return V{make(I)...};
}
// The vector {make(0), make(1), ...}.
template <class V, class Make>
KALMAN_INLINE V make_lanes(const Make& make) {
  return make_lanes<V>(make, std::make_integer_sequence<int, lanes_in<V>>());
}

// A comparison gives a bool for scalars, and for vectors a mask with all bits of a lane alike.
template <class V>
using Mask = decltype(std::declval<V>() < std::declval<V>());

// One bit per lane that is set.
template <class M>
KALMAN_INLINE unsigned set_lanes(const M& mask) {
  [[maybe_unused]] constexpr bool doubles = sizeof(LaneOf<M>) == 8;
#if KALMAN_SIMD_BYTES && defined(__SSE2__)
  if constexpr (sizeof(M) == 16 && doubles) {
    return static_cast<unsigned>(__builtin_ia32_movmskpd(reinterpret_cast<Pack<double, 2>>(mask)));
  } else if constexpr (sizeof(M) == 16) {
    return static_cast<unsigned>(__builtin_ia32_movmskps(reinterpret_cast<Pack<float, 4>>(mask)));
  }
#endif
#if KALMAN_SIMD_BYTES && defined(__AVX__)
  if constexpr (sizeof(M) == 32 && doubles) {
    return static_cast<unsigned>(
        __builtin_ia32_movmskpd256(reinterpret_cast<Pack<double, 4>>(mask)));
  } else if constexpr (sizeof(M) == 32) {
    return static_cast<unsigned>(
        __builtin_ia32_movmskps256(reinterpret_cast<Pack<float, 8>>(mask)));
  }
#endif
#if KALMAN_SIMD_BYTES && defined(__AVX512F__)
  constexpr int not_equal = 4;
  if constexpr (sizeof(M) == 64 && doubles) {
    using Longs = Pack<long long, 8>;
    return __builtin_ia32_cmpq512_mask(reinterpret_cast<Longs>(mask), Longs{}, not_equal, 0xff);
  } else if constexpr (sizeof(M) == 64) {
    using Ints = Pack<int, 16>;
    return __builtin_ia32_cmpd512_mask(reinterpret_cast<Ints>(mask), Ints{}, not_equal, 0xffff);
  }
#endif
  unsigned bits = 0;
  repeat<lanes_in<M>>([&](int i) KALMAN_LAMBDA { bits |= unsigned{lane(mask, i) != 0} << i; });
  return bits;
}

enum class Relation { equal = 0, less = 1, at_most = 2, unequal = 4 };  // as AVX-512 numbers them

// set_lanes(a == b) and the like. AVX-512 compares straight into bits.
template <Relation relation, class V>
KALMAN_INLINE unsigned lanes_where(const V& a, const V& b) {
#if KALMAN_SIMD_BYTES && defined(__AVX512F__)
  constexpr int no_rounding = 4;
  if constexpr (std::is_same_v<V, Pack<double, 8>>) {
    return __builtin_ia32_cmppd512_mask(a, b, int(relation), 0xff, no_rounding);
  } else if constexpr (std::is_same_v<V, Pack<float, 16>>) {
    return __builtin_ia32_cmpps512_mask(a, b, int(relation), 0xffff, no_rounding);
  }
#endif
  if constexpr (relation == Relation::equal) return set_lanes(a == b);
  if constexpr (relation == Relation::less) return set_lanes(a < b);
  if constexpr (relation == Relation::at_most) return set_lanes(a <= b);
  if constexpr (relation == Relation::unequal) return set_lanes(a != b);
}

// The mask of these lanes.
template <class T>
KALMAN_INLINE Mask<Pack<T, widest<T>>> mask_of(unsigned lanes) {
  using Integers = Pack<Bits<T>, widest<T>>;
  const auto bits = make_lanes<Integers>([](int i) KALMAN_LAMBDA { return Bits<T>{1} << i; });
  return (bits & lanes) == bits;
}

// v in these lanes, and zero in the others.
template <class V>
KALMAN_INLINE V only_in(unsigned lanes, const V& v) {
#if KALMAN_SIMD_BYTES && defined(__AVX512F__) && !defined(__clang__)
  if constexpr (sizeof(LaneOf<V>) == 8) {
    return __builtin_ia32_movapd512_mask(v, V{}, static_cast<unsigned char>(lanes));
  } else {
    return __builtin_ia32_movaps512_mask(v, V{}, static_cast<unsigned short>(lanes));
  }
#else
  return mask_of<LaneOf<V>>(lanes) ? v : V{};
#endif
}

// The lanes in which any of test(0) ... test(Count - 1) holds.
template <int Count, class Test>
KALMAN_INLINE unsigned any_of(const Test& test) {
  auto any = test(0);
  repeat<Count - 1>([&](int i) KALMAN_LAMBDA { any |= test(i + 1); });
  return set_lanes(any);
}

template <class V>
inline constexpr unsigned all_lanes = (1U << lanes_in<V>)-1;

// The bits of each lane, of which the optimiser may assume nothing.
template <class V>
KALMAN_INLINE auto bits_in(const V& v) {
  const auto bits = reinterpret_cast<Pack<Bits<LaneOf<V>>, lanes_in<V>>>(v);
#if KALMAN_SIMD_BYTES && defined(__SSE2__)
  return in_register(bits);
#else
  return opaque(bits);
#endif
}

// One bit per lane that is not zero. NaN is not zero.
template <class V>
KALMAN_INLINE unsigned nonzero_lanes(const V& v) {
  if constexpr (nan_spreads) {
    return lanes_where<Relation::unequal>(v, V{});
  } else if constexpr (std::is_arithmetic_v<V>) {
    return (bits_of(v) << 1U) != 0;
  } else {
    return set_lanes((bits_in(v) << 1U) != 0);
  }
}

// One bit per lane that is neither NaN nor infinite.
template <class V>
KALMAN_INLINE unsigned finite_lanes(const V& v) {
  if constexpr (nan_spreads) {
    return lanes_where<Relation::equal>(v * 0, V{});
  } else if constexpr (std::is_arithmetic_v<V>) {
    return is_finite(v);
  } else {
    using Scalar = LaneOf<V>;
    const auto bits = bits_in(v);
    // An exponent of all ones, plus one, carries into the sign.
    const auto carried =
        (bits & exponent_bits<Scalar>)+(exponent_bits<Scalar> & -exponent_bits<Scalar>);
    return set_lanes(reinterpret_cast<Mask<V>>(carried) >= 0);
  }
}

template <class V>
KALMAN_INLINE bool all_lanes_finite(const V& v) {
  return finite_lanes(v) == all_lanes<V>;
}

// The bits of either: zero only where both are.
template <class V>
KALMAN_INLINE V bit_or(const V& a, const V& b) {
  if constexpr (std::is_arithmetic_v<V>) {
    const Bits<V> bits = bits_of(a) | bits_of(b);
    V out;
    std::memcpy(&out, &bits, sizeof out);
    return out;
  } else {
    return reinterpret_cast<V>(reinterpret_cast<Mask<V>>(a) | reinterpret_cast<Mask<V>>(b));
  }
}

// The lanes in which any of entry(0) ... entry(Count - 1) is negative, given that none is NaN.
template <int Count, class Entry>
KALMAN_INLINE unsigned negative_lanes(const Entry& entry) {
  auto least = entry(0);
  repeat<Count - 1>([&](int i) KALMAN_LAMBDA {
    const auto next = entry(i + 1);
    least = next < least ? next : least;
  });
  return lanes_where<Relation::less>(least, decltype(least){});
}

#if KALMAN_SIMD_BYTES
template <int Step, int Shift, class V, int... I>
KALMAN_INLINE V interleave(const V& a, const V& b, std::integer_sequence<int, I...>) {
  constexpr int width = sizeof...(I);
#if defined(__clang__)
  return __builtin_shufflevector(a, b, ((I & Step) != 0 ? width + I - Step : I) + Shift...);
#else
  return __builtin_shuffle(a, b, Mask<V>{((I & Step) != 0 ? width + I - Step : I) + Shift...});
#endif
}

// Transposes a square tile in registers, by swapping ever larger off-diagonal blocks.
template <int Step = 1, class V>
KALMAN_INLINE void transpose_tile(V* tile) {
  if constexpr (Step < lanes_in<V>) {
    repeat<lanes_in<V>>([&](int i) KALMAN_LAMBDA {
      if ((i & Step) != 0) return;
      const V a = tile[i];
      const V b = tile[i + Step];
      tile[i] = interleave<Step, 0>(a, b, std::make_integer_sequence<int, lanes_in<V>>());
      tile[i + Step] = interleave<Step, Step>(a, b, std::make_integer_sequence<int, lanes_in<V>>());
    });
    transpose_tile<2 * Step>(tile);
  }
}
#else
template <class V>
void transpose_tile(V*) {}
#endif

// Of a pack that starts at `row`, takes the rows from `first` on from `lower`, the rest from
// `upper`.
template <int Width, class V>
KALMAN_INLINE V from_row(int first, int row, const V& lower, const V& upper) {
  if constexpr (Width == 1) {
    return row >= first ? lower : upper;
  } else {
    const V index = make_lanes<V>([](int i) KALMAN_LAMBDA { return static_cast<LaneOf<V>>(i); });
    return index >= static_cast<LaneOf<V>>(first - row) ? lower : upper;
  }
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
