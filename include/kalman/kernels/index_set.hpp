// A set of row or column numbers, as bits.
#pragma once

#include <kalman/core/numbers.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

KALMAN_INLINE int lowest_bit(std::uint64_t bits) {
#if defined(__GNUC__)
  return __builtin_ctzll(bits);
#else
  int place = 0;
  while ((bits >> place & 1U) == 0) ++place;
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
  static constexpr int word_count = greater((Size + 63) / 64, 1);
  std::uint64_t words[std::size_t{word_count}];

  // The numbers below `end`.
  static constexpr IndexSet below(int end) {
    IndexSet set{};
    for (int w = 0; w < word_count && 64 * w < end; ++w)
      set.words[w] = end - 64 * w >= 64 ? ~std::uint64_t{0} : (std::uint64_t{1} << end % 64) - 1;
    return set;
  }

  // Adds `first + l` for each set bit l. They must all lie in one word, as those of a pack do.
  constexpr void add(int first, std::uint64_t bits = 1) {
    words[word(first)] |= bits << bit(first);
  }

  // Whether any of the `count` numbers from `first` on is there; they too lie in one word.
  constexpr bool has(int first, int count = 1) const {
    return (words[word(first)] >> bit(first) & ((std::uint64_t{1} << count) - 1)) != 0;
  }

  constexpr bool empty() const {
    std::uint64_t any = 0;
    for (const std::uint64_t bits : words) any |= bits;
    return any == 0;
  }

  constexpr bool is_only(int i) const {
    IndexSet only{};
    only.add(i);
    bool same = true;
    for (int w = 0; w < word_count; ++w) same &= words[w] == only.words[w];
    return same;
  }

  constexpr int size() const {
    int count = 0;
    for (const std::uint64_t bits : words) count += bit_count(bits);
    return count;
  }

  constexpr IndexSet operator|(IndexSet other) const {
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
      const int from = First / 64 + w;
      std::uint64_t bits = words[from] >> First % 64;
      if (First % 64 != 0 && from + 1 < word_count)
        bits |= words[from + 1] << (64 - First % 64) % 64;
      out.words[w] &= bits;
    }
    return out;
  }

  // Calls body(i) for each number, in rising order.
  template <class Body>
  KALMAN_INLINE void each(const Body& body) const {
    KALMAN_LOOP
    for (int w = 0; w < word_count; ++w) {
      for (std::uint64_t bits = words[w]; bits != 0; bits &= bits - 1)
        body(64 * w + lowest_bit(bits));
    }
  }

 private:
  static constexpr unsigned word(int i) {
    return word_count > 1 ? static_cast<unsigned>(i) / 64 : 0;
  }
  static constexpr unsigned bit(int i) { return static_cast<unsigned>(i) % 64; }
};

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
