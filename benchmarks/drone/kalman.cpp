// The drone with 24 states in float.

#include "drone/ours.hpp"

namespace bench {
namespace {

[[maybe_unused]] const bool cases = (add_our_drone<DroneState<float>>(), true);

}  // namespace
}  // namespace bench
