// A released include path.
#pragma once

#include <kalman/derivatives/dual.hpp>
