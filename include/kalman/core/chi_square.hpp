// The chi-square distribution, which the NIS and NEES of a well-tuned filter follow.
#pragma once

#include <kalman/core/numbers.hpp>

namespace kalman {
namespace detail {

// The chance that a chi-square variable exceeds x. For whole degrees of freedom it is a finite sum:
// with h = x/2, exp(-h) h^a / Gamma(a + 1) over a = dof/2 - 1, dof/2 - 2, ... >= 0, and for odd dof
// erfc(sqrt h) besides. exp(-h) goes in as two halves, which keeps every term in range.
template <class T>
T chi_square_tail(T x, int dof) {
  const T h = x / 2;
  const T half = std::exp(-h / 2);
  const bool odd = dof % 2 != 0;
  T term = odd ? 2 * half * std::sqrt(h / pi<T>) : half;
  T sum = 0;
  for (int twice_a = odd ? 1 : 0; twice_a < dof - 1; twice_a += 2) {
    sum += term;
    term *= x / static_cast<T>(twice_a + 2);
  }
  return sum * half + (odd ? std::erfc(std::sqrt(h)) : T(0));
}

// Where a falling function crosses `level` between `low` and `high`.
template <class T, class Function>
T bisect(const Function& falling, T level, T low, T high) {
  for (int i = 0; i < 200 && high - low > epsilon<T> * magnitude(high); ++i) {
    const T middle = (low + high) / 2;
    (falling(middle) > level ? low : high) = middle;
  }
  return (low + high) / 2;
}

// The x that a chi-square variable exceeds with chance `tail`.
template <class T>
T chi_square_beyond(T tail, int dof) {
  auto high = static_cast<T>(dof);
  while (chi_square_tail(high, dof) > tail) high *= 2;
  return bisect([dof](T x) { return chi_square_tail(x, dof); }, tail, T(0), high);
}

}  // namespace detail

/// The value that a chi-square variable with `dof` degrees of freedom stays below with the given
/// probability. NaN unless 0 < probability < 1 and dof >= 1.
inline double chi_square_quantile(double probability, std::int64_t dof) {
  if (!(probability > 0 && probability < 1) || dof < 1) return detail::not_a_number<double>;
  if (dof <= 1500) return detail::chi_square_beyond(1 - probability, static_cast<int>(dof));
  // Beyond the range of the sum, the cube root of chi-square is as good as normal
  // (Wilson-Hilferty).
  const auto normal_tail = [](double z) { return std::erfc(z / std::sqrt(2.0)) / 2; };
  const double z = detail::bisect(normal_tail, 1 - probability, -10.0, 10.0);
  const double variance = 2 / (9 * static_cast<double>(dof));
  return static_cast<double>(dof) * std::pow(1 - variance + z * std::sqrt(variance), 3);
}

}  // namespace kalman
