// What is known of a matrix at compile time: each entry is 0, 1 or any value.
// A pattern is a type with `static constexpr Entry at(int row, int col)`.
#pragma once

#include <kalman/core/types.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

enum class Entry : unsigned char { zero, one, value };

struct Dense {
  static constexpr Entry at(int, int) { return Entry::value; }
};

struct Zeros {
  static constexpr Entry at(int, int) { return Entry::zero; }
};

template <class Pattern>
struct TransposedPattern {
  static constexpr Entry at(int i, int j) { return Pattern::at(j, i); }
};

// The pattern of a matrix whose columns are cut into packs of `Width` rows, as a table.
template <class Pattern, int Rows, int Cols, int Width>
struct PackPattern {
  static constexpr int packs = (Rows + Width - 1) / Width;
  Entry entries[std::size_t{packs}][std::size_t{Cols}] = {};
  int nonzeros = 0;

  constexpr PackPattern() {
    for (int i = 0; i < Rows; ++i) {
      for (int j = 0; j < Cols; ++j) {
        const Entry entry = Pattern::at(i, j);
        if (entry == Entry::zero) continue;
        nonzeros += int{entries[i / Width][j] == Entry::zero};
        entries[i / Width][j] = Width == 1 ? entry : Entry::value;
      }
    }
  }
};

template <class Operand>
inline constexpr bool is_dense = std::is_same_v<typename Operand::Pattern, Dense>;

template <class Operand, int Width>
inline constexpr PackPattern<typename Operand::Pattern, Operand::rows, Operand::cols, Width>
    pack_pattern{};

// What is known of the pack of `Width` rows that starts at (i, j).
template <class Operand, int Width = 1>
constexpr Entry entry_of([[maybe_unused]] int i, [[maybe_unused]] int j) {
  if constexpr (is_dense<Operand>) {
    return Entry::value;
  } else if constexpr (std::is_same_v<typename Operand::Pattern, Zeros>) {
    return Entry::zero;
  } else {
    return pack_pattern<Operand, Width>.entries[i / Width][j];
  }
}

// The share of an operand's packs that are not known to be zero, in percent.
template <class Operand, int Width = 1>
constexpr int fill_of() {
  if constexpr (is_dense<Operand>) {
    return 100;
  } else {
    constexpr int all = (Operand::rows + Width - 1) / Width * Operand::cols;
    return 100 * pack_pattern<Operand, Width>.nonzeros / all;
  }
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
