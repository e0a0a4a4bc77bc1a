// The little that these programs need of a test framework. It works without exceptions and under
// -ffast-math, and adds nothing to the compile time.
#pragma once

#include <cstdint>
#include <cstdio>
#include <cstring>
#include <kalman/core/types.hpp>
#include <limits>

#include "exact.hpp"

#define CHECK(...) portability::check(__VA_ARGS__, #__VA_ARGS__, __LINE__, __PRETTY_FUNCTION__)

namespace portability {

inline int checks = 0;
inline int failures = 0;

inline void check(bool passed, const char* text, int line, const char* function) {
  ++checks;
  if (passed) return;
  ++failures;
  std::printf("FAILED at line %d: %s\n  in %s\n", line, text, function);
}

/// The program's exit code.
inline int verdict() {
  std::printf("%d checks, %d failed\n", checks, failures);
  return failures == 0 && checks > 0 ? 0 : 1;
}

/// NaN, infinity and minus infinity, made from bits that the optimiser cannot see.
template <class T>
std::array<T, 3> non_finite() {
  static const volatile std::uint32_t bits[] = {0x7fc00000U, 0x7f800000U, 0xff800000U};
  std::array<T, 3> values{};
  for (std::size_t i = 0; i < values.size(); ++i) {
    const std::uint32_t word = bits[i];
    float value = 0;
    std::memcpy(&value, &word, sizeof value);
    values[i] = value;
  }
  return values;
}

/// Whether two numbers are within `allowed`. As whole numbers, NaN cannot slip through.
inline bool near(double actual, double expected, double allowed) {
  const auto bits = [](double value) {
    const volatile double stored = std::fabs(value);
    const double loaded = stored;
    std::uint64_t word = 0;
    std::memcpy(&word, &loaded, sizeof word);
    return word;
  };
  return bits(actual - expected) <= bits(allowed);
}

/// Rounding in the sums of a step: 64 units, relative to the largest number in the answer.
template <class T>
inline constexpr double tolerance = 64 * double{std::numeric_limits<T>::epsilon()};

template <class T>
bool matches(const T* actual, const Table& expected) {
  double largest = 0;
  for (int j = 0; j < expected.cols(); ++j) {
    for (int i = 0; i < expected.rows(); ++i)
      largest = std::fmax(largest, std::fabs(expected(i, j)));
  }
  for (int j = 0; j < expected.cols(); ++j) {
    for (int i = 0; i < expected.rows(); ++i) {
      if (!near(*actual++, expected(i, j), tolerance<T> * largest)) return false;
    }
  }
  return true;
}

template <class Filter>
bool holds(const Filter& filter, const Table& x, const Table& P) {
  return matches(filter.state().data(), x) && matches(filter.covariance().data(), P);
}

template <class Fixed>
bool same_bits(const Fixed& a, const Fixed& b) {
  const auto* const left = reinterpret_cast<const unsigned char*>(a.data());
  const auto* const right = reinterpret_cast<const unsigned char*>(b.data());
  return std::memcmp(left, right, sizeof(*a.data()) * Fixed::SizeAtCompileTime) == 0;
}

/// A Problem's inputs in the types that a filter takes.
template <class T, int N, int M>
struct Inputs {
  using State = kalman::Vector<T, N>;
  using Square = kalman::Matrix<T, N>;
  using Reading = kalman::Vector<T, M>;
  using Observation = kalman::Matrix<T, M, N>;

  Problem exact{N, M};
  State x0 = exact.x0.as<State>();
  State b = exact.b.as<State>();
  Square P0 = exact.P0.as<Square>();
  Square F = exact.F.as<Square>();
  Square Q = exact.Q.as<Square>();
  Observation H = exact.H.as<Observation>();
  kalman::Matrix<T, M> R = exact.R.as<kalman::Matrix<T, M>>();
  Reading z = exact.z.as<Reading>();
};

}  // namespace portability
