// The Standard and Joseph forms at the sizes between and beyond the main ones.

#include "harness/ours.hpp"

namespace bench {
namespace {

[[maybe_unused]] const bool other_sizes = for_other_sizes([](auto size) {
  constexpr int n = size.n;
  constexpr int m = size.m;
  add_loop<n, m, Half::both, Ours<double, n, m, kalman::Standard>>("dense", "kalman",
                                                                   dense_problem);
  add_loop<n, m, Half::both, Ours<double, n, m, kalman::Joseph>>("dense", "kalman_joseph",
                                                                 dense_problem);
});

[[maybe_unused]] const bool update_alone = [] {
  add_loop<5, 2, Half::update, Ours<double, 5, 2, kalman::Standard>>("update", "kalman",
                                                                     dense_problem);
  return true;
}();

}  // namespace
}  // namespace bench
