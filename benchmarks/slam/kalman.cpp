// SLAM with 15 landmarks in double.

#include "slam/ours.hpp"

namespace bench {
namespace {

[[maybe_unused]] const bool cases = (add_our_slam<double, 33>(), true);

}  // namespace
}  // namespace bench
