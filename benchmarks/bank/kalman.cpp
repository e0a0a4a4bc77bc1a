// The bank: 1024 filters against a loop of Eigen, and ever more against copying their memory.

#include <cstring>

#include "bank/ours.hpp"
#include "harness/many.hpp"

namespace bench {
namespace {

// Copies as many bytes as the states and packed triangles take.
class Copy : public Contender {
 public:
  Copy(const Problem& problem, int filters)
      : from_(static_cast<std::size_t>(filters * (problem.F.rows() * (problem.F.rows() + 3) / 2)),
              1.0),
        to_(from_),
        filters_(filters) {}

  void run(int steps) override {
    for (int k = 0; k < steps; ++k) {
      std::memcpy(to_.data(), from_.data(), from_.size() * sizeof(double));
      touch(to_.data());
    }
  }

  double filters() const override { return filters_; }

 private:
  std::vector<double> from_, to_;
  int filters_;
};

[[maybe_unused]] const bool sizes = for_sizes<Size<4, 2>, Size<6, 3>>([](auto size) {
  constexpr int n = size.n;
  constexpr int m = size.m;
  add_many<n, m, Bank<double, n, m, kalman::Standard>>("bank", "kalman");
  add_many<n, m, Bank<double, n, m, kalman::Joseph>>("bank", "kalman_joseph");
  add_many<n, m, Bank<float, n, m, kalman::Standard>>("bank", "kalman_float");
});

[[maybe_unused]] const bool counts = [] {
  for (int power = 3, filters = 1000; power <= 7; ++power, filters *= 10) {
    const std::string kind = "bank_1e" + std::to_string(power);
    add_many<4, 2, Bank<double, 4, 2, kalman::Standard>>(kind, "kalman", filters);
    add_many<4, 2, Copy>(kind, "copy", filters);
#ifdef _OPENMP
    if (power == 5 || power == 6)
      add_many<4, 2, Bank<double, 4, 2, kalman::Standard, 2>>(kind, "kalman_two_threads", filters);
#endif
  }
  return true;
}();

}  // namespace
}  // namespace bench
