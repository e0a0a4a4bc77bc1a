// The SquareRoot form on dense matrices.

#include "harness/ours.hpp"

namespace bench {
namespace {

const auto add_size = [](auto size) {
  add_loop<size.n, size.m, Half::both, Ours<double, size.n, size.m, kalman::SquareRoot>>(
      "dense", "kalman_square_root", dense_problem);
};

[[maybe_unused]] const bool sizes = for_main_sizes(add_size) && for_other_sizes(add_size);

}  // namespace
}  // namespace bench
