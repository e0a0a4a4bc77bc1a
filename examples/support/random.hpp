// Random draws that a seed fixes with any compiler and standard library. The standard specifies
// std::mt19937_64 but not its distributions, so those are written here.
//
//   support::Random random(seed);
//   const double range = truth + random.normal(0.5);
//   const Vector3 fix = position + random.normal_vector<Vector3>(3.0);
//
// Pitfall: compilers evaluate f(random.normal(), random.normal()) in different orders. Draw once
// per statement, or use normal_vector().
#pragma once

#include <cstdint>
#include <random>

namespace support {

class Random {
 public:
  explicit Random(std::uint64_t seed) : engine_(seed) {}

  /// Uniform from `low` up to `high`.
  double uniform(double low = 0, double high = 1);

  /// True with this probability.
  bool chance(double probability) { return uniform() < probability; }

  /// Normal, with mean 0.
  double normal(double sd = 1);

  /// A fixed-size vector of independent normal draws, with one sd for all components.
  template <typename Vector>
  Vector normal_vector(double sd = 1) {
    Vector draws{};
    for (auto& draw : draws) draw = normal(sd);
    return draws;
  }

  /// The same, with an sd for each component.
  template <typename Vector>
  Vector normal_vector(Vector sd) {
    for (auto& component : sd) component = normal(component);
    return sd;
  }

 private:
  std::mt19937_64 engine_;
};

}  // namespace support
