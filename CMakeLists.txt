cmake_minimum_required(VERSION 3.21...3.25)
# No VERSION here: a parent project that has none would inherit it as CMAKE_PROJECT_VERSION.
project(kalman LANGUAGES CXX
        DESCRIPTION "Fast, checked Kalman filters on fixed-size Eigen matrices")

include(cmake/version.cmake)
include(cmake/dependencies.cmake)

kalman_require_eigen()
add_library(kalman INTERFACE)
add_library(kalman::kalman ALIAS kalman)
target_include_directories(kalman INTERFACE "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>")
target_compile_features(kalman INTERFACE cxx_std_17)
target_link_libraries(kalman INTERFACE Eigen3::Eigen)

# A parent that exports targets linked to kalman::kalman sets KALMAN_INSTALL before adding it.
if(PROJECT_IS_TOP_LEVEL OR KALMAN_INSTALL)
  include(cmake/install.cmake)
endif()

# A parent project gets the target above and nothing below.
if(NOT PROJECT_IS_TOP_LEVEL)
  return()
endif()

# A workspace tool or a packager that turns testing off wants only the headers.
set(by_default ON)
if(DEFINED BUILD_TESTING AND NOT BUILD_TESTING)
  set(by_default OFF)
endif()
option(KALMAN_BUILD_EXAMPLES "Build the examples" ${by_default})
option(KALMAN_BUILD_TESTS "Build the tests, and the examples that they run" ${by_default})
option(KALMAN_BUILD_BENCHMARKS "Build the benchmarks" OFF)
option(KALMAN_WERROR "Treat warnings in this project's programs as errors" OFF)

include(cmake/programs.cmake)
include(cmake/docs.cmake)

if(KALMAN_BUILD_TESTS)
  enable_testing()
  include(cmake/testing.cmake)
endif()
if(KALMAN_BUILD_EXAMPLES OR KALMAN_BUILD_TESTS)
  add_subdirectory(examples)
endif()
if(KALMAN_BUILD_TESTS)
  add_subdirectory(tests)
endif()
if(KALMAN_BUILD_BENCHMARKS)
  kalman_require_benchmark()
  add_subdirectory(benchmarks)
endif()
