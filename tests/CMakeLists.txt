# Each folder with *_test.cpp files becomes the program kalman_test_FOLDER and the test FOLDER. Most
# are built at -O0, since compiling takes longer than running. The kernels unroll only in an
# optimised build, so the files *_random_test.cpp of all folders make the test `random`, at -O2.

kalman_require_catch()

# What every test file is compiled with.
add_library(kalman_test_options INTERFACE)
target_include_directories(kalman_test_options INTERFACE "${CMAKE_CURRENT_SOURCE_DIR}")
target_compile_definitions(kalman_test_options
                           INTERFACE KALMAN_CATCH_VERSION=${KALMAN_CATCH_VERSION})
target_link_libraries(kalman_test_options
                      INTERFACE kalman::kalman kalman_warnings Catch2::Catch2)

if(KALMAN_CATCH_VERSION EQUAL 2)
  add_library(kalman_catch_main OBJECT support/catch_main.cpp)
  target_link_libraries(kalman_catch_main PRIVATE Catch2::Catch2)
  if(KALMAN_GCC_FLAGS)
    target_compile_options(kalman_catch_main PRIVATE -O0)
  endif()
else()
  add_library(kalman_catch_main INTERFACE)
  target_link_libraries(kalman_catch_main INTERFACE Catch2::Catch2WithMain)
endif()

# Eigen and Catch2 are parsed once for all the programs of each optimisation level. So a test file
# cannot configure either by defining a macro above its includes.
file(CONFIGURE OUTPUT precompiled.cpp CONTENT "")
foreach(level O0 O2)
  add_library(kalman_test_${level} INTERFACE)
  target_link_libraries(kalman_test_${level} INTERFACE kalman_test_options)
  if(KALMAN_GCC_FLAGS)
    target_compile_options(kalman_test_${level} INTERFACE -${level})
  endif()
  add_library(kalman_test_precompiled_${level} OBJECT "${CMAKE_CURRENT_BINARY_DIR}/precompiled.cpp")
  target_link_libraries(kalman_test_precompiled_${level} PRIVATE kalman_test_${level})
  target_precompile_headers(kalman_test_precompiled_${level} PRIVATE <Eigen/Core> support/catch.hpp)
endforeach()

function(kalman_test_level target level)
  target_link_libraries(${target} PRIVATE kalman_test_${level})
  target_precompile_headers(${target} REUSE_FROM kalman_test_precompiled_${level})
endfunction()

# Expected values, comparisons, the data sets and the allocation counter.
add_library(kalman_test_support STATIC support/allocations.cpp support/checks.cpp support/data.cpp
                                       support/mat.cpp support/reference.cpp)
kalman_test_level(kalman_test_support O2)
if(NOT DEFINED CMAKE_UNITY_BUILD)
  set_target_properties(kalman_test_support PROPERTIES UNITY_BUILD ON)
endif()
if(CMAKE_SYSTEM_NAME STREQUAL Linux AND CMAKE_SIZEOF_VOID_P EQUAL 8)
  target_compile_definitions(kalman_test_support PRIVATE KALMAN_WRAP_MALLOC)
  foreach(function malloc calloc _Znwm _Znam _ZnwmSt11align_val_t)
    target_link_options(kalman_test_support INTERFACE LINKER:--wrap=${function}
                                                      LINKER:--undefined=__wrap_${function})
  endforeach()
endif()

# Every filter, form and scalar, compiled once for the folders that run their cases on all of them.
add_library(kalman_test_any_filter STATIC support/any_filter.cpp)
kalman_test_level(kalman_test_any_filter O0)

