# Each folder here with *_test.cpp files becomes the program kalman_test_FOLDER and the test FOLDER.

kalman_require_catch()

# What every test file is compiled with. -O0, because compiling takes longer than running.
add_library(kalman_test_options INTERFACE)
target_include_directories(kalman_test_options INTERFACE "${CMAKE_CURRENT_SOURCE_DIR}")
target_compile_definitions(kalman_test_options
                           INTERFACE KALMAN_CATCH_VERSION=${KALMAN_CATCH_VERSION})
target_link_libraries(kalman_test_options
                      INTERFACE kalman::kalman kalman_example_support kalman_warnings Catch2::Catch2)
if(KALMAN_GCC_FLAGS)
  target_compile_options(kalman_test_options INTERFACE -O0)
endif()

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

# Eigen and Catch2 are parsed once for all the programs. So a test file cannot configure either by
# defining a macro above its includes.
file(CONFIGURE OUTPUT precompiled.cpp CONTENT "")
add_library(kalman_test_precompiled OBJECT "${CMAKE_CURRENT_BINARY_DIR}/precompiled.cpp")
target_link_libraries(kalman_test_precompiled PRIVATE kalman_test_options)
target_precompile_headers(kalman_test_precompiled PRIVATE <Eigen/Core> support/catch.hpp)

# Expected values, comparisons and the allocation counter.
add_library(kalman_test_support STATIC
            support/allocations.cpp support/checks.cpp support/mat.cpp support/reference.cpp)
target_link_libraries(kalman_test_support PRIVATE kalman_test_options)
target_precompile_headers(kalman_test_support REUSE_FROM kalman_test_precompiled)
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
target_link_libraries(kalman_test_any_filter PRIVATE kalman_test_options)
target_precompile_headers(kalman_test_any_filter REUSE_FROM kalman_test_precompiled)

# kalman_add_test_program(name folder [compiler flag...])
function(kalman_add_test_program name folder)
  file(GLOB sources CONFIGURE_DEPENDS "${folder}/*_test.cpp")
  set(program kalman_test_${name})
  add_executable(${program} ${sources})
  target_link_libraries(${program} PRIVATE kalman_test_options kalman_test_support kalman_catch_main)
  if(ARGN)
    # Through a library, so that these flags come after the common ones.
    add_library(${program}_flags INTERFACE)
    target_compile_options(${program}_flags INTERFACE ${ARGN})
    target_link_libraries(${program} PRIVATE ${program}_flags)
  else()
    target_precompile_headers(${program} REUSE_FROM kalman_test_precompiled)
  endif()
  if(folder MATCHES "^(covariance|filters|properties)$")
    target_link_libraries(${program} PRIVATE kalman_test_any_filter)
  endif()
  # A folder is one translation unit, so that its files share their template instances.
  if(NOT DEFINED CMAKE_UNITY_BUILD AND NOT folder MATCHES "^(examples|history|tuning)$")
    set_target_properties(${program} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  endif()
  add_test(NAME ${name} COMMAND ${program} "~[data]")

  # Cases tagged [data] are a test of their own, so that CTest shows when they did not run.
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${sources})
  foreach(source IN LISTS sources)
    file(READ "${source}" text)
    if(text MATCHES "\\[data\\][^\"\n]*\"")
      kalman_add_data_test(NAME ${name}.data COMMAND ${program} "[data]")
      break()
    endif()
  endforeach()
endfunction()

file(GLOB folders CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" */*_test.cpp)
list(TRANSFORM folders REPLACE "/.*" "")
list(REMOVE_DUPLICATES folders)
list(REMOVE_ITEM folders kernels optimised)
foreach(folder IN LISTS folders)
  kalman_add_test_program(${folder} ${folder})
endforeach()

# The kernels unroll only in an optimised build, so these programs are one.
if(KALMAN_GCC_FLAGS)
  set(unrolled -O2)
  set(boldest -O3 -ffast-math -DKALMAN_NO_UNROLL)
  include(CheckCXXCompilerFlag)
  check_cxx_compiler_flag(-march=native KALMAN_HAS_MARCH_NATIVE)
  if(KALMAN_HAS_MARCH_NATIVE AND NOT CMAKE_CROSSCOMPILING)
    list(APPEND boldest -march=native)
  endif()
endif()
kalman_add_test_program(kernels kernels ${unrolled})
kalman_add_test_program(kernels_plain kernels ${unrolled} -DKALMAN_NO_SIMD)
kalman_add_test_program(optimised optimised ${boldest})

add_subdirectory(docs)

add_executable(kalman_test_platform_macros core/platform_macros.cpp)
target_link_libraries(kalman_test_platform_macros PRIVATE kalman_test_options)
add_test(NAME platform_macros COMMAND kalman_test_platform_macros)

if(EXISTS "${CMAKE_CURRENT_SOURCE_DIR}/soak/soak.cpp")
  add_executable(kalman_soak EXCLUDE_FROM_ALL soak/soak.cpp)
  target_include_directories(kalman_soak PRIVATE "${CMAKE_CURRENT_SOURCE_DIR}")
  target_link_libraries(kalman_soak PRIVATE kalman::kalman kalman_example_support kalman_warnings)
endif()

# These tests call the compiler themselves, with GCC's flags, and run what it makes.
if(KALMAN_GCC_FLAGS AND NOT CMAKE_CROSSCOMPILING)
  file(GLOB mistakes CONFIGURE_DEPENDS compile_errors/*.cpp)
  foreach(source IN LISTS mistakes)
    kalman_add_compile_error_test("${source}")
  endforeach()
  add_subdirectory(packaging)
endif()
