// The baseline of the linear pattern case: dense Eigen.

#include "harness/by_hand.hpp"

namespace bench {
namespace {

[[maybe_unused]] const bool cases =
    (add_by_hand<double, 12, 4>("pattern", "eigen", kinematic_problem), true);

}  // namespace
}  // namespace bench
