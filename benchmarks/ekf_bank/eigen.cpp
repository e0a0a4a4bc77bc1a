// Many targets, by a loop of the extended filter written in Eigen.

#include "bank/eigen_loop.hpp"
#include "ekf/by_hand.hpp"
#include "harness/many.hpp"

namespace bench {
namespace {

[[maybe_unused]] const bool cases = [] {
  add_many<6, 3, EigenLoop<HandTracker<Products::plain>>, EigenLoop<HandTracker<Products::lazy>>>(
      "ekf_bank", "eigen", bank_filters, tracking_problem);
  return true;
}();

}  // namespace
}  // namespace bench
