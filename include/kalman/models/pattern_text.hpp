// A pattern written as text, for `with_pattern`: one character an entry, row after row.
//
//   static constexpr char shape[] = "1 x;"
//                                   "0 1;";
//
// `0` (or `.`) is always zero, `1` always one and `x` any value. Spaces, semicolons and line
// ends are ignored.
#pragma once

#include <kalman/kernels/pattern.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

template <int Count>
struct ParsedPattern {
  Entry entries[std::size_t{Count}] = {};
  bool valid = true;

  constexpr explicit ParsedPattern(const char* text) {
    int count = 0;
    for (; *text != '\0'; ++text) {
      const char c = *text;
      if (c == ' ' || c == ';' || c == '\n') continue;
      valid = valid && count < Count && (c == '0' || c == '.' || c == '1' || c == 'x');
      if (valid) entries[count++] = c == 'x' ? Entry::value : c == '1' ? Entry::one : Entry::zero;
    }
    valid = valid && count == Count;
  }
};

template <const char* Text, int Rows, int Cols>
struct TextPattern {
  static constexpr ParsedPattern<Rows * Cols> parsed{Text};
  static_assert(
      parsed.valid,
      "kalman: a pattern needs one 0, 1 or x for each entry of its matrix, row after row");
  static constexpr Entry at(int i, int j) { return parsed.entries[i * Cols + j]; }
};

// A pattern whose size is known only once the model meets a filter.
template <const char* Text>
struct Declared {
  template <int Rows, int Cols>
  using Sized = TextPattern<Text, Rows, Cols>;
};

struct Undeclared {
  template <int, int>
  using Sized = Dense;
};

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