# kalman_add_test_program(name SOURCES file... [LEVEL O0|O2] [FLAGS flag...] [SEPARATE])
#
# The files are one translation unit, so that they share their template instances, unless SEPARATE.
function(kalman_add_test_program name)
  cmake_parse_arguments(PARSE_ARGV 1 test SEPARATE LEVEL "SOURCES;FLAGS")
  set(program kalman_test_${name})
  add_executable(${program} ${test_SOURCES})
  target_link_libraries(${program} PRIVATE kalman_test_support kalman_catch_main)
  if(test_LEVEL)
    kalman_test_level(${program} ${test_LEVEL})
  else()
    target_link_libraries(${program} PRIVATE kalman_test_options)
    target_compile_options(${program} PRIVATE ${test_FLAGS})
  endif()
  if(NOT DEFINED CMAKE_UNITY_BUILD AND NOT test_SEPARATE)
    set_target_properties(${program} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  endif()
  add_test(NAME ${name} COMMAND ${program} "~[data]")

  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${test_SOURCES})
  set(text "")
  foreach(source IN LISTS test_SOURCES)
    file(READ "${source}" more)
    string(APPEND text "${more}")
  endforeach()
  if(text MATCHES "support/any_filter.hpp")
    target_link_libraries(${program} PRIVATE kalman_test_any_filter)
  endif()
  # Cases tagged [data] are a test of their own, so that CTest shows when they did not run.
  if(text MATCHES "\\[data\\][^\"\n]*\"")
    kalman_add_data_test(NAME ${name}.data COMMAND ${program} "[data]")
  endif()
endfunction()

file(GLOB_RECURSE tests CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" *_test.cpp)
set(random_tests ${tests})
list(FILTER random_tests INCLUDE REGEX "_random_test")
list(FILTER tests EXCLUDE REGEX "_random_test")

set(folders ${tests})
list(TRANSFORM folders REPLACE "/[^/]*$" "")
list(REMOVE_DUPLICATES folders)
if(KALMAN_GCC_FLAGS)
  set(no_simd -O2 -DKALMAN_NO_SIMD)
  set(boldest -O3 -ffast-math -DKALMAN_NO_UNROLL)
  include(CheckCXXCompilerFlag)
  check_cxx_compiler_flag(-march=native KALMAN_HAS_MARCH_NATIVE)
  if(KALMAN_HAS_MARCH_NATIVE AND NOT CMAKE_CROSSCOMPILING)
    list(APPEND boldest -march=native)
  endif()
endif()
foreach(folder IN LISTS folders)
  string(REPLACE / _ name ${folder})
  set(sources ${tests})
  list(FILTER sources INCLUDE REGEX "^${folder}/[^/]*$")
  if(folder STREQUAL kernels)
    kalman_add_test_program(kernels SOURCES ${sources} LEVEL O2)
    kalman_add_test_program(kernels_plain SOURCES ${sources} FLAGS ${no_simd})
  elseif(folder STREQUAL optimised)
    kalman_add_test_program(optimised SOURCES ${sources} FLAGS ${boldest})
  elseif(folder MATCHES "^(examples|history|tuning)$")
    kalman_add_test_program(${name} SOURCES ${sources} LEVEL O0 SEPARATE)
  else()
    kalman_add_test_program(${name} SOURCES ${sources} LEVEL O0)
  endif()
endforeach()
target_link_libraries(kalman_test_examples PRIVATE kalman_example_support)
if(random_tests)
  kalman_add_test_program(random SOURCES ${random_tests} LEVEL O2 SEPARATE)
endif()

add_subdirectory(docs)

add_executable(kalman_test_platform_macros core/platform_macros.cpp)
target_link_libraries(kalman_test_platform_macros PRIVATE kalman_test_O0)
add_test(NAME platform_macros COMMAND kalman_test_platform_macros)

add_library(kalman_test_released_paths OBJECT core/released_paths.cpp)
kalman_test_level(kalman_test_released_paths O0)

add_executable(kalman_soak EXCLUDE_FROM_ALL soak/soak.cpp)
target_include_directories(kalman_soak PRIVATE "${CMAKE_CURRENT_SOURCE_DIR}")
target_link_libraries(kalman_soak PRIVATE kalman::kalman kalman_warnings)

# These tests call the compiler themselves, with GCC's flags, and run what it makes.
if(KALMAN_GCC_FLAGS AND NOT CMAKE_CROSSCOMPILING)
  file(GLOB mistakes CONFIGURE_DEPENDS compile_errors/*.cpp)
  foreach(source IN LISTS mistakes)
    kalman_add_compile_error_test("${source}")
  endforeach()
  add_subdirectory(packaging)
endif()
