// A released include path.
#pragma once

#include <kalman/spaces/parts.hpp>
