// The baselines of the dense cases.

#include "harness/by_hand.hpp"

namespace bench {
namespace {

template <int N, int M, bool joseph>
void add_baselines(const std::string& name) {
  add_by_hand<double, N, M, joseph>("dense", name, dense_problem);
  add_by_hand<double, N, M, joseph>("precise", name, precise_problem);
  add_by_hand<double, N, M, joseph, Half::predict>("predict", name, dense_problem);
  add_by_hand<double, N, M, joseph, Half::update>("update", name, dense_problem);
}

[[maybe_unused]] const bool main_sizes = for_main_sizes([](auto size) {
  add_baselines<size.n, size.m, false>("eigen");
  add_baselines<size.n, size.m, true>("eigen_joseph");
});

}  // namespace
}  // namespace bench
