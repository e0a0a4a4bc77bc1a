// The chi-square distribution, which the NIS and NEES of a well-tuned filter follow.
#pragma once

#include <kalman/core/numbers.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// The chance that a chi-square variable exceeds x. For whole degrees of freedom it is a finite sum:
// with h = x/2, exp(-h) h^a / Gamma(a + 1) over a = dof/2 - 1, dof/2 - 2, ... >= 0, and for odd dof
// erfc(sqrt h) besides. The terms are summed in units of exp(log_unit), which keeps them in range.
template <class T>
T chi_square_tail(T x, int dof) {
  const T h = x / 2;
  const bool odd = dof % 2 != 0;
  T log_unit = -h;
  T term = odd ? 2 * std::sqrt(h / pi<T>) : 1;
  T sum = 0;
  for (int twice_a = odd ? 1 : 0; twice_a < dof - 1; twice_a += 2) {
    if (term > T(0x1p30)) {
      log_unit += std::log(term);
      sum /= std::exchange(term, T(1));
    }
    sum += term;
    term *= x / static_cast<T>(twice_a + 2);
  }
  return sum * std::exp(log_unit) + (odd ? std::erfc(std::sqrt(h)) : T(0));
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

// What follows serves chi_square_quantile alone. It works on the logarithm of the smaller tail,
// which neither cancels nor underflows. Throughout, a = dof/2 and h = x/2.

// log(exp(-h) h^a / Gamma(a + 1)). std::lgamma writes to a global, so threads cannot share it.
inline double log_gamma_term(double a, double log_h) {
  if (a < 150) return a * log_h - std::exp(log_h) - std::log(std::tgamma(a + 1));
  // Stirling: log Gamma(a + 1) = a log a - a + log(2 pi a)/2 + 1/(12 a) - 1/(360 a^3) + ...
  const double v = log_h - std::log(a);
  return a * (v - std::expm1(v)) - std::log(2 * pi<double> * a) / 2 -
         (1 - 1 / (30 * a * a)) / (12 * a);
}

// For h <= a: the chance below is exp(-h) h^b / Gamma(b + 1) summed over b = a, a + 1, ...
inline double log_chance_below(double a, double log_h) {
  const double h = std::exp(log_h);
  double sum = 0;
  double term = 1;
  for (int k = 1; term > epsilon<double> * sum; ++k) {
    sum += term;
    term *= h / (a + k);
  }
  return log_gamma_term(a, log_h) + std::log(sum);
}

// For h >= a - 1: the sum of chi_square_tail, from its largest term down.
inline double log_chance_above(double a, double h) {
  double sum = 0;
  double term = a / h;
  for (int k = 1; k <= a && term > epsilon<double> * sum; ++k) {
    sum += term;
    term *= (a - k) / h;
  }
  const double odd_part = a > std::floor(a) ? std::erfc(std::sqrt(h)) : 0;
  return std::log(sum * std::exp(log_gamma_term(a, std::log(h))) + odd_part);
}

// The quantile of p <= 1/2. The chance below is less than h^a / Gamma(a + 1) < 2 h^a, and the
// median is less than dof.
inline double lower_quantile(double p, double a) {
  const auto falling = [a](double log_h) { return -log_chance_below(a, log_h); };
  return 2 * std::exp(bisect(falling, -std::log(p), (std::log(p) - 1) / a, std::log(a)));
}

// The quantile of p > 1/2. The median exceeds dof - 1, and the chance that h exceeds
// a + sqrt(2 a t) + t is less than exp(-t).
inline double upper_quantile(double p, double a) {
  const auto falling = [a](double h) { return log_chance_above(a, h); };
  const double t = -std::log(1 - p);
  return 2 * bisect(falling, -t, a - 0.5, a + std::sqrt(2 * a * t) + t);
}

// The logarithm of the chance that a standard normal variable exceeds z.
inline double log_normal_tail(double z) {
  if (z < 37) return std::log(std::erfc(z / std::sqrt(2.0)) / 2);
  // Where erfc underflows: exp(-z^2/2) / (z sqrt(2 pi)) (1 - 1/z^2 + 3/z^4 - ...)
  const double w = 1 / (z * z);
  return -z * z / 2 + std::log((1 - w + 3 * w * w) / (z * std::sqrt(2 * pi<double>)));
}

// The Cornish-Fisher series in the normal quantile z, with s = sqrt(2 dof):
// x = dof + z s + 2 (z^2 - 1)/3 + (z^3 - 7 z)/(9 s) - (6 z^4 + 14 z^2 - 32)/(405 dof)
//     + (9 z^5 + 256 z^3 - 433 z)/(4860 dof s) + ...
inline double quantile_of_many(double p, double dof) {
  const double distance = bisect(log_normal_tail, std::log(lesser(p, 1 - p)), 0.0, 40.0);
  const double z = p < 0.5 ? -distance : distance;
  const double zz = z * z;
  const double s = std::sqrt(2 * dof);
  return dof + z * s + 2 * (zz - 1) / 3 + z * (zz - 7) / (9 * s) -
         ((6 * zz + 14) * zz - 32) / (405 * dof) +
         z * ((9 * zz + 256) * zz - 433) / (4860 * dof * s);
}

}  // namespace KALMAN_NAMESPACE::detail

namespace kalman {

/// The value that a chi-square variable with `dof` degrees of freedom stays below with the given
/// probability, to 10 digits or more. NaN unless 0 < probability < 1 and dof >= 1.
inline double chi_square_quantile(double probability, std::int64_t dof) {
  if (!(probability > 0 && probability < 1) || dof < 1) return detail::not_a_number<double>;
  const auto count = static_cast<double>(dof);
  // The sums grow as sqrt(dof). From here on the series has 11 digits at any probability.
  if (dof > 1000000) return detail::quantile_of_many(probability, count);
  return probability <= 0.5 ? detail::lower_quantile(probability, count / 2)
                            : detail::upper_quantile(probability, count / 2);
}

}  // namespace kalman

#include <kalman/core/restore_macros.hpp>
