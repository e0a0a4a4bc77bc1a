// The baselines of the structured and bank cases: dense Eigen, and a loop of it.

#include "bank/eigen_loop.hpp"
#include "harness/by_hand.hpp"
#include "harness/many.hpp"

namespace bench {
namespace {

template <class T, int N, int M>
void add_baselines(const std::string& name) {
  add_by_hand<T, N, M>("structured", name, kinematic_problem);
  if constexpr (N <= 6) {
    add_many<N, M, EigenLoop<ByHand<T, N, M, Products::plain>>,
             EigenLoop<ByHand<T, N, M, Products::lazy>>>("bank", name);
  }
}

[[maybe_unused]] const bool sizes = for_kinematic_sizes([](auto size) {
  add_baselines<double, size.n, size.m>("eigen");
  add_baselines<float, size.n, size.m>("eigen_float");
});

}  // namespace
}  // namespace bench
