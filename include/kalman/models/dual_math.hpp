// A released include path.
#pragma once

#include <kalman/derivatives/dual_math.hpp>
