// The drone's predict with the pattern of its Jacobian declared.

#include "drone/ours.hpp"

namespace bench {
namespace {

constexpr char shape[] =
    "xxx ... ... xxx ... .........;"
    "xxx ... ... xxx ... .........;"
    "xxx ... ... xxx ... .........;"
    "xxx 1.. ... ... xxx .........;"
    "xxx .1. ... ... xxx .........;"
    "xxx ..1 ... ... xxx .........;"
    "... x.. 1.. ... ... .........;"
    "... .x. .1. ... ... .........;"
    "... ..x ..1 ... ... .........;"
    "... ... ... 1.. ... .........;"
    "... ... ... .1. ... .........;"
    "... ... ... ..1 ... .........;"
    "... ... ... ... 1.. .........;"
    "... ... ... ... .1. .........;"
    "... ... ... ... ..1 .........;"
    "... ... ... ... ... 1........;"
    "... ... ... ... ... .1.......;"
    "... ... ... ... ... ..1......;"
    "... ... ... ... ... ...1.....;"
    "... ... ... ... ... ....1....;"
    "... ... ... ... ... .....1...;"
    "... ... ... ... ... ......1..;"
    "... ... ... ... ... .......1.;"
    "... ... ... ... ... ........1;";

[[maybe_unused]] const bool cases = [] {
  add_loop<24, 6, Half::predict, OurDrone<DroneState<float>, Half::predict, shape>>(
      "drone_predict", "kalman_pattern_float", dense_problem);
  return true;
}();

}  // namespace
}  // namespace bench
