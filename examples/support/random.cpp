#include "support/random.hpp"

#include <cmath>

namespace support {
namespace {

/// ln x from operations that IEEE 754 rounds one way only; std::log differs between libraries in
/// its last bit.
double portable_log(double x) {
  int exponent = 0;
  double m = std::frexp(x, &exponent);
  if (m < 0.7) {
    m *= 2;
    --exponent;
  }
  // ln m = 2 (s + s^3/3 + s^5/5 + ...), with |s| < 0.18
  const double s = (m - 1) / (m + 1);
  double series = 0;
  for (int k = 23; k > 0; k -= 2) series = series * (s * s) + 1.0 / k;
  return 2 * s * series + exponent * 0.6931471805599453;
}

}  // namespace

double Random::uniform(double low, double high) {
  return low + (high - low) * (static_cast<double>(engine_() >> 11) * 0x1p-53);
}

// Marsaglia's polar method.
double Random::normal(double sd) {
  for (;;) {
    const double u = uniform(-1, 1);
    const double v = uniform(-1, 1);
    const double s = u * u + v * v;
    if (s > 0 && s < 1) return sd * (u * std::sqrt(-2 * portable_log(s) / s));
  }
}

}  // namespace support
