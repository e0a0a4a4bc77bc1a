// A released include path.
#pragma once

#include <kalman/spaces/vector.hpp>
