// Random draws that a seed fixes with any standard library, and how many of them a test makes.
//
// Compilers evaluate f(random.normal(), random.normal()) in different orders: draw once a
// statement.
#pragma once

#include <cmath>
#include <cstdint>
#include <cstdlib>
#include <random>

namespace test {

/// The number of trials of a random test: `quick`, times KALMAN_TRIALS if that is set.
inline int trials(int quick) {
  const char* factor = std::getenv("KALMAN_TRIALS");
  return factor != nullptr && std::atoi(factor) > 0 ? quick * std::atoi(factor) : quick;
}

class Random {
 public:
  explicit Random(std::uint64_t seed) : engine_(seed) {}

  /// Uniform from `low` up to `high`.
  double uniform(double low = 0, double high = 1) {
    return low + (high - low) * std::ldexp(static_cast<double>(engine_() >> 11U), -53);
  }

  /// A whole number from 0 to count - 1.
  int below(int count) { return static_cast<int>(uniform(0, count)); }

  /// Between two positive numbers, with each decade as likely as any other.
  double log_uniform(double low, double high) { return low * std::pow(high / low, uniform()); }

  /// True with this probability.
  bool chance(double probability) { return uniform() < probability; }

  /// Normal with mean 0, by Marsaglia's polar method.
  double normal(double sd = 1) {
    double u = 0;
    double square = 0;
    while (square == 0 || square >= 1) {
      u = uniform(-1, 1);
      const double v = uniform(-1, 1);
      square = u * u + v * v;
    }
    return sd * (u * std::sqrt(-2 * std::log(square) / square));
  }

  /// A fixed-size vector of independent normal draws, with this sd for each component.
  template <class Vector>
  Vector normal_vector(Vector sd) {
    for (auto& entry : sd) entry = normal(entry);
    return sd;
  }

  /// The same with one sd for all.
  template <class Vector>
  Vector normal_vector(double sd = 1) {
    return normal_vector<Vector>(Vector::Constant(sd));
  }

 private:
  std::mt19937_64 engine_;
};

}  // namespace test
