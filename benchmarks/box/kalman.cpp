// One box, with its models built at each step.

#include "box/ours.hpp"

namespace bench {
namespace {

[[maybe_unused]] const bool cases = [] {
  add_loop<8, 4, Half::both, OurBox<double, kalman::Joseph>>("box", "kalman_joseph", box_problem);
  return true;
}();

}  // namespace
}  // namespace bench
