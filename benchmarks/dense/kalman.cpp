// The Standard and Joseph forms on dense matrices.

#include "harness/ours.hpp"

namespace bench {
namespace {

[[maybe_unused]] const bool main_sizes = for_main_sizes([](auto size) {
  add_halves<size.n, size.m, Ours<double, size.n, size.m, kalman::Standard>>("kalman");
  add_halves<size.n, size.m, Ours<double, size.n, size.m, kalman::Joseph>>("kalman_joseph");
  add_loop<size.n, size.m, Half::both, Ours<double, size.n, size.m, kalman::Joseph>>(
      "precise", "kalman_joseph", precise_problem);
});

}  // namespace
}  // namespace bench
