// The core's peak rate: independent multiply-adds on full vectors of doubles. The time is that of a
// thousand scalar multiply-adds.

#include <kalman/kernels/lanes.hpp>

#include "harness/harness.hpp"

namespace bench {
namespace {

class Peak : public Contender {
 public:
  void run(int steps) override {
    using kalman::detail::repeat;
    touch(this);
    Vector sums[chains];
    repeat<chains>([&](int i) { sums[i] = sums_[i]; });
    const Vector factor = factor_;
    for (int k = 0; k < steps * 1000 / (chains * width); ++k) {
      repeat<chains>([&](int i) { sums[i] = sums[i] * factor + factor; });
    }
    repeat<chains>([&](int i) { sums_[i] = sums[i]; });
  }

  int batch() const override { return 256; }

 private:
  static constexpr int width = kalman::detail::widest<double>;
  static constexpr int chains = 12;
  using Vector = kalman::detail::Pack<double, width>;
  Vector sums_[chains] = {};
  Vector factor_ = kalman::detail::spread<Vector>(0.5);
};

[[maybe_unused]] const bool peak =
    (add("peak", 1000, 1, "multiply_add", {[] { return std::make_unique<Peak>(); }}), true);

}  // namespace
}  // namespace bench
