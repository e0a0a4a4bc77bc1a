// The baselines at the sizes between and beyond the main ones.

#include "harness/by_hand.hpp"

namespace bench {
namespace {

[[maybe_unused]] const bool other_sizes = for_other_sizes([](auto size) {
  add_by_hand<double, size.n, size.m>("dense", "eigen", dense_problem);
  add_by_hand<double, size.n, size.m, true>("dense", "eigen_joseph", dense_problem);
});

[[maybe_unused]] const bool update_alone =
    (add_by_hand<double, 5, 2, false, Half::update>("update", "eigen", dense_problem), true);

}  // namespace
}  // namespace bench
