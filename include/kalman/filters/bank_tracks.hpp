// A released include path.
#pragma once

#include <kalman/filters/bank/readings.hpp>
