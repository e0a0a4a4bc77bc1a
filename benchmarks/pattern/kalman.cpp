// Constant acceleration on four axes, given as plain matrices, with and without their patterns.

#include "harness/ours.hpp"

namespace bench {
namespace {

constexpr char F_shape[] =
    "1... x... x...;"
    ".1.. .x.. .x..;"
    "..1. ..x. ..x.;"
    "...1 ...x ...x;"
    ".... 1... x...;"
    ".... .1.. .x..;"
    ".... ..1. ..x.;"
    ".... ...1 ...x;"
    ".... .... 1...;"
    ".... .... .1..;"
    ".... .... ..1.;"
    ".... .... ...1;";

constexpr char H_shape[] =
    "1... .... ....;"
    ".1.. .... ....;"
    "..1. .... ....;"
    "...1 .... ....;";

template <class T, int N, int M>
struct PatternModels {
  using Plain = DenseModels<T, N, M>;
  decltype(std::declval<Plain>().process.template with_pattern<F_shape>()) process;
  decltype(std::declval<Plain>().sensor.template with_pattern<H_shape>()) sensor;

  explicit PatternModels(const Problem& p)
      : process(Plain(p).process.template with_pattern<F_shape>()),
        sensor(Plain(p).sensor.template with_pattern<H_shape>()) {}
};

[[maybe_unused]] const bool cases = [] {
  add_loop<12, 4, Half::both, Ours<double, 12, 4, kalman::Standard>>("pattern", "kalman",
                                                                     kinematic_problem);
  add_loop<12, 4, Half::both, Ours<double, 12, 4, kalman::Standard, PatternModels>>(
      "pattern", "kalman_pattern", kinematic_problem);
  return true;
}();

}  // namespace
}  // namespace bench
