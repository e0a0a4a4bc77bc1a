add_subdirectory(support)

add_library(kalman_example_options INTERFACE)
target_link_libraries(kalman_example_options
                      INTERFACE kalman::kalman kalman_example_support kalman_warnings)

# Eigen is parsed once for all the examples.
file(CONFIGURE OUTPUT precompiled.cpp CONTENT "")
add_library(kalman_example_precompiled OBJECT "${CMAKE_CURRENT_BINARY_DIR}/precompiled.cpp")
target_link_libraries(kalman_example_precompiled PRIVATE kalman_example_options)
target_precompile_headers(kalman_example_precompiled PRIVATE <Eigen/Core> support/example.hpp)

# Each NAME.cpp here is the program NAME. The target kalman_examples builds them all.
add_custom_target(kalman_examples)
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
foreach(source IN LISTS sources)
  cmake_path(GET source STEM name)
  add_executable(${name} "${source}")
  target_link_libraries(${name} PRIVATE kalman_example_options)
  target_precompile_headers(${name} REUSE_FROM kalman_example_precompiled)
  add_dependencies(kalman_examples ${name})
endforeach()

# The tests in tests/examples run these programs. Their target is made later, hence DEFER.
if(KALMAN_BUILD_TESTS)
  cmake_language(DEFER DIRECTORY "${PROJECT_SOURCE_DIR}"
                 CALL add_dependencies kalman_test_examples kalman_examples)
  cmake_language(DEFER DIRECTORY "${PROJECT_SOURCE_DIR}"
                 CALL target_compile_definitions kalman_test_examples
                 PRIVATE [[KALMAN_EXAMPLES_DIR="$<TARGET_FILE_DIR:ins_gnss>"]])
endif()
