// The baselines of the dense cases.

#include "by_hand.hpp"

namespace bench {
namespace {

[[maybe_unused]] const bool main_sizes = for_main_sizes([](auto size) {
  constexpr int n = size.n;
  constexpr int m = size.m;
  add_halves<n, m, ByHand<double, n, m, Products::plain>, ByHand<double, n, m, Products::lazy>>(
      "eigen");
  add_halves<n, m, ByHand<double, n, m, Products::plain, true>,
             ByHand<double, n, m, Products::lazy, true>>("eigen_joseph");
});

}  // namespace
}  // namespace bench
