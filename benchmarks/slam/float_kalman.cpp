// SLAM with 10 landmarks in float.

#include "slam/ours.hpp"

namespace bench {
namespace {

[[maybe_unused]] const bool cases = (add_our_slam<float, 23>(), true);

}  // namespace
}  // namespace bench
