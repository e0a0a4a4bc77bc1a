// A set of row or column numbers, as bits.
#pragma once

#include <kalman/core/numbers.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// A register's worth of bits. A wider word would cost a 32-bit chip a library call to search.
using Word = std::conditional_t<sizeof(void*) >= 8, std::uint64_t, std::uint32_t>;
inline constexpr int word_bits = 8 * sizeof(Word);

KALMAN_INLINE int lowest_bit(Word bits) {
#if defined(__GNUC__)
  return word_bits == 64 ? __builtin_ctzll(bits) : __builtin_ctzl(bits);
#else
  int place = 0;
  for (int half = word_bits / 2; half > 0; half /= 2) {
    if ((bits >> place & ((Word{1} << half) - 1)) == 0) place += half;
  }
  return place;
#endif
}

constexpr int bit_count(std::uint64_t bits) {
#if defined(__GNUC__) && (defined(__POPCNT__) || defined(__aarch64__))
  return __builtin_popcountll(bits);
#else
  // Sums of two bits, then four, then eight.
  bits -= bits >> 1U & 0x5555555555555555U;
  bits = (bits & 0x3333333333333333U) + (bits >> 2U & 0x3333333333333333U);
  return static_cast<int>(((bits + (bits >> 4U)) & 0x0f0f0f0f0f0f0f0fU) * 0x0101010101010101U >>
                          56U);
#endif
}

template <int Size>
struct IndexSet {
  static constexpr int word_count = greater((Size + word_bits - 1) / word_bits, 1);
  Word words[std::size_t{word_count}];

  // The numbers below `end`.
  KALMAN_INLINE static constexpr IndexSet below(int end) {
    IndexSet set{};
    for (int w = 0; w < word_count && word_bits * w < end; ++w)
      set.words[w] = end - word_bits * w >= word_bits ? ~Word{0} : (Word{1} << end % word_bits) - 1;
    return set;
  }

  // The numbers `first + l`, for each set bit l.
  KALMAN_INLINE static IndexSet shifted(Word bits, int first) {
    IndexSet set{};
    set.add(first, bits);
    if (word(first) + 1 < word_count)
      set.words[word(first) + 1] = bits >> 1U >> (word_bits - 1 - bit(first));
    return set;
  }

  // Adds `first + l` for each set bit l. They must all lie in one word, as those of a pack do.
  KALMAN_INLINE constexpr void add(int first, Word bits = 1) {
    words[word(first)] |= bits << bit(first);
  }

  // Whether any of the `count` numbers from `first` on is there; they too lie in one word.
  KALMAN_INLINE constexpr bool has(int first, int count = 1) const {
    return (words[word(first)] >> bit(first) & ((Word{1} << count) - 1)) != 0;
  }

  KALMAN_INLINE constexpr bool empty() const {
    Word any = 0;
    for (const Word bits : words) any |= bits;
    return any == 0;
  }

  KALMAN_INLINE constexpr bool is_only(int i) const {
    IndexSet only{};
    only.add(i);
    bool same = true;
    for (int w = 0; w < word_count; ++w) same &= words[w] == only.words[w];
    return same;
  }

  constexpr int size() const {
    int count = 0;
    for (const Word bits : words) count += bit_count(bits);
    return count;
  }

  KALMAN_INLINE constexpr IndexSet operator|(IndexSet other) const {
    for (int w = 0; w < word_count; ++w) other.words[w] |= words[w];
    return other;
  }
  KALMAN_INLINE IndexSet operator&(IndexSet other) const {
    for (int w = 0; w < word_count; ++w) other.words[w] &= words[w];
    return other;
  }
  KALMAN_INLINE IndexSet without(IndexSet other) const {
    for (int w = 0; w < word_count; ++w) other.words[w] = words[w] & ~other.words[w];
    return other;
  }

  // The `Count` numbers from `First` on, counted from there.
  template <int First, int Count>
  KALMAN_INLINE IndexSet<Count> slice() const {
    IndexSet<Count> out = IndexSet<Count>::below(Count);
    for (int w = 0; w < out.word_count; ++w) {
      const int from = First / word_bits + w;
      Word bits = words[from] >> First % word_bits;
      if (First % word_bits != 0 && from + 1 < word_count)
        bits |= words[from + 1] << (word_bits - First % word_bits) % word_bits;
      out.words[w] &= bits;
    }
    return out;
  }

  // Returns the number that it removes. There must be one.
  KALMAN_INLINE int remove_lowest() {
    int w = 0;
    while (w + 1 < word_count && words[w] == 0) ++w;
    const int lowest = word_bits * w + lowest_bit(words[w]);
    words[w] &= words[w] - 1;
    return lowest;
  }

  // Calls body(i) for each number, in rising order.
  template <class Body>
  KALMAN_INLINE void each(const Body& body) const {
    KALMAN_LOOP
    for (int w = 0; w < word_count; ++w) {
      for (Word bits = words[w]; bits != 0; bits &= bits - 1)
        body(word_bits * w + lowest_bit(bits));
    }
  }

  // Calls body(i) for the first number of each pack of `Width` that holds one of them.
  template <int Width, class Body>
  KALMAN_INLINE void each_pack(const Body& body) const {
    if constexpr (Width == 1) {
      each(body);
    } else {
      KALMAN_LOOP
      for (int i = 0; i < Size; i += Width) {
        if (has(i, Width)) body(i);
      }
    }
  }

 private:
  KALMAN_INLINE static constexpr unsigned word(int i) {
    return word_count > 1 ? static_cast<unsigned>(i) / word_bits : 0;
  }
  KALMAN_INLINE static constexpr unsigned bit(int i) {
    return static_cast<unsigned>(i) % word_bits;
  }
};

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
