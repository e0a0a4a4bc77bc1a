/// \file
/// The library's version. CMake reads the package's version from these three macros.
#pragma once

#include <kalman/core/types.hpp>

/// Major version.
#define KALMAN_VERSION_MAJOR 0
/// Minor version.
#define KALMAN_VERSION_MINOR 2
/// Patch version.
#define KALMAN_VERSION_PATCH 0

// The CMake package checks this too, but cannot for copied headers or a project's own Eigen target.
#if !EIGEN_VERSION_AT_LEAST(3, 4, 0)
#error "kalman needs Eigen 3.4 or newer"
#endif
